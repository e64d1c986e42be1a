"""A circuit as an array with one row for each gate, which is what the bit-sliced kernel runs."""

import hashlib
from array import array
from collections.abc import Sequence
from enum import IntEnum, auto
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

BLOCK_BITS = 12
"""The kernel takes 2^12 pixels at a time, which makes a gate's work outweigh reading its row."""

OUTCOMES = 32
"""How many outcomes of each measured unloading are followed at once."""


class Op(IntEnum):
    """The kind of a row. Three operands follow it, each a qubit, or `~n` for a number n."""

    X = auto()
    CNOT = auto()
    TOFFOLI = auto()
    CSWAP = auto()
    AND = auto()
    """A Toffoli whose target is checked to be 0 before it."""
    UNAND = auto()
    """A Toffoli whose target is checked to be 0 after it."""
    CZ = auto()
    """A CZ, or a Z if both operands are the same qubit."""
    CZ_IF = auto()
    """A CZ or a Z, for those measurement outcomes whose bits are set in the word stored at n."""
    CHECK_FIX_UP = auto()
    """Checks that the `CZ_IF` rows so far have cancelled, so that no sign depends on an outcome."""
    PHASE = auto()
    """A phase on the pixels where the qubit is 1. Its angle is kept apart from the tape."""
    GLOBAL_PHASE = auto()
    PROBE = auto()
    """Reports the qubit's value on every pixel, and changes nothing."""
    FREE = auto()
    """Checks that the qubit is 0."""
    CLEAR = auto()
    """Sets the qubit to 0."""
    TAKE_SIGN = auto()
    """Exchanges the qubit with the bit that holds each pixel's sign."""
    TARGET = auto()
    """Makes the qubit number n of the register that the next `FAN_OUT` or `QUERY` acts on."""
    FAN_OUT = auto()
    """XORs the word stored at n into the register, where the qubit is 1. It may wait to do so."""
    FINISH_FAN_OUTS = auto()
    """Runs the fan-outs that wait. It comes before any other use of their register."""
    QUERY = auto()
    """XORs in the entry of the table stored at n, at the address that the register holds."""
    # The kernel cannot run the three kinds below, so a tape is cut at each.
    HADAMARD = auto()
    RESET = auto()
    READ = auto()


class Tape:
    """The gates of one component, with those of its parts written out.

    Tapes with the same gates are equal, so they share one run of the kernel.

    Args:
        ops: One row for each gate.
        width: The qubits of the signature, which come first.
        qubits: The qubits of the signature and the scratch qubits together.
    """

    def __init__(self, ops: NDArray, width: int, qubits: int) -> None:
        self.ops, self.width, self.qubits = ops, width, qubits

    @cached_property
    def reports(self) -> NDArray:
        """The kinds of the rows that each report one bit a pixel: the phases and the probes."""
        kinds = self.ops[:, 0]
        return kinds[(kinds >= Op.PHASE) & (kinds <= Op.PROBE)]

    @cached_property
    def is_cut(self) -> bool:
        """Whether it has a gate that the kernel cannot run."""
        return bool((self.ops[:, 0] >= Op.HADAMARD).any())

    @cached_property
    def _key(self) -> tuple[int, bytes]:
        return self.width, hashlib.sha256(self.ops.data).digest()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tape) and self._key == other._key


class TapeWriter:
    """Collects gates and the tapes of parts in order, and hands out reused scratch qubits.

    Args:
        width: The qubits of the signature.
    """

    def __init__(self, width: int) -> None:
        self.width = self._qubits = width
        self._spare: list[int] = []
        self._rows = array("i")
        self._parts: list[tuple[int, Tape, Sequence[int]]] = []

    def allocate(self) -> int:
        """Returns a scratch qubit that is 0."""
        return self.allocate_many(1)[0]

    def allocate_many(self, count: int) -> list[int]:
        """Returns some scratch qubits that are 0, the one last freed first."""
        reused = [self._spare.pop() for _ in self._spare[:count]]
        start, self._qubits = self._qubits, self._qubits + count - len(reused)
        return [*reused, *range(start, self._qubits)]

    def free(self, *qubits: int) -> None:
        """Takes scratch qubits back, with a check that each is 0."""
        rows = [Op.FREE, 0, -1, -1] * len(qubits)
        rows[1::4] = qubits
        self._rows.fromlist(rows)
        self._spare += qubits

    def add(self, op: Op, first: int = -1, second: int = -1, third: int = -1) -> None:
        """Appends one row."""
        self._rows.fromlist([op, first, second, third])

    def aim(self, qubits: Sequence[int]) -> None:
        """Makes these qubits, the highest first, the register of the next fan-outs or query."""
        rows = [Op.TARGET.value, 0, -1, 0] * len(qubits)
        rows[1::4], rows[3::4] = qubits, range(-len(qubits), 0)  # the last is number 0, or ~0
        self._rows.fromlist(rows)

    def call(self, part: Tape, qubits: Sequence[int]) -> None:
        """Appends the gates of a part, on these qubits."""
        self._parts.append((len(self._rows) // 4, part, qubits))

    def tape(self) -> Tape:
        """Returns the finished tape. The parts' scratch lies above all of the caller's qubits."""
        own = np.frombuffer(self._rows, np.int32).reshape(-1, 4)
        pieces, done, most = [], 0, self._qubits
        for row, part, qubits in self._parts:
            top = self._qubits + part.qubits - part.width
            places = np.array([*qubits, *range(self._qubits, top), -1], np.int32)
            ops = np.where(part.ops < 0, part.ops, places.take(part.ops, mode="clip"))
            ops[:, 0] = part.ops[:, 0]
            pieces += [own[done:row], ops]
            done, most = row, max(most, top)
        return Tape(np.concatenate([*pieces, own[done:]]), self.width, most)


class Words:
    """The classical data that tapes point to, as 64-bit words."""

    def __init__(self) -> None:
        self.octets = bytearray(8)

    def _append(self, octets: bytes) -> int:
        at = len(self.octets) // 8
        self.octets += octets
        return at

    def store_number(self, number: int) -> int:
        """Stores a number of any size after its length in words, and returns where."""
        length = -(-number.bit_length() // 64)
        return self._append((number << 64 | length).to_bytes(8 + 8 * length, "little"))

    def store_table(self, planes: NDArray, address_bits: int) -> int:
        """Stores a table after its sizes, and returns where.

        Args:
            planes: For each bit of an entry, from the lowest, that bit of every entry. They are
                packed into little-endian 64-bit words.
            address_bits: The width of an address.
        """
        sizes = np.array([len(planes), address_bits], "<u8")
        return self._append(sizes.tobytes() + planes.tobytes())
