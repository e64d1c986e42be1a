"""What both readers of image files give: pages of bands, which are decoded when asked for."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from numpy.typing import NDArray

from qstap_cirq.radar.formats.grids import Axis, Grid

PICTURE = Grid((Axis("y"), Axis("x")))
"""The grid of an image file that does not say where it lies."""


class Page(NamedTuple):
    """One page of an image file.

    Attributes:
        shape: Its rows and columns.
        is_alpha: For each band, whether the file labels it as transparency. A palette is expanded
            to three bands.
        read: Takes two lists of bands, counted from 0, and returns those of the first and then
            those of the second. The first are images: they are scaled as the file says, and are
            NaN where it marks a pixel as missing by any means but an alpha band. The second are
            alpha bands, as they are stored.
        grid: Where it lies on the ground.
    """

    shape: tuple[int, int]
    is_alpha: tuple[bool, ...]
    read: Callable[[Sequence[int], Sequence[int]], list[NDArray]]
    grid: Grid = PICTURE


def is_preview(shape: Sequence[int], pages: Sequence[Page]) -> bool:
    """Returns whether a page is at most half the size of the first of those before it."""
    return bool(pages) and all(2 * a <= b + 1 for a, b in zip(shape, pages[0].shape, strict=True))
