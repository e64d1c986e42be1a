"""Applies the NetCDF attributes that say what stored numbers mean, and what each axis counts.

The rules are those of the NetCDF User's Guide and the CF conventions, which HDF5 files often follow
too.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.radar.checks import BLOCK_ENTRIES, equals_fill
from qstap_cirq.radar.formats.grids import Axis, Grid
from qstap_cirq.radar.formats.variable import as_numbers

Attributes = Mapping[str, Any]

_ROLES = {
    "time": r"t|(valid_|acquisition_)?(time|date)s?\d*|datetimes?|epochs?",
    "y": r"(projection_)?n?y(_?coord\w*)?|(grid_|r)?lat(itude)?|northing|rows?|lines?",
    "x": r"(projection_)?n?x(_?coord\w*)?|(grid_|r)?lon(g|gitude)?|easting|col(umn)?s?|samples?",
}
"""The names of each kind of axis, and the values of its attributes `axis` and `standard_name`."""

_FLOAT_FILL = 9.969209968386869e36
_DEFAULT_FILLS = {
    "i2": -32767,
    "i4": -2147483647,
    "i8": -9223372036854775806,
    "u2": 65535,
    "u4": 4294967295,
    "u8": 18446744073709551614,
    **dict.fromkeys(("f4", "f8", "c8", "c16"), _FLOAT_FILL),
}
"""What NetCDF leaves where nothing was written (`netcdf.h`). Every value of a byte is valid."""


def text(attributes: Attributes, name: str) -> str:
    """Returns an attribute as text, or "" if there is none."""
    value = attributes.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _numbers(attributes: Attributes, name: str, like: NDArray) -> NDArray:
    """Returns an attribute's numbers, rounded as the array's own are. Text gives none."""
    values = as_numbers(np.ravel(attributes.get(name, [])))
    if values.dtype.kind not in "iufc":
        return np.empty(0)
    with np.errstate(over="ignore"):
        return values.real.astype(like.real.dtype) if like.dtype.kind in "fc" else values


def _is_missing(array: NDArray, fills: list[complex], low: NDArray, high: NDArray) -> NDArray:
    """Returns a mask of the values that are fills, or lie outside the valid range."""
    mask = np.zeros(array.shape, bool)
    for fill in fills:
        mask |= equals_fill(array, fill)
    for bound in low:
        mask |= array.real < bound
    for bound in high:
        mask |= array.real > bound
    return mask


def decoded(array: NDArray, attributes: Attributes, *, is_netcdf: bool) -> NDArray:
    """Returns the values that stored numbers stand for, with NaN for those that are missing.

    The array is copied only if a value changes, so a memory map usually stays one.

    Args:
        array: The numbers as they are stored.
        attributes: The variable's attributes.
        is_netcdf: Whether NetCDF's default fill for integers applies. Its fill for floats is never
            a measurement, so that is taken as missing in any file.
    """
    is_unsigned = array.dtype.kind == "i" and "true" in text(attributes, "_Unsigned").lower()
    stored = array.dtype
    if is_unsigned:
        array = array.view(stored.str.replace("i", "u"))

    def numbers(name: str) -> NDArray:
        values = _numbers(attributes, name, array)
        return values.astype(stored).view(array.dtype) if is_unsigned else values

    fills = [*numbers("_FillValue"), *numbers("missing_value")]
    has_default = "_FillValue" not in attributes and (is_netcdf or stored.kind in "fc")
    if has_default and stored.str[1:] in _DEFAULT_FILLS and not is_unsigned:
        fills.append(_DEFAULT_FILLS[stored.str[1:]])
    low = np.append(numbers("valid_min"), numbers("valid_range")[:1])
    high = np.append(numbers("valid_max"), numbers("valid_range")[1:])
    pieces = np.array_split(array.reshape(-1), array.size // BLOCK_ENTRIES + 1)
    if any(_is_missing(piece, fills, low, high).any() for piece in pieces):
        array = np.where(_is_missing(array, fills, low, high), np.nan, array)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = float(np.ravel(attributes.get("scale_factor", 1))[0])
        offset = float(np.ravel(attributes.get("add_offset", 0))[0])
        array = array * scale + offset
    return array


def _axis(name: str, values: NDArray | None, attributes: Attributes, is_gdals: bool) -> Axis:
    """Returns the axis of a dimension. Times differ between dates, so they are no coordinates."""
    words = (
        text(attributes, "axis"),
        text(attributes, "standard_name"),
        name,
        text(attributes, "NAME"),
    )
    roles = (role for word in words for role in _ROLES if re.fullmatch(_ROLES[role], word.lower()))
    role = next(roles, name.lower())
    is_time = role == "time" or " since " in text(attributes, "units")
    if values is not None and values.ndim == 1 and values.dtype.kind in "iuf" and not is_time:
        values = decoded(values, attributes, is_netcdf=True)
        if values.size and np.isfinite(values).all():
            counts_rows = bool(re.fullmatch("rows?|lines?", name.lower())) and not any(words[:2])
            coordinates = values if values.dtype.kind == "f" else values.astype(float)
            return Axis.along(role, coordinates, counts_rows)
    return Axis(role, None, -1 if is_gdals and role == "y" else 0)


def grid_of(
    dimensions: Iterable[tuple[str, NDArray | None, Attributes]],
    mapping: Attributes,
    of_file: Attributes,
) -> Grid:
    """Returns a variable's grid.

    Args:
        dimensions: The name of each axis, and the values and attributes of its coordinates.
        mapping: The attributes of the variable that its `grid_mapping` names.
        of_file: The file's own attributes. GDAL writes rows south-up, even with no coordinates.
    """
    axes = tuple(_axis(*dimension, "GDAL" in of_file) for dimension in dimensions)
    return Grid(axes, text(mapping, "crs_wkt") or text(mapping, "spatial_ref"))
