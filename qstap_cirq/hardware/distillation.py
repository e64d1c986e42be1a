"""The three families of magic-state factory, with their published sizes and errors.

References:
    Gidney and Fowler, arXiv:1812.01238, as in Qualtran's `CCZ2TFactory`.
    Beverland et al., arXiv:2211.07629, as in Microsoft's resource estimator.
    Gidney, Shutty and Jones, arXiv:2409.17595, as in Microsoft's `qdk.qre`.
    Gidney, arXiv:2505.15917, section 3.2, at second hand.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from statistics import NormalDist

import mpmath
from mpmath import mpf

from qstap_cirq.hardware.factory_search import (
    MAX_INJECTION_ERROR,
    UNIT,
    Factory,
    Layout,
    Level,
    Protocol,
)
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.hardware.surface_code import SurfaceCode, tile_qubits

__all__ = ["Factory", "injection_error", "obstacle", "protocol"]

CULTIVATION_ERROR, CULTIVATION_VOLUME, CULTIVATED_AT = 1e-7, 30_000, 1e-3
"""Gidney's cultivated T state: its error, its qubits times cycles, and their physical error."""

_T_INPUTS, _CCZ_INPUTS = 15, 8
"""The T states that one unit distils into a better T state, and into a CCZ state."""

_MOST_SUMMED = 30
"""Above this mean number of failures, the normal approximation replaces the exact sum."""


class _CCZ(Protocol):
    """Gidney and Fowler's pipeline: 15-to-1 levels, 8 T states to a CCZ, a CCZ to 2 T states.

    With two levels this is Qualtran's `CCZ2TFactory`. Each earlier level has enough units to keep
    the next one supplied, taking a unit's run time as proportional to its distance.
    """

    _kind = "ccz"
    # Every figure here is that of `CCZ2TFactory`. A unit has about 1,000 cells, and a T state
    # crosses 100 more on its way to the next level.
    _inner = Level(patterns=35, order=3, cells=1100)
    _last = Level(patterns=28, order=2, cells=1000)
    _min_levels = 2
    _injection_cells = 100
    _UNIT_TILES = 4 * 8
    _CCZ_STEPS = 5.5
    _FIRST_UNITS = 6

    def outputs(self, t: mpf, toffoli: mpf) -> mpf:
        """Returns the CCZ states, of which each serves one Toffoli or two T gates."""
        return toffoli + mpmath.ceil(t / 2)

    def _lay_out(self, distances: Sequence[int], errors: Sequence[float]) -> Layout:
        # The level before the last runs twice for each CCZ, so 4 units would supply its 8 inputs
        # if none were rejected. The published factory has 6.
        units = [max(self._FIRST_UNITS, _units(4, 1, errors[-3])), 1]
        for index in reversed(range(len(distances) - 2)):
            demand = _T_INPUTS * units[0] * distances[index]
            units.insert(0, _units(demand, distances[index + 1], errors[index]))
        step = mpf(max(2 * distances[-2] + 1, distances[-1]))
        qubits = sum(count * tile_qubits(d) for count, d in zip(units, distances, strict=True))
        return Layout(
            units=tuple(units),
            physical_qubits=self._UNIT_TILES * qubits,
            t_cycles=(self._CCZ_STEPS + 1) * step / 2,  # one more step makes a CCZ into 2 T states
            toffoli_cycles=self._CCZ_STEPS * step,
        )


class _FifteenToOne(Protocol):
    """Beverland et al.'s rounds of 15-to-1, run one after another on the same qubits."""

    _kind = "15-to-1"
    # Every figure here is that of Microsoft's estimator, which calls the compact unit "space
    # efficient" and the quick one "RM prep".
    _inner = _last = Level(patterns=35, order=3, cells=7.1)
    _min_levels = 1
    _COMPACT_TILES, _COMPACT_STEPS = 20, 13
    _QUICK_TILES, _QUICK_STEPS = 31, 11
    _REJECTING_CELLS = 356
    """The cells in which a logical error makes a unit reject its output."""
    _EMPTY_RUNS = 0.01
    """The accepted probability that a run of the factory gives no state."""

    def outputs(self, t: mpf, toffoli: mpf) -> mpf:
        """Returns the T states, of which a Toffoli takes four."""
        return t + 4 * toffoli

    def _lay_out(self, distances: Sequence[int], errors: Sequence[float]) -> Layout:
        units: list[int] = []
        for index in reversed(range(len(distances))):
            tile_error = min(self._code.error(distances[index]), 0.5)
            accepted = (
                mpf(_accepted(errors[index])) / UNIT * (1 - tile_error) ** self._REJECTING_CELLS
            )
            needed = _T_INPUTS * units[0] if units else 1
            units.insert(0, _attempts(needed, accepted, self._EMPTY_RUNS / len(distances)))
        sizes = [count * tile_qubits(d) for count, d in zip(units, distances, strict=True)]

        def cycles(qubits: int) -> int:
            # A round uses the quicker, larger unit where that fits.
            return sum(
                d
                * (self._QUICK_STEPS if size * self._QUICK_TILES <= qubits else self._COMPACT_STEPS)
                for size, d in zip(sizes, distances, strict=True)
            )

        least = self._COMPACT_TILES * max(sizes)
        qubits = min(
            (least, max(least, self._QUICK_TILES * sizes[-1])), key=lambda n: n * cycles(n)
        )
        return Layout(
            units=tuple(units),
            physical_qubits=qubits,
            t_cycles=mpf(cycles(qubits)),
            toffoli_cycles=mpf(4 * cycles(qubits)),
        )


class _Cultivation(Protocol):
    """Cultivated T states, 15-to-1 levels if they are needed, and 8 T states to a CCZ.

    The last level is Gidney's of 3 x 4 tiles and six layers. The 15-to-1 units and the step from a
    CCZ to 2 T states are those of `_CCZ`. A unit of the first level cultivates its inputs on its
    own tiles, and waits for them.
    """

    _kind = "cultivation"
    _inner = _CCZ._inner
    _min_levels = 1
    _TILES, _LAYERS = 3 * 4, 6

    def __init__(self, code: SurfaceCode, hardware: Hardware) -> None:
        super().__init__(code, injection_error(hardware))
        self._volume = mpf(hardware.cultivation_volume or CULTIVATION_VOLUME)
        # Temporal encoding shortens a layer from d cycles to 2d/3.
        self._steps = self._LAYERS * (2 / 3 if hardware.temporal_encoding else 1)
        cells, per_cycle = self._TILES * self._steps, hardware.error_per == "cycle"
        self._last = Level(patterns=28, order=2, cells=cells, per_cycle=per_cycle)

    outputs = _CCZ.outputs

    def _lay_out(self, distances: Sequence[int], errors: Sequence[float]) -> Layout:
        earlier = len(distances) - 1
        inputs = [_T_INPUTS] * earlier + [_CCZ_INPUTS]
        tiles = [_CCZ._UNIT_TILES] * earlier + [self._TILES]
        steps = [_CCZ._CCZ_STEPS] * earlier + [self._steps]
        sizes = [count * tile_qubits(d) for count, d in zip(tiles, distances, strict=True)]
        attempts = [mpf(count) * d for count, d in zip(steps, distances, strict=True)]
        attempts[0] += inputs[0] * self._volume / sizes[0]
        periods = [
            cycles * UNIT / _accepted(error, count)
            for cycles, error, count in zip(attempts, errors, inputs, strict=False)
        ]
        units = [1]
        for index in reversed(range(earlier)):
            demand = units[0] * inputs[index + 1] / attempts[index + 1]
            units.insert(0, int(mpmath.ceil(demand * periods[index])))
        return Layout(
            units=tuple(units),
            physical_qubits=sum(count * size for count, size in zip(units, sizes, strict=True)),
            t_cycles=(periods[-1] + distances[-1]) / 2,
            toffoli_cycles=periods[-1],
        )


def injection_error(hardware: Hardware) -> float:
    """Returns the error of a T state before any distillation."""
    if hardware.factory == "cultivation":
        return hardware.cultivation_error or CULTIVATION_ERROR
    return hardware.injection_error or hardware.physical_error


def obstacle(hardware: Hardware) -> str | None:
    """Returns the reason why this hardware can have no factory, or None if it can have one."""
    assumed = None in (hardware.cultivation_error, hardware.cultivation_volume)
    if hardware.factory == "cultivation" and assumed and hardware.physical_error > CULTIVATED_AT:
        return (
            f"cultivation's default figures hold up to a physical error of {CULTIVATED_AT:g}; "
            f"at {hardware.physical_error:g}, set cultivation_error and cultivation_volume"
        )
    if injection_error(hardware) >= MAX_INJECTION_ERROR:
        return (
            f"distillation cannot converge: its inputs have error {injection_error(hardware):g}, "
            f"and it needs less than {MAX_INJECTION_ERROR:.3g}"
        )
    return None


@lru_cache(maxsize=64)
def protocol(hardware: Hardware) -> Protocol:
    """Returns the family of factories that `hardware` asks for."""
    code = SurfaceCode(hardware)
    if hardware.factory == "cultivation":
        return _Cultivation(code, hardware)
    family = _CCZ if hardware.factory == "ccz" else _FifteenToOne
    return family(code, injection_error(hardware))


def _accepted(input_error: float, inputs: int = _T_INPUTS) -> int:
    """Returns `UNIT` times the chance that a unit's inputs are good. An error stops at 1/2."""
    return UNIT + int(math.expm1(inputs * math.log1p(-min(input_error, 0.5))) * UNIT)


def _units(states: int, runs: int, input_error: float) -> int:
    """Returns the fewest 15-to-1 units that give this many states, on average, in so many runs."""
    return -(-states * UNIT // (runs * _accepted(input_error)))


def _attempts(successes: int, chance: mpf, risk: float) -> int:
    """Returns the fewest attempts that give `successes` successes, but for probability `risk`."""
    mean_failures = successes * (1 - chance) / chance
    if mean_failures > _MOST_SUMMED:
        spread = mpmath.sqrt(mean_failures / chance)
        return successes + int(mpmath.ceil(mean_failures - NormalDist().inv_cdf(risk) * spread))
    failures, miss = 0, float(1 - chance)
    term = total = float(chance**successes)
    while total < 1 - risk:
        term *= miss * (successes + failures) / (failures + 1)
        total += term
        failures += 1
    return successes + failures
