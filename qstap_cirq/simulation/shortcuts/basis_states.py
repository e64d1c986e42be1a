"""Runs reflections and other nearly classical parts from their gates, at their real widths.

A shortcut relies on what these parts do. They spread a basis state over few others, if any, so the
sparse engine runs them on many basis states at once.
"""

from functools import lru_cache

import attrs
import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.framework.component import Component, Controlled
from qstap_cirq.bloqs.framework.gates import Rotation
from qstap_cirq.bloqs.inverse.dme import PartialSwap
from qstap_cirq.bloqs.oracle.phase import turned
from qstap_cirq.bloqs.search.fixed_point import Exclusion, TreeExclusion
from qstap_cirq.compiler.lowering import flatten
from qstap_cirq.simulation.engines.sparse import run_sparse
from qstap_cirq.simulation.shortcuts.checks import ROUNDING, SAMPLE_ANGLE
from qstap_cirq.simulation.shortcuts.steps import wrong_gates

_MOST_BITS_IN_FULL = 18
"""A part on at most this many qubits is run on every basis state. That covers 2^16 pixels."""
_STRETCH_BITS = 16
"""A part that is too wide for every basis state gets every value of each 16 qubits in a row."""
_SWAP_BITS = 14
"""A partial swap is run on as many inputs as its Hadamards spread over 2^14 basis states."""


def _trial_states(width: int) -> NDArray:
    """Returns the basis states to run a part on, from 0 up. Its first qubit may be a control."""
    if width <= _MOST_BITS_IN_FULL:
        return np.arange(2**width)
    values, top = np.arange(2**_STRETCH_BITS), 1 << width - 1
    shifts = [*range(width - 1 - _STRETCH_BITS, 0, -_STRETCH_BITS), 0]
    anywhere = np.random.default_rng(width).integers(top, size=len(values))
    states = np.concatenate([anywhere, *(values << shift for shift in shifts)])
    return np.unique([states, states | top])


def _phases(bloq: Component, states: NDArray) -> NDArray:
    """Returns what a part that only turns phases multiplies each of these basis states by."""
    origins, outs, amplitudes = run_sparse(bloq, states)
    if len(outs) != len(states) or np.any(outs != states[origins]):
        raise wrong_gates(bloq, "it changes a register whose phase it should only turn")
    return amplitudes[np.argsort(origins)]


def _require_angles(bloq: Component, states: NDArray, angles: NDArray) -> None:
    ratios = _phases(bloq, states) * np.exp(-1j * angles)
    if abs(ratios - ratios[0]).max() > ROUNDING:
        raise wrong_gates(bloq, f"its phases are wrong on {bloq.width} qubits")


@lru_cache(maxsize=256)
def require_phases(
    bloq: Component, special: tuple[tuple[int, float], ...], if_odd: float = 0.0
) -> None:
    """Checks that a part only turns phases, and by these angles, but for a global phase.

    Args:
        bloq: A reflection, or a turn about the state 0.
        special: Pairs of a basis state and its angle.
        if_odd: The angle of the other basis states whose last qubit is 1. The rest have 0.

    Raises:
        BrokenCircuit: If its gates do anything else.
    """
    states = _trial_states(bloq.width)
    angles = if_odd * (states & 1)
    for state, angle in special:
        angles[states == state] = angle
    _require_angles(bloq, states, angles)


def require_turned(comparison: Component) -> None:
    """Checks that a comparison with another phase, under a control, turns the readings it marks.

    Raises:
        BrokenCircuit: If it turns other readings than those whose sign it flips.
    """
    states, control = _trial_states(comparison.width + 1), 1 << comparison.width
    is_marked = (states >= control) & (_phases(comparison, states % control).real < 0)
    form = Controlled(turned(comparison, Rotation("phase", SAMPLE_ANGLE)))
    _require_angles(form, states, SAMPLE_ANGLE * is_marked)


def _rotations(bloq: Component) -> NDArray:
    return np.array([gate.angle for gate, _ in flatten(bloq) if isinstance(gate, Rotation)])


@lru_cache(maxsize=64)
def require_partial_swap(swap: PartialSwap, is_controlled: bool) -> None:
    """Checks that a partial swap's gates are exp(i time SWAP).

    Its time is too short to show beside rounding. So the gates are run with a longer one, and the
    real rotations must be those of that run, scaled down.

    Raises:
        BrokenCircuit: If the gates are not that partial swap.
    """
    assert swap.time is not None
    bits, forms = swap.bits, [swap, attrs.evolve(swap, time=SAMPLE_ANGLE)]
    real, longer = map(Controlled, forms) if is_controlled else forms
    short, long = _rotations(real), _rotations(longer)
    if short.shape != long.shape or not np.all(
        (short == long) | np.isclose(short, long * swap.time / SAMPLE_ANGLE, ROUNDING, 0)
    ):
        raise wrong_gates(swap, "its rotations are not in proportion to its time")

    ones, on = 2**bits - 1, 4**bits * is_controlled
    if real.width + bits <= _SWAP_BITS:
        states = np.arange(2**real.width)
    else:  # registers that are equal, that differ on every qubit, and that are unrelated
        rng = np.random.default_rng(bits)
        left, right = rng.integers(2**bits, size=(2, max(1, 2 ** (_SWAP_BITS - 2) >> bits)))
        pairs = left << bits | np.array([left, left ^ ones, right])
        states = np.append(pairs | on, pairs[-1])
    origins, outs, amplitudes = run_sparse(longer, states)
    starts = states[origins]
    swapped = starts & on | (starts & ones) << bits | starts >> bits & ones
    times = SAMPLE_ANGLE * (starts & on == on)
    wanted = np.cos(times) * (outs == starts) + 1j * np.sin(times) * (outs == swapped)
    overlap = np.vdot(wanted, amplitudes) / len(states)
    if abs(amplitudes - wanted * overlap).max() > ROUNDING or abs(overlap) < 1 - ROUNDING:
        raise wrong_gates(swap, f"it is not a partial swap of two registers of {bits} qubits")


def is_stock_exclusion(exclusion: Component) -> bool:
    """Returns whether an exclusion is the package's own, so that its list says what it must do."""
    return type(exclusion) in (Exclusion, TreeExclusion)


def require_listed(exclusion: Component, refused: NDArray) -> None:
    """Checks that the package's own exclusion refuses just the pixels on its list.

    Args:
        exclusion: The exclusion of one search.
        refused: The pixels for which its gates, run on every pixel, left `allowed` at 0.

    Raises:
        BrokenCircuit: If `refused` differs from the exclusion's list.
    """
    assert isinstance(exclusion, Exclusion)
    for pixel in np.setxor1d(refused, np.array(exclusion.pixels, int))[:1]:
        fault = "allows listed" if pixel in exclusion.pixels else "refuses unlisted"
        raise wrong_gates(exclusion, f"it {fault} pixels, such as {pixel}")
