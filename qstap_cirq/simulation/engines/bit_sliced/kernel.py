"""Runs a tape of classical gates on every value of the pixel register at once.

Each qubit is an array with one bit a pixel, so a Toffoli is `t ^= a & b`. The pixels are taken in
blocks, and the blocks are shared among the cores. A pixel's place in a 64-bit word is its lane.
"""

import os
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

from qstap_cirq._deadline import check_deadline
from qstap_cirq._progress import progress_bar
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.bit_sliced.tape import BLOCK_BITS, OUTCOMES, Op, Tape, Words

_Result = TypeVar("_Result")

_LANE_BITS = 6
_WORDS = 2 ** (BLOCK_BITS - _LANE_BITS)
"""The 64-bit words that one qubit takes in a block."""

_ZERO, _ONE, _ONES = np.uint64(0), np.uint64(1), ~np.uint64(0)
_LANE_PATTERNS = np.array(
    [sum((lane >> place & 1) << lane for lane in range(64)) for place in range(_LANE_BITS)],
    np.uint64,
)
"""For each of the lowest bits of a number, its values on 64 numbers in a row."""

_LINE_BYTES = 64
"""The length of a cache line on today's processors."""

_MOST_WAITING = 64
"""The fan-outs that may wait on one word. Its 64 pixels read at most 64 rows of a table."""

_BLOCKS_A_TASK = 16
"""Enough to repay setting up a task's state, and few enough to check the deadline often."""

_FAULTS = {
    Op.AND: "an AND's target was not 0",
    Op.UNAND: "an AND was not undone",
    Op.FREE: "a scratch qubit did not come back to 0",
    Op.CHECK_FIX_UP: "the fix-up of a measured unloading left a sign that depends on the outcome",
}


def compiled(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """Returns a function that numba compiles on first use, and keeps on disk if it can.

    numba notices a change in this file only, but it compiles in the constants of the tape's format
    too. Their checksum goes into the function's name, and so into the name of its cache file.
    """
    tape_format = repr((BLOCK_BITS, OUTCOMES, list(Op))).encode()
    function.__qualname__ += f"_{zlib.crc32(tape_format):08x}"
    try:
        return numba.njit(function, nogil=True, cache=True)
    except RuntimeError:  # there is no folder that can be written
        return numba.njit(function, nogil=True)


@compiled
def _xor_pixels(state: NDArray, live: NDArray, pixel_bits: int, block: int) -> None:
    """XORs each lane's own index into the pixel register. Spare lanes repeat the first ones."""
    for qubit in range(pixel_bits):
        place = pixel_bits - 1 - qubit
        live[qubit] = True
        for w in range(_WORDS):
            if place < _LANE_BITS:
                state[qubit, w] ^= _LANE_PATTERNS[place]
            elif (block * _WORDS + w) >> (place - _LANE_BITS) & 1:
                state[qubit, w] ^= _ONES


class _Waiting(NamedTuple):
    """Fan-outs that have not yet been run. Each word of the block has a stack of them.

    Attributes:
        depths: The height of each word's stack.
        controls: By level and word, the pixels of that word on which a fan-out acts.
        numbers: By level and word, where that fan-out's number is stored.
    """

    depths: NDArray
    controls: NDArray
    numbers: NDArray


@compiled
def _finish_fan_outs(
    state: NDArray, live: NDArray, targets: NDArray, words: NDArray, waiting: _Waiting
) -> None:
    """XORs the control of each waiting fan-out into the targets that its number picks.

    A row of a large table acts on few pixels and on thousands of targets. Fan-outs onto one
    register commute, so one pass over the targets serves a different row in each word.
    """
    masks = np.zeros(_WORDS, np.uint64)
    for level in range(waiting.depths.max()):
        controls, numbers = waiting.controls[level], waiting.numbers[level]
        lengths = words[numbers].astype(np.int64)
        for index in range(lengths.max() - 1, -1, -1):  # the targets then ascend in memory
            used = _ZERO
            for w in range(_WORDS):
                masks[w] = words[numbers[w] + 1 + index] if index < lengths[w] else _ZERO
                used |= masks[w]
            for place in range(63, -1, -1):
                bit = _ONE << np.uint64(place)
                if used & bit:
                    target, any_set = targets[64 * index + place], _ZERO
                    for w in range(_WORDS):
                        state[target, w] ^= controls[w] & (_ONES if masks[w] & bit else _ZERO)
                        any_set |= state[target, w]
                    live[target] = any_set != _ZERO
        numbers[:] = 0  # the number stored at 0 has no bits
    waiting.depths[:] = 0


@compiled
def _add_fan_out(control: NDArray, number: int, waiting: _Waiting) -> bool:
    """Puts a fan-out on the stack of each word in which it acts, and returns if one is overfull."""
    is_full = False
    for w in range(_WORDS):
        if control[w]:
            level = waiting.depths[w]
            waiting.controls[level, w], waiting.numbers[level, w] = control[w], number
            waiting.depths[w] += 1
            is_full |= level == _MOST_WAITING
    return is_full


@compiled
def _query(state: NDArray, live: NDArray, targets: NDArray, words: NDArray, at: int) -> None:
    """Reads a table. `targets` has the value's qubits and then the address's, the lowest first."""
    bits, address_bits = np.int64(words[at]), np.int64(words[at + 1])
    length = ((1 << address_bits) + 63) // 64
    for bit in range(bits):
        live[targets[bit]] = True
    for w in range(_WORDS):
        # Usually the 64 lanes hold 64 addresses in a row, whose entries are one word a bit.
        is_in_a_row, start = address_bits >= _LANE_BITS, 0
        for place in range(address_bits):
            digits = state[targets[bits + place], w]
            if place < _LANE_BITS:
                is_in_a_row &= digits == _LANE_PATTERNS[place]
            elif digits:
                is_in_a_row &= digits == _ONES
                start |= 1 << (place - _LANE_BITS)
        if is_in_a_row:
            for bit in range(bits):
                state[targets[bit], w] ^= words[at + 2 + bit * length + start]
            continue
        for lane in range(64):
            address, shift = np.int64(0), np.uint64(lane)
            for place in range(address_bits):
                address |= np.int64(state[targets[bits + place], w] >> shift & _ONE) << place
            for bit in range(bits):
                word = words[at + 2 + bit * length + address // 64]
                state[targets[bit], w] ^= (word >> np.uint64(address % 64) & _ONE) << shift


@compiled
def _run_blocks(
    ops: NDArray,
    words: NDArray,
    state: NDArray,
    pixel_bits: int,
    first: int,
    stop: int,
    out: NDArray,
) -> int:
    """Runs a tape on some blocks, and returns -1 or the row at which a check failed.

    A result past the last row means that a qubit did not end as it began. `live` is false only for
    a qubit that is 0 on the whole block, and a gate that such a qubit controls is skipped.
    """
    qubits = len(state)
    sign, outcome_signs = np.zeros(_WORDS, np.uint64), np.zeros((OUTCOMES, _WORDS), np.uint64)
    live, targets = np.zeros(qubits, np.bool_), np.zeros(qubits, np.uint32)
    stacks = (_MOST_WAITING + 1, _WORDS)
    waiting = _Waiting(
        np.zeros(_WORDS, np.int64), np.zeros(stacks, np.uint64), np.zeros(stacks, np.int64)
    )
    for block in range(first, stop):
        _xor_pixels(state, live, pixel_bits, block)
        plane, column = 1, block * _WORDS
        for row in range(len(ops)):
            op, number = ops[row, 0], ~np.int64(ops[row, 3])
            a, b, c = np.uint32(ops[row, 1]), np.uint32(ops[row, 2]), np.uint32(ops[row, 3])
            stray = _ZERO
            if op == Op.CNOT:
                if live[a]:
                    live[b] = True
                    for w in range(_WORDS):
                        state[b, w] ^= state[a, w]
            elif op == Op.X:
                live[a] = True
                for w in range(_WORDS):
                    state[a, w] = ~state[a, w]
            elif op == Op.AND:
                if live[c]:
                    for w in range(_WORDS):
                        stray |= state[c, w]
                if live[a] and live[b]:
                    any_set = _ZERO
                    for w in range(_WORDS):
                        both = state[a, w] & state[b, w]
                        state[c, w] = both
                        any_set |= both
                    live[c] = any_set != _ZERO
            elif op == Op.UNAND:
                if live[c] or (live[a] and live[b]):
                    for w in range(_WORDS):
                        stray |= state[c, w] ^ (state[a, w] & state[b, w])
                    for w in range(_WORDS):
                        state[c, w] = _ZERO
                    live[c] = False
            elif op == Op.FAN_OUT:
                if live[a] and words[number] == _ONE:  # so few targets that waiting gains nothing
                    for place in range(64):
                        if words[number + 1] >> np.uint64(place) & _ONE:
                            b = targets[place]
                            live[b] = True
                            for w in range(_WORDS):
                                state[b, w] ^= state[a, w]
                elif live[a] and _add_fan_out(state[a], number, waiting):
                    _finish_fan_outs(state, live, targets, words, waiting)
            elif op == Op.FINISH_FAN_OUTS:
                _finish_fan_outs(state, live, targets, words, waiting)
            elif op == Op.FREE:
                if live[a]:
                    live[a] = False
                    for w in range(_WORDS):
                        stray |= state[a, w]
            elif op == Op.TARGET:
                targets[number] = a
            elif op == Op.CSWAP:
                if live[a] and (live[b] or live[c]):
                    live[b] = live[c] = True
                    for w in range(_WORDS):
                        differ = (state[b, w] ^ state[c, w]) & state[a, w]
                        state[b, w] ^= differ
                        state[c, w] ^= differ
            elif op == Op.TOFFOLI:
                if live[a] and live[b]:
                    live[c] = True
                    for w in range(_WORDS):
                        state[c, w] ^= state[a, w] & state[b, w]
            elif op == Op.CZ:
                if live[a] and live[b]:
                    for w in range(_WORDS):
                        sign[w] ^= state[a, w] & state[b, w]
            elif op == Op.CZ_IF:
                if live[a] and live[b]:
                    for outcome in range(OUTCOMES):
                        if words[number + 1] >> np.uint64(outcome) & _ONE:
                            for w in range(_WORDS):
                                outcome_signs[outcome, w] ^= state[a, w] & state[b, w]
            elif op == Op.CHECK_FIX_UP:
                stray = np.uint64(outcome_signs.any())
            elif op == Op.CLEAR:
                live[a] = False
                for w in range(_WORDS):
                    state[a, w] = _ZERO
            elif op == Op.TAKE_SIGN:
                live[a] = True
                for w in range(_WORDS):
                    state[a, w], sign[w] = sign[w], state[a, w]
            elif op == Op.QUERY:
                _query(state, live, targets, words, number)
            else:
                for w in range(_WORDS):
                    out[plane, column + w] = _ONES if op == Op.GLOBAL_PHASE else state[a, w]
                plane += 1
            if stray:
                return row
        for w in range(_WORDS):
            out[0, column + w], sign[w] = sign[w], _ZERO
        _xor_pixels(state, live, pixel_bits, block)
        for qubit in range(qubits):
            if live[qubit] and state[qubit].any():
                return len(ops)
            live[qubit] = False
    return -1


def _zero_state(qubits: int) -> NDArray:
    """Returns the state of one block, with each qubit starting on a cache line."""
    words = np.zeros(qubits * _WORDS + _LINE_BYTES // 8, np.uint64)
    start = -words.ctypes.data % _LINE_BYTES // 8
    return words[start : start + qubits * _WORDS].reshape(qubits, _WORDS)


def cores() -> int:
    """Returns how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tape(
    tape: Tape, words: Words, threads: int | None = None, progress: bool = False
) -> NDArray:
    """Runs a tape on every pixel, and returns the bits that it reports.

    Args:
        tape: Gates that leave the pixel as it was, and every other qubit 0.
        words: The data that the tape points to.
        threads: By default one for each core.
        progress: Whether to show a progress bar on standard error.

    Returns:
        One row for the pixels' signs, and then one for each of `tape.reports`. A row has one bit a
        pixel, packed into little-endian 64-bit words.

    Raises:
        QstapError: If a check fails on some pixel, or the deadline passes.
    """
    blocks, threads = 2 ** max(0, tape.width - BLOCK_BITS), threads or cores()
    out = np.zeros((1 + len(tape.reports), blocks * _WORDS), np.uint64)
    ops = np.concatenate([tape.ops, np.array([[Op.CHECK_FIX_UP, -1, -1, -1]], np.int32)])
    data = np.frombuffer(words.octets, np.uint64)
    starts = range(0, blocks, min(_BLOCKS_A_TASK, -(-blocks // threads)))

    def task(first: int) -> int:
        stop = min(first + starts.step, blocks)
        return _run_blocks(ops, data, _zero_state(tape.qubits), tape.width, first, stop, out)

    workers = ThreadPoolExecutor(threads)
    try:
        faults = workers.map(task, starts) if len(starts) > 1 else [task(0)]
        for fault in progress_bar(faults, "gates", progress, len(starts)):
            check_deadline()
            if fault == len(ops):
                raise QstapError(
                    "the circuit does not only turn phases: between its Hadamards, it changes the "
                    "pixel or leaves a qubit that is not 0"
                )
            if fault >= 0:
                raise QstapError(f"the circuit is faulty: on some pixel, {_FAULTS[ops[fault, 0]]}")
    finally:
        workers.shutdown(cancel_futures=True)
    return out[:, : 2 ** max(0, tape.width - _LANE_BITS)].astype("<u8", copy=False)
