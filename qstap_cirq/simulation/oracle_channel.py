"""Finds the oracle's channel on the pixel, which multiplies a density matrix entry by entry.

Pixels that the oracle treats alike are kept as one class, so a large scene has a small channel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from qstap_cirq.bloqs.framework.component import Component, Controlled
from qstap_cirq.bloqs.framework.gates import RESET, Rotation, Z
from qstap_cirq.bloqs.oracle.coherent import CoherentOracle, Comparison
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.capacity import CLASS_BITS
from qstap_cirq.simulation.engines.fused import Engine, FusedEngine
from qstap_cirq.simulation.engines.gate_level import SINGLE_PRECISION
from qstap_cirq.simulation.engines.tensors import Operator
from qstap_cirq.simulation.shortcuts.basis_states import require_turned
from qstap_cirq.simulation.shortcuts.checks import (
    NoShortcut,
    agree,
    as_density,
    random_state,
    require_class,
)
from qstap_cirq.simulation.shortcuts.readings import Readings, mean_phases
from qstap_cirq.simulation.shortcuts.steps import Use, across, numbered, require_steps, undone

_MOST_CLASSES = 2**CLASS_BITS
_MOST_PIXELS_APART = _MOST_CLASSES // 2
"""In a scene of at most this many pixels each is its own class, since merging saves little."""
_NEARLY_CERTAIN = 1e-7
"""A pixel's amplitude this near to 1 or -1 is rounded to it, which costs 1e-3 in 10^4 calls."""
_PHASE_DIGITS = 11
"""Phases that agree to this many decimals differ only by rounding, and make one class."""


class OracleChannel(NamedTuple):
    """The channel of the controlled oracle.

    Attributes:
        multiplier: What multiplies the density matrix, indexed by (control, class) on both sides.
        classes: The class of each padded pixel.
        marked: For each pixel, the probability that a call which passes flips its bit (3.15).
        leakage: For each class, the probability that a call leaves the work qubits in a state other
            than 0. That state is not known, and is taken to be orthogonal to the other classes'.
        error: A bound on the trace distance that one call adds, apart from `leakage`.
    """

    multiplier: NDArray
    classes: NDArray
    marked: NDArray
    leakage: NDArray
    error: float = 0.0

    @property
    def success(self) -> float:
        """The probability that a call on the uniform state passes its projections."""
        return float(self.multiplier.diagonal().real[len(self.leakage) + self.classes].mean())

    @property
    def worst_error(self) -> float:
        """A bound on the error of one call, on any state."""
        return self.error + float(self.leakage.max())

    def between(self, controls: NDArray, classes: NDArray) -> NDArray:
        """Returns the multiplier among some pairs of a control's value and a class.

        It is scaled to a largest weight of 1, since repeated projections would underflow.
        """
        rows = controls * len(self.leakage) + classes
        return self.multiplier[np.ix_(rows, rows)] / self.multiplier.diagonal().real.max()

    def operators(self, oracle: Component) -> dict[Bloq, Operator]:
        """Returns the channels of the oracle and of its controlled form, with every pixel apart."""
        n = len(self.classes)
        whole = self.between(np.repeat([0, 1], n), np.tile(self.classes, 2))
        return {
            oracle: Operator.diagonal(oracle.width, whole[n:, n:], True),
            Controlled(oracle): Operator.diagonal(oracle.width + 1, whole, True),
        }


def _multiplies(engine: Engine, bloq: Component, by: NDArray) -> bool:
    """Returns whether the bloq multiplies a random state entry by entry, by these factors."""
    state = random_state(bloq.width)
    out = engine.run(bloq, state)
    if out.ndim == by.ndim == 1:
        return agree(out, by * state, SINGLE_PRECISION)
    return agree(as_density(out), as_density(by) * as_density(state), SINGLE_PRECISION)


def channel_by_running(oracle: Component, engine: Engine) -> OracleChannel:
    """Returns an oracle's channel, from a run of all its gates on a state whose entries are all 1.

    Two more runs, on a random state, show that the channel is a multiplier.

    Raises:
        QstapError: If the oracle changes the pixel, never passes, or gives too many phases.
    """
    n = 2**oracle.width
    out = engine.run(Controlled(oracle), np.ones(2 * n))
    active = out[(slice(n, None),) * out.ndim]
    if not (_multiplies(engine, Controlled(oracle), out) and _multiplies(engine, oracle, active)):
        raise QstapError("the oracle changes the pixel: it may only read it, and turn its phase")
    if not abs(active).max() > 0:
        raise QstapError("the oracle's projections never pass on this scene")
    classes = np.arange(n)
    if out.ndim == 1 and n > _MOST_PIXELS_APART:
        pairs = out.reshape(2, n).T
        _, firsts, classes = np.unique(pairs.round(_PHASE_DIGITS), True, True, axis=0)
        out = pairs[firsts].T.ravel()
        if len(firsts) > _MOST_CLASSES:
            raise QstapError(
                f"the oracle gives the pixels {len(firsts):,} different phases, and at most "
                f"{_MOST_CLASSES} can be simulated"
            )
    multiplier, count = as_density(out), len(out) // 2
    weights = multiplier.diagonal().real
    passes = np.maximum(weights[:count] + weights[count:], np.finfo(float).tiny)
    marked = 0.5 - multiplier.diagonal(count).real / passes
    return OracleChannel(multiplier, classes, marked[classes].clip(0, 1), np.zeros(count))


class CoherentChannels:
    """The channels of a coherent oracle, and of its forms that turn the phase by other angles.

    They come from the branch in which all the work qubits return to 0. What leaves that branch is
    put back as a loss of coherence between pixels, which keeps the total probability at 1.

    Args:
        oracle: The oracle that flips the sign of detections.
        readings_of: Returns an estimate's readings, once it is shown that its adjoint undoes it.
        engine: The engine that `readings_of` uses, which knows the weight that DME loses.
    """

    def __init__(
        self,
        oracle: CoherentOracle,
        readings_of: Callable[[Component], Readings],
        engine: FusedEngine,
    ) -> None:
        _require_oracle_steps(oracle)
        self._oracle, self._is_turn_checked = oracle, False
        clocks = readings_of(oracle.numerator), readings_of(oracle.denominator)
        self._means = mean_phases(oracle.comparison, *clocks)
        self._left_out = sum(clock.left_out for clock in clocks)
        self._lost = min(1.0, engine.dropped_weight(oracle))
        self._classes, self._class_means = _classified(self._means)
        engine.by_shortcut.add(oracle)

    def _phase_of(self, form: Component) -> complex:
        """Returns the phase that a form of the oracle gives to a detection."""
        if form == self._oracle:
            return -1
        stock = require_class(form, CoherentOracle)
        gate = require_class(stock.comparison, Comparison).phase
        if not isinstance(gate, Rotation) or gate.axis != "phase" or gate.angle is None:
            raise NoShortcut("the search calls an oracle whose gate is not a phase")
        if stock.turned(Z) != self._oracle:
            raise NoShortcut("the search calls another oracle than the circuit's")
        if not self._is_turn_checked:
            _require_oracle_steps(stock)
            require_turned(self._oracle.comparison)
            self._is_turn_checked = True
        return np.exp(1j * gate.angle)

    def __call__(self, form: Component) -> OracleChannel:
        """Returns the channel of the oracle, or of a form of it with another phase."""
        scale = (1 - self._phase_of(form)) / 2  # a mean is linear in the phase
        exact, amplitudes = (1 + scale * (m - 1) for m in (self._means, self._class_means))
        count = len(amplitudes)
        multiplier = as_density(np.append(np.ones(count), amplitudes)) * (1 - self._lost)
        multiplier[:count, :count] = 1
        np.fill_diagonal(multiplier, 1)
        merging = float(_distances(exact, amplitudes[self._classes]).max())
        # A lost copy counts twice: from the circuit to its unitary, and from that to this channel.
        error = merging + 4 * self._left_out + self._lost * (2 + self._lost / 2)
        marked = (0.5 - exact.real * (1 - self._lost) / 2).clip(0, 1)
        leakage = (1 - abs(amplitudes) ** 2).clip(0)
        return OracleChannel(multiplier, self._classes, marked, leakage, error)


def _require_oracle_steps(oracle: CoherentOracle) -> None:
    """Checks that an oracle estimates, compares and undoes the estimates, controlled or not."""
    estimates = oracle.numerator, oracle.denominator
    sizes = [one.registers[name] for name in ("clock", "work") for one in estimates]
    for form, comparison in (
        (oracle, oracle.comparison),
        (Controlled(oracle), Controlled(oracle.comparison)),
    ):
        control, pixel, *scratch = numbered(form.width - oracle.width, oracle.width, *sizes)
        uses = [Use(one, scratch[i] + pixel + scratch[i + 2]) for i, one in enumerate(estimates)]
        comparing = Use(comparison, control + scratch[0] + scratch[1])
        resets = across(RESET, [qubit for register in scratch for qubit in register])
        require_steps(form, [*uses, comparing, *undone(uses), *resets])


def _classified(means: NDArray) -> tuple[NDArray, NDArray]:
    """Returns each pixel's class and each class's amplitude.

    The classes are the unmarked pixels, the marked ones, and each of the least certain by itself.
    """
    if len(means) <= _MOST_PIXELS_APART:
        return np.arange(len(means)), means
    signs = np.where(means.real < 0, -1, 1)
    distances = _distances(means, signs)
    apart = np.argsort(-distances)[: _MOST_CLASSES - 2]
    apart = apart[distances[apart] > _NEARLY_CERTAIN]
    labels = (1 - signs) // 2
    labels[apart] = 2 + np.arange(len(apart))
    used, classes = np.unique(labels, return_inverse=True)
    return classes, np.concatenate([[1, -1], means[apart]])[used]


def _distances(exact: NDArray, taken: NDArray) -> NDArray:
    """Returns the most trace distance that it costs to take each amplitude for another."""
    return abs(exact - taken) + abs(abs(exact) ** 2 - abs(taken) ** 2) / 2


def overlap_error(leakage: NDArray) -> float:
    """Returns a bound on the error from taking the classes' leaked states to be orthogonal.

    The class that leaks most needs no assumption by itself, so only its overlap with the others is
    in doubt.

    Args:
        leakage: Each class's probability of leaking, summed over the calls.
    """
    largest = float(leakage.max())
    others = max(0.0, float(leakage.sum()) - largest)
    return others + float(np.sqrt(largest * min(largest, others)))
