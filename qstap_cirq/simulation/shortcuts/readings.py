"""Finds what the coherent oracle's two clocks read, and the phase that its comparison gives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.conversion.amplitude_estimation import (
    AmplitudeEstimation,
    AmplitudeIterate,
    MatrixElement,
)
from qstap_cirq.bloqs.framework.component import Component, Controlled
from qstap_cirq.bloqs.framework.gates import CNOT, Z
from qstap_cirq.bloqs.primitives.logic import ZeroReflection
from qstap_cirq.simulation.capacity import RUNS_FOR_A_CHANNEL
from qstap_cirq.simulation.engines.fused import Engine, FusedEngine
from qstap_cirq.simulation.engines.gate_level import SINGLE_PRECISION
from qstap_cirq.simulation.engines.sparse import run_sparse
from qstap_cirq.simulation.shortcuts.basis_states import require_phases
from qstap_cirq.simulation.shortcuts.checks import (
    NoShortcut,
    agree,
    name_of,
    probabilities_of,
    random_state,
    require_class,
)
from qstap_cirq.simulation.shortcuts.clocks import readings_near, require_undone, window_amplitudes
from qstap_cirq.simulation.shortcuts.fallback import require_room
from qstap_cirq.simulation.shortcuts.steps import (
    Use,
    across,
    numbered,
    phase_estimation,
    require_steps,
    undone,
)
from qstap_cirq.simulation.subspace import Block

_MOST_PAIRS = 2**19
"""The comparison's gates run on at most this many pairs of readings at once, to save memory."""


class Readings(NamedTuple):
    """A clock's likeliest readings and their probabilities, both indexed [pixel, reading kept]."""

    values: NDArray
    weights: NDArray

    @property
    def left_out(self) -> float:
        """The largest probability that any pixel has on the readings that were not kept."""
        return max(0.0, float(1 - self.weights.sum(axis=1).min()))

    def table(self, pixels: NDArray, distinct: NDArray) -> NDArray:
        """Returns the probabilities, scaled to sum to 1 and indexed [pixel, distinct reading].

        Args:
            pixels: The pixels that are wanted.
            distinct: All the readings that were kept for them, in ascending order.
        """
        table = np.zeros((len(pixels), len(distinct)))
        places = np.arange(len(pixels))[:, None], np.searchsorted(distinct, self.values[pixels])
        np.add.at(table, places, self.weights[pixels])
        return table / table.sum(axis=1, keepdims=True)


def _require_estimate_steps(estimate: AmplitudeEstimation, prepare: MatrixElement) -> None:
    """Checks that an estimate is the phase estimation of two reflections, which it can undo."""
    bits, inverse, source = prepare.registers["pixel"], prepare.inverse, prepare.source
    pixel, system, flags, own_flags = numbered(
        bits, bits, inverse.width - bits, prepare.registers["work"] - inverse.width
    )
    start = [Use(source, system + own_flags)] if source else across(CNOT, pixel, system)
    filtering = [*start, Use(inverse, system + flags), *across(CNOT, pixel, system)]
    require_steps(prepare, filtering, is_undone=True)

    control, pixel, work = numbered(1, *prepare.registers.values())
    iterate, reflection = AmplitudeIterate(prepare), Controlled(ZeroReflection(len(work)))
    reflecting, preparing = Use(reflection, control + work), Use(prepare, pixel + work)
    turning = [reflecting, *undone([preparing]), reflecting, preparing, Use(Z, control)]
    require_steps(Controlled(iterate), turning, is_undone=True)
    for form in (reflection, reflection.adjoint()):
        require_phases(form, ((2 ** len(work), np.pi),))

    clock, both = numbered(estimate.window.width, prepare.width)
    estimating = [Use(prepare, both), *phase_estimation(estimate.window, iterate, clock, both)]
    require_steps(estimate, estimating, is_undone=True)


def _readings_in_a_plane(
    estimate: AmplitudeEstimation, engine: FusedEngine, block_of: Callable[[Component], Block]
) -> Readings:
    """Returns an amplitude estimation's readings from the amplitude that it estimates.

    Its two reflections turn one plane by twice the arcsine of the amplitude, and the prepared state
    lies equally on the two eigenvectors of that turn.
    """
    prepare = require_class(estimate.prepare, MatrixElement)
    _require_estimate_steps(estimate, prepare)
    window = window_amplitudes(estimate.window, engine, is_undone=True)
    block = block_of(prepare.inverse)
    if prepare.source is None:
        amplitudes = block.diagonal
    else:
        require_room(prepare.source, engine)
        require_undone(prepare.source, engine)
        amplitudes = block.times(engine.run(prepare.source).reshape(len(block.left), -1)[:, 0])
    turns = 2 * np.arcsin(abs(amplitudes).clip(0, 1))
    values, weights = (
        np.hstack(np.split(part, 2)) for part in readings_near(window, np.append(turns, -turns))
    )
    engine.by_shortcut.add(estimate)
    return Readings(values, weights / 2)


def readings_by_running(estimate: Component, engine: Engine) -> Readings:
    """Returns an estimate's readings from one run of all its gates, on every pixel at once.

    Raises:
        NoShortcut: If the estimate changes the pixel.
    """
    start = np.zeros([2**size for size in estimate.registers.values()], complex)
    start[0, :, 0] = pixels = random_state(estimate.registers["pixel"])
    weights = probabilities_of(engine.run(estimate, start.ravel()))
    weights = weights.reshape(start.shape).sum(axis=2).T / abs(pixels[:, None]) ** 2
    if not agree(weights.sum(axis=1), np.ones(len(pixels)), SINGLE_PRECISION):
        raise NoShortcut(f"{name_of(estimate)} does more than read the pixel")
    return Readings(np.broadcast_to(np.arange(len(start)), weights.shape), weights)


def readings_of(
    estimate: Component, engine: FusedEngine, block_of: Callable[[Component], Block]
) -> Readings:
    """Returns an estimate's readings, once it is shown that its adjoint undoes it.

    Args:
        estimate: An amplitude estimation, or a user's stage in its place.
        engine: Runs the gates.
        block_of: Returns the matrix that an inverse block-encodes.
    """
    try:
        return _readings_in_a_plane(require_class(estimate, AmplitudeEstimation), engine, block_of)
    except NoShortcut as why:
        require_room(estimate, engine, runs=RUNS_FOR_A_CHANNEL, why=why)
        require_undone(estimate, engine)
        return readings_by_running(estimate, engine)


def _phases(bloq: Component, inputs: NDArray) -> NDArray:
    """Returns the phase that a bloq gives to each basis state in `inputs`."""
    origins, outs, amplitudes = run_sparse(bloq, inputs)
    if len(origins) != len(inputs) or not np.array_equal(outs, inputs[origins]):
        raise NoShortcut("the comparison changes the readings that it compares")
    return amplitudes[np.argsort(origins)]


def _compared(comparison: Component, pairs: NDArray) -> NDArray:
    """Returns the phase of each pair of readings, once a control is seen to switch it."""
    phases = _phases(comparison, pairs)
    both = _phases(Controlled(comparison), np.append(pairs, pairs + (1 << comparison.width)))
    if not agree(both, np.append(np.ones(len(pairs)), phases)):
        raise NoShortcut("a control does not switch the comparison on and off")
    return phases


def mean_phases(comparison: Component, numerator: Readings, denominator: Readings) -> NDArray:
    """Returns, for each pixel, the comparison's phase averaged over the two clocks' readings.

    The clocks are independent until they are compared, so this is the amplitude with which undoing
    the estimates returns all their qubits to 0. Pixels with like readings share a run of the gates.
    """
    _, low_bits = comparison.registers.values()
    means = np.zeros(len(numerator.values), complex)
    groups = [np.argsort(denominator.values[:, 0])]
    for pixels in groups:
        first, second = (np.unique(clock.values[pixels]) for clock in (numerator, denominator))
        if len(first) * len(second) > _MOST_PAIRS and len(pixels) > 1:
            groups += np.array_split(pixels, 2)
            continue
        pairs = first[:, None] << low_bits | second
        phases = _compared(comparison, pairs.ravel()).reshape(pairs.shape)
        given_second = numerator.table(pixels, first) @ phases
        means[pixels] = (given_second * denominator.table(pixels, second)).sum(axis=1)
    return means
