"""Translates any Cirq circuit into the steps that `SparseSimulator` runs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
from cirq.ops import AbstractControlValues
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.sparse_simulator import steps as kinds
from qstap_cirq.simulation.sparse_simulator.merging import merged
from qstap_cirq.simulation.sparse_simulator.steps import (
    Arithmetic,
    Channel,
    Conditional,
    Mixture,
    Step,
    Toffoli,
    Unitary,
)

_KNOWN_GATES: dict[type, NDArray] = {
    **dict.fromkeys((type(cirq.X), cirq.XPowGate, cirq.CXPowGate, cirq.CCXPowGate), kinds.X),
    **dict.fromkeys((type(cirq.Z), cirq.ZPowGate, cirq.CZPowGate, cirq.CCZPowGate), kinds.Z),
    cirq.HPowGate: kinds.H,
}
"""The matrix that each applies to its last qubit where its others are 1, at an exponent of 1."""

_MOST_UNDECOMPOSED_QUBITS = 3
"""A wider gate is decomposed if it can be, since its matrix grows as 4^n."""

_MOST_MATRIX_QUBITS = 12
"""The matrix of a gate this wide takes 270 MB."""


class Record(NamedTuple):
    """One use of a measurement key: each qubit's slot, and whether the first few are inverted."""

    slots: range
    inverted: tuple[bool, ...]


class _QubitNumbers(dict[cirq.Qid, int]):
    """Numbers the qubits as they are met."""

    def __missing__(self, qubit: cirq.Qid) -> int:
        if qubit.dimension != 2:
            raise QstapError(f"SparseSimulator runs only qubits, and {qubit} is not one")
        return self.setdefault(qubit, len(self))


class Translation:
    """A circuit as a list of steps on numbered qubits, for a given number of repetitions.

    Args:
        moments: The moments of a circuit whose parameters are resolved, with any noise.
        count: How many repetitions there are.
        rng: Draws each repetition's choice from each mixture.

    Attributes:
        order: The steps in the circuit's own order, with the last measurements put off to the end.
        qubits: The number of each qubit.
        records: For each measurement key, its uses in order.
        slots: How many one-qubit outcomes are recorded.

    Raises:
        QstapError: If an operation cannot be simulated.
    """

    def __init__(
        self, moments: Sequence[cirq.OP_TREE], count: int, rng: np.random.RandomState
    ) -> None:
        self.qubits = _QubitNumbers()
        self.records: dict[str, list[Record]] = defaultdict(list)
        self.slots = 0
        self._measured: set[int] = set()
        self._has_mixtures = False
        self._keyed = 0  # the operations so far that write or read a key, and so cannot be reused
        self._known: dict[object, list[Step]] = {}  # by identity, as operations hash slowly
        self._alive: list[object] = []  # so that no identity is used twice
        steps = self._all_steps(moments)
        if self._has_mixtures:
            steps = list(kinds.with_mixtures_drawn(steps, count, rng))
        self.order = kinds.with_last_reads(merged(steps), self._measured)

    def _all_steps(self, parts: Sequence[Any]) -> list[Step]:
        """Returns the steps of moments, operations or lists. One that recurs is translated once."""
        steps: list[Step] = []
        for part, found in zip(parts, map(self._known.get, map(id, parts))):  # noqa: B905
            if found is None:
                keyed = self._keyed
                if type(part) is cirq.Moment:
                    found = self._all_steps(part.operations)
                elif hasattr(part, "untagged"):  # an operation, which isinstance is slow to tell
                    found = self._operation_steps(part.untagged)
                else:
                    found = self._all_steps(list(part))
                if keyed == self._keyed:
                    self._known[id(part)] = found
                    self._alive.append(part)
            steps += found
        return steps

    def _operation_steps(self, operation: cirq.Operation) -> list[Step]:
        """Returns an operation's steps. Noise makes many operations of one gate, so they share."""
        qubits = tuple(map(self.qubits.__getitem__, operation.qubits))
        gate = None if type(operation) is cirq.ControlledOperation else operation.gate
        if gate is cirq.CNOT or gate is cirq.TOFFOLI or gate is cirq.X:
            return [Toffoli(qubits)]
        if (steps := self._known.get((id(gate), qubits))) is None:
            keyed, steps = self._keyed, list(self._translate(operation, gate, qubits))
            if gate is not None and keyed == self._keyed:
                self._known[id(gate), qubits] = steps
                self._alive.append(gate)
        return steps

    def _translate(
        self, operation: cirq.Operation, gate: cirq.Gate | None, qubits: tuple[int, ...]
    ) -> Iterator[Step]:
        """Yields the steps of an operation, given its gate and the numbers of its qubits."""
        if (matrix := _known_matrix(gate)) is kinds.X:
            yield Toffoli(qubits)
        elif matrix is not None:
            yield Unitary(matrix, qubits[-1:], matrix is kinds.Z, qubits[:-1])
        elif isinstance(operation, cirq.ClassicallyControlledOperation):
            yield from self._conditional(operation)
        elif isinstance(operation, cirq.CircuitOperation):
            if operation.repeat_until is not None:
                raise QstapError("SparseSimulator cannot run a loop with repeat_until")
            yield from self._all_steps(operation.mapped_circuit().moments)
        elif isinstance(operation, cirq.ControlledOperation):
            yield from self._controlled(operation.sub_operation, operation.control_values, qubits)
        elif isinstance(gate, cirq.ControlledGate):
            inner = gate.sub_gate.on(*operation.qubits[gate.num_controls() :])
            yield from self._controlled(inner, gate.control_values, qubits)
        elif isinstance(gate, cirq.MeasurementGate):
            yield from self._measure(gate, qubits)
        elif isinstance(gate, cirq.ResetChannel):
            yield Channel(kinds.RESET, qubits)
        elif isinstance(gate, cirq.CSwapGate):
            control, left, right = qubits
            yield from map(Toffoli, [(right, left), (control, left, right), (right, left)])
        elif cirq.is_parameterized(operation):
            raise QstapError(f"{operation} has a parameter with no value; give it one in the sweep")
        elif isinstance(gate, cirq.ArithmeticGate):
            yield Arithmetic(gate, qubits)
        else:
            yield from self._translate_any(operation, qubits)

    def _translate_any(self, operation: cirq.Operation, qubits: tuple[int, ...]) -> Iterator[Step]:
        """Yields an operation's steps from its decomposition, or else from its matrices."""
        parts = None
        if len(qubits) > _MOST_UNDECOMPOSED_QUBITS or not cirq.has_unitary(operation):
            parts = cirq.decompose_once(operation, None)
        if parts is not None:
            yield from self._all_steps(parts)
        elif cirq.is_measurement(operation):
            raise QstapError(f"SparseSimulator cannot run {operation}, a channel with a key")
        elif len(qubits) > _MOST_MATRIX_QUBITS:
            raise QstapError(
                f"SparseSimulator cannot run {operation}, as it has more than "
                f"{_MOST_MATRIX_QUBITS} qubits and no decomposition"
            )
        elif (matrix := cirq.unitary(operation, None)) is not None:
            yield from kinds.unitary(matrix, qubits)
        elif mixture := cirq.mixture(operation, None):
            if any(choice is None for _, choice in mixture):  # such as twice a Pauli string
                raise QstapError(f"SparseSimulator cannot run {operation}, as it is not unitary")
            self._has_mixtures = True
            weights = np.array([weight for weight, _ in mixture], float)
            choices = tuple(kinds.unitary(cirq.unitary(choice), qubits) for _, choice in mixture)
            yield Mixture(weights / weights.sum(), choices)
        elif cirq.has_kraus(operation):
            yield Channel(cirq.kraus(operation), qubits)
        else:
            raise QstapError(f"SparseSimulator cannot run {operation}, as it has no matrix")

    def _controlled(
        self, inner: cirq.Operation, values: AbstractControlValues, qubits: tuple[int, ...]
    ) -> Iterator[Step]:
        patterns = []
        for pattern in set(values.expand()):
            controls = list(zip(qubits, pattern, strict=False))
            ones, zeros = (tuple(q for q, value in controls if value == bit) for bit in (1, 0))
            patterns.append((ones, zeros))
        return kinds.controlled(self._all_steps([inner]), patterns)

    def _conditional(self, operation: cirq.ClassicallyControlledOperation) -> Iterator[Step]:
        self._keyed += 1
        conditions = tuple(operation.classical_controls)
        for step in self._all_steps([operation.without_classical_controls()]):
            yield Conditional(step, conditions, self.slots)

    def _measure(self, gate: cirq.MeasurementGate, qubits: tuple[int, ...]) -> Iterator[Step]:
        if gate.confusion_map:
            raise QstapError("SparseSimulator cannot run a measurement with a confusion map")
        uses, slots = self.records[gate.key], range(self.slots, self.slots + len(qubits))
        if uses and len(uses[0].slots) != len(slots):
            raise QstapError(f"the key {gate.key!r} is used for different numbers of qubits")
        uses.append(Record(slots, gate.invert_mask))
        self.slots, self._keyed = slots.stop, self._keyed + 1
        self._measured.update(qubits)
        for qubit, slot in zip(qubits, slots, strict=True):
            yield Channel(kinds.MEASURE, (qubit,), slot, gate.key)


def _known_matrix(gate: cirq.Gate | None) -> NDArray | None:
    """Returns the entry of `_KNOWN_GATES` for a gate that is exactly that, and else None."""
    if isinstance(gate, cirq.EigenGate) and gate.exponent == 1 and gate.global_shift == 0:
        return _KNOWN_GATES.get(type(gate))
    return None
