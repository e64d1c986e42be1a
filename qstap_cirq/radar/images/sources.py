"""Reads users' images as a list of arrays of one size, whatever holds them."""

import math
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qstap_cirq._output import PathLike
from qstap_cirq.errors import QstapError, QstapWarning
from qstap_cirq.radar.checks import numeric, warn
from qstap_cirq.radar.cube_layout import shape_text
from qstap_cirq.radar.files import load_scene, sole_array
from qstap_cirq.radar.formats import raster
from qstap_cirq.radar.formats.containers import format_of, reading
from qstap_cirq.radar.formats.grids import Grid, Turn, aligning_turns, check_one_grid
from qstap_cirq.radar.formats.lookup import Contents
from qstap_cirq.radar.formats.raster.sidecars import data_file, format_by_header
from qstap_cirq.radar.formats.samples import from_iq, iq_pairs, is_real, may_be_iq, with_signs
from qstap_cirq.radar.formats.variable import Variable
from qstap_cirq.radar.images.bands import Choice, chosen_bands, read_bands, unchosen_band

MOST_PIXELS = 2**26
"""The limit on one image: 8,192 x 8,192, which holds a whole Sentinel-1 burst."""

MOST_VALUES = 2**29
"""The limit on Sigma and W together, which then take 4 GB as single-precision complex numbers."""

_MOST_COLOURS = 4
"""A last axis of up to this length is more likely to count colours or dates than columns."""

_TWO_BANDS = (".amp", ".cor", ".hgt", ".msk", ".trans", ".unw")
"""The files in which ROI_PAC interleaves two bands, which are not I and Q."""


@dataclass(frozen=True)
class ImageOptions:
    """How images are stored. `scene_from_images` describes each attribute."""

    band: Choice
    variable: str | None
    dtype: str | None
    shape: tuple[int, ...] | None
    order: Literal["C", "F"]
    iq_order: str | None
    stack_axis: str | None


class Source(NamedTuple):
    """A file or an array of images. An image file is not decoded until `read` is called.

    Attributes:
        name: What messages call it.
        shape: Its images, rows and columns.
        read: Returns the images.
        grid: What the file says of their rows and columns.
    """

    name: str
    shape: tuple[int, ...]
    read: Callable[[], Sequence[NDArray]]
    grid: Grid

    def turned(self, turn: Turn) -> "Source":
        """Returns the source with its images transposed or flipped."""
        count, *size = self.shape
        shape = (count, *(size[::-1] if turn.is_transposed else size))
        return Source(
            self.name, shape, lambda: list(map(turn.images, self.read())), turn.grid(self.grid)
        )


def check_size(name: str, images: int, pixels: int) -> None:
    """Refuses images that are past `MOST_PIXELS` each, or `MOST_VALUES` in all."""
    if pixels > MOST_PIXELS:
        raise QstapError(
            f"{name} has {pixels:,} pixels, past the limit of 2^26 (8,192 x 8,192); crop it"
        )
    if images * pixels > MOST_VALUES:
        raise QstapError(
            f"{name} has {images:,} images of {pixels:,} pixels, past the limit of 2^29 values; "
            "crop the images, or train on fewer"
        )


def _raster_source(path: Path, kind: str, band: Choice) -> Source:
    """Returns the chosen bands of an image file. Three equal bands are one grey image."""
    with reading(path, kind), raster.open_pages(path, kind) as pages:
        check_size(str(path), 1, math.prod(pages[0].shape))
        chosen = chosen_bands(path, pages, band)
    are_dates = band == "all" or isinstance(band, tuple)

    def read() -> Sequence[NDArray]:
        said_already = warnings.catch_warnings(action="ignore", category=QstapWarning)
        with said_already, reading(path, kind), raster.open_pages(path, kind) as pages:
            first, *others = read_bands(pages, chosen)
        if are_dates:
            return [first, *others]
        if not all(np.array_equal(first, other, equal_nan=True) for other in others):
            raise unchosen_band(path, len(pages) * len(pages[0].is_alpha))
        return [first.copy() if others else first]

    shape = (len(chosen) if are_dates else 1, *pages[0].shape)
    return Source(str(path), shape, read, pages[0].grid)


def _check_no_header(path: Path) -> None:
    """Objects to reading a file as raw binary, if a header beside it says how it is stored."""
    if kind := format_by_header(path):
        problem = f"{path} has a header in the {kind} format, which --dtype leaves unread"
        advice = "leave out --dtype and --shape"
        if kind != "ENVI" and path.suffix in _TWO_BANDS:
            raise QstapError(f"{problem}, and two bands; {advice}, and choose one with --band")
        warn(f"{problem}; to read it, {advice}")


def _read_within_limits(name: str, variable: Variable) -> NDArray:
    """Returns a variable's array, unless its shape alone is past a limit."""
    sizes = sorted(variable.shape)
    if len(sizes) > 1 or math.prod(sizes) > MOST_VALUES:
        check_size(name, math.prod(sizes[:-2]), math.prod(sizes[-2:]))
    return variable.read()


def _array_in_file(path: PathLike, options: ImageOptions) -> tuple[NDArray, Grid]:
    """Returns a file's array and its grid. A scene gives its Sigma, so that it can be retrained."""
    contents = Contents(path, options.dtype)
    names = set(contents.variables)
    if options.variable is None and "sigma" in names and names & {"w", "w0"}:
        scene = load_scene(path)
        image = np.where(scene.missing, np.nan, scene.sigma)
        is_full = math.prod(scene.shape) == scene.pixels
        return image.reshape(scene.shape) if is_full else image, Grid()
    for name, variable in contents.variables.items():
        limited = partial(_read_within_limits, str(path), variable)
        contents.variables[name] = variable._replace(read=limited)
    found = sole_array(contents, options.variable, "image", "--var")
    return found.array, contents.grid(found)


def _samples(name: str, array: NDArray, grid: Grid, options: ImageOptions) -> tuple[NDArray, Grid]:
    """Returns the array with its I and Q joined, and in the shape that the user gave."""
    shape, iq_order = options.shape, options.iq_order
    if iq_order is None and is_real(array):
        is_named = options.stack_axis or grid.roles[-1:] in (("time",), ("y",), ("x",))
        if shape is not None and array.size == 2 * math.prod(shape):
            iq_order = "iq"
            warn(f"{name} has two values a pixel, read as I and Q; give --iq-order to confirm it")
        elif shape is None and array.ndim > 2 and may_be_iq(array) and not is_named:
            iq_order = "iq"
            warn(f"the last axis of {name} is read as I and Q; for dates, give --stack-axis last")
    if iq_order not in (None, "none"):
        stored = array.shape
        (array,) = with_signs(name, from_iq(iq_pairs(array, str(iq_order))))
        is_planar = iq_order == "planar" and array.shape == stored[1:]
        grid = grid.without(0) if is_planar else grid if array.shape == stored[:-1] else Grid()
    if shape is None or array.shape == shape:
        return array, grid
    if array.size != math.prod(shape):
        raise QstapError(f"{name} has {array.size:,} values, which is not {shape_text(shape)}")
    if array.squeeze().ndim > 1:
        raise QstapError(f"{name} is already {shape_text(array.shape)}; leave out --shape")
    return array.reshape(shape, order=options.order), Grid()


def _as_stack(
    name: str, array: NDArray, grid: Grid, stack_axis: str | None
) -> tuple[NDArray, Grid]:
    """Returns one image or several as dates x rows x columns, and the grid of one."""
    if array.ndim > 2:
        array, grid = array.squeeze(), grid.squeezed(array.shape)
    if array.ndim == 2:
        return array[None], grid.resized(2)
    if array.ndim != 3:
        raise QstapError(
            f"{name} has shape {array.shape}, which is neither an image nor dates x rows x "
            "columns; give a flat image's --shape, or cut a cube with --cell or --beam"
        )
    at = grid.date_axis(stack_axis)
    may_be_colours = at == 2 and array.shape[2] <= _MOST_COLOURS and grid.roles[2] != "time"
    if not stack_axis and (at is None or may_be_colours) and array.shape[2] < min(array.shape[:2]):
        doubt = (
            f"{name} is {shape_text(array.shape)}, so its last axis may count dates or colours; "
            "give --stack-axis first for dates x rows x columns, or --stack-axis last. Cut a cube "
            "with --cell or --beam"
        )
        if array.shape[2] <= _MOST_COLOURS:
            raise QstapError(doubt)
        warn(f"{doubt}. The first axis is taken for dates")
    return np.moveaxis(array, at or 0, 0), grid.without(at or 0)


def _source(item: ArrayLike | PathLike, name: str, options: ImageOptions) -> Source:
    """Returns the images in one file or array. `name` is what messages call an array."""
    grid = Grid()
    if isinstance(item, str | os.PathLike):
        path = data_file(Path(item))
        name, kind = str(path), format_of(path, options.dtype)
        if kind in raster.KINDS:
            if options.variable or options.shape or options.iq_order or options.stack_axis:
                raise QstapError(
                    f"{name} is an image file ({kind}), which takes none of --var, --shape, "
                    "--iq-order and --stack-axis"
                )
            return _raster_source(path, kind, options.band)
        if kind == "raw":
            _check_no_header(path)
        item, grid = _array_in_file(path, options)
    elif options.dtype is not None:
        raise QstapError("dtype is for a file of raw binary, not for an array")
    if options.band is not None:
        raise QstapError(f"--band is for {', '.join(raster.KINDS)} files, and {name} is an array")
    array, grid = _samples(name, numeric(name, item), grid, options)
    stack, grid = _as_stack(name, array, grid, options.stack_axis)
    return Source(name, stack.shape, lambda: list(stack), grid)


def open_images(
    images: ArrayLike | PathLike | Sequence[ArrayLike | PathLike], options: ImageOptions
) -> list[Source]:
    """Returns the sources of some images, turned alike. They must have one size and one grid."""
    items: Sequence[ArrayLike | PathLike] = [images]  # type: ignore[list-item]
    if isinstance(images, list | tuple) and all(
        isinstance(item, str | os.PathLike) or numeric("an image", item).ndim > 1 for item in images
    ):
        items = images
    if not items:
        raise QstapError("no image was given")
    sources: list[Source] = []
    for index, item in enumerate(items):
        source = _source(item, f"image {index}" if len(items) > 1 else "the array", options)
        check_size(source.name, source.shape[0], math.prod(source.shape[1:]))
        sources.append(source)
        check_size("the stack", sum(one.shape[0] for one in sources), math.prod(source.shape[1:]))
    names = [source.name for source in sources]
    turns = aligning_turns(names, [source.grid for source in sources])
    first, *others = sources = list(map(Source.turned, sources, turns))
    for source in others:
        if source.shape[1:] != first.shape[1:]:
            raise QstapError(
                f"the images differ in size: {first.name} is {shape_text(first.shape[1:])}, and "
                f"{source.name} is {shape_text(source.shape[1:])}"
            )
    check_one_grid(names, [source.grid for source in sources])
    return sources
