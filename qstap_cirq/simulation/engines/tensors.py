"""Dense states and block-diagonal operators on labelled qubits."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._deadline import check_deadline
from qstap_cirq.errors import QstapError

_MOST_AXES = 29
"""A state has at most 2^29 entries, or 8.6 GB."""
_ZERO = np.array([1, 0], complex)


def _outer(first: NDArray, second: NDArray) -> NDArray:
    if (axes := first.ndim + second.ndim) > _MOST_AXES:
        raise QstapError(f"this circuit's state would have 2^{axes} entries, too many to simulate")
    return np.multiply.outer(first, second)


class Operator(NamedTuple):
    """A matrix or a channel, as one block for each value of the qubits that it only reads.

    Attributes:
        reads: The positions, in the bloq's signature, of the qubits that select a block.
        acts: The positions of the qubits that a block acts on.
        blocks: Indexed [read, out, in]. For a channel each index is the ket's bits followed by
            the bra's.
        channel: Whether this acts on density matrices.
    """

    reads: tuple[int, ...]
    acts: tuple[int, ...]
    blocks: NDArray
    channel: bool = False

    @classmethod
    def from_entries(cls, width: int, ins: NDArray, outs: NDArray, values: NDArray) -> "Operator":
        """Returns the operator with these non-zero entries, each from one basis state to one."""
        changed = int(np.bitwise_or.reduce(ins ^ outs, initial=0))
        acts = tuple(i for i in range(width) if changed >> (width - 1 - i) & 1)
        reads = tuple(i for i in range(width) if i not in acts)

        def index(states: NDArray, positions: Sequence[int]) -> NDArray:
            picked = np.zeros_like(states)
            for position in positions:
                picked = picked << 1 | states >> (width - 1 - position) & 1
            return picked

        blocks = np.zeros((2 ** len(reads), 2 ** len(acts), 2 ** len(acts)), complex)
        blocks[index(ins, reads), index(outs, acts), index(ins, acts)] = values
        return cls(reads, acts, blocks)

    @classmethod
    def from_matrix(cls, matrix: NDArray) -> "Operator":
        """Returns the operator of a dense matrix, leaving out entries that are rounding error."""
        outs, ins = np.nonzero(abs(matrix) > 1e-15 * abs(matrix).max())
        return cls.from_entries(len(matrix).bit_length() - 1, ins, outs, matrix[outs, ins])

    @classmethod
    def diagonal(cls, width: int, entries: NDArray, channel: bool = False) -> "Operator":
        """Returns the operator that multiplies a vector or a density matrix entry by entry."""
        return cls(tuple(range(width)), (), entries.reshape(-1, 1, 1), channel)

    def power(self, exponent: int) -> "Operator":
        """Returns the operator applied `exponent` times."""
        return self._replace(blocks=np.linalg.matrix_power(self.blocks, exponent))


class _Bra(NamedTuple):
    """The label of a qubit's second axis in a density matrix."""

    qubit: Hashable


def _bras(qubits: Iterable[Hashable]) -> list[Hashable]:
    return [_Bra(qubit) for qubit in qubits]


class Factor(NamedTuple):
    """An unnormalised vector or density matrix, with one axis for each label. Never mutated."""

    array: NDArray
    labels: list[Hashable]
    mixed: bool = False

    @classmethod
    def of(cls, state: NDArray, qubits: Sequence[Hashable]) -> "Factor":
        """Returns the factor of a vector or a square density matrix on these qubits."""
        labels = [*qubits, *_bras(qubits)] if state.ndim == 2 else list(qubits)
        return cls(np.asarray(state, complex).reshape((2,) * len(labels)), labels, state.ndim == 2)

    @property
    def qubits(self) -> list[Hashable]:
        """The qubits that the factor holds."""
        return [label for label in self.labels if not isinstance(label, _Bra)]

    def _fronted(self, first: Sequence[Hashable]) -> tuple[NDArray, list[Hashable]]:
        labels = [*first, *(label for label in self.labels if label not in first)]
        return self.array.transpose([self.labels.index(label) for label in labels]), labels

    def dense(self, qubits: Sequence[Hashable]) -> NDArray:
        """Returns the vector or matrix, given all the qubits in the order wanted."""
        array, _ = self._fronted([*qubits, *_bras(qubits)] if self.mixed else qubits)
        return array.reshape((2 ** len(qubits),) * (1 + self.mixed))

    def weight(self) -> float:
        """Returns the squared norm or the trace, which is the probability of this branch."""
        if self.mixed:
            return float(self.dense(self.qubits).trace().real)
        return float(np.linalg.norm(self.array.ravel()) ** 2)

    def scaled(self, weight: float) -> "Factor":
        """Returns the factor with its probability multiplied by `weight`."""
        return self._replace(array=self.array * (weight if self.mixed else np.sqrt(weight)))

    def renamed(self, names: Mapping[Hashable, Hashable]) -> "Factor":
        """Returns the factor with a new label for each qubit."""
        labels = [_Bra(names[x.qubit]) if isinstance(x, _Bra) else names[x] for x in self.labels]
        return self._replace(labels=labels)

    def as_mixed(self) -> "Factor":
        """Returns the factor as a density matrix."""
        if self.mixed:
            return self
        array = _outer(self.array, self.array.conj())
        return Factor(array, self.labels + _bras(self.labels), True)

    def joined(self, other: "Factor") -> "Factor":
        """Returns the tensor product with a factor on other qubits."""
        a, b = (self.as_mixed(), other.as_mixed()) if self.mixed != other.mixed else (self, other)
        return Factor(_outer(a.array, b.array), a.labels + b.labels, a.mixed)

    def _multiplied(self, blocks: NDArray, reads: list[Hashable], acts: list[Hashable]) -> "Factor":
        if not acts:
            axes = [self.labels.index(label) for label in reads]
            shape = [2 if axis in axes else 1 for axis in range(self.array.ndim)]
            entries = blocks.reshape((2,) * len(axes)).transpose(np.argsort(axes))
            return self._replace(array=self.array * entries.reshape(shape))
        array, labels = self._fronted(reads + acts)
        product = blocks @ array.reshape(*blocks.shape[:2], -1)
        return Factor(product.reshape(array.shape), labels, self.mixed)

    def applied(self, operator: Operator, qubits: Sequence[Hashable]) -> "Factor":
        """Returns the factor after an operator has acted on these of its qubits."""
        check_deadline()
        reads, acts = ([qubits[i] for i in part] for part in (operator.reads, operator.acts))
        if operator.channel:
            return self.as_mixed()._multiplied(
                operator.blocks, reads + _bras(reads), acts + _bras(acts)
            )
        ket = self._multiplied(operator.blocks, reads, acts)
        if not self.mixed:
            return ket
        return ket._multiplied(operator.blocks.conj(), _bras(reads), _bras(acts))

    def projected(self, qubit: Hashable) -> "Factor":
        """Returns the branch in which a qubit is 0, without that qubit."""
        gone = (qubit, _Bra(qubit))
        index = tuple(0 if label in gone else slice(None) for label in self.labels)
        labels = [label for label in self.labels if label not in gone]
        return Factor(np.asarray(self.array[index]), labels, self.mixed)

    def traced(self, qubits: Sequence[Hashable]) -> "Factor":
        """Returns the density matrix of the other qubits."""
        kept = [qubit for qubit in self.qubits if qubit not in qubits]
        split = self.dense([*kept, *qubits])
        if not self.mixed:
            split = split.reshape(2 ** len(kept), -1)
            return Factor.of(split @ split.conj().T, kept)
        shape = (2 ** len(kept), 2 ** len(qubits)) * 2
        return Factor.of(np.einsum("iaja->ij", split.reshape(shape)), kept)


class State:
    """A product of factors. A qubit in none of them is 0, and costs no memory."""

    def __init__(self, *factors: Factor) -> None:
        self.factors = list(factors)

    def holds(self, qubits: Iterable[Hashable]) -> bool:
        """Returns whether any of these qubits is in a factor."""
        return any(qubit in factor.labels for qubit in qubits for factor in self.factors)

    def take(self, qubits: Sequence[Hashable]) -> Factor:
        """Removes the factors that hold these qubits, and returns their product."""
        parts: list[Factor] = []
        others: list[Factor] = []
        for factor in self.factors:
            (parts if any(qubit in factor.labels for qubit in qubits) else others).append(factor)
        self.factors = others
        zeros = [qubit for qubit in qubits if not any(qubit in part.labels for part in parts)]
        if zeros or not parts:
            parts.append(Factor(reduce(_outer, [_ZERO] * len(zeros), np.ones((), complex)), zeros))
        return reduce(Factor.joined, parts)

    def apply(self, operator: Operator, qubits: Sequence[Hashable]) -> None:
        """Applies an operator to these qubits."""
        factor = self.take(qubits)
        self.factors.append(factor.applied(operator, qubits))

    def project(self, qubit: Hashable) -> None:
        """Keeps the branch in which the qubit is 0."""
        self.factors = [f.projected(qubit) if qubit in f.labels else f for f in self.factors]

    def release(self, qubit: Hashable) -> bool:
        """Removes a qubit that should be 0, and returns whether it was, but for rounding."""
        if not self.holds([qubit]):
            return True
        factor = self.take([qubit])
        self.factors.append(factor.projected(qubit))
        return self.factors[-1].weight() >= (1 - 1e-9) * factor.weight()

    def discard(self, qubits: Sequence[Hashable]) -> None:
        """Traces these qubits out."""
        for i, factor in enumerate(self.factors):
            if held := [qubit for qubit in qubits if qubit in factor.labels]:
                self.factors[i] = factor.traced(held)

    def whole(self, qubits: Sequence[Hashable]) -> Factor:
        """Returns the whole state as one factor, which holds at least these qubits."""
        factor = self.take(qubits)
        return reduce(Factor.joined, self.factors, factor)
