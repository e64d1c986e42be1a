"""Merges steps that are quicker to run together, or that leave a dense state between them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.simulation.sparse_simulator import steps as kinds
from qstap_cirq.simulation.sparse_simulator.steps import Channel, Step, Toffoli, Unitary, qubits_of

_Replacements = dict[int, list[Step]]
"""For some places in a list of steps, the steps to put there."""


def merged(steps: list[Step]) -> list[Step]:
    """Returns the steps with measured uncomputations, and gates on one pair of qubits, merged."""
    starts = [at for at, step in enumerate(steps) if type(step) is Unitary and not step.is_monomial]
    replaced = _measured_uncomputations(steps, starts)
    replaced |= _merged_pairs(steps, [place for place in starts if place not in replaced])
    new, start = list[Step](), 0
    for place in sorted(replaced):
        new += steps[start:place] + replaced[place]
        start = place + 1
    return new + steps[start:] if replaced else steps


def _watch(steps: list[Step], starts: list[int], qubits: dict[int, Any]) -> Iterator[int]:
    """Yields some places, and after the first of them that of each step on one of some qubits.

    Args:
        steps: The steps of a circuit.
        starts: The places that are always yielded, in order.
        qubits: The caller changes them on the way. While there are none, no step is looked at.
    """
    is_apart = qubits.keys().isdisjoint
    for start, stop in pairwise([*starts, len(steps)]):
        yield start
        for place in range(start + 1, stop):
            if not qubits:
                break
            if not is_apart(qubits_of(steps[place])):
                yield place


def _measured_uncomputations(steps: list[Step], starts: list[int]) -> _Replacements:
    """Joins each Hadamard, measurement and reset of one qubit into one step.

    The joined step takes the Hadamard's place, which is exact because the steps between act on
    other qubits. Without it, every such measurement would split the repetitions in two.
    """
    replaced: _Replacements = {}
    begun: dict[int, list[int]] = {}  # for a qubit, the places of its Hadamard and measurement
    for place in _watch(steps, starts, begun):
        step = steps[place]
        if type(step) is Channel and (places := begun.pop(step.targets[0], None)):
            if step.operators is kinds.MEASURE and len(places) == 1:
                begun[step.targets[0]] = [*places, place]
                continue
            if step.operators is kinds.RESET and len(places) == 2:
                measurement = steps[places[1]]
                assert isinstance(measurement, Channel)
                replaced[places[0]] = [measurement._replace(operators=kinds.MEASURE_OUT)]
                replaced[places[1]] = replaced[place] = []
        for qubit in qubits_of(step):
            begun.pop(qubit, None)
        if type(step) is Unitary and step.matrix is kinds.H and not step.ones + step.zeros:
            begun[step.targets[0]] = [place]
    return replaced


def _matrix_on(pair: tuple[int, ...], step: Step) -> NDArray:
    """Returns the 4 by 4 matrix of a gate on one or both qubits of a pair."""
    if isinstance(step, Toffoli):
        step = Unitary(kinds.X, (step.target,), True, step.qubits[:-1])
    assert isinstance(step, Unitary)
    controls, size = step.ones + step.zeros, len(step.matrix)
    qubits = controls + step.targets
    matrix = np.eye(2 ** len(qubits), dtype=complex)
    start = size * (2 ** len(step.ones) - 1 << len(step.zeros))
    matrix[start : start + size, start : start + size] = step.matrix
    if len(qubits) == 1:
        both = np.zeros((4, 4), complex)
        both[::2, ::2] = both[1::2, 1::2] = matrix
        matrix = both
    swap = [0, 2, 1, 3]
    return matrix if qubits[0] == pair[0] else matrix[swap][:, swap]


class _Run(NamedTuple):
    """Gates in a row on one or two qubits.

    Attributes:
        qubits: Those that the gates act on.
        places: Where the gates are, from the first to the last that acts on both qubits.
        trailing: Where the one-qubit gates after those are.
    """

    qubits: tuple[int, ...]
    places: list[int]
    trailing: list[int]


def _runs(steps: list[Step], starts: list[int]) -> list[_Run]:
    """Returns the runs that hold or follow a gate which makes basis states meet or part."""
    runs: list[_Run] = []
    begun: dict[int, _Run] = {}
    for place in _watch(steps, starts, begun):
        qubits = qubits_of(step := steps[place])
        is_gate = isinstance(step, Toffoli | Unitary) and len(qubits) in (1, 2)
        if is_gate and (run := begun.get(qubits[0])) and qubits[-1] in run.qubits:
            run.trailing.append(place)
            if len(qubits) == 2:
                run.places.extend(run.trailing)
                run.trailing.clear()
            continue
        is_wanted = isinstance(step, Unitary) and not step.is_monomial
        for qubit in qubits:
            for member in begun[qubit].qubits if qubit in begun else ():
                is_wanted = True
                del begun[member]
        if is_gate and is_wanted:
            runs.append(_Run(qubits, [place], []))
            begun |= dict.fromkeys(qubits, runs[-1])
    return runs


def _merged_pairs(steps: list[Step], starts: list[int]) -> _Replacements:
    """Multiplies together each run of gates on one pair of qubits.

    A transpiler may write one two-qubit gate as two or three others, and the state between those is
    sparse in no basis of single qubits.
    """
    replaced: _Replacements = {}
    for pair, places, _ in _runs(steps, starts):
        if len(places) > 1 and any(type(steps[place]) is Unitary for place in places):
            product = np.eye(4)
            for place in places:
                product, replaced[place] = _matrix_on(pair, steps[place]) @ product, []
            replaced[places[0]] = kinds.unitary(product, pair)
    return replaced
