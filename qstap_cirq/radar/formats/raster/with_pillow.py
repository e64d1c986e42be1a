"""Reads the PNG, BMP and TIFF files whose values Pillow does not change."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import BmpImagePlugin, PngImagePlugin, TiffImagePlugin

from qstap_cirq.radar.checks import warn
from qstap_cirq.radar.formats.raster.page import Page, is_preview

_READERS: dict[str, Callable[..., Any]] = {
    "PNG": PngImagePlugin.PngImageFile,
    "BMP": BmpImagePlugin.BmpImageFile,
    "TIFF": TiffImagePlugin.TiffImageFile,
}

_GEO_TAGS = {33550, 33922, 34264, 34735, 42112, 42113}
"""The TIFF tags of a map grid, and GDAL's tags for a scale and a no-data value."""

_TIFF_TAGS = {
    "bits": (258, 1),
    "compression": (259, 1),
    "photometric": (262, 0),
    "orientation": (274, 1),
    "samples": (277, 1),
    "format": (339, 1),
}
"""The number of each tag that says how a TIFF stores its values, and Pillow's default."""

_EXACT_TIFF_WORDS = {(1, 8), (1, 16), (2, 16), (2, 32), (3, 32)}
"""The sample formats (unsigned, signed, float) and widths whose values Pillow does not change."""


class BeyondPillow(Exception):
    """Says what a file is, if Pillow would change its values or lose their meaning."""


def _stored_mode(image: Any) -> str:
    """Returns Pillow's name for the layout of a page that it has not yet decoded."""
    arguments = image.tile[0][3]
    return str(arguments if isinstance(arguments, str) else arguments[0])


def _check_page(image: Any) -> None:
    """Raises `BeyondPillow` unless Pillow gives all that the page holds."""
    if image.format == "PNG" and "16" in _stored_mode(image) and image.mode[0] != "I":
        raise BeyondPillow("a PNG of several 16-bit bands")
    if image.format != "TIFF":
        return
    tags = image.tag_v2
    first = {name: int(np.ravel(tags.get(*tag))[0]) for name, tag in _TIFF_TAGS.items()}
    if first["orientation"] != 1:
        warn(
            f"{image.fp.name} has an Orientation tag, which is ignored; it is read as it is stored"
        )
    if _GEO_TAGS & tags.keys():
        raise BeyondPillow("a GeoTIFF")
    is_exact = (first["format"], first["bits"]) in _EXACT_TIFF_WORDS and first["orientation"] == 1
    is_grey = first["photometric"] == 1 and first["samples"] == 1
    is_bytes = first["photometric"] in (0, 1, 2, 3) and first["bits"] == 8 and 262 in tags
    has_each_band = first["samples"] == len(image.getbands())
    # Pillow swaps the bytes of a wide big-endian word twice when the file is compressed.
    is_swapped = tags.prefix == b"MM" and image.mode in ("I", "F") and first["compression"] != 1
    if not (is_exact and (is_grey or is_bytes) and has_each_band) or is_swapped:
        raise BeyondPillow("a TIFF whose values Pillow would change")


def _read(
    image: Any, number: int, mode: str, images: Sequence[int], alphas: Sequence[int]
) -> list[NDArray]:
    """Returns some bands of a page, with NaN for a colour that the file declares transparent."""
    image.seek(number)
    if image.mode in ("P", "PA"):
        values = np.asarray(image.convert("RGBA"))
        is_clear = (values[..., 3] == 0) & (image.mode == "P")
    else:
        values = np.atleast_3d(np.asarray(image.convert("L") if image.mode == "1" else image))
        stretch = {"L;2": 85, "L;4": 17}.get(mode, 1)  # which Pillow gives the pixels alone
        is_clear = (values == np.multiply(image.info.get("transparency", np.nan), stretch)).all(-1)
    if mode.startswith("RGBa"):  # Pillow has divided the stored colours by their alpha
        colours = np.ceil(values[..., :3].astype(np.float32) * values[..., 3:] / 255)
        values = np.dstack([colours, values[..., 3]])
    if is_clear.any():
        values = np.where(is_clear[..., None], np.float32("nan"), values)
    return [values[..., band] for band in (*images, *alphas)]


def pillow_pages(file: BinaryIO, kind: str) -> list[Page]:
    """Returns the pages of an open file, or raises `BeyondPillow`. Nothing is decoded yet."""
    pages: list[Page] = []
    try:
        image = _READERS[kind](file)
        for number in range(getattr(image, "n_frames", 1)):
            image.seek(number)
            if not is_preview(image.size[::-1], pages):
                _check_page(image)
                names = "".join(image.getbands()).replace("P", "RGB")
                is_alpha = tuple(name == "A" for name in names)
                read = partial(_read, image, number, _stored_mode(image))
                pages.append(Page(image.size[::-1], is_alpha, read))
    except SyntaxError:  # Pillow's sign that it does not know the layout
        if kind != "TIFF":
            raise
        raise BeyondPillow("a TIFF of doubles, complex values or other rare words") from None
    return pages
