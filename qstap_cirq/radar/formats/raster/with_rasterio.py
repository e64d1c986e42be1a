"""Reads any image file through rasterio, with all that GDAL finds in it and beside it."""

import codecs
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.io import DatasetReader
from rasterio.transform import from_gcps

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import equals_fill, warn
from qstap_cirq.radar.formats.grids import Axis, Grid
from qstap_cirq.radar.formats.raster import sidecars
from qstap_cirq.radar.formats.raster.page import PICTURE, Page, is_preview


def _open(path: Path, kind: str, number: int) -> DatasetReader:
    """Opens one page, counted from 1. No other driver is allowed, as some open further files."""
    name = path.absolute() if number == 1 else f"GTIFF_DIR:{number}:{path.absolute()}"
    return rasterio.open(name, driver="GTiff" if kind == "TIFF" else kind)


def _check_length(path: Path, dataset: DatasetReader) -> None:
    """Refuses a data file that is shorter than its header says. GDAL would fill it with zeros."""
    header = dataset.tags(ns="ENVI")
    word = np.dtype(dataset.dtypes[0].replace("complex_int16", "int32"))
    values = dataset.count * dataset.height * dataset.width
    needed, size = int(header.get("header_offset", 0)) + values * word.itemsize, path.stat().st_size
    if size < needed and header.get("file_compression", "0") == "0":
        raise QstapError(
            f"{path} is truncated: it has {size:,} bytes, and its header describes {needed:,}"
        )


def _unparsed(file: Path) -> QstapError:
    """Returns the error for a header or another sidecar that GDAL cannot parse."""
    return QstapError(f"{file} is damaged, or is not UTF-8 with no byte-order mark; correct it")


def _is_identity(world_file: Path) -> bool:
    """Returns whether a world file gives each pixel its own place, which GDAL takes for no grid."""
    with suppress(ValueError):
        return list(map(float, world_file.read_bytes().split())) == [1, 0, 0, 1, 0.5, 0.5]
    return False


def _check_sidecars(path: Path, grid: Grid) -> None:
    """Refuses a file beside the image that GDAL cannot parse, and would pass over in silence."""
    unused = sidecars.world_files(path) if grid is PICTURE else []
    damaged = [file for file in unused if not _is_identity(file)]
    for file in sidecars.beside(path, sidecars.AUXILIARY):
        text = file.read_bytes().removeprefix(codecs.BOM_UTF8).decode("latin-1")
        try:
            ElementTree.fromstring(text.strip().replace("\0", "<"))
        except ElementTree.ParseError:
            damaged.append(file)
    if damaged:
        raise _unparsed(damaged[0])


def _grid(dataset: DatasetReader) -> Grid:
    """Returns where the pixels lie, by the file's transform or by its ground control points."""
    points, crs = dataset.gcps
    to_map = from_gcps(points) if points else dataset.transform
    if to_map.is_identity:
        return PICTURE
    down, across = (np.arange(size) + 0.5 for size in dataset.shape)
    y = Axis.along("y", to_map.f + complex(to_map.e, to_map.b) * down)
    x = Axis.along("x", to_map.c + complex(to_map.a, to_map.d) * across)
    return Grid((y, x), crs.to_wkt() if (crs := crs or dataset.crs) else "")


def _palette(dataset: DatasetReader) -> NDArray | None:
    """Returns what each word of the first band stands for, if it is not its own value.

    There is a row for each word, and one column for grey or three for colour. A transparent entry
    is NaN. A BMP or a 1-bit TIFF keeps plain grey as a palette. Words of under 8 bits in a PNG are
    stretched to 255, as that format specifies.
    """
    bits = dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS")
    if dataset.colorinterp[0] != ColorInterp.palette:
        is_short = bits and dataset.driver == "PNG"
        return np.linspace(0, 255, 2 ** int(bits), dtype=np.float32)[:, None] if is_short else None
    entries = np.array(list(dataset.colormap(1).values()), np.float32)
    if "MINISWHITE" in dataset.tags(ns="IMAGE_STRUCTURE"):  # GDAL's palette has only 256 greys
        white = max(255, len(entries) - 1)
        return np.linspace(white, 0, len(entries), dtype=np.float32)[:, None]
    ramp = [0, 255] if len(entries) == 2 else range(len(entries))
    may_be_grey = dataset.driver == "BMP" or (dataset.driver == "GTiff" and bits == "1")
    is_grey = may_be_grey and np.equal(entries[:, :3].T, ramp).all()
    colours = entries[:, : 1 if is_grey else 3]
    return np.where(entries[:, 3:] == 0, np.float32("nan"), colours)


def _band(
    dataset: DatasetReader, index: int, levels: NDArray | None, no_data: float | None
) -> NDArray:
    """Returns one band, counted from 1, with `levels` for its words if there are any.

    GDAL's mask follows only the first that it finds of a stored mask, a no-data value and an alpha
    band, so the no-data value is applied here too.
    """
    values, flags = dataset.read(index), dataset.mask_flag_enums[index - 1]
    is_missing = np.zeros(values.shape, bool)
    if not {MaskFlags.alpha, MaskFlags.all_valid} & set(flags):
        is_missing = dataset.read_masks(index) == 0
    if no_data is not None and MaskFlags.nodata not in flags:
        is_missing |= equals_fill(values, no_data)
    elif no_data is not None and values.dtype.kind == "c":  # GDAL looks only at the real part
        is_missing &= (values.imag == 0) | (values.imag == no_data) | np.isnan(values)
    if levels is not None:
        values = levels[values]
    if is_missing.any():
        values = np.where(is_missing, np.float32("nan"), values)
    scale, offset = dataset.scales[index - 1], dataset.offsets[index - 1]
    return values if (scale, offset) == (1, 0) else values * scale + offset


def _page(path: Path, kind: str, number: int, first_no_data: float | None) -> Page:
    """Returns a page. If it declares no no-data value, it takes that of the file's first page."""
    with _open(path, kind, number) as dataset:
        palette, grid = _palette(dataset), _grid(dataset)
        if palette is None and "MINISWHITE" in dataset.tags(ns="IMAGE_STRUCTURE"):
            warn(f"{path} shows 0 as white, but has no grey scale; its values are read as stored")
        bands = [(1, levels) for levels in ([None] if palette is None else palette.T)]
        bands += [(index, None) for index in dataset.indexes[1:]]
        is_alpha = tuple(dataset.colorinterp[index - 1] == ColorInterp.alpha for index, _ in bands)
        fills = [first_no_data if fill is None else fill for fill in dataset.nodatavals]

    def read(images: Sequence[int], alphas: Sequence[int]) -> list[NDArray]:
        with _open(path, kind, number) as dataset:
            chosen = (bands[band] for band in images)
            found = [_band(dataset, index, levels, fills[index - 1]) for index, levels in chosen]
            return found + [dataset.read(bands[band][0]) for band in alphas]

    return Page(dataset.shape, is_alpha, read, grid)


def rasterio_pages(path: Path, kind: str) -> list[Page]:
    """Returns the pages of a file. Nothing is decoded yet."""
    marked = dict.fromkeys(sidecars.HEADERS.get(kind, ()), sidecars.MARKED)
    if header := next(sidecars.beside(path, marked), None):
        raise _unparsed(header)
    with _open(path, kind, 1) as dataset:
        if kind in sidecars.HEADERS:
            _check_length(path, dataset)
        numbers = sorted(int(name.split(":")[1]) for name in dataset.subdatasets)
        no_data = dataset.nodata
    pages = [_page(path, kind, 1, None)]
    _check_sidecars(path, pages[0].grid)
    later = (_page(path, kind, number, no_data) for number in numbers if number > 1)
    return pages + [page for page in later if not is_preview(page.shape, pages)]
