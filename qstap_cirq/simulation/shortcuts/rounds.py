"""Checks the loop of the whole circuit, which the classical protocol stands in for."""

import attrs

from qstap_cirq.bloqs.framework.gates import READ, RESET
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.simulation.shortcuts.steps import Use, across, numbered, require_steps

_MOST_ROUNDS = 2**12
"""A loop of more rounds than this is checked at this many, which take about a second."""


def require_rounds(whole: QSTAP) -> None:
    """Checks that the circuit reads the count, and in each round a search that began at 0.

    Raises:
        BrokenCircuit: If the circuit has any other steps.
    """
    rounds = min(whole.rounds, _MOST_ROUNDS) or 2  # a run may search though none is costed
    short_rounds = min(whole.short_rounds, _MOST_ROUNDS)
    count, pixel = numbered(*whole.registers.values())
    assumed = [Use(whole.counting, count), *across(READ, count)] if whole.counting else []
    for search, repeats in ((whole.search, rounds), (whole.short_search, short_rounds)):
        if search is not None:
            assumed += [*across(RESET, pixel), Use(search, pixel), *across(READ, pixel)] * repeats
    require_steps(attrs.evolve(whole, rounds=rounds, short_rounds=short_rounds), assumed)
