"""Finds the levels of distillation, and their code distances, that reach an error target.

An error may be 10^-(10^30), and must still be right to a small factor. So the search holds each
as its natural logarithm, in a fixed-point integer. That is as exact as `mpmath`, and far quicker.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import mpmath
from mpmath import mpf

from qstap_cirq.hardware.surface_code import MIN_DISTANCE, SurfaceCode

MAX_INJECTION_ERROR = 35**-0.5
"""15-to-1 distillation maps an error e to 35 e^3, which is an improvement only below this."""

_SHARES = (0.99, 0.5, 0.05)
"""The parts of a level's error that are tried for its own tiles. Its inputs get the rest.

They stand for small tiles with clean inputs, an even split, and large tiles with noisy inputs.
"""
_SEARCHED_LEVELS = 2
"""Only the last two levels try every share, since they hold most of the qubits."""
_MOST_LISTED = 6
"""A factory's description lists this many distances, which fit on one line of a table."""

UNIT = 2**320
"""The fixed-point integer that stands for 1."""


@lru_cache(maxsize=64)
def _log(number: float) -> int:
    return int(math.log(number) * UNIT)


def _exp(log: int) -> float:
    """Returns the number of at most 1 that has this logarithm, or 0 if it is too small a float."""
    return math.exp(log / UNIT) if log > -750 * UNIT else 0.0


def _log_sum(first: int, second: int) -> int:
    return max(first, second) + int(math.log1p(_exp(-abs(first - second))) * UNIT)


def _log_difference(larger: int, smaller: int) -> int:
    return larger + int(math.log1p(-_exp(smaller - larger)) * UNIT)


@dataclass(frozen=True)
class Factory:
    """One magic-state factory.

    Attributes:
        kind: `ccz`, `15-to-1` or `cultivation`.
        distances: The code distance of each level, from the injected states to the output.
        units: The number of distillation units at each level.
        physical_qubits: The qubits of the whole factory.
        t_cycles: Code cycles for each T state.
        toffoli_cycles: Code cycles for each Toffoli.
        error: The error of one output: a T state for `15-to-1`, and otherwise a CCZ state.
    """

    kind: str
    distances: tuple[int, ...]
    units: tuple[int, ...]
    physical_qubits: int
    t_cycles: mpf
    toffoli_cycles: mpf
    error: mpf

    @property
    def levels(self) -> int:
        """The number of distillation levels."""
        return len(self.distances)

    def __str__(self) -> str:
        if self.levels == 1:
            return f"{self.kind}, 1 level at distance {self.distances[0]}"
        if self.levels > _MOST_LISTED:
            listed = f"{self.distances[0]} to {self.distances[-1]:.3g}"
        else:
            listed = ", ".join(map(str, self.distances))
        return f"{self.kind}, {self.levels} levels at distances {listed}"


@dataclass(frozen=True)
class Level:
    """A distillation unit whose output error is `patterns e^order + cells P(d)`.

    Here e is the error of its inputs, and P(d) is the logical error at its distance.

    Attributes:
        patterns: The sets of `order` faulty inputs that it fails to detect.
        order: The fewest faulty inputs that it can fail to detect.
        cells: The tiles times steps in which a logical error spoils the output.
        per_cycle: Whether each cell risks P(d) in each of its d cycles, and not just once.
    """

    patterns: int
    order: int
    cells: float
    per_cycle: bool = False


class Layout(NamedTuple):
    """The size and the speed of a factory, as in `Factory`."""

    units: tuple[int, ...]
    physical_qubits: int
    t_cycles: mpf
    toffoli_cycles: mpf


class Protocol(ABC):
    """A family of factories, in which 15-to-1 levels feed a last level.

    Args:
        code: The surface code that the factory's tiles use.
        injection_error: The error of a T state before any distillation.
    """

    _kind: str
    _inner: Level
    _last: Level
    _min_levels: int
    _injection_cells = 0
    """The cells that an injected state crosses, at half the first level's distance."""

    def __init__(self, code: SurfaceCode, injection_error: float) -> None:
        self._code, self._injection = code, _log(injection_error)
        # Close to the limit of convergence, the tiles must leave nearly all to the inputs.
        self._safe_share = (1 - (injection_error / MAX_INJECTION_ERROR) ** 2) / 2
        # The logarithm of a tile's error falls by the same step for each unit of distance.
        self._at_zero, at_one = (int(mpmath.log(code.error(d)) * UNIT) for d in (0, 1))
        self._step = self._at_zero - at_one
        self._built = lru_cache(maxsize=4096)(self._build)

    @abstractmethod
    def outputs(self, t: mpf, toffoli: mpf) -> mpf:
        """Returns the number of factory outputs that these gates consume."""

    @abstractmethod
    def _lay_out(self, distances: Sequence[int], errors: Sequence[float]) -> Layout:
        """Returns the layout of these levels, given the error before each and after the last."""

    def build(self, distances: Sequence[int]) -> Factory:
        """Returns the factory with these code distances, first level first."""
        layout, error, _ = self._built(tuple(distances))
        return Factory(self._kind, tuple(distances), *layout, mpmath.exp(mpf(error) / UNIT))

    def design(self, error: mpf) -> Factory:
        """Returns the factory of least qubits times cycles, of those tried that meet `error`."""
        candidates = self._candidates(int(mpmath.log(error) * UNIT), ())
        return self.build(min(candidates, key=lambda distances: self._built(distances)[-1]))

    def _build(self, distances: Sequence[int]) -> tuple[Layout, int, mpf]:
        """Returns the layout of these levels, their error, and their qubits times cycles."""
        errors = [self._injected(distances[0])]
        for index, distance in enumerate(distances, start=1):
            level = self._last if index == len(distances) else self._inner
            errors.append(self._distilled(level, errors[-1], distance))
        layout = self._lay_out(distances, list(map(_exp, errors)))
        return layout, errors[-1], layout.physical_qubits * layout.toffoli_cycles

    def _injected(self, distance: int) -> int:
        """Returns the error of a state as it enters a first level of this distance."""
        if not self._injection_cells:
            return self._injection
        on_the_way = _log(self._injection_cells) + self._at_zero - self._step * (distance // 2)
        return min(_log_sum(self._injection, on_the_way), 0)

    def _distilled(self, level: Level, error: int, distance: int) -> int:
        undetected = _log(level.patterns) + level.order * error
        return min(_log_sum(undetected, self._tile_error(level, distance)), 0)

    def _tile_error(self, level: Level, distance: int) -> int:
        """Returns what a unit's own tiles add to the error of its output."""
        cycles = _log(distance) if level.per_cycle else 0
        return _log(level.cells) + cycles + self._at_zero - self._step * distance

    def _distance(self, level: Level, tile_error: int) -> int:
        """Returns the least odd distance at which a unit's own tiles add at most this error."""
        distance = MIN_DISTANCE
        while (excess := self._tile_error(level, distance) - tile_error) > 0:
            distance = (distance - -excess // self._step) | 1
        return distance

    def _candidates(self, error: int, later: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """Yields distances for levels that hand states of at most `error` to the `later` ones.

        Each step back takes a cube root of the error, so 10^-(10^12) needs under 30 of them.
        """
        level = self._inner if later else self._last
        floor = _log(level.patterns) + level.order * self._injection
        if floor < error and len(later) + 1 >= self._min_levels:
            yield (self._first_distance(level, error, floor), *later)
            return
        shares = _SHARES if len(later) < _SEARCHED_LEVELS else (self._safe_share,)
        for distance in sorted({self._distance(level, error + _log(share)) for share in shares}):
            left = _log_difference(error, self._tile_error(level, distance))
            input_error = (left - _log(level.patterns)) // level.order
            yield from self._candidates(input_error, (distance, *later))

    def _first_distance(self, level: Level, error: int, floor: int) -> int:
        """Returns the least distance at which one level brings injected states down to `error`."""

        def enough(distance: int) -> bool:
            return self._distilled(level, self._injected(distance), distance) <= error

        high = self._distance(level, _log_difference(error, floor))
        low = high - 2
        while not enough(high):
            low, high = high, 2 * high + 1
        while high - low > 2:
            middle = (low + high) // 2 | 1
            low, high = (low, middle) if enough(middle) else (middle, high)
        return high
