"""Composes the whole circuit for each search that the classical protocol asks for."""

import attrs

from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.bloqs.search.fixed_point import Exclusion, FixedPointSearch
from qstap_cirq.bloqs.stages import exchanged, with_gates
from qstap_cirq.compiler.instance import Instance
from qstap_cirq.errors import QstapError

_REMADE_FOR_EACH_SEARCH = ("search", "short_search", "exclusion")
"""The stages that depend on a search's length or on its list of excluded pixels."""

LEAST_ROUNDS = 2
"""A loop must run twice to show that it repeats, and that it resets the pixel in between."""


def first_search(whole: QSTAP) -> Component:
    """Returns the search that the first round of a circuit from `Searches` runs."""
    search = whole.search if whole.rounds else whole.short_search
    assert search is not None
    return search


class Searches:
    """The circuits that one run of the protocol needs, with the scene's data in them.

    On a machine, what has been read so far decides the next search. Each method returns the costed
    `QSTAP` bloq with that one search in its loop, so all of its rounds should read alike.

    Args:
        instance: The construction and the scene.

    Attributes:
        stock: The whole circuit, with every stage of the user's but the searches and the exclusion.
        full: The oracle calls and the failure probability of a fixed-point search for one target.
        is_remade: Whether a function of the user's is called again for each search.
    """

    def __init__(self, instance: Instance) -> None:
        plan, exchange = instance.plan, dict(instance.construction.exchange)
        self._widths = plan.widths
        self._remade = {
            key: exchange.pop(key) for key in _REMADE_FOR_EACH_SEARCH if key in exchange
        }
        self.stock: QSTAP = instance.bloq
        self.is_remade = bool(self._remade)
        if self._remade:
            partly = instance.construction.without_exchange().with_exchange(exchange)
            self.stock = with_gates(partly.bloq_at(plan.widths, plan.scene_constants()))
        self.full = plan.widths["iterations"], plan.constants.get("search_failure", 0.0)

    def grover(self, iterations: int) -> QSTAP:
        """Returns the circuit whose rounds are Grover searches with this many iterations."""
        return self._repeating(attrs.evolve(self.stock.search, iterations=iterations))  # type: ignore[misc]

    def fixed_point(self, calls: int, failure: float, excluded: tuple[int, ...] = ()) -> QSTAP:
        """Returns the circuit whose rounds are the given fixed-point search.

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
        return self._repeating(search, is_short)

    def _repeating(self, search: Component, is_short: bool = False) -> QSTAP:
        """Returns the whole circuit with rounds of this search only, and the user's stages."""
        if is_short:
            rounds = max(self.stock.short_rounds, LEAST_ROUNDS)
            whole = attrs.evolve(self.stock, short_search=search, rounds=0, short_rounds=rounds)
        else:
            rounds = max(self.stock.rounds, LEAST_ROUNDS)
            whole = attrs.evolve(self.stock, search=search, rounds=rounds, short_rounds=0)
        return with_gates(exchanged(whole, self._remade, self._widths)) if self._remade else whole
