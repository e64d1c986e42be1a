"""The words of a table and how they are grouped, which is all that a memory needs to know."""

from typing import TypeAlias

import attrs
from numpy.typing import NDArray

from qstap_cirq.bloqs.framework.sizes import Size, as_size, is_symbolic, size_field
from qstap_cirq.bloqs.loading.words import Words, all_fit, as_words, words_field
from qstap_cirq.errors import QstapError

Values: TypeAlias = float | NDArray
"""A real quantity in a budget rule: one number, or an array with one for each scenario."""


@attrs.frozen(cache_hash=True)
class Layout:
    """A table's words, and the blocks in which they are read. `Table` describes the fields."""

    address_bits: Size = size_field()
    bits: Size = size_field()
    data: Words | None = words_field(converter=as_words)
    block_bits: Size = size_field(0, default=0)
    unload_bits: Size | None = attrs.field(default=None, kw_only=True, converter=as_size)

    @property
    def block_qubits(self) -> Size:
        """The number of qubits that one read fills."""
        return 2**self.block_bits * self.bits

    @property
    def fix_up_bits(self) -> Size:
        """The value of `unload_bits`, or its default if it was not given."""
        if self.unload_bits is not None:
            return self.unload_bits
        most = self._most_unload_bits
        return self.block_bits if most is None else min(most, (self.address_bits + 1) // 2)

    @property
    def _most_unload_bits(self) -> int | None:
        """The largest `unload_bits` that fits the address and the block, or None for symbols."""
        if is_symbolic(self.address_bits) or is_symbolic(self.block_qubits):
            return None
        return min(self.address_bits, self.block_qubits.bit_length()) - 1

    def __attrs_post_init__(self) -> None:
        row_bits = self.address_bits - self.block_bits
        if not is_symbolic(row_bits) and row_bits < 1:
            raise QstapError(
                f"block_bits must be less than the {self.address_bits} address bits; in `compose`, "
                "lower sigma_block_bits, w_block_bits or rows_block_bits too"
            )
        if self.data is not None and (
            len(self.data) != 2**self.address_bits or not all_fit(self.data, self.bits)
        ):
            raise QstapError(f"the table needs 2^{self.address_bits} words of {self.bits} bits")
        if self.unload_bits is not None and not is_symbolic(self.unload_bits):
            self._check_unload_bits(self.unload_bits)

    def _check_unload_bits(self, bits: int) -> None:
        most = self._most_unload_bits
        if not isinstance(bits, int) or bits < 0 or (most is not None and bits > most):
            limit = "" if most is None else f" to {most} for this table"
            raise QstapError(f"unload_bits must be a whole number from 0{limit}, not {bits!r}")
