"""The search that finds every target without a count."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.gates import Z
from qstap_cirq.bloqs.oracle.arithmetic import ArithmeticOracle
from qstap_cirq.bloqs.oracle.arithmetic_tree import TreeResidual
from qstap_cirq.bloqs.oracle.phase import KickedPhase, turned
from qstap_cirq.bloqs.parameters import Constants, Widths
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.bloqs.search.fixed_point import (
    Exclusion,
    FixedPointSearch,
    TreeExclusion,
    calls_for,
)
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.constructions.parts.base import Search, marked_pixels

if TYPE_CHECKING:
    from qstap_cirq.constructions.budget import Budget
    from qstap_cirq.constructions.plan import Plan

SHORT_FAILURE = 0.1
"""The failure probability of a search for several targets. It may be large, because a miss there
only halves the guess."""

# The constants below are fitted from above to the exact mean run, which
# tests/constructions/parts/test_fixed_point.py finds by recursion over the protocol's states.
_MOST_EXPOSED = 4
"""A run's chance of stopping too soon, over the failure probability of one search for one."""
_SHORT_ROUNDS = 1.5
"""The short searches for each marked pixel after the first."""
_CALLS_IF_FEW, _CALLS_IF_MANY = 0.75, 2.5
"""The short searches' calls in units of sqrt(N), for m marked pixels after the first: the lesser of
0.75 m and 2.5 sqrt(m)."""


@attrs.frozen
class Guess:
    """The state of the protocol between searches.

    It starts from a guess of one target, doubles the guess after two hits in a row and halves it
    after a miss. It stops on a miss at a guess of one.

    Args:
        targets: The number of marked pixels that the next search is sized for.
        hits: The hits in a row at this guess.
    """

    targets: int = 1
    hits: int = 0

    def after(self, hit: bool, pixels: int) -> "Guess | None":
        """Returns the state after a search of this many padded pixels, or None to stop."""
        if not hit:
            return None if self.targets == 1 else Guess(self.targets // 2)
        return Guess(min(2 * self.targets, pixels)) if self.hits else Guess(self.targets, 1)

    def search(self, pixels: int, iterations: int, failure: float) -> tuple[int, float]:
        """Returns this search's calls and failure, given those of a search for one target."""
        if self.targets == 1:
            return iterations, failure
        return int(np.ceil(calls_for(self.targets / pixels, SHORT_FAILURE))), SHORT_FAILURE


@attrs.frozen
class FixedPointProtocol(Search):
    """The search that finds a pixel, checks it classically, excludes it, and then repeats.

    Runs differ in their searches, so the circuit that is costed stands for the mean run. It has
    `rounds` searches for one target and `short_rounds` searches of one mean length, which together
    make at least the mean run's oracle calls.
    """

    key = "fixed-point"

    def bloq(self, oracle: Component, n: Widths, k: Constants) -> QSTAP:
        """Returns the whole circuit. Its ANDs form trees if the oracle's adders do."""
        tree = isinstance(oracle, ArithmeticOracle) and isinstance(oracle.residual, TreeResidual)
        exclusion = (TreeExclusion if tree else Exclusion)(n.pixel_bits, n.excluded_pixels)
        full = FixedPointSearch(oracle, exclusion, n.iterations, k.search_failure, tree=tree)
        short = attrs.evolve(
            full,
            iterations=n.short_iterations,
            failure=None if k.search_failure is None else SHORT_FAILURE,
            name="short_search",
        )
        return QSTAP(None, full, n.rounds, short, n.short_rounds)

    def size(self, budget: "Budget") -> None:
        """Sets the searches' numbers and lengths, and the room on the list of excluded pixels."""
        n, marked = budget.arrays.padded_pixels, marked_pixels(budget.arrays)
        failure = budget.failure["search"] / np.clip(marked, 1, _MOST_EXPOSED)
        budget.constants["search_failure"] = failure
        budget.set("iterations", calls_for(1 / n, failure), 0)
        # Up to two hits come before the guess first doubles, and one miss ends the run. With more
        # marked pixels, the guess may come back to one while a pixel is left.
        budget.set("rounds", np.minimum(marked + 1, 3.0) + (marked > 2))
        others = np.maximum(marked - 1, 0)
        rounds = budget.set("short_rounds", np.floor(_SHORT_ROUNDS * others), 0)
        calls = np.sqrt(n) * np.minimum(_CALLS_IF_FEW * others, _CALLS_IF_MANY * np.sqrt(others))
        budget.set("short_iterations", calls / np.maximum(rounds, 1), 0)
        budget.set("excluded_pixels", marked, 0)

    def constants(self, plan: "Plan") -> dict[str, object]:
        """Returns the failure probability that sets the angles of a search for one target."""
        return {"search_failure": plan.constants["search_failure"]}

    def notes(self, plan: "Plan") -> list[str]:
        """Returns a warning if a user's stage makes each step call the oracle twice."""
        oracle = stages_of(plan.bloq()).get("oracle") if plan.construction.exchange else None
        if oracle is None or not isinstance(turned(oracle, Z), KickedPhase):
            return []
        return [
            f"{plan.construction}: with the user's stage the oracle only flips a sign, so each "
            "step of the fixed-point search calls it twice, both times under a control."
        ]
