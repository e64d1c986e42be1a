"""Runs a wide, mostly classical component gate by gate on a list of basis states."""

import random
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import ArrayLike, NDArray
from qualtran import Bloq

from qstap_cirq._deadline import check_deadline
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, peak_qubits, scratch_given
from qstap_cirq.bloqs.loading import QROM, BucketBrigade, BucketBrigadeFixUp, IfOdd, MeasureOut
from qstap_cirq.compiler.lowering import flatten
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.sparse_state import ALWAYS, SparseState, binary_digits, unpacked

_ROUNDING_ERROR = 1e-12
"""An amplitude below this, left on a scratch qubit, is put down to rounding in the gates."""

_FLIP_TYPES = frozenset(map(type, (gates.X, gates.CNOT, gates.TOFFOLI, gates.AND)))
_RUN_WHOLE = (QROM, BucketBrigade, BucketBrigadeFixUp)
_LookUp = gates.QRAMQuery | QROM | BucketBrigade | BucketBrigadeFixUp


class BrokenCircuit(QstapError, RuntimeError):
    """The gates do not keep a promise of their bloq, such as to give scratch back as 0."""


@lru_cache(maxsize=4096)
def gate_matrix(gate: Bloq) -> NDArray:
    """Returns the unitary matrix of one gate of the gate set."""
    return cirq.unitary(gates.cirq_gate(gate))


class _Effect(NamedTuple):
    """What a look-up does at each address.

    Attributes:
        bits: The bits that it XORs into its value register, indexed by bit and address.
        signs: The sign that it gives each address.
    """

    bits: NDArray
    signs: NDArray


@lru_cache(maxsize=32)
def _effect(look_up: _LookUp, outcome: int) -> _Effect:
    """Returns what a look-up does, from one run of its gates on all addresses at once.

    No gate may be controlled by the value register, so it is enough to start that at 0.
    """
    count, first = 2**look_up.address_bits, look_up.address_bits
    if isinstance(look_up, gates.QRAMQuery):
        return _Effect(binary_digits(np.array(look_up.words, object), look_up.bits), np.ones(count))
    state = SparseState(peak_qubits(look_up), np.arange(count), first)
    rows, start, negated = state.rows, list(state.rows), 0
    value = set(range(first, look_up.width))
    for gate, qubits in flatten(look_up):
        check_deadline()
        is_flip = type(gate) in _FLIP_TYPES
        if not is_flip and not isinstance(gate, IfOdd):
            raise BrokenCircuit(f"a look-up holds the gate {gate}, which is not classical")
        controls = qubits[:-1] if is_flip else qubits
        if not value.isdisjoint(controls):
            raise BrokenCircuit("a gate of a look-up is controlled by its value register")
        if is_flip:
            _flip(state, gate, qubits)
        elif isinstance(gate, IfOdd) and gate.fires(outcome):
            negated ^= state.where(controls)
    if rows[:first] + rows[look_up.width :] != start[:first] + start[look_up.width :]:
        raise BrokenCircuit("a look-up did not restore its address and its scratch")
    return _Effect(unpacked(rows[first : look_up.width], count), 1 - 2 * state.flags(negated))


@lru_cache(maxsize=4096)
def _scratch_held(bloq: Bloq) -> int:
    """Returns how many scratch qubits need a row. Those inside a look-up need none."""
    is_expanded = isinstance(bloq, Component) and not isinstance(bloq, _RUN_WHOLE)
    return scratch_given(bloq, _scratch_held) if is_expanded else 0


def _flip(state: SparseState, gate: Bloq, qubits: Sequence[int]) -> None:
    rows, target = state.rows, qubits[-1]
    if rows[target] and gate == gates.AND:
        raise BrokenCircuit("an AND wrote to a qubit that was not 0")
    rows[target] ^= state.where(qubits[:-1])
    if rows[target] and gate == gates.UNAND:
        raise BrokenCircuit("an uncomputed AND did not return to 0")


def _swap(state: SparseState, qubits: Sequence[int]) -> None:
    *controls, left, right = qubits
    differ = state.where(controls) & (state.rows[left] ^ state.rows[right])
    state.rows[left] ^= differ
    state.rows[right] ^= differ


def _measure_out(state: SparseState, qubits: Sequence[int], outcome: int) -> None:
    """Measures qubits in the X basis, with the same outcome for every input, and clears them."""
    negated = 0
    for place, qubit in enumerate(reversed(qubits)):
        if outcome >> place & 1:
            negated ^= state.rows[qubit]
        state.rows[qubit] = 0
    state.negate(negated)
    if not state.are_told_apart_by(range(len(state.rows))):
        raise BrokenCircuit("a register that was measured out was not a function of the others")


def _look_up(state: SparseState, gate: _LookUp, qubits: Sequence[int], outcome: int) -> None:
    effect = _effect(gate, outcome if isinstance(gate, BucketBrigadeFixUp) else 0)
    address = state.values(qubits[: gate.address_bits])
    state.xor(qubits[gate.address_bits :], effect.bits.take(address, axis=1))
    state.amplitudes = state.amplitudes * effect.signs[address]


def run_gates(bloq: Component, state: SparseState, seed: int = 0) -> None:
    """Runs a component's gates on a state, which is changed in place.

    Args:
        bloq: A component of concrete size, with its data.
        state: Its first qubits are the component's registers, and the rest are 0.
        seed: For the outcomes of measured unloading.

    Raises:
        BrokenCircuit: If an AND, a look-up or a measured unloading is misused.
    """
    rng, outcome = random.Random(seed), 0
    for gate, qubits in flatten(bloq, keep=_RUN_WHOLE):
        check_deadline()
        if type(gate) in _FLIP_TYPES:
            _flip(state, gate, qubits)
        elif gate in (gates.SWAP, gates.CSWAP):
            _swap(state, qubits)
        elif gate == gates.PROJECT:
            state.select(np.flatnonzero(~state.flags(state.rows[qubits[0]])))
        elif isinstance(gate, MeasureOut):
            outcome = rng.getrandbits(len(qubits))
            _measure_out(state, qubits, outcome)
        elif isinstance(gate, IfOdd):
            if gate.fires(outcome):
                state.negate(state.where(qubits))
        elif isinstance(gate, _LookUp):
            _look_up(state, gate, qubits, outcome)
        else:
            matrix = gate_matrix(gate)
            if len(qubits) == 1 and matrix[0, 1] != 0:
                state.branch(matrix, qubits, state.rows[ALWAYS])
            else:  # every other gate of the gate set is diagonal
                state.amplitudes = state.amplitudes * matrix.diagonal()[state.values(qubits)]


def run_sparse(
    bloq: Component, inputs: ArrayLike, seed: int = 0
) -> tuple[NDArray, NDArray, NDArray]:
    """Returns the non-zero entries in some columns of a component's matrix.

    Args:
        bloq: A component of concrete size, with its data, on at most 63 qubits and any scratch.
        inputs: The columns, as basis states of its registers.
        seed: For the outcomes of measured unloading.

    Returns:
        For each entry: the index of its input, its output state, and its amplitude.

    Raises:
        BrokenCircuit: If the circuit leaves a scratch qubit dirty.
    """
    qubits = bloq.width + scratch_given(bloq, _scratch_held)
    state = SparseState(qubits, np.asarray(inputs, np.int64), bloq.width)
    run_gates(bloq, state, seed)
    is_clean = state.flags(state.where([], range(bloq.width, qubits)))
    if np.any(abs(state.amplitudes[~is_clean]) > _ROUNDING_ERROR):
        raise BrokenCircuit(f"{bloq} left a scratch qubit dirty")
    outputs = state.values(range(bloq.width))
    return state.origins[is_clean], outputs[is_clean], state.amplitudes[is_clean]
