"""Composes each search that the classical protocol asks for."""

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.bloqs.search.fixed_point import Exclusion, FixedPointSearch
from qstap_cirq.bloqs.stages import exchanged, with_gates
from qstap_cirq.compiler.instance import Instance
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.shortcuts.rounds import require_rounds

_REMADE_FOR_EACH_SEARCH = ("search", "short_search", "exclusion")
"""The stages that depend on a search's length or on its list of excluded pixels."""


def distance_from(hit: float, targets: ArrayLike, probabilities: NDArray) -> float:
    """Returns the total variation from a search that returns a random target with chance `hit`."""
    n, k = len(probabilities), np.size(targets)
    ideal = np.full(n, (1 - hit) / max(n - k, 1))
    ideal[np.asarray(targets, int)] = hit / max(k, 1)
    return float(abs(probabilities - ideal).sum() / 2)


class Searches:
    """The searches that one run of the protocol needs, with the scene's data in them.

    On a machine, what has been read so far decides the next search. Each is the costed circuit's
    own, with another length or another list of excluded pixels.

    Args:
        instance: The construction and the scene.

    Attributes:
        stock: The whole circuit, with every stage of the user's but the searches and the exclusion.
        full: The oracle calls and the failure probability of a fixed-point search for one target.

    Raises:
        BrokenCircuit: If the circuit's loop is not the one that the protocol stands in for.
    """

    def __init__(self, instance: Instance) -> None:
        require_rounds(instance.bloq)
        plan, exchange = instance.plan, dict(instance.construction.exchange)
        self._widths = plan.widths
        self._remade = {
            key: exchange.pop(key) for key in _REMADE_FOR_EACH_SEARCH if key in exchange
        }
        self.stock: QSTAP = instance.bloq
        if self._remade:
            partly = instance.construction.without_exchange().with_exchange(exchange)
            self.stock = with_gates(partly.bloq_at(plan.widths, plan.scene_constants()))
        self.full = plan.widths["iterations"], plan.constants.get("search_failure", 0.0)

    def grover(self, iterations: int) -> Component:
        """Returns the Grover search with this many iterations."""
        return self._exchanged(attrs.evolve(self.stock.search, iterations=iterations))  # type: ignore[misc]

    def fixed_point(self, calls: int, failure: float, excluded: tuple[int, ...] = ()) -> Component:
        """Returns a fixed-point search.

        Args:
            calls: The search's oracle calls.
            failure: The probability with which it may miss a target.
            excluded: The pixels that it must not mark. The list is lengthened if they do not fit.
        """
        is_short = (calls, failure) != self.full and self.stock.short_search is not None
        search = self.stock.short_search if is_short else self.stock.search
        if not (isinstance(search, FixedPointSearch) and isinstance(search.exclusion, Exclusion)):
            raise QstapError(
                "the fixed-point protocol can be simulated only with a FixedPointSearch and an "
                "Exclusion; give a search of your own through exchange="
            )
        slots = max(search.exclusion.slots, len(excluded))
        exclusion = attrs.evolve(search.exclusion, slots=slots, pixels=excluded)  # type: ignore[arg-type]
        search = attrs.evolve(search, iterations=calls, failure=failure, exclusion=exclusion)
        return self._exchanged(search, "short_search" if is_short else "search")

    def _exchanged(self, search: Component, stage: str = "search") -> Component:
        """Returns a search with the user's stages in it, given the stage that it stands as."""
        if not self._remade:
            return search
        whole = attrs.evolve(self.stock, **{stage: search})  # type: ignore[arg-type]
        return with_gates(getattr(exchanged(whole, self._remade, self._widths), stage))
