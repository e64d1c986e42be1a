"""What files say about the axes of their images, and how images are turned to lie alike."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import require_rasterio, warn

_SAME_GRID = 0.01
"""Two grids are the same if their coordinates agree to this share of a pixel."""

_EPSG_CODE = re.compile(r'"EPSG", *"?(\d+)"?\]\s*\]\s*$')


class Axis(NamedTuple):
    """What a file says about one axis of an array.

    Attributes:
        role: `time`, `y` or `x`; or else the axis's own name, if it has one.
        coordinates: The centre of each pixel. On a rotated grid they are complex, and the
            imaginary part is the drift along the other axis of the map.
        direction: 1 if it runs as in a picture, with y falling and x rising; -1 if it runs the
            other way; 0 if the file does not say.
    """

    role: str = ""
    coordinates: NDArray | None = None
    direction: int = 0

    @classmethod
    def along(cls, role: str, coordinates: NDArray, counts_rows: bool = False) -> "Axis":
        """Returns the axis that has these coordinates. Rows, unlike y, count downwards."""
        rise = cls(role, coordinates).rise
        return cls(role, coordinates, -rise if role == "y" and not counts_rows else rise)

    @property
    def rise(self) -> int:
        """1 if the coordinates rise, -1 if they fall, and otherwise 0."""
        at = self.coordinates
        return 0 if at is None else int(np.sign(float(at[-1].real) - float(at[0].real)))


class Grid(NamedTuple):
    """An array's axes, and the well-known text of their coordinate system if the file gives it."""

    axes: tuple[Axis, ...] = ()
    crs: str = ""

    @property
    def roles(self) -> tuple[str, ...]:
        """The role of each axis."""
        return tuple(axis.role for axis in self.axes)

    def date_axis(self, stack_axis: str | None) -> int | None:
        """Returns which of three axes counts the dates, if the user or the names say.

        By its name it is the one that is left beside y and x, or else the one that is time.
        """
        if stack_axis is not None:
            return 0 if stack_axis == "first" else 2
        spare = [at for at, role in enumerate(self.roles) if role not in ("y", "x")]
        times = [at for at, role in enumerate(self.roles) if role == "time"]
        return next((found[0] for found in (spare, times) if len(found) == 1), None)

    def completed(self) -> "Grid":
        """Returns an image's grid in which the axis beside y is x, and the one beside x is y."""
        if len(known := {"y", "x"}.intersection(self.roles)) != 1 or len(set(self.roles)) != 2:
            return self
        (role,) = {"y", "x"} - known
        sign = -1 if role == "y" else 1
        axes = (
            axis if axis.role in known else Axis(role, axis.coordinates, sign * axis.direction)
            for axis in self.axes
        )
        return self._replace(axes=tuple(axes))

    def resized(self, count: int) -> "Grid":
        """Returns the grid with its first `count` axes. Any that it lacks are unnamed."""
        return self._replace(axes=(*self.axes, *[Axis()] * count)[:count])

    def without(self, place: int) -> "Grid":
        """Returns the grid without one of its axes."""
        return self._replace(axes=self.axes[:place] + self.axes[place + 1 :])

    def squeezed(self, shape: tuple[int, ...]) -> "Grid":
        """Returns the grid of an array of this shape, without its axes of length 1."""
        pairs = zip(self.resized(len(shape)).axes, shape, strict=True)
        return self._replace(axes=tuple(axis for axis, size in pairs if size > 1))


class Turn(NamedTuple):
    """Whether to transpose an image, and then the step, 1 or -1, along its rows and its columns."""

    is_transposed: bool
    steps: tuple[int, ...]

    @property
    def inverse(self) -> "Turn":
        """The turn that undoes this one."""
        return Turn(self.is_transposed, self.steps[::-1] if self.is_transposed else self.steps)

    def images(self, images: NDArray) -> NDArray:
        """Returns a turned view of an image, or of a stack of them."""
        down, across = self.steps
        return (images.swapaxes(-1, -2) if self.is_transposed else images)[..., ::down, ::across]

    def grid(self, grid: Grid) -> Grid:
        """Returns the grid of the turned image."""
        axes = grid.axes[::-1] if self.is_transposed else grid.axes
        turned = (
            Axis(role, None if at is None else at[::step], direction * step)
            for (role, at, direction), step in zip(axes, self.steps, strict=True)
        )
        return grid._replace(axes=tuple(turned))


def aligning_turns(names: Sequence[str], grids: Sequence[Grid]) -> list[Turn]:
    """Returns the turn that makes each image lie as the others do.

    Images that already agree are left as they are stored. Where they differ, y comes first and
    falls, and x rises. A warning says if an image that gives no direction may lie otherwise.
    """
    grids = [grid.completed() for grid in grids]
    orders = list(dict.fromkeys(grid.roles for grid in grids))
    orders.sort(key=lambda roles: roles != ("y", "x"))
    swaps = [grid.roles[::-1] in orders[: orders.index(grid.roles)] for grid in grids]
    ordered = [
        grid.axes[::-1] if swap else grid.axes for grid, swap in zip(grids, swaps, strict=True)
    ]
    steps = []
    for axes in zip(*ordered, strict=True):
        directions = _directions(axes)
        steps.append([-1 if way < 0 and 1 in directions else 1 for way in directions])
    turns = [Turn(swap, (down, across)) for swap, down, across in zip(swaps, *steps, strict=True)]
    _warn_if_unsure(names, grids)
    return turns


def _directions(axes: Sequence[Axis]) -> list[int]:
    """Returns the directions of one axis in several images. Equal coordinates run the same way."""
    placed = [axis for axis in axes if axis.coordinates is not None]
    first = min(placed, key=lambda axis: axis.role not in ("y", "x"), default=Axis())
    return [
        axis.direction if axis.coordinates is None else first.direction * first.rise * axis.rise
        for axis in axes
    ]


def _warn_if_unsure(names: Sequence[str], grids: Sequence[Grid]) -> None:
    """Warns if one image is stored unlike a picture, and another does not say how it is stored."""
    layouts = {
        (grid.roles, tuple(axis.direction for axis in grid.axes)): name
        for name, grid in zip(names, grids, strict=True)
    }
    for ((roles, ways), name), ((its_roles, its_ways), other) in permutations(layouts.items(), 2):
        if (-1 in ways and not any(its_ways)) or (roles == ("x", "y") and not all(its_roles)):
            warn(
                f"{name} is stored south-up, mirrored or with x first, and {other} does not say "
                "which way its own axes run, so it is taken as it is stored; check that they agree"
            )
            return


def _same_coordinates(one: NDArray, other: NDArray) -> bool:
    """Returns whether two axes cover the same pixels, to the precision that they are stored in."""
    rounding = max(np.spacing(abs(values).max()) for values in (one, other))
    pixel = abs(np.diff(one)).min() if len(one) > 1 else 0
    return len(one) == len(other) and abs(one - other).max() <= _SAME_GRID * pixel + rounding


def _same_system(one: str, other: str) -> bool:
    """Returns whether two well-known texts describe one coordinate system."""
    codes = [_EPSG_CODE.findall(text) for text in (one, other)]
    if one == other or all(codes):
        return codes[0] == codes[1]
    require_rasterio("the images spell their coordinate systems differently")
    from rasterio.crs import CRS

    with suppress(ValueError):
        return bool(CRS.from_wkt(one) == CRS.from_wkt(other))
    return False


def check_one_grid(names: Sequence[str], grids: Sequence[Grid]) -> None:
    """Refuses images whose coordinates or coordinate systems differ, where they have any."""
    facts = [[grid.crs or None, *(axis.coordinates for axis in grid.axes)] for grid in grids]
    tests: list[Callable[..., bool]] = [_same_system, _same_coordinates, _same_coordinates]
    for is_same, *values in zip(tests, *facts, strict=True):
        known = [at for at, value in enumerate(values) if value is not None]
        for at in known[1:]:
            if not is_same(values[known[0]], values[at]):
                raise QstapError(
                    f"{names[known[0]]} and {names[at]} lie on different map grids, so their "
                    "pixels cover different ground; resample them to one grid, as with gdalwarp"
                )
