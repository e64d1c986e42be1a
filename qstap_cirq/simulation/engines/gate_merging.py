"""Merges runs of gates, so that a wide state is passed over fewer times."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qstap_cirq.bloqs.framework.gates import CNOT, Rotation
from qstap_cirq.bloqs.framework.program import Call, Release, Step
from qstap_cirq.bloqs.primitives.states import walsh
from qstap_cirq.simulation.engines.sparse import gate_matrix
from qstap_cirq.simulation.engines.tensors import Factor, Operator

_MOST_ACTS = 3
"""A merged operator changes at most this many qubits, so that a pass stays bound by memory."""
_MOST_AXES = 20
"""A merged operator has at most 2^20 entries, or 16 MB."""
_SHORTEST_RUN = 4
"""A multiplexed rotation has at least this many gates, so shorter runs of gates are not merged."""


class Applied(NamedTuple):
    """An operator on numbered qubits of one program."""

    operator: Operator
    qubits: list[int]


def _multiplexed(run: list[Call]) -> Iterator[Applied]:
    """Yields the operators for Y rotations of one qubit among CNOTs onto it."""
    controls = sorted({call.qubits[0] for call in run if call.bloq == CNOT})
    weights = {qubit: 1 << place for place, qubit in enumerate(reversed(controls))}
    turns, mask = np.zeros(2 ** len(controls)), 0
    for call in run:
        if isinstance(call.bloq, Rotation):
            turns[mask] += call.bloq.angle
        else:
            mask ^= weights[call.qubits[0]]
    halves = walsh(turns) / 2
    cosines, sines = np.cos(halves), np.sin(halves)
    blocks = np.array([[cosines, -sines], [sines, cosines]], complex).transpose(2, 0, 1)
    target = run[0].qubits[-1]
    reads = tuple(range(len(controls)))
    yield Applied(Operator(reads, (len(reads),), blocks), [*controls, target])
    for control in controls:
        if mask & weights[control]:
            yield Applied(Operator.from_matrix(gate_matrix(CNOT)), [control, target])


def _turned_qubit(step: Step) -> int | None:
    """Returns the target of a Y rotation or a CNOT, and None for any other step."""
    if not isinstance(step, Call) or step.times != 1:
        return None
    turns = isinstance(step.bloq, Rotation) and step.bloq.axis == "y"
    return step.qubits[-1] if turns or step.bloq == CNOT else None


def fuse_rotations(steps: Iterable[Step]) -> Iterator[Step | Applied]:
    """Yields the steps, with each multiplexed Y rotation as one operator."""
    for target, group in itertools.groupby(steps, _turned_qubit):
        run = list(group)
        if target is None or len(run) < _SHORTEST_RUN:
            yield from run
        else:
            yield from _multiplexed([step for step in run if isinstance(step, Call)])


def _merged(first: Applied, second: Applied) -> Applied | None:
    """Returns one operator for two in a row, or None if it would be too large."""
    if first.operator.channel or second.operator.channel:
        return None
    acts = sorted({step.qubits[i] for step in (first, second) for i in step.operator.acts})
    reads = sorted({*first.qubits, *second.qubits}.difference(acts))
    if len(acts) > _MOST_ACTS or len(reads) + 2 * len(acts) > _MOST_AXES:
        return None
    size, labels = 2 ** len(acts), [*reads, *acts, *(("in", qubit) for qubit in acts)]
    identity = Factor.of(np.tile(np.eye(size).ravel(), 2 ** len(reads)), labels)
    blocks = identity.applied(*first).applied(*second).dense(labels).reshape(-1, size, size)
    positions = tuple(range(len(reads) + len(acts)))
    return Applied(Operator(positions[: len(reads)], positions[len(reads) :], blocks), reads + acts)


def fuse_neighbours(steps: Iterable[Step | Applied]) -> list[Step | Applied]:
    """Returns the steps, with neighbouring operators merged, and neighbouring discards too."""
    fused: list[Step | Applied] = []
    for step in steps:
        last = fused[-1] if fused else None
        if (
            isinstance(last, Applied)
            and isinstance(step, Applied)
            and (both := _merged(last, step))
        ):
            fused[-1] = both
        elif isinstance(last, Release) and isinstance(step, Release) and last.dirty and step.dirty:
            # One at a time, the first would make a density matrix of all the others.
            fused[-1] = last._replace(wires=last.wires + step.wires)
        else:
            fused.append(step)
    return fused
