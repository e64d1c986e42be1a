"""A state of many qubits, held as a list of the basis states that have an amplitude."""

import copy
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError

ALWAYS = -1
"""The index of a row that is 1 in every basis state. As a control, it always acts."""

_CANCELLED = 1e-15
"""A sum this small beside its terms is rounding error: a double has 16 digits."""

_MOST_BITS = 2**30
"""The most bits that a gate may sort at once. Each takes a byte, so this is a gigabyte."""


class TooManyStates(QstapError):
    """A state has more basis states than can be followed."""


def packed(bits: NDArray) -> list[int]:
    """Returns each row of a matrix of bits as an integer, whose lowest bit is the first column."""
    return [int.from_bytes(row, "little") for row in np.packbits(bits, 1, "little").copy("C")]


def unpacked(rows: Sequence[int], count: int) -> NDArray:
    """Returns the lowest `count` bits of each integer as a row of Booleans, the lowest first."""
    size = -(-count // 8)
    octets = np.frombuffer(b"".join([row.to_bytes(size, "little") for row in rows]), np.uint8)
    return np.unpackbits(octets.reshape(len(rows), size), 1, count, "little").view(bool)


def binary_digits(values: NDArray, width: int) -> NDArray:
    """Returns the binary digits of the values, indexed by digit and value, the highest first."""
    digits = [values >> shift & 1 for shift in reversed(range(width))]
    return np.array(digits, bool).reshape(width, len(values))


def is_monomial(matrix: NDArray) -> bool:
    """Returns whether no row or column has two entries, so that no basis states meet or part."""
    entries = matrix != 0
    return bool(entries.sum(axis=0).max() <= 1 and entries.sum(axis=1).max() <= 1)


class SparseState:
    """A list of basis states, each with an amplitude.

    A qubit is one long integer with a bit for each basis state, so a Toffoli on all of them is
    `rows[target] ^= rows[a] & rows[b]`. Such an integer also serves as a set of basis states.

    Args:
        qubits: How many there are.
        inputs: The basis states to start from, as values of the first `width` qubits. Each is
            followed apart from the others.
        width: The qubits that `inputs` sets. The rest start as 0.

    Attributes:
        rows: The integer of each qubit, and last the row `ALWAYS`.
        amplitudes: The amplitude of each basis state.
        origins: For each basis state, the index of the input that it came from.
    """

    def __init__(self, qubits: int, inputs: NDArray, width: int = 0) -> None:
        self.rows = packed(binary_digits(inputs, width)) + [0] * (qubits - width)
        self.rows.append((1 << len(inputs)) - 1)
        self.amplitudes = np.ones(len(inputs), complex)
        self.origins = np.arange(len(inputs))

    def __len__(self) -> int:
        return len(self.amplitudes)

    def copy(self) -> Self:
        """Returns a state that changes apart from this one. No method writes into an array."""
        other = copy.copy(self)
        other.rows = list(self.rows)
        return other

    def where(self, ones: Iterable[int], zeros: Iterable[int] = ()) -> int:
        """Returns the set of basis states in which the qubits `ones` are 1 and `zeros` are 0."""
        rows = self.rows
        found = rows[ALWAYS]
        for qubit in ones:
            found &= rows[qubit]
        for qubit in zeros:
            found &= ~rows[qubit]
        return found

    def flags(self, states: int) -> NDArray:
        """Returns, for each basis state, whether it is in a set."""
        return unpacked([states], len(self))[0]

    def values(self, qubits: Iterable[int]) -> NDArray:
        """Returns the number that up to 63 qubits hold in each basis state, the first on top."""
        values = np.zeros(len(self), np.int64)
        for row in unpacked([self.rows[qubit] for qubit in qubits], len(self)):
            values = values << 1 | row
        return values

    def varying(self, qubits: Iterable[int]) -> list[int]:
        """Returns those of the qubits that are not the same in every basis state."""
        constants = (0, self.rows[ALWAYS])
        return [qubit for qubit in qubits if self.rows[qubit] not in constants]

    def xor(self, qubits: Sequence[int], bits: NDArray) -> None:
        """XORs bits, indexed by qubit and basis state, into the qubits."""
        for qubit, row in zip(qubits, packed(bits), strict=True):
            self.rows[qubit] ^= row

    def negate(self, states: int) -> None:
        """Changes the sign of a set of basis states."""
        if states:
            self.amplitudes = np.where(self.flags(states), -self.amplitudes, self.amplitudes)

    def select(self, columns: NDArray) -> None:
        """Keeps the basis states with these indices, in this order."""
        old = self._distinct(self.rows)
        new = dict(zip(old, packed(unpacked(old, len(self)).take(columns, axis=1)), strict=True))
        new |= {self.rows[ALWAYS]: (1 << len(columns)) - 1, 0: 0}
        self.rows[:] = map(new.__getitem__, self.rows)
        self.origins, self.amplitudes = self.origins[columns], self.amplitudes[columns]

    def are_told_apart_by(self, qubits: Iterable[int]) -> bool:
        """Returns whether any two basis states of one input differ on one of these qubits."""
        return bool(self._groups(self._distinct(self.rows[qubit] for qubit in qubits))[1].all())

    def _distinct(self, rows: Iterable[int]) -> list[int]:
        """Returns each of the rows once, but none that is the same in every basis state."""
        return list(dict.fromkeys([0, self.rows[ALWAYS], *rows]))[2:]

    def _groups(self, rows: list[int]) -> tuple[NDArray, NDArray]:
        """Returns an order that groups states equal in these rows, and where each group starts."""
        keys = np.packbits(unpacked(rows, len(self)), axis=0)
        order = np.lexsort([*keys, self.origins])
        keys, origins = keys.take(order, axis=1), self.origins[order]
        starts = np.ones(len(self), bool)
        starts[1:] = (keys[:, 1:] != keys[:, :-1]).any(axis=0) | (origins[1:] != origins[:-1])
        return order, starts

    def permute(self, matrix: NDArray, qubits: Sequence[int], states: int) -> None:
        """Applies a monomial matrix to the qubits, in a set of basis states.

        The basis states keep their places in the list, and none is dropped.
        """
        if not states:
            return
        before, is_active = self.values(qubits), self.flags(states)
        after = abs(matrix).argmax(axis=0)[before]
        self.amplitudes = self.amplitudes * np.where(is_active, matrix[after, before], 1)
        if (changes := (before ^ after) * is_active).any():
            self.xor(qubits, binary_digits(changes, len(qubits)))

    def table(self, qubits: Sequence[int]) -> tuple[NDArray, NDArray]:
        """Groups the basis states that differ only on some qubits.

        Returns:
            The index of one basis state in each group, and the amplitudes, indexed by the value of
            the qubits and by group.

        Raises:
            TooManyStates: If a full table would take more than about a gigabyte to sort.
        """
        rows = list(self.rows)
        for qubit in qubits:
            rows[qubit] = 0
        order, starts = self._groups(others := self._distinct(rows))
        firsts = order[starts]
        if (most := len(firsts) << len(qubits)) * max(len(others), 64) > _MOST_BITS:
            raise TooManyStates(
                f"the state is not sparse enough to follow: a gate would spread it over up to "
                f"{most:,} basis states of {len(self.rows) - 1:,} qubits"
            )
        table = np.zeros((2 ** len(qubits), len(firsts)), complex)
        table[self.values(qubits)[order], np.cumsum(starts) - 1] = self.amplitudes[order]
        return firsts, table

    def fill(self, qubits: Sequence[int], firsts: NDArray, table: NDArray) -> None:
        """Rebuilds the list from the groups that `table` made, with a new table of amplitudes."""
        values, groups = np.nonzero(table)
        for qubit in qubits:
            self.rows[qubit] = 0
        self.select(firsts[groups])
        self.xor(qubits, binary_digits(values, len(qubits)))
        self.amplitudes = table[values, groups]

    def branch(self, matrix: NDArray, qubits: Sequence[int], states: int) -> None:
        """Applies any matrix to the qubits, and adds up the basis states that meet.

        Args:
            matrix: The gate, with the first qubit as its highest bit.
            qubits: Those that it acts on.
            states: The basis states in which it acts. This set may not depend on `qubits`.

        Raises:
            TooManyStates: If the new list would take more than about a gigabyte to sort.
        """
        firsts, before = self.table(qubits)
        after = matrix @ before
        after[abs(after) <= _CANCELLED * (abs(matrix) @ abs(before))] = 0
        if states != self.rows[ALWAYS]:
            after = np.where(self.flags(states)[firsts], after, before)
        self.fill(qubits, firsts, after)
