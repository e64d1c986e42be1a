"""Circuits of logarithmic depth: a tree of ANDs, and a carry-save tree that adds many terms.

Each tree is a queue. A node takes its inputs from the front and appends its outputs, so the nodes
of one level share no qubit. Every AND is kept, and the adjoint clears it by measurement.
"""

import attrs
import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray
from qualtran import Bloq

from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.depth import Routed
from qstap_cirq.bloqs.framework.gates import AND, CNOT
from qstap_cirq.bloqs.framework.program import Program, Wires
from qstap_cirq.bloqs.framework.sizes import Size, is_symbolic, size_field


class TreeLevels(sympy.Function):
    """The levels of a tree on `leaves` inputs, whose nodes each turn `fan_in` into one fewer.

    With a fan-in of 2 that is ceil(log2(leaves)). With 3 it is the height of a Wallace tree.

    >>> TreeLevels(34, 2), TreeLevels(55, 3)
    (6, 9)
    """

    is_integer = is_nonnegative = True

    @classmethod
    def eval(cls, leaves: sympy.Expr, fan_in: sympy.Expr) -> sympy.Expr | None:
        """Returns the number of levels, or None while the number of leaves is a symbol."""
        return sympy.Integer(tree_levels(int(leaves), int(fan_in))) if leaves.is_Number else None

    @staticmethod
    def _imp_(leaves: ArrayLike, fan_in: float) -> NDArray:
        """Returns the levels for an array of sizes. `sympy.lambdify` calls it by this name."""
        sizes, places = np.unique(leaves, return_inverse=True)
        return np.array([tree_levels(int(n), int(fan_in)) for n in sizes], float)[
            places.reshape(np.shape(leaves))
        ]


def tree_levels(leaves: Size, fan_in: int) -> Size:
    """Returns the value of `TreeLevels`, as a Python integer unless `leaves` is symbolic."""
    if is_symbolic(leaves):
        return TreeLevels(leaves, fan_in)
    levels = 0
    while leaves >= fan_in:
        leaves -= leaves // fan_in
        levels += 1
    return levels


@attrs.frozen(cache_hash=True)
class AndTree(Routed):
    """Computes the AND of all the inputs, in ceil(log2(bits)) layers.

    Args:
        bits: The number of inputs.

    Registers:
        inputs: Unchanged.
        nodes: Comes in as 0. The last qubit of `inputs + nodes` goes out holding the result.
    """

    bits: Size = size_field()

    @property
    def registers(self) -> dict[str, Size]:
        return {"inputs": self.bits, "nodes": self.bits - 1}

    @property
    def layers(self) -> dict[Bloq, Size]:
        return {AND: tree_levels(self.bits, 2)}

    def circuit(self, c: Program, inputs: Wires, nodes: Wires) -> None:
        queue = inputs + nodes
        for node in c.each(nodes.size):
            c.add(AND, queue[2 * node], queue[2 * node + 1], nodes[node])


@attrs.frozen(cache_hash=True)
class CarrySaveAdder(Routed):
    """Turns three words into two with the same sum modulo 2^bits, in one layer of ANDs.

    The carry of each place is the majority of its three bits, (a ^ c)(b ^ c) ^ c.

    Args:
        bits: The width of each word.

    Registers:
        terms: The three words. They are changed, and the adjoint restores them.
        results: Comes in as 0, and goes out holding the word of sums and the word of carries.
    """

    bits: Size = size_field(2)

    @property
    def registers(self) -> dict[str, Size]:
        return {"terms": 3 * self.bits, "results": 2 * self.bits}

    @property
    def layers(self) -> dict[Bloq, Size]:
        """The CNOTs take one layer before the ANDs and one after, and the rest run beside them."""
        return {AND: 1, CNOT: 2}

    def circuit(self, c: Program, terms: Wires, results: Wires) -> None:
        first, second, third = (terms.part(k * self.bits, self.bits) for k in range(3))
        sums, carries = results.split(self.bits)
        for target in (first, second, sums):
            c.across(CNOT, third, target)
        c.across(CNOT, first, sums)
        for place in c.each(self.bits - 1):
            c.add(AND, first[place + 1], second[place + 1], carries[place])
            c.add(CNOT, third[place + 1], carries[place])
        c.across(CNOT, second, sums)


@attrs.frozen(cache_hash=True)
class CarryChain(Component):
    """Writes the sum of two words modulo 2^bits, by a ripple of carries that it keeps.

    It is the first half of `Adder`. Its gates join neighbours, so it is not `Routed`.

    Args:
        bits: The width of each word.

    Registers:
        terms: The two words. They are changed, and the adjoint restores them.
        total: Comes in as 0, and goes out holding the sum.
        carries: Comes in as 0, and goes out holding the carry into each place.
    """

    bits: Size = size_field(2)

    @property
    def registers(self) -> dict[str, Size]:
        return {"terms": 2 * self.bits, "total": self.bits, "carries": self.bits}

    def circuit(self, c: Program, terms: Wires, total: Wires, carries: Wires) -> None:
        first, second = terms.split(self.bits)
        for done in c.each(self.bits - 1):
            place = self.bits - 1 - done
            c.add(CNOT, carries[place], first[place])
            c.add(CNOT, carries[place], second[place])
            c.add(AND, first[place], second[place], carries[place - 1])
            c.add(CNOT, carries[place], carries[place - 1])
        for word in (first, second, carries):
            c.across(CNOT, word, total)


@attrs.frozen(cache_hash=True)
class TreeSum(Routed):
    """Writes the sum of many words modulo 2^bits, with one AND for each full adder.

    A carry-save tree reduces the words to two, and one chain of carries adds those.

    Args:
        words: The number of words.
        bits: The width of each.

    Registers:
        terms: The words. They are changed, and the adjoint restores them.
        total: Comes in as 0, and goes out holding the sum.
        work: Comes in as 0, and is left for the adjoint to clear.
    """

    words: Size = size_field(2)
    bits: Size = size_field(2)

    @property
    def registers(self) -> dict[str, Size]:
        work = (2 * self.words - 3) * self.bits
        return {"terms": self.words * self.bits, "total": self.bits, "work": work}

    @property
    def layers(self) -> dict[Bloq, Size]:
        return {CarrySaveAdder(self.bits): tree_levels(self.words, 3)}

    def circuit(self, c: Program, terms: Wires, total: Wires, work: Wires) -> None:
        bits, nodes = self.bits, self.words - 2
        carries, results = work.split(bits)
        queue = terms + results
        for node in c.each(nodes, symbolic=True):
            taken = queue.part(3 * node * bits, 3 * bits)
            c.add(CarrySaveAdder(bits), taken, results.part(2 * node * bits, 2 * bits))
        c.add(CarryChain(bits), queue.part(3 * nodes * bits, 2 * bits), total, carries)
