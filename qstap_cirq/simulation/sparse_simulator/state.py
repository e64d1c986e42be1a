"""A sparse state that lists each qubit in a basis of its own.

A transpiler writes a CNOT as a CZ between Hadamards, and merges each Hadamard with its neighbours.
Cirq then moves every qubit's first gate to the first moment. So the state is sparse only if some
qubits are looked at in another basis, and this module finds those bases from the state itself.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Self

import cirq
import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.sparse_state import (
    ALWAYS,
    SparseState,
    TooManyStates,
    is_monomial,
    unpacked,
)
from qstap_cirq.simulation.sparse_simulator.steps import without_rounding_error

NEGLIGIBLE = 1e-12
"""Amplitudes below this are dropped, and states this close are equal. It is far above the rounding
error of a gate, and no feasible number of repetitions could show it."""

_SYNTHESIS_ERROR, _MOST_DROPPED = 1e-7, 1e-3
"""Cirq's transformers make gates that are off by about 1e-8, which would fill the list. Amplitudes
below the first number are dropped too, until the norms of the dropped parts sum to the second."""

_FEW_STATES = 256
"""A list of up to this many basis states is not worth shortening: a gate on it is quick already."""

_MANY_PAIRS = 1 / 16
"""A qubit may be in the middle of a gate if the pairs of basis states that differ only on it number
this share of the list."""

MOST_SEARCHED = 2**16
"""A longer list is slow to sort and likely to be truly dense. It is given no better order, and a
qubit's basis is tried only once after each gate on it."""

_PROBE = np.array([[0.3, 0.8 - 0.5j], [0.8 + 0.5j, -0.3]])
"""An observable with no trace, along an axis that circuits do not favour. The size of its mean is
the same in both states of a basis, and tells one basis from another."""


class RotatedState(SparseState):
    """A list of basis states, and one-qubit gates that have yet to be applied to it.

    Args:
        qubits: How many there are. All start as 0.
        max_states: The most basis states that the list may have.

    Attributes:
        held: For some qubits, the matrix that turns the list into the true state. A qubit must be
            settled before any gate acts on its row.
        unchecked: The qubits for which another basis may give a shorter list.
    """

    def __init__(self, qubits: int, max_states: int) -> None:
        super().__init__(qubits, np.zeros(1, int))
        self.held: dict[int, NDArray] = {}
        self.unchecked: set[int] = set()
        self.max_states = max_states
        self._dropped = 0.0
        self._shortened_to = 1  # the least length since `shorten`
        self._searched_to = 1  # the least that `shorten` has reached since it tried every qubit

    def copy(self) -> Self:
        other = super().copy()
        other.held, other.unchecked = dict(self.held), set(self.unchecked)
        return other

    @property
    def _negligible(self) -> float:
        return _SYNTHESIS_ERROR if self._dropped < _MOST_DROPPED else NEGLIGIBLE

    def fill(self, qubits: Sequence[int], firsts: NDArray, table: NDArray) -> None:
        """Rebuilds the list without its negligible amplitudes.

        Raises:
            TooManyStates: If the list would grow past its limit.
        """
        is_kept = abs(table) > self._negligible
        if (length := int(np.count_nonzero(is_kept))) > self.max_states:
            raise TooManyStates(
                f"the state has grown to {length:,} basis states, past the limit of "
                f"{self.max_states:,}. SparseSimulator is for circuits whose state stays sparse: "
                "use cirq.Simulator, or raise max_states"
            )
        self._dropped += float(np.linalg.norm(table[~is_kept]))
        self._shortened_to = min(self._shortened_to, length)
        self.unchecked.update(qubits)
        super().fill(qubits, firsts, table * is_kept)

    def turn(self, matrix: NDArray, qubit: int) -> None:
        """Applies a one-qubit gate, by holding it if it would make basis states meet or part."""
        if qubit in self.held:
            matrix = without_rounding_error(matrix @ self.held.pop(qubit))
        if is_monomial(matrix):
            self.permute(matrix, [qubit], self.rows[ALWAYS])
        else:
            self.held[qubit] = matrix
        self.unchecked.add(qubit)

    def settle(self, qubit: int) -> None:
        """Applies the matrix that is held for a qubit, if there is one."""
        if qubit in self.held:
            self.branch(self.held.pop(qubit), [qubit], self.rows[ALWAYS])

    def compute(self, gate: cirq.ArithmeticGate, qubits: Sequence[int], states: int) -> None:
        """Applies an arithmetic gate to settled qubits, in a set of basis states.

        Raises:
            QstapError: If the gate changes a constant, or sends two basis states to one.
        """
        bits = unpacked([self.rows[qubit] for qubit in qubits], len(self))
        is_active = self.flags(states)
        inputs, places = np.unique(bits[:, is_active], axis=1, return_inverse=True)
        outputs = [_computed(gate, column) for column in inputs.T.tolist()]
        if len(set(outputs)) < len(outputs):
            raise QstapError(f"{gate} is not reversible: it gives one output for two inputs")
        changes = np.zeros_like(bits)
        flips = inputs ^ np.array(outputs, bool).reshape(inputs.T.shape).T
        changes[:, is_active] = flips[:, places.ravel()]
        self.xor(qubits, changes)

    def make_room(self, busy: Collection[int]) -> None:
        """Shortens the list if it has doubled or is near its limit, but leaves the busy qubits."""
        if len(self) > min(max(2 * self._shortened_to, _FEW_STATES), self.max_states // 8):
            self.shorten(busy)

    def shorten(self, busy: Collection[int] = ()) -> None:
        """Changes the bases of qubits that are not busy, so that the list is shorter.

        It tries the unchecked qubits, and then any other if the list has still grown by half.
        """
        for qubit in sorted(self.unchecked.difference(busy)):
            self.change_basis(qubit)
        if 1.5 * self._searched_to < len(self) <= MOST_SEARCHED:
            for qubit in self._much_paired():
                if qubit not in busy:
                    self.change_basis(qubit)
            self._settle_together(self.varying(q for q in reversed(self.held) if q not in busy))
            self._searched_to = len(self)
        self._shortened_to, self._searched_to = len(self), min(self._searched_to, len(self))

    def _much_paired(self) -> list[int]:
        """Returns the qubits on which alone many basis states differ, found by a linear hash."""
        qubits = self.varying(range(len(self.rows)))
        bits = unpacked([self.rows[qubit] for qubit in qubits], len(self))
        keys = np.random.default_rng(0).integers(2**63, size=len(qubits))
        hashes = np.einsum("q,qs->s", keys, bits)
        rows, columns = np.nonzero(bits)
        known, partners = np.sort(hashes), hashes[columns] - keys[rows]
        is_paired = known.take(known.searchsorted(partners), mode="clip") == partners
        pairs = np.bincount(rows[is_paired])
        return [qubits[row] for row in np.flatnonzero(pairs >= _MANY_PAIRS * len(self))]

    def change_basis(self, qubit: int) -> None:
        """Lists one qubit in a better basis if it has one, and notes whether it is still paired."""
        if self.varying([qubit]):
            firsts, table = self.table([qubit])
            if (change := self._better_basis(table, self.held.get(qubit))) is not None:
                self.fill([qubit], firsts, change @ table)
                outer, self.held[qubit] = self.held.get(qubit, np.eye(2)), change.conj().T
                self.turn(outer, qubit)
            if len(self) - len(firsts) >= _MANY_PAIRS * len(self) and len(self) <= MOST_SEARCHED:
                self.unchecked.add(qubit)
                return
        self.unchecked.discard(qubit)

    def _better_basis(self, table: NDArray, held: NDArray | None) -> NDArray | None:
        """Returns the change of one qubit's basis that suits its table of amplitudes, or None.

        A qubit that the others determine in some basis has a diagonal density matrix in it,
        whatever bases they are listed in. That basis and the circuit's own are taken if the list is
        no longer in them. Any other may be a dead end, so it must shorten the list by a quarter.
        """

        def length(change: NDArray) -> int:
            return int(np.count_nonzero(abs(change @ table) > self._negligible))

        density = table @ table.conj().T
        changes = [] if held is None else [held]
        if abs(density[0, 1]) > _SYNTHESIS_ERROR:
            changes.insert(0, np.linalg.eigh(density)[1].conj().T)
        best = min(changes, key=length, default=None)
        if best is None or (shortest := length(best)) > len(self):
            best, shortest = None, len(self)
        if table.shape[1] < 0.75 * shortest:
            common = _commonest_basis(table)
            return common if length(common) < 0.75 * shortest else best
        return best

    def _settle_together(self, qubits: list[int]) -> None:
        """Settles qubits that shorten the list only together, as those of a parity check do."""
        trial, lengths = self.copy(), [len(self)]
        for qubit in qubits:
            if len(trial) > min(2 * len(self), self.max_states // 2):
                break
            trial.settle(qubit)
            lengths.append(len(trial))
        for qubit in qubits[: np.argmin(lengths)]:
            self.settle(qubit)


def _commonest_basis(table: NDArray) -> NDArray:
    """Returns the change to the basis in which the most columns have one entry and not two."""
    weights = (abs(table) ** 2).sum(axis=0)
    means = abs((table.conj() * (_PROBE @ table)).sum(axis=0)) / weights
    _, bases, counts = np.unique(means.round(6), return_inverse=True, return_counts=True)
    column = np.argmax(weights * (bases == counts.argmax()))
    a, b = table[:, column] / np.sqrt(weights[column])
    return np.array([[a.conjugate(), b.conjugate()], [-b, a]])


def _computed(gate: cirq.ArithmeticGate, bits: list[bool]) -> tuple[int, ...]:
    """Returns what an arithmetic gate makes of the bits of one basis state, by Cirq's rules."""
    registers, inputs, start = gate.registers(), [], 0
    for register in registers:
        if isinstance(register, int):
            inputs.append(register)
        else:
            inputs.append(cirq.big_endian_bits_to_int(bits[start : start + len(register)]))
            start += len(register)
    result = gate.apply(*inputs)
    outputs = [int(value) for value in (result if isinstance(result, Iterable) else [result])]
    after: list[int] = []
    for register, value in zip(registers, outputs + inputs[len(outputs) :], strict=False):
        if not isinstance(register, int):
            after += [value >> place & 1 for place in reversed(range(len(register)))]
        elif value != register:
            raise QstapError(f"{gate} changes its constant {register} to {value}")
    return tuple(after)
