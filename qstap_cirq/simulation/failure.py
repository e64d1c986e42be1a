"""Finds the probability that a run of the fixed-point protocol fails, from its simulated searches.

A run fails if it stops while a target is not yet on its list. Every state of the loop is followed.
Pixels that the oracle marks alike are interchangeable, so one order of finding them stands for all.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._deadline import check_deadline
from qstap_cirq.compiler.instance import Instance
from qstap_cirq.constructions.parts.fixed_point import Guess
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.simulation.fixed_point import Run, Search, is_listed
from qstap_cirq.simulation.verdict import (
    RARELY,
    targets_outside_margin,
    targets_to_find,
    wrongly_reported,
)

Listed = tuple[int, int]
"""How many pixels of `Sought.needed`, and how many of `Sought.unsure`, are on the list."""

Chances = Callable[[int, float, Listed], tuple[float, float]]
"""Returns the probabilities that a search returns a new pixel of `Sought.needed`, and a new one of
`Sought.unsure`, given its oracle calls, its probability of failure and its list."""

_NEGLIGIBLE = 1e-6
"""A state of the loop whose chance is below this share of the error budget counts as a failure."""


class Sought(NamedTuple):
    """The pixels that a run puts on its list if a search returns them. Any other counts as a miss.

    Attributes:
        needed: Those that the oracle is sure of, and the targets. The targets come last, so that
            the probability of failure is not underestimated. It is empty if there is no target.
        unsure: Those that the oracle marks only at times, and that a run may leave unfound.
    """

    needed: list[int]
    unsure: list[int]

    def orders(self, plan: Plan) -> list["Sought"]:
        """Returns the orders to try. A user's stage may not treat two pixels alike.

        With the reverse order too, each pixel is sought once with any other on the list.
        """
        is_stock = not plan.construction.exchange
        return [self] if is_stock else [self, Sought(self.needed[::-1], self.unsure[::-1])]

    def chances(self, search: Search) -> Chances:
        """Returns the `Chances` that simulate one search for each length and each list."""

        def chances(calls: int, failure: float, listed: Listed) -> tuple[float, float]:
            i, j = listed
            probabilities = search(calls, failure, (*self.needed[:i], *self.unsure[:j]))
            return probabilities[self.needed[i:]].sum(), probabilities[self.unsure[j:]].sum()

        return chances


def sought_pixels(
    instance: Instance, marked: NDArray, statistic: Callable[[int], float], run: Run
) -> Sought | None:
    """Returns the pixels that a run looks for, or None if its classical check is seen to be wrong.

    Args:
        instance: The construction and the scene.
        marked: Each padded pixel's probability of being marked by the oracle's gates.
        statistic: Returns a pixel's h, as the classical check works it out.
        run: The seeded run. Its order is kept where possible, since its searches are known.
    """
    plan, targets = instance.plan, set(targets_to_find(instance, marked).tolist())
    candidates = targets.union(np.flatnonzero(marked[: plan.scenario.pixels] > RARELY).tolist())
    checked = {pixel: statistic(pixel) for pixel in sorted(candidates)}
    passed = [pixel for pixel, h in checked.items() if h > plan.scenario.threshold]
    rejected = np.setdiff1d(targets_outside_margin(instance), passed)
    if len(rejected) or wrongly_reported(instance, passed + run.detections):
        return None
    turns = defaultdict(lambda: len(checked), zip(run.excluded, itertools.count()))
    order = sorted(checked, key=lambda x: (x in targets, marked[x] < 1 - RARELY, turns[x]))
    sought = Sought([], [])
    for pixel in order if targets else ():
        if is_listed(plan, checked[pixel]):
            is_needed = pixel in targets or marked[pixel] > 1 - RARELY
            (sought.needed if is_needed else sought.unsure).append(pixel)
    return sought


def failure_probability(plan: Plan, sought: Sought, chances: Chances) -> float:
    """Returns the probability that `find_all` stops before it has listed `sought.needed`."""
    padded, failed = 2 ** plan.widths["pixel_bits"], 0.0
    full = plan.widths["iterations"], plan.constants["search_failure"]
    reached: dict[Listed, dict[Guess | None, float]] = defaultdict(lambda: defaultdict(float))
    reached[0, 0][Guess()] = 1.0
    for i, j in itertools.product(range(len(sought.needed)), range(len(sought.unsure) + 1)):
        check_deadline()
        waiting = reached[i, j]
        while guesses := [guess for guess in waiting if guess is not None]:
            guess = max(guesses, key=lambda one: one.targets)  # a miss only lowers the guess
            weight = waiting.pop(guess)
            if weight < _NEGLIGIBLE * plan.scenario.error_budget:
                failed += weight
                continue
            needed, unsure = chances(*guess.search(padded, *full), (i, j))
            reached[i + 1, j][guess.after(True, padded)] += weight * needed
            reached[i, j + 1][guess.after(True, padded)] += weight * unsure
            waiting[guess.after(False, padded)] += weight * max(0.0, 1 - needed - unsure)
        failed += waiting[None]
    return float(min(1.0, failed))
