"""Finds what a phase estimation reads on an eigenvector, from its window's and QFT's gates."""

import numpy as np
from numpy.typing import NDArray
from scipy.fft import fft

from qstap_cirq._deadline import check_deadline
from qstap_cirq.bloqs.framework.component import Adjoint, Component, callees
from qstap_cirq.bloqs.framework.gates import is_gate
from qstap_cirq.bloqs.primitives.phase_estimation import InverseQFT
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.engines.sparse import BrokenCircuit
from qstap_cirq.simulation.shortcuts.checks import (
    ROUNDING,
    NoShortcut,
    agree,
    name_of,
    random_state,
)

READINGS_KEPT = 96
"""The readings followed around each peak of a clock. The rest's weight goes to the error bar.

A Kaiser window's peak is only a few readings wide.
"""

_TAYLOR_TERMS = 23
"""The series in `readings_near` has this many terms. The last is below 1e-17."""


def require_undone(bloq: Component, engine: FusedEngine) -> None:
    """Raises `NoShortcut` unless the bloq is unitary and its adjoint's gates undo it."""
    back = bloq.adjoint()
    if back == Adjoint(bloq) and all(map(is_gate, callees(bloq))):
        return
    state = random_state(bloq.width)
    out = engine.run(bloq, state)
    is_unitary = out.ndim == 1 and abs(np.linalg.norm(out) - 1) < ROUNDING
    if not is_unitary or not agree(engine.run(back, out), state):
        raise NoShortcut(f"the adjoint of {name_of(bloq)} does not undo it")


def window_amplitudes(window: Component, engine: FusedEngine, is_undone: bool) -> NDArray:
    """Returns the amplitude that a phase estimation's window gives to each number of steps.

    The shortcuts put an FFT in the place of `InverseQFT`, so its gates are tried at this width too.

    Args:
        window: Prepares the clock.
        engine: Runs the window and the Fourier transform.
        is_undone: Whether the circuit later runs the phase estimation backwards.

    Raises:
        NoShortcut: If the window is not a pure state, or its adjoint does not undo it.
        BrokenCircuit: If the gates of `InverseQFT` are not the inverse Fourier transform.
    """
    bits = window.width
    transform, state = InverseQFT(bits), random_state(bits)
    lowest_first = state.reshape((2,) * bits).T.ravel()
    if not agree(engine.run(transform, lowest_first), fft(state, norm="ortho")):
        raise BrokenCircuit("the gates of InverseQFT compute the wrong thing")
    if is_undone:
        require_undone(window, engine)
        require_undone(transform, engine)
    amplitudes = engine.run(window)
    if amplitudes.ndim == 2:
        raise NoShortcut("the clock's window is not a pure state")
    return amplitudes


def all_readings(window: NDArray, phase: float) -> NDArray:
    """Returns each reading's probability, where a step multiplies the state by exp(i phase)."""
    check_deadline()
    return abs(fft(window * np.exp(1j * phase * np.arange(len(window))), norm="ortho")) ** 2


def readings_near(window: NDArray, phases: NDArray) -> tuple[NDArray, NDArray]:
    """Returns the readings nearest to each of many phases, and their probabilities.

    Only a phase's offset from the nearest reading changes the shape of its distribution, and the
    amplitudes are a power series in that offset. So a few transforms serve every phase.

    Returns:
        Two arrays, indexed [phase, reading kept].
    """
    size = len(window)
    kept = min(size, READINGS_KEPT)
    offsets = np.arange(kept) - kept // 2
    centres = phases * size / (2 * np.pi)
    nearest = np.rint(centres)
    exponents, term = 2j * np.pi * (np.arange(size) / size - 0.5), window
    series = np.empty((_TAYLOR_TERMS, kept), complex)
    for power in range(_TAYLOR_TERMS):
        check_deadline()
        series[power] = fft(term, norm="ortho")[offsets]
        term = term * exponents / (power + 1)
    amplitudes = np.vander(centres - nearest, _TAYLOR_TERMS, increasing=True) @ series
    return (nearest.astype(np.int64)[:, None] + offsets) % size, abs(amplitudes) ** 2
