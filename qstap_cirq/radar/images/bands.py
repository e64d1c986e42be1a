"""Chooses the bands of an image file that are images, and applies those that are transparency."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import warn, whole
from qstap_cirq.radar.formats.raster.page import Page

Band = tuple[int, int]
"""A page, and a band of that page, both counted from 0."""

Choice = int | str | tuple[int, ...] | None
"""One band's number, `all`, the numbers of the bands that are dates, or None."""

_LIST = "; if that is wrong, list the bands that are dates, as in --band 1,2,3"


def checked_band(band: int | str | Sequence[int] | None) -> Choice:
    """Returns the user's choice of bands, in which several may be text such as `1,2,3`."""
    if isinstance(band, str) and re.fullmatch(r"\d+(,\d+)+", band):
        band = list(map(int, band.split(",")))
    if not isinstance(band, list | tuple):
        return None if band is None else "all" if band == "all" else whole("band", band, 1)
    numbers = tuple(whole("band", number, 1) for number in band)
    if not numbers or numbers != tuple(sorted(set(numbers))):
        raise QstapError("list the bands in rising order, and choose the date with --under-test")
    return numbers


def _is_mask(alpha: NDArray) -> bool:
    """Returns whether most pixels that are not transparent have one and the same greatest value."""
    shown = alpha[alpha > 0]
    return bool(2 * np.count_nonzero(shown == shown.max(initial=0)) >= shown.size)


def unchosen_band(path: Path, count: int) -> QstapError:
    """Returns the error for a file of several bands, of which the user has chosen none."""
    return QstapError(
        f"{path} has {count} colours or bands; choose one with --band 1 to --band {count}, or give "
        "--band all if they are dates"
    )


def chosen_bands(path: Path, pages: Sequence[Page], band: Choice) -> list[Band]:
    """Returns the bands that `--band` asks for. With none, they are one grey or three colours.

    GDAL and Pillow label the fourth of any four bands of bytes as alpha, so the label alone cannot
    tell transparency from a date. Where that matters, a warning says how the band is read.
    """
    bands = [(at, own) for at, page in enumerate(pages) for own in range(len(page.is_alpha))]
    alphas = [(at, own) for at, own in bands if pages[at].is_alpha[own]]
    numbers = band if isinstance(band, tuple) else (band,) if isinstance(band, int) else ()
    if numbers and numbers[-1] > len(bands):
        raise QstapError(f"{path} has no band {numbers[-1]}: it has {len(bands)}, counted from 1")
    chosen = [bands[number - 1] for number in numbers] or [b for b in bands if b not in alphas]
    if band is None and len(chosen) not in (1, 3):
        raise unchosen_band(path, len(bands))
    for at, own in () if isinstance(band, tuple) else alphas:
        label = f"band {bands.index((at, own)) + 1} of {path} is labelled as alpha"
        if (at, own) in chosen:
            warn(f"{label}, and is read as an image")
        elif _is_mask(*pages[at].read([], [own])):
            if band == "all":
                warn(f"{label} and holds a mask, so it is read as transparency{_LIST}")
        elif band == "all":
            warn(f"{label}, but its values vary as an image's do, so it is read as a date{_LIST}")
            chosen.append((at, own))
        else:
            warn(f"{label}, so its zeros are missing pixels; if it is a date, give --band all")
    return sorted(chosen)


def read_bands(pages: Sequence[Page], chosen: Sequence[Band]) -> list[NDArray]:
    """Returns some bands, with NaN wherever an alpha band that is not among them is 0."""
    images = []
    for at, page in enumerate(pages):
        if not (wanted := [own for number, own in chosen if number == at]):
            continue
        alphas = [own for own, is_alpha in enumerate(page.is_alpha) if is_alpha]
        bands = page.read(wanted, [own for own in alphas if own not in wanted])
        is_shown = np.greater(bands[len(wanted) :], 0).all(axis=0)
        for band in bands[: len(wanted)]:
            images.append(band if is_shown.all() else np.where(is_shown, band, np.float32("nan")))
    return images
