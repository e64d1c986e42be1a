"""HDF5, and the formats that are kept in it: MAT 7.3, NetCDF-4 and Octave's -hdf5."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.radar.formats import variable
from qstap_cirq.radar.formats.conventions import Attributes, decoded, grid_of, text
from qstap_cirq.radar.formats.grids import Grid
from qstap_cirq.radar.formats.variable import (
    Listing,
    Variable,
    as_numbers,
    cell_listing,
    is_numeric,
)

if TYPE_CHECKING:
    from h5py import Dataset, Group, HLObject

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LEAST_USER_BLOCK = 512
"""HDF5 lets a file start with a user's own block, of this size times a power of 2."""

_NOT_DATA = ("MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse")
_NETCDF_MARKS = ("_NCProperties", "_nc3_strict", "_Netcdf4Coordinates", "_Netcdf4Dimid")


def is_hdf5(path: Path) -> bool:
    """Returns whether HDF5's signature is at the start of the file, or follows a user block."""
    start, size = 0, path.stat().st_size
    with path.open("rb") as file:
        while start < size:
            file.seek(start)
            if file.read(len(_SIGNATURE)) == _SIGNATURE:
                return True
            start = max(_LEAST_USER_BLOCK, 2 * start)
    return False


def _offset_of_values(dataset: "Dataset") -> int | None:
    """Returns where the dataset starts in its file, if the bytes there are numpy's own values.

    They are not if it is chunked, unwritten or kept elsewhere, or if HDF5 must convert its type,
    as for 12-bit words.
    """
    import h5py

    is_plain_type = dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
    is_written = dataset.id.get_storage_size() == dataset.nbytes
    is_here = not dataset.external and not dataset.is_virtual and dataset.chunks is None
    return dataset.id.get_offset() if is_plain_type and is_written and is_here else None


def _values(path: Path, dataset: "Dataset") -> NDArray:
    """Returns a dataset's values, with NaN for fill. A large one is memory-mapped if it can be."""
    start = _offset_of_values(dataset) if dataset.nbytes >= variable.MAPPED_BYTES else None
    if start is None:
        array = np.asarray(dataset[()])
    else:
        array = np.memmap(path, dataset.dtype, "r", start, dataset.shape)
    is_netcdf = any(
        mark in item.attrs for item in (dataset, dataset.file) for mark in _NETCDF_MARKS
    )
    return decoded(as_numbers(array), dataset.attrs, is_netcdf=is_netcdf)


def _grid(dataset: "Dataset", names: tuple[str, ...]) -> Grid:
    """Returns a dataset's grid. NetCDF-4 attaches an empty scale to an axis with no coordinates."""
    import h5py

    def sibling(name: str) -> "HLObject | None":
        is_here = name and isinstance(dataset.parent.get(name, getlink=True), h5py.HardLink)
        return dataset.parent[name] if is_here else None

    dimensions: list[tuple[str, NDArray | None, Attributes]] = []
    for name, axis, size in zip(names, dataset.dims, dataset.shape, strict=True):
        scale = axis[0] if len(axis) else sibling(name)
        scale = scale if getattr(scale, "shape", None) == (size,) else None
        if scale is None or not scale.id.get_storage_size():
            dimensions.append((name, None, {}))
        else:
            dimensions.append((name, np.asarray(scale), scale.attrs))
    mapping = sibling(text(dataset.attrs, "grid_mapping"))
    return grid_of(dimensions, {} if mapping is None else mapping.attrs, dataset.file.attrs)


def _variable(path: Path, dataset: "Dataset", is_reversed: bool) -> Variable:
    """Returns a dataset, to be read later. MATLAB and Octave store an array's axes in reverse."""
    import h5py

    address = dataset.ref

    def read() -> NDArray:
        with h5py.File(path, "r") as file:
            array = _values(path, file[address])
        return array.T if is_reversed else array

    def read_grid() -> Grid:
        with h5py.File(path, "r") as file:
            return _grid(file[location], names)

    if is_reversed:
        return Variable(dataset.shape[::-1], read)
    paths = [axis.label or (axis[0].name if len(axis) else "") for axis in dataset.dims]
    names, location = tuple(name.rpartition("/")[2] for name in paths), dataset.name
    return Variable(dataset.shape, read, names, read_grid)


def _walk(path: Path, name: str, item: "HLObject", above: tuple["HLObject", ...]) -> Listing:
    """Yields the arrays in or under an item.

    `above` holds the groups and cells that lead here, so that a loop of links ends.
    """
    import h5py

    if item in above or any(mark in item.attrs for mark in _NOT_DATA):
        return
    above, kind = (*above, item), text(item.attrs, "MATLAB_class")
    if isinstance(item, h5py.Group):
        yield from _members(path, name, item, above)
    elif not isinstance(item, h5py.Dataset) or item.shape is None:
        return
    elif kind == "cell":
        elements = np.ravel(item[()])
        yield from cell_listing(
            name, item.shape[::-1], lambda at, i: _walk(path, at, item.file[elements[i]], above)
        )
    elif is_numeric(item.dtype) and kind != "char" and not item.is_scale:
        yield name, _variable(path, item, bool(kind) or "OCTAVE_NEW_FORMAT" in item.parent.attrs)


def _members(path: Path, name: str, group: "Group", above: tuple["HLObject", ...]) -> Listing:
    """Yields the arrays in a group's members. Links to other files are not followed."""
    import h5py

    if "OCTAVE_NEW_FORMAT" in group.attrs:
        yield from _walk(path, name, group["value"], above)
        return
    for key in group:
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        member = group[key]
        holds_references = isinstance(member, h5py.Dataset) and h5py.check_ref_dtype(member.dtype)
        is_struct = text(group.attrs, "MATLAB_class") == "struct"
        if is_struct and holds_references and "MATLAB_class" not in member.attrs:
            for index, address in enumerate(np.ravel(member[()])):  # a field of a struct array
                element = f"{name}({index + 1})" if math.prod(member.shape) > 1 else name
                yield from _walk(path, f"{element}.{key}", group.file[address], above)
        else:
            yield from _walk(path, f"{name}.{key}".removeprefix("."), member, above)


def read_hdf5(path: Path) -> Listing:
    """Yields the file's numeric datasets, without those that only label an axis."""
    import h5py

    with h5py.File(path, "r") as file:
        yield from _walk(path, "", file["/"], ())


def write_hdf5(file: BinaryIO, arrays: Mapping[str, NDArray]) -> None:
    """Writes each array as a contiguous dataset."""
    import h5py

    with h5py.File(file, "w") as store:
        store.update(arrays)
