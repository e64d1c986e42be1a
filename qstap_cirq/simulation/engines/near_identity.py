"""Raises a step that barely moves the state to a huge power, without losing it to rounding.

The step is held as its difference from the identity, which keeps its digits however small it is.
"""

import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq
from qualtran.bloqs.basic_gates import GlobalPhase

from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, peak_qubits
from qstap_cirq.compiler.lowering import flatten
from qstap_cirq.errors import QstapError
from qstap_cirq.number_text import count_text
from qstap_cirq.simulation.engines.sparse import gate_matrix
from qstap_cirq.simulation.engines.tensors import Factor, Operator
from qstap_cirq.simulation.shortcuts.checks import ROUNDING, name_of

MOST_AXES = 24
"""A state or an operator that is followed gate by gate has at most 2^24 entries, or 270 MB."""
_SMALL_ANGLE = 1e-3
"""A turn by more than this angle loses fewer than three digits when it is added to the identity."""
_NOISE = 1e-13
"""A change in a state below this is the rounding error of gates that cancel, and is taken as 0."""
_MOST_RADIANS = 1e8
"""A power that turns further than this has a rounding error above 1e-8."""


def power_of_near_identity(difference: NDArray, exponent: int) -> NDArray:
    """Returns (I + difference)^exponent, by squaring the difference without adding I to it.

    Raises:
        QstapError: If the power would lose its digits even so.
    """
    if abs(difference).max() * exponent > _MOST_RADIANS:
        raise QstapError(
            f"a step is repeated {count_text(exponent)} times, and is too far from the identity "
            "for that power to keep its digits"
        )
    total = np.zeros_like(difference)
    while exponent:
        if exponent & 1:
            total = total + difference + total @ difference
        exponent >>= 1
        if exponent:
            difference = 2 * difference + difference @ difference
    return total + np.eye(total.shape[-1])


def _small_turn(gate: Bloq) -> NDArray | None:
    """Returns the gate's matrix less the identity, or None unless it turns by a small angle."""
    if isinstance(gate, GlobalPhase) and abs(gate.exponent) < _SMALL_ANGLE:
        return np.expm1([[1j * np.pi * float(gate.exponent)]])
    if not isinstance(gate, gates.Rotation) or gate.angle is None or abs(gate.angle) > _SMALL_ANGLE:
        return None
    if gate.axis == "y":
        fall, sine = -2 * np.sin(gate.angle / 4) ** 2, np.sin(gate.angle / 2)
        return np.array([[fall, -sine], [sine, fall]], complex)
    shares = (0.0, 1.0) if gate.axis == "phase" else (-0.5, 0.5)
    return np.diag(np.expm1(1j * gate.angle * np.array(shares)))


def change_by(bloq: Component, states: NDArray) -> NDArray:
    """Returns U - I times each column of `states`, for the unitary U of the bloq's gates.

    The state is followed in two parts: as it would be without the small turns, and what they add.

    Raises:
        QstapError: If the bloq is too wide, measures, or leaves a scratch qubit dirty.
    """
    qubits, columns = peak_qubits(bloq), states.shape[1]
    labels = list(range(qubits + columns.bit_length() - 1))
    if len(labels) > MOST_AXES:
        raise QstapError(f"{name_of(bloq)} is too wide to run gate by gate on this scene")
    start = np.zeros((2**bloq.width, 2 ** (qubits - bloq.width), columns), complex)
    start[:, 0] = states
    still, added = start.ravel(), np.zeros(start.size, complex)

    def times(matrix: NDArray, places: list[int], vector: NDArray) -> NDArray:
        operator = Operator((), tuple(range(len(places))), matrix[None])
        return Factor.of(vector, labels).applied(operator, places).dense(labels)

    for gate, places in flatten(bloq):
        if isinstance(gate, gates.Measurement):
            raise QstapError(f"{name_of(bloq)} measures, so its many repeats cannot be simulated")
        if (turn := _small_turn(gate)) is not None:
            added = added + times(turn, list(places), still + added)
        else:
            still, added = (times(gate_matrix(gate), list(places), v) for v in (still, added))
    moved = still - start.ravel()
    change = (np.where(abs(moved) < _NOISE, 0, moved) + added).reshape(start.shape)
    if abs(change[:, 1:]).max(initial=0) > ROUNDING * abs(change).max():
        raise QstapError(f"{name_of(bloq)} left a scratch qubit dirty")
    return change[:, 0]
