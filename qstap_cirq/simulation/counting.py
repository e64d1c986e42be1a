"""Finds the distribution of the count, with no density matrix on the clock and pixel together."""

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._deadline import check_deadline
from qstap_cirq.bloqs.framework.component import Component, Controlled
from qstap_cirq.bloqs.framework.gates import RESET, H
from qstap_cirq.bloqs.search.grover import QuantumCounting
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.oracle_channel import overlap_error
from qstap_cirq.simulation.shortcuts.checks import ROUNDING, NoShortcut, agree, require_class
from qstap_cirq.simulation.shortcuts.clocks import window_amplitudes
from qstap_cirq.simulation.shortcuts.pixel_space import (
    Operation,
    OracleCall,
    PixelSpace,
    SearchState,
)
from qstap_cirq.simulation.shortcuts.steps import across, numbered, phase_estimation, require_steps

_ENTRIES_AT_ONCE = 2**20
"""The clock's density matrix is formed in pieces of this many entries, or 16 MB."""


def _channel(operations: list[Operation], n: int) -> NDArray:
    """Returns the controlled iterate on n classes, indexed [the control's ket and bra, out, in]."""
    channel = np.tile(np.eye(n * n, dtype=complex), (4, 1, 1))
    for operation in operations:
        if isinstance(operation, OracleCall):
            entries = operation.multiplier.reshape(2, n, 2, n).transpose(0, 2, 1, 3)
            channel = entries.reshape(4, -1, 1) * channel
            continue
        if abs(operation[:n, n:]).max() > ROUNDING:
            raise NoShortcut("the Grover iterate changes its control")
        halves = operation[:n, :n], operation[n:, n:]
        channel = np.array([np.kron(ket, bra.conj()) for ket in halves for bra in halves]) @ channel
    return channel


def _steps_taken(bits: range) -> NDArray:
    """Returns the ket's and the bra's steps, for each value of these clock qubits in both."""
    steps = np.zeros((1, 2), int)
    for bit in bits:
        choices = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) << bit
        steps = (steps[:, None] + choices).reshape(-1, 2)
    return steps.T


def _readings(operations: list[Operation], uniform: NDArray, window: NDArray) -> NDArray:
    """Returns each reading's probability, given the operations of the controlled iterate.

    Each entry of the clock's density matrix is the trace of a product of channels, one for each
    clock qubit. The first half of them are applied to the state and the second half to the trace.
    The Fourier transform needs only the sum along each diagonal of that matrix.
    """
    n, size = len(uniform), len(window)
    bits = size.bit_length() - 1
    powers = [_channel(operations, n)]
    for _ in range(bits - 1):
        powers.append(powers[-1] @ powers[-1])
    states, traces = np.outer(uniform, uniform).reshape(1, -1), np.eye(n).reshape(1, -1)
    for power in powers[: bits // 2]:
        states = (states @ power.transpose(0, 2, 1)).transpose(1, 0, 2).reshape(-1, n * n)
    for power in reversed(powers[bits // 2 :]):
        traces = (traces @ power).reshape(-1, n * n)
    low, high = _steps_taken(range(bits // 2)), _steps_taken(range(bits // 2, bits))
    sums, rows = np.zeros(size, complex), max(1, _ENTRIES_AT_ONCE // len(traces))
    for first in range(0, len(states), rows):
        check_deadline()
        kets, bras = low[:, first : first + rows, None] + high[:, None]
        entries = states[first : first + rows] @ traces.T * window[kets] * window[bras].conj()
        lags, entries = ((kets - bras) % size).ravel(), entries.ravel()
        sums += np.bincount(lags, entries.real, size) + 1j * np.bincount(lags, entries.imag, size)
    probabilities = np.fft.fft(sums).real.clip(0)
    return probabilities / probabilities.sum()


def _error(operations: list[Operation], uniform: NDArray, window: NDArray) -> float:
    """Returns a bound on the error of the readings, from what the oracle's channel leaves out."""
    calls, repeats = [one for one in operations if isinstance(one, OracleCall)], len(window) - 1
    error = repeats * sum(call.error for call in calls)
    most_leakage = sum(call.leakage.max() for call in calls)
    if not most_leakage:
        return error
    n = len(uniform)
    if not agree(_channel(operations, n)[0], np.eye(n * n)):  # it acts with its control off
        return error + repeats * most_leakage
    state, leakage = SearchState(np.append(np.zeros(n), uniform)), np.zeros(2 * n)
    for chance in abs(window[1:]) ** 2:
        state.apply(operations)
        leakage += chance * state.leakage
    return error + overlap_error(leakage)


def reading_distribution(
    counting: Component, space: PixelSpace, engine: FusedEngine
) -> tuple[NDArray, float]:
    """Returns the probability of each reading of the counting clock, and a bound on their error.

    The probabilities are conditional on every projection passing.

    Args:
        counting: The quantum counting.
        space: The classes of pixels, with a control qubit.
        engine: Runs the clock's window and its Fourier transform.

    Raises:
        NoShortcut: If the counting is not the package's own, or leaves the space.
    """
    stock = require_class(counting, QuantumCounting)
    count, pixel = numbered(stock.width, stock.iterate.width)
    estimation = phase_estimation(stock.window, stock.iterate, count, pixel)
    require_steps(stock, [*across(H, pixel), *estimation, *across(RESET, pixel)])
    window = window_amplitudes(stock.window, engine, is_undone=False)
    operations = space.operations(Controlled(stock.iterate))
    return _readings(operations, space.uniform, window), _error(operations, space.uniform, window)


def count_distribution(readings: NDArray, pixels: int) -> NDArray:
    """Returns the probability of each count from 0 to the padded number of pixels, by (3.22)."""
    counts = np.rint(pixels * np.sin(np.pi * np.arange(len(readings)) / len(readings)) ** 2)
    return np.bincount(counts.astype(int), readings, minlength=pixels + 1)
