"""Arranges a stored array as one frame of pulses x range x channels, with I and Q joined."""

import itertools
import math
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import warn, whole
from qstap_cirq.radar.formats.samples import checked_iq_order, from_iq, iq_pairs, is_real, may_be_iq
from qstap_cirq.radar.formats.variable import CELLS

AXES = ("pulses", "range", "channels")

_SPELLINGS = {
    "pulses": r"pulses?|chirps?|slow_?time|sweeps?",
    "range": r"ranges?(_?(bin|cell|gate)s?)?|(adc_?)?samples?|fast_?time|gates?",
    "channels": r"(rx_?)?chan(nel)?s?|rx|receivers?|antennas?|elements?",
    "frames": r"frames?|cpis?|dwells?",
}
_SHORT_RANGE = 32
"""An axis shorter than this is more likely to count channels or pulses than range cells."""


def _axis_named(word: str) -> str | None:
    """Returns the axis that a word such as `n_chirps` stands for, if any."""
    word = re.sub(r"^n(um)?_?", "", word.strip().lower())
    return next((axis for axis, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word)), None)


def shape_text(sizes: Sequence[object]) -> str:
    """Returns sizes as text, such as `8 x 40 x 4`."""
    return " x ".join(map(str, sizes))


def _cuts(sizes: Sequence[int]) -> set[int]:
    """Returns the running products of the sizes. Splitting an axis only adds to them."""
    return set(itertools.accumulate(sizes, operator.mul, initial=1))


def checked_order(order: str) -> Literal["C", "F"]:
    """Returns the order in which an array was flattened, given in either letter case."""
    if str(order).upper() not in ("C", "F"):
        raise QstapError(f"order must be C, or F for MATLAB's, not {order!r}")
    return "C" if order.upper() == "C" else "F"


@dataclass(frozen=True)
class Layout:
    """How data is stored, as `scene_from_cube` describes it. None stands for "not given"."""

    shape: tuple[int, ...] | None
    order: str
    axes: tuple[str, ...] | None
    frame: int | None
    iq_order: str | None

    @classmethod
    def checked(
        cls,
        shape: Sequence[int] | None,
        order: str,
        axes: Sequence[str] | None,
        frame: int | None,
        iq_order: str | None,
    ) -> "Layout":
        """Returns the layout that a user's options describe, and refuses invalid ones."""
        names = None if axes is None else tuple(_axis_named(name) or name for name in axes)
        if names is not None and sorted(names) not in (sorted(AXES), sorted(_SPELLINGS)):
            raise QstapError(
                f"axes must name {', '.join(AXES)} once each, and frames if there are any, "
                f"not {', '.join(names)}"
            )
        sizes = (
            None if shape is None else tuple(whole("each size in the shape", n, 1) for n in shape)
        )
        if sizes is not None and len(sizes) not in (3, 4):
            raise QstapError(f"the shape must be three sizes, or four with frames, not {sizes}")
        frame = None if frame is None else whole("frame", frame)
        return cls(sizes, checked_order(order), names, frame, checked_iq_order(iq_order))


def _has_iq(array: NDArray, layout: Layout, is_raw: bool) -> bool:
    """Returns whether real values are I and Q, for a user who has not said."""
    sizes = layout.shape
    if sizes is None:
        if may_be_iq(array) and array.ndim == 4 and layout.frame is not None:
            raise QstapError(
                f"the data has shape {array.shape}, so with --frame it is ambiguous whether its "
                "last axis is I/Q; say so with --iq-order iq or --iq-order none"
            )
        if may_be_iq(array) and array.ndim == 3:
            warn(
                "the last axis of 2 is read as the I and Q of one channel; for two channels of "
                "real samples, give --iq-order none"
            )
        return may_be_iq(array) and array.ndim >= 3
    pairs, left_over = divmod(array.size, 2 * math.prod(sizes))
    holds_frames = len(sizes) == 3 and pairs > 1 and (array.ndim < 3 or may_be_iq(array))
    if left_over or not (pairs == 1 or holds_frames) or array.shape[-1] % 2:
        return False
    if not may_be_iq(array) and array.ndim > len(sizes):
        return False  # the factor 2 is an axis of its own
    if not may_be_iq(array) and not is_raw:
        warn("the values are read as I, Q, I, Q, ...; give --iq-order if they are not")
    return True


def _without_padding(words: NDArray, layout: Layout) -> NDArray:
    """Returns the whole frames at the start of a raw file, and warns of any words after them.

    Real words are taken as I and Q where that leaves a frame, as in a file with no padding.
    """
    assert layout.shape is not None
    samples = math.prod(layout.shape)
    if layout.iq_order is None and not words.size % samples:
        return words
    has_pairs = is_real(words) and layout.iq_order != "none" and words.size >= 2 * samples
    left_over = words.size % (2 * samples if has_pairs else samples)
    if not left_over or left_over == words.size:
        return words
    padding = f"{left_over * words.itemsize:,} bytes"
    if layout.frame is None:
        raise QstapError(
            f"the data has {words.size:,} words, which is not a cube of shape {layout.shape}, nor "
            f"several; if its last {padding} are padding, give --frame 0"
        )
    warn(
        f"the file's last {padding} fill no frame, and are ignored as padding; if they are not "
        "padding, then --shape is wrong or the file starts with a header"
    )
    return words[:-left_over]


@dataclass(frozen=True)
class _Samples:
    """An array whose last axis holds each sample's parts: I and Q, or its one value.

    The parts are joined last of all, so that only one frame of a large file is ever read.
    """

    parts: NDArray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.parts.shape[:-1]

    def reshaped(self, sizes: Sequence[int], order: str) -> "_Samples":
        shape = (*sizes, self.parts.shape[-1])
        return _Samples(self.parts.reshape(shape, order="C" if order == "C" else "F"))

    def transposed(self, axes: Sequence[int]) -> "_Samples":
        return _Samples(self.parts.transpose([*axes, len(axes)]))

    def joined(self) -> NDArray:
        return from_iq(self.parts) if self.parts.shape[-1] == 2 else self.parts[..., 0]


def _with_frames(stored: tuple[int, ...], layout: Layout) -> tuple[tuple[int, ...], int | None]:
    """Returns the sizes with the number of frames put in where they lack it, and its place."""
    assert layout.shape is not None
    sizes, (count, left_over) = layout.shape, divmod(math.prod(stored), math.prod(layout.shape))
    has_three_axes = sum(size > 1 for size in stored) == 3 and 1 not in sizes
    if left_over or not count or (count > 1 and (len(sizes) == 4 or has_three_axes)):
        raise QstapError(
            f"the data has {math.prod(stored):,} samples in shape {stored}, which is not a cube "
            f"of shape {sizes}"
        )
    if count == 1:
        return sizes, None
    if layout.axes is not None and "frames" in layout.axes:
        at = layout.axes.index("frames")
    else:
        fits = [at for at in range(len(stored)) if stored[:at] + stored[at + 1 :] == sizes]
        at = fits[0] if fits else 0 if layout.order == "C" else 3
    return (*sizes[:at], count, *sizes[at:]), at


def _shaped(samples: _Samples, sizes: tuple[int, ...], layout: Layout) -> _Samples:
    """Returns the samples in the shape asked for, unless that would scramble axes of their own."""
    stored = tuple(size for size in samples.shape if size != 1)
    wanted = tuple(size for size in sizes if size != 1)
    keeps_axes = _cuts(stored) <= _cuts(sizes) or _cuts(sizes) <= _cuts(stored)
    if keeps_axes:
        return samples.reshaped(sizes, layout.order)
    is_reordering = sorted(stored) == sorted(wanted)
    if is_reordering and len(set(wanted)) == len(wanted) and layout.axes is None:
        warn(
            f"the data is {shape_text(stored)}, and --shape gives those sizes in another order, so "
            "its axes are reordered and not reshaped; --axes names them outright"
        )
        turned = samples.reshaped(stored, "C").transposed([stored.index(n) for n in wanted])
        return turned.reshaped(sizes, "C")
    problem = (
        f"the data already has axes, {shape_text(stored)}, which --shape {shape_text(sizes)} "
        "would scramble"
    )
    if len(stored) > 2 or is_reordering:
        raise QstapError(f"{problem}; name their order with --axes, and leave out --shape")
    warn(f"{problem} unless its rows are one long stream; check --shape and --axes")
    return samples.reshaped(sizes, layout.order)


def _names_in_file(dimensions: Sequence[str], count: int) -> tuple[str, ...] | None:
    """Returns the axes' order, where the file names all of them or all but one."""
    names = [_axis_named(name) for name in dimensions[:count]]
    missing = [axis for axis in [*AXES, "frames"][:count] if axis not in names]
    if len(names) != count or len(missing) > 1 or len(missing) != names.count(None):
        return None
    return tuple(name or missing[0] for name in names)


def _place_of_frames(shape: tuple[int, ...], names: tuple[str, ...]) -> int:
    """Returns which of four unnamed axes counts frames, with a warning.

    It is the first, as in NumPy, unless that leaves hardly any range cells. Then it is the last, as
    in MATLAB.
    """
    cells_if_last, cells_if_first = shape[names.index("range") :][:2]
    at = 3 if cells_if_first < min(_SHORT_RANGE, cells_if_last) else 0
    reading = [*names[:at], "frames", *names[at:]]
    warn(
        f"the data is {shape_text(shape)}, and is read as {shape_text(reading)}; "
        f"--axes {','.join(reading)} says so, or names another order"
    )
    return at


def _one_frame(samples: _Samples, at: int, frame: int | None) -> _Samples:
    """Returns the chosen frame, where axis `at` counts the frames."""
    count = samples.shape[at]
    if frame is None and count > 1:
        raise QstapError(
            f"the data is {shape_text(samples.shape)}, more than one cube; choose one with "
            "--frame, or give --iq-order planar if the first axis is I and Q"
        )
    if (frame or 0) >= count:
        raise QstapError(f"frame {frame} is outside the data's {count} frames, 0 to {count - 1}")
    return _Samples(np.moveaxis(samples.parts, at, 0)[frame or 0])


def arranged(
    array: NDArray, layout: Layout, *, is_raw: bool = False, dimensions: Sequence[str] = ()
) -> NDArray:
    """Returns one frame of an array, as pulses x range x channels.

    `dimensions` holds the file's own names for the array's axes.
    """
    array = np.atleast_1d(array)
    iq_order = layout.iq_order
    if is_raw and layout.shape is not None:
        array = _without_padding(array, layout)
    if iq_order is None:
        iq_order = "iq" if is_real(array) and _has_iq(array, layout, is_raw) else "none"
    samples = _Samples(array[..., None] if iq_order == "none" else iq_pairs(array, iq_order))

    names, frames_at = layout.axes, None
    if layout.shape is not None:
        sizes, frames_at = _with_frames(samples.shape, layout)
        dimensions = dimensions if sizes == samples.shape else ()
        samples = _shaped(samples, sizes, layout)
    names = names or _names_in_file(dimensions, len(samples.shape))
    if names is None and CELLS in dimensions:
        warn("the cell's elements are read as the last axis; --axes names another order")
    names = names or AXES
    if len(samples.shape) == 2 and array.ndim == 3 and len(names) == 3:
        samples = _Samples(np.expand_dims(samples.parts, names.index("channels")))

    count = len(samples.shape)
    if count not in (3, 4) or count < len(names):
        raise QstapError(
            f"the data has shape {array.shape}; give the cube's {len(names)} sizes with --shape"
        )
    if count == 4:
        if "frames" in names:
            frames_at = names.index("frames")
        elif frames_at is None and layout.frame is None:
            frames_at = 3 if samples.shape[3] == 1 else 0
        elif frames_at is None:
            frames_at = _place_of_frames(samples.shape, names)
        samples = _one_frame(samples, frames_at, layout.frame)
    elif layout.frame:
        raise QstapError(
            f"there is no frame {layout.frame}: the data is one cube, {shape_text(samples.shape)}"
        )
    names = tuple(name for name in names if name != "frames")
    return samples.transposed([names.index(name) for name in AXES]).joined()
