"""Checks of the numbers and arrays that users pass to the radar side."""

import numbers
import warnings
from typing import SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qstap_cirq.errors import QstapError, QstapWarning

BLOCK_ENTRIES = 2**17
"""Arrays are read this many entries at a time, which keeps a block in the processor's cache."""

_PEAK_RANGE = (1e-100, 1e100)
"""Within this range, a sum of squares and its reciprocal both fit in a double."""


def warn(message: str) -> None:
    """Warns of a choice that was made where the data could be read in two ways."""
    warnings.warn(message, QstapWarning, stacklevel=2)


def require_rasterio(reason: str) -> None:
    """Raises an error that gives the reason and names the extra, unless rasterio is installed."""
    try:
        import rasterio.enums  # noqa: F401
    except ImportError:
        raise QstapError(
            f"{reason}, which needs rasterio; install the extra geo, as in "
            "pip install 'qstap-cirq[geo]'"
        ) from None


def whole(name: str, value: object, least: int = 0) -> int:
    """Returns `value` as an int, and refuses all but whole numbers from `least` up."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise QstapError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def positive(name: str, value: SupportsFloat | str, below: float = np.inf) -> float:
    """Returns `value` as a float, and refuses all but numbers between 0 and `below`."""
    try:
        if not isinstance(value, bool) and 0 < float(value) < below:
            return float(value)
    except (TypeError, ValueError):
        pass
    limit = "finite" if below == np.inf else f"below {below:g}"
    raise QstapError(f"{name} must be a positive number, {limit}, not {value!r}")


def numeric(name: str, values: ArrayLike) -> NDArray:
    """Returns `values` as an array of numbers, with NaN for the masked entries of a masked array.

    Any other array is not copied, so a memory map stays one.
    """
    try:
        array = np.asarray(values)
    except ValueError:
        raise QstapError(f"{name} is ragged: its rows differ in length") from None
    if array.dtype.kind not in "iufc":
        raise QstapError(f"{name} must hold numbers, not {array.dtype}")
    if not array.size:
        raise QstapError(f"{name} is empty")
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        return np.where(values.mask, np.nan, array)
    if isinstance(values, list | tuple) and any(map(np.ma.is_masked, values)):
        return np.where([np.ma.getmaskarray(part) for part in values], np.nan, array)
    return array


def equals_fill(values: NDArray, fill: complex) -> NDArray:
    """Returns a mask of a no-data value. A complex pixel holds it in both parts, or in the real."""
    with np.errstate(over="ignore"):
        return (values.real == fill) & ((values.imag == 0) | (values.imag == fill))


def _refuse_entries(name: str, what: str, is_bad: NDArray, start: int = 0) -> None:
    """Raises an error that names the first bad entry, if a block from row `start` has one."""
    if is_bad.any():
        first, *rest = np.argwhere(is_bad)[0].tolist()
        raise QstapError(f"{name} holds {what}, first at index {[start + first, *rest]}")


def rows_with_nan(name: str, array: NDArray) -> NDArray:
    """Returns a mask of the rows that hold NaN, and checks the other values in the same pass.

    Raises:
        QstapError: If a value is infinite, or the peak is 0 or too extreme to be squared.
    """
    step, peak = max(1, BLOCK_ENTRIES * len(array) // array.size), 0.0
    has_nan = np.zeros(len(array), bool)
    for start in range(0, len(array), step):
        block = np.ascontiguousarray(array[start : start + step])
        parts = block.view(block.real.dtype)
        if not np.isfinite(parts.max()) or not np.isfinite(parts.min()):
            is_nan = np.isnan(block)
            _refuse_entries(name, "infinity", np.isinf(block) & ~is_nan, start)
            has_nan[start : start + step] = is_nan.reshape(len(block), -1).any(axis=1)
            parts = np.where(np.isfinite(parts), parts, 0)
        peak = max(peak, float(parts.max()), -float(parts.min()))
    if not peak and not has_nan.any():
        raise QstapError(f"{name} is all zero")
    if peak and not _PEAK_RANGE[0] <= peak <= _PEAK_RANGE[1]:
        raise QstapError(f"{name} peaks at {peak:.3g}; rescale it to between 1e-100 and 1e100")
    return has_nan


def check_values(name: str, array: NDArray) -> None:
    """Refuses an array that holds NaN, or that `rows_with_nan` refuses."""
    if rows_with_nan(name, array).any():
        _refuse_entries(name, "NaN or a fill value", np.isnan(array))
