"""Classic NetCDF, with 32-bit or 64-bit offsets. NetCDF-4 is HDF5."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from qstap_cirq.radar.formats.conventions import decoded, grid_of, text
from qstap_cirq.radar.formats.variable import Listing, Variable, is_numeric


def read_netcdf(path: Path) -> Listing:
    """Yields the file's numeric variables, without those that only label an axis."""
    from scipy.io import netcdf_file

    with path.open("rb") as raw, netcdf_file(raw, mmap=False) as file:
        stored, of_file = dict(file.variables), dict(file._attributes)
    values = {name: item.data for name, item in stored.items()}
    attributes = defaultdict(dict, {name: item._attributes for name, item in stored.items()})
    for name, item in stored.items():
        is_coordinate = item.dimensions == (name,)
        if is_numeric(item.data.dtype) and not is_coordinate:
            read = partial(decoded, item.data, attributes[name], is_netcdf=True)
            axes = [(axis, values.get(axis), attributes[axis]) for axis in item.dimensions]
            mapping = attributes[text(attributes[name], "grid_mapping")]
            read_grid = partial(grid_of, axes, mapping, of_file)
            yield name, Variable(item.shape, read, item.dimensions, read_grid)
