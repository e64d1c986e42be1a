"""Tells a file's format from its first bytes, and lists the numeric arrays in it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from qstap_cirq._output import PathLike
from qstap_cirq.errors import QstapError
from qstap_cirq.radar.formats import octave, raster
from qstap_cirq.radar.formats.hdf5 import is_hdf5, read_hdf5
from qstap_cirq.radar.formats.matlab import read_matlab
from qstap_cirq.radar.formats.netcdf import read_netcdf
from qstap_cirq.radar.formats.npy import read_npy
from qstap_cirq.radar.formats.npz import read_npz
from qstap_cirq.radar.formats.raster.sidecars import format_by_header
from qstap_cirq.radar.formats.raw import read_raw
from qstap_cirq.radar.formats.spreadsheet import read_csv
from qstap_cirq.radar.formats.text import first_bytes, opening_text
from qstap_cirq.radar.formats.variable import Listing, Variable, listing


def _read_columns(path: Path) -> Listing:
    """Yields the columns of a table of text."""
    return (found for name, array in read_csv(path).items() for found in listing(name, array))


_READERS: dict[str, Callable[[Path], Listing]] = {
    "HDF5": read_hdf5,
    ".npy": read_npy,
    ".npz": read_npz,
    "MATLAB": read_matlab,
    "NetCDF": read_netcdf,
    "Octave": octave.read_octave,
    "CSV": _read_columns,
}
_SIGNATURES = {
    rb"\x93NUMPY": ".npy",
    rb"PK\x03\x04": ".npz",
    rb"MATLAB [\d.]+ MAT-file": "MATLAB",
    rb"CDF[\x01\x02]": "NetCDF",
    rb"\x89PNG\r\n\x1a\n": "PNG",
    rb"(?s)BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0": "BMP",  # ends in a header's length
    rb"II[*+]\0|MM\0[*+]": "TIFF",
}
_SUFFIXES = {".npy": ".npy", ".npz": ".npz", ".mat": "MATLAB", ".h5": "HDF5", ".hdf5": "HDF5"}
_CONVERT = "which is not read; convert it to GeoTIFF, as with gdal_translate"
_NOT_READ = {
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ": "is compressed; unpack it first",
    rb"Octave-1-": "is in Octave's binary format; save it with -v7 or -text",
    rb"CDF\x05": "is NetCDF's CDF-5; convert it to NetCDF-4",
    rb"\xd0\xcf\x11\xe0": "is an Excel workbook; save the sheet as CSV",
    rb"\xff\xd8\xff": "is a JPEG, which is not read; convert it to PNG",
    rb"GIF8[79]a": "is a GIF, which is not read; convert it to PNG",
    rb"(?s)RIFF.{4}WEBP": "is a WebP image, which is not read; convert it to PNG",
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": f"is JPEG 2000, {_CONVERT}",
    rb"NITF0|NSIF0": f"is NITF, as SICD is, {_CONVERT}",
    rb"\x0e\x03\x13\x01": f"is HDF4, {_CONVERT}",
    rb"SIMPLE  = ": f"is FITS, {_CONVERT}",
    rb"\s*\[PhoenixHeader": "is an MSTAR chip, which is not read; save its image as .npy",
    rb"ENVI\s": "is an ENVI header; name the data file that it describes",
}


def _matching(patterns: dict[bytes, str], start: bytes) -> str | None:
    """Returns the value of the first pattern that the start of a file matches."""
    return next((value for pattern, value in patterns.items() if re.match(pattern, start)), None)


def _unmarked_format(path: Path, start: bytes) -> str:
    """Returns the format of a file that has no signature of a format that is read.

    Text is told by its first lines. MAT 4 and damaged files have only their suffix to go by.
    """
    suffix = path.suffix.lower()
    if suffix.startswith(".sigmf"):
        raise QstapError(
            f"{path} is SigMF, which is not read; its .sigmf-data file is raw binary, which qstap "
            "scene takes with --dtype and --shape"
        )
    if suffix not in (*_SUFFIXES, ".csv", ".txt", ".hdr") and (kind := format_by_header(path)):
        return kind
    if problem := _matching(_NOT_READ, start):
        raise QstapError(f"{path} {problem}")
    if (text := opening_text(path)) is not None:
        return "Octave" if octave.START.search(text) else "CSV"
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    raise QstapError(
        f"{path} is not a text file, nor in a format that is read here. If it is an image or a "
        "cube in raw binary, give qstap scene its --shape and the type of its words, as in "
        "--dtype int16"
    )


def format_of(path: PathLike, dtype: str | None = None) -> str:
    """Returns the name of a file's format. It is `raw` if the type of the words is given."""
    start, file = first_bytes(path, 64), Path(path)
    if not start:
        raise QstapError(f"{path} is empty")
    kind = "HDF5" if is_hdf5(file) else _matching(_SIGNATURES, start)
    if dtype is None:
        return kind or _unmarked_format(file, start)
    # A TIFF's signature is so short that two raw words may spell it.
    if kind is None or (kind == "TIFF" and not file.suffix.lower().startswith(".tif")):
        return "raw"
    raise QstapError(f"--dtype is for raw binary, and {path} is a {kind} file")


@contextmanager
def reading(path: PathLike, kind: str) -> Iterator[None]:
    """Turns whatever a library raises for a damaged file into a `QstapError`."""
    try:
        yield
    except (QstapError, MemoryError, Warning):
        raise
    except Exception as error:  # each library has its own dozen exceptions
        cause = " ".join(str(error).split())[:120]
        raise QstapError(f"{path} is truncated, or is not a valid {kind} file ({cause})") from None


def variables(path: PathLike, dtype: str | None = None) -> dict[str, Variable]:
    """Returns each numeric array in a file, by its dotted name. With `dtype` the file is raw."""
    kind = format_of(path, dtype)
    file = Path(path)
    if dtype is not None:
        return dict(listing(file.stem, read_raw(file, dtype)))
    if kind in raster.KINDS:
        raise QstapError(
            f"{path} is an image ({kind}), not a scene or a cube; make a scene of it with qstap "
            "scene IMAGE IMAGE ... -o FILE, or with qstap scene IMAGE --neighbours 1 -o FILE"
        )
    with reading(path, kind):
        found = dict(_READERS[kind](file))
    guarded = reading(path, kind)
    return {
        name: item._replace(read=guarded(item.read), read_grid=guarded(item.read_grid))
        for name, item in found.items()
    }
