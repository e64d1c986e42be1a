"""Makes a scene from images: one is tested, against other dates or against its own shifts."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qstap_cirq._output import PathLike
from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import equals_fill, rows_with_nan, warn, whole
from qstap_cirq.radar.cube_layout import checked_order
from qstap_cirq.radar.formats.samples import checked_iq_order
from qstap_cirq.radar.images.bands import checked_band
from qstap_cirq.radar.images.sources import ImageOptions, Source, check_size, open_images
from qstap_cirq.radar.scene import Scene, check_stack_axis

MOST_NEIGHBOURS = 5
"""The limit on R, at which K is 120. Time grows as K^2, and the gain hardly at all past R = 2."""

_BLANK_SHARE = 0.05
"""A smaller share of blank pixels changes the estimate of the noise by under 5%."""


def shift_offsets(neighbours: int | None) -> list[tuple[int, int]]:
    """Returns the (2R + 1)^2 - 1 nearest offsets in rows and columns, for R = `neighbours`."""
    if neighbours is None:
        return []
    if whole("neighbours", neighbours, 1) > MOST_NEIGHBOURS:
        raise QstapError(f"neighbours may be at most {MOST_NEIGHBOURS}, not {neighbours}")
    span = range(-neighbours, neighbours + 1)
    return [(down, across) for down, across in itertools.product(span, span) if down or across]


def _checked_index(under_test: int | None, count: int) -> int:
    """Returns the index of the image under test. A negative one counts from the end."""
    index = -1 if under_test is None else under_test
    if isinstance(index, bool) or not isinstance(index, int | np.integer):
        raise QstapError(f"under_test must be a whole number, not {under_test!r}")
    if not -count <= index < count:
        raise QstapError(
            f"there is no image {index} to test: they are counted from 0 to {count - 1}"
        )
    return int(index)


def _why_no_logarithm(image: NDArray) -> str | None:
    """Returns what shows that an image holds neither amplitudes nor powers, if anything does."""
    if np.iscomplexobj(image) and image.imag.any(where=~np.isnan(image)):
        return "is complex; leave out --log, or give its modulus"
    if (image.real < 0).any():
        return "has negative values; decibels need no --log, and --no-data names a fill value"
    return None


def _logarithms(images: list[NDArray]) -> list[NDArray]:
    """Returns the natural logarithms. A zero counts as the least positive value in any image."""
    images = [image.real.astype(np.result_type(np.float32, image.real)) for image in images]
    least = min(image.min(where=image > 0, initial=np.inf) for image in images)
    if least == np.inf:
        raise QstapError("--log needs a positive value, and every pixel is 0 or missing")
    if zeros := sum(np.count_nonzero(image == 0) for image in images):
        warn(
            f"--log takes each 0 as the least positive value, {least:.4g} (zeros: {zeros:,}); if 0 "
            "marks a missing pixel, give --no-data 0"
        )
    return [np.log(np.maximum(image, least)) for image in images]


def _read(sources: list[Source], no_data: float | None, log: bool) -> list[NDArray]:
    """Returns every image, with NaN for `no_data`. One that cannot be used is refused by name."""
    images, is_matched = [], False
    for source in sources:
        for index, image in enumerate(source.read()):
            name = source.name if source.shape[0] == 1 else f"image {index} of {source.name}"
            if no_data is not None:
                is_fill = equals_fill(image, no_data)
                is_matched |= bool(is_fill.any())
                image = np.where(is_fill, np.float32("nan"), image)
            if rows_with_nan(name, image).all() and np.isnan(image).all():
                raise QstapError(f"every pixel of {name} is missing")
            if log and (flaw := _why_no_logarithm(image)):
                raise QstapError(f"--log is for amplitudes or powers, and {name} {flaw}")
            images.append(image)
    if no_data is not None and not np.isnan(no_data) and not is_matched:
        warn(f"no pixel equals --no-data {no_data}; give every digit, after any scale in the file")
    return images


def _assembled(tested: NDArray, others: list[NDArray], neighbours: int | None) -> Scene:
    """Returns the scene whose training vectors are the other images, and then the shifts.

    A shift has no value beyond the image's edge. Wrapping round or padding would put a step there,
    which the filter would pass as a target, so a border of R pixels is left out.
    """
    offsets = shift_offsets(neighbours)
    missing = np.isnan(tested)
    for other in others:
        missing |= np.isnan(other)
    if missing.any():
        warn(
            f"{np.count_nonzero(missing):,} of the {missing.size:,} pixels ({missing.mean():.1%}) "
            "are missing from at least one image, and are left out"
        )
    word = np.result_type(np.float32, tested.dtype, *{other.dtype for other in others})
    w = np.empty((len(others) + len(offsets), *tested.shape), word)
    for index, other in enumerate(others):
        w[index] = other
    if neighbours:
        padded = np.pad(tested.astype(word), neighbours, constant_values=np.nan)
        shifts = np.lib.stride_tricks.sliding_window_view(padded, tested.shape)
        for index, (down, across) in enumerate(offsets, len(others)):
            w[index] = shifts[neighbours + down, neighbours + across]
            missing |= np.isnan(w[index])
    if missing.all():
        lacking = "a value in every image" + (" and all its neighbours" if neighbours else "")
        raise QstapError(f"no pixel of the {len(tested)} x {tested.shape[1]} has {lacking}")
    np.copyto(w, 0, where=missing)
    axes = dict(zip(("row", "column"), tested.shape, strict=True))
    return Scene(tested.astype(word).ravel(), w.reshape(len(w), -1).T, axes=axes, missing=missing)


def _check_blanks(scene: Scene) -> None:
    """Warns if 0 looks like a no-data value."""
    blank = np.mean((scene.sigma == 0) & ~scene.missing & ~scene.w.any(axis=1))
    if blank > _BLANK_SHARE:
        warn(
            f"{blank:.0%} of the pixels are 0 in the image and in every training vector; if 0 "
            "marks a missing pixel, give --no-data 0, or they will bias the detector's defaults"
        )


def scene_from_images(
    images: ArrayLike | PathLike | Sequence[ArrayLike | PathLike],
    *,
    neighbours: int | None = None,
    under_test: int | None = None,
    band: int | str | Sequence[int] | None = None,
    no_data: float | None = None,
    variable: str | None = None,
    dtype: str | None = None,
    shape: Sequence[int] | None = None,
    order: str = "C",
    iq_order: str | None = None,
    stack_axis: str | None = None,
    log: bool = False,
) -> Scene:
    """Returns the scene that tests one image against other dates, its own shifts, or both.

    A pixel that is missing from any image is left out, and a warning says how many are. An image
    may have up to 2^26 pixels, and the scene up to 2^29 values.

    Args:
        images: One image, an array of dates x rows x columns, or a list with one image for each
            date. Each may be an array or the path of a file.
        neighbours: R, from 1 to 5. The `(2R + 1)^2 - 1` nearest shifts of the image under test
            become training vectors. Pixels within R of an edge or of a gap are left out.
        under_test: The index of the image to test, from 0; by default the last.
        band: The band to read from each image file, from 1, or `all` if its bands are dates, or
            a list of those that are.
        no_data: A value that marks a missing pixel, besides NaN and any that the file declares.
        variable: The images' name in a file that holds several arrays.
        dtype: The type of the words in files of raw binary, such as `complex64` or `int16be`.
        shape: The rows and columns of an image that is stored flat, or three sizes for a stack.
        order: How it was flattened: `C` if the last axis varies fastest, `F` as in MATLAB.
        iq_order: How real values pair up: `iq`, `qi`, `iiqq`, `planar` or `none`.
        stack_axis: `first` or `last`: the axis of an array that counts the dates. By default it is
            the one that the file names, or else the first.
        log: Take natural logarithms first, which suits images of amplitude or power. A zero counts
            as the least positive value in any of the images.

    Returns:
        A scene with the axes `row` and `column`, in which every pixel keeps its place.

    Raises:
        QstapError: If a file cannot be read, the images differ in size or map grid, a band must be
            chosen, a limit is passed, there is nothing to train on, or `log` is given for negative
            or complex values.
    """
    shifts = len(shift_offsets(neighbours))
    check_stack_axis(stack_axis)
    sizes = None if shape is None else tuple(whole("each size in the shape", n, 1) for n in shape)
    chosen = checked_band(band)
    options = ImageOptions(
        chosen, variable, dtype, sizes, checked_order(order), checked_iq_order(iq_order), stack_axis
    )
    sources = open_images(images, options)
    count, (_, rows, columns) = sum(source.shape[0] for source in sources), sources[0].shape
    index = _checked_index(under_test, count)
    check_size("the scene", count + shifts, rows * columns)
    others = _read(sources, no_data, log)
    may_take_log = not log and not any(map(_why_no_logarithm, others))
    others = _logarithms(others) if log else others
    tested = others.pop(index)
    if not others and not shifts:
        raise QstapError(
            "one image has nothing to train on; give the images of other dates too, or train on "
            "its own shifts with --neighbours 1"
        )
    if any(np.array_equal(tested, other, equal_nan=True) for other in others):
        warn("the image under test is also a training image, so the filter will cancel any target")
    scene = _assembled(tested, others, neighbours)
    if not log:
        _check_blanks(scene)
    if may_take_log:
        warn(
            "every image is real and non-negative; if they hold amplitudes or powers, whose "
            "speckle multiplies, give --log"
        )
    return scene
