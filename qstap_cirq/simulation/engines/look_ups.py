"""Reduces a `TableRotation` to one 2 x 2 matrix for each address, with no wide state.

The gates of the look-up and of its undoing are run on every address, and those of the rotation on
every word that occurs.
"""

from functools import cache

import attrs
import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.conversion.qda import TableRotation, ValueRotation
from qstap_cirq.bloqs.framework.component import Adjoint, Component
from qstap_cirq.bloqs.framework.gates import CNOT
from qstap_cirq.bloqs.framework.program import Program, Wires
from qstap_cirq.bloqs.loading import Table
from qstap_cirq.simulation.engines.sparse import run_sparse
from qstap_cirq.simulation.engines.tensors import Operator
from qstap_cirq.simulation.shortcuts.steps import Use, numbered, require_steps, undone

INTEGER_BITS = 62
"""The widest basis state that is held in a signed 64-bit integer, with room for a shift."""


@attrs.frozen(cache_hash=True)
class _WordReader(Component):
    """Copies `count` bits of the word, from bit `first`, between a look-up and its undoing."""

    table: Table
    first: int
    count: int

    @property
    def registers(self) -> dict[str, int]:
        return {"address": self.table.address_bits, "word": self.count}

    def circuit(self, c: Program, address: Wires, word: Wires) -> None:
        load = self.table.load
        with c.compute() as loaded:
            value, spare = c.allocate(self.table.bits), c.allocate(load.registers["spare"])
            c.add(load, address, value, spare)
        c.across(CNOT, value.part(self.first, self.count), word)
        c.uncompute(loaded)

    def __str__(self) -> str:
        return "a look-up"


def _rotation_in(bloq: Component) -> TableRotation | None:
    """Returns the `TableRotation` that the bloq is, or is the adjoint of."""
    rotation = bloq.inner if isinstance(bloq, Adjoint) else bloq
    return rotation if type(rotation) is TableRotation else None


class LookUps:
    """Reduces table rotations, and remembers the words that each look-up's gates give.

    Args:
        seed: Draws the outcomes of measured unloading.
    """

    def __init__(self, seed: int = 0) -> None:
        self._seed = seed
        self._words_of, self._operator_of = cache(self._words), cache(self._operator)

    def operator(self, bloq: Component) -> Operator | None:
        """Returns the matrix of a `TableRotation` or its adjoint, and None for another bloq."""
        rotation = _rotation_in(bloq)
        if rotation is None or rotation.table.bits >= INTEGER_BITS:
            return None
        return self._operator_of(bloq)

    def _words(self, table: Table) -> tuple[NDArray, NDArray] | None:
        """Returns each address's word and the phase that it is left with; None if it has many."""
        addresses, room = np.arange(2**table.address_bits), INTEGER_BITS - table.address_bits
        words = np.zeros_like(addresses)
        for first in range(0, table.bits, room):
            count = min(room, table.bits - first)
            reader = _WordReader(table, first, count)
            origins, outs, amplitudes = run_sparse(reader, addresses << count, self._seed)
            order = np.argsort(origins)
            if not np.array_equal(outs[order] >> count, addresses):
                return None
            words = words << count | outs[order] & (1 << count) - 1
        return words, amplitudes[order]

    def _operator(self, bloq: Component) -> Operator | None:
        rotation = _rotation_in(bloq)
        assert rotation is not None
        table, load = rotation.table, rotation.table.load
        turn: Component = ValueRotation(table.bits - rotation.phase_bits, rotation.phase_bits)
        turn = turn.adjoint() if isinstance(bloq, Adjoint) else turn
        address, flag, word, spare = numbered(
            table.address_bits, 1, table.bits, load.registers["spare"]
        )
        loading = Use(load, address + word + spare)
        require_steps(bloq, [loading, Use(turn, word + flag), *undone([loading])])
        if (read := self._words_of(table)) is None:
            return None
        words, which = np.unique(read[0], return_inverse=True)
        inputs = (words[:, None] << 1 | np.arange(2)).ravel()
        origins, outs, amplitudes = run_sparse(turn, inputs, self._seed)
        if np.any(outs >> 1 != inputs[origins] >> 1):
            return None
        blocks = np.zeros((len(words), 2, 2), complex)
        blocks[origins >> 1, outs & 1, origins & 1] = amplitudes
        return Operator(tuple(address), tuple(flag), blocks[which] * read[1][:, None, None])
