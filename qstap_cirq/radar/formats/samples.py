"""Turns stored numbers into samples: joins I and Q, and restores the signs of unsigned words."""

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError, unknown
from qstap_cirq.radar.checks import warn

IQ_ORDERS = ("iq", "qi", "iiqq", "planar", "none")

_WORD_BITS = (8, 10, 12, 14, 16, 24, 32)
"""The usual widths of a converter's words."""

_INSPECTED = 2**14
"""This many values, from all over an array, are enough to judge how it is stored."""

_ENOUGH_VALUES = 32
"""Fewer values than this may look balanced or centred by chance."""


def is_real(array: NDArray) -> bool:
    """Returns whether the array's type is not complex."""
    return array.dtype.kind != "c"


def may_be_iq(array: NDArray) -> bool:
    """Returns whether the array is real and has a last axis of 2."""
    return array.shape[-1:] == (2,) and is_real(array)


def joined(real: NDArray, imaginary: NDArray) -> NDArray:
    """Returns the complex array that has these parts."""
    values = real.astype(complex)
    values.imag = imaginary
    return values


def from_iq(array: NDArray) -> NDArray:
    """Returns complex numbers from a last axis of 2, without a copy where the layout allows."""
    if array.dtype in (np.float32, np.float64) and array.flags.c_contiguous:
        return array.view(np.result_type(array.dtype, np.complex64))[..., 0]
    return joined(array[..., 0], array[..., 1])


def checked_iq_order(iq_order: str | None) -> str | None:
    """Returns one of `IQ_ORDERS` in lower case, or None if none was given."""
    if iq_order is not None and str(iq_order).lower() not in IQ_ORDERS:
        raise unknown("I/Q order", iq_order, IQ_ORDERS)
    return iq_order and iq_order.lower()


def iq_pairs(array: NDArray, iq_order: str) -> NDArray:
    """Returns real values with a last axis of I and Q. It is a view, except for `iiqq`."""
    if not is_real(array):
        raise QstapError(f"--iq-order {iq_order} is for real values, and the data is complex")
    group = 4 if iq_order == "iiqq" else 2
    if iq_order == "planar" and array.ndim > 1 and len(array) == 2:
        return np.moveaxis(array, 0, -1)
    if array.shape[-1] % group:
        raise QstapError(
            f"the data has shape {array.shape}, and --iq-order {iq_order} needs a last axis "
            f"that is a multiple of {group}"
        )
    rest = array.shape[:-1]
    if array.shape[-1] == 2 and (rest or iq_order == "qi"):
        pairs = array
    elif iq_order == "planar":
        pairs = array.reshape(*rest, 2, -1).swapaxes(-1, -2)
    elif iq_order == "iiqq":
        pairs = array.reshape(*rest, -1, 2, 2).swapaxes(-1, -2).reshape(*rest, -1, 2)
    else:
        pairs = array.reshape(*rest, -1, 2)
    return pairs[..., ::-1] if iq_order == "qi" else pairs


def _some_parts(array: NDArray) -> tuple[NDArray, bool]:
    """Returns real and imaginary parts from all over the array, and whether it has both."""
    some = array.flat[:: array.size // _INSPECTED | 1]
    some = some[~np.isnan(some)]
    has_both = bool(some.imag.any())
    parts = np.concatenate([some.real, some.imag]) if has_both else some.real
    return parts.astype(float), has_both


def _are_words(parts: NDArray) -> bool:
    """Returns whether there are values, and all of them could be unsigned words."""
    is_word = (parts >= 0) & (parts < 2.0**32) & (parts == np.round(parts))
    return len(parts) > 0 and bool(is_word.all())


def _wrapped(parts: NDArray, bits: int) -> NDArray:
    """Returns unsigned words as the two's complement numbers that they spell."""
    return np.where(parts >= 2 ** (bits - 1), parts - 2.0**bits, parts)


def _is_twos_complement(parts: NDArray, bits: int, is_iq: bool) -> bool:
    """Returns whether unsigned words look signed: they crowd both ends of their range.

    Values that are spread evenly have the same deviation either way, so 0.6 of it is a clear sign.
    """
    signed = _wrapped(parts, bits)
    is_balanced = 0.25 < np.mean(signed < 0) < 0.75 and len(np.unique(signed)) > 3
    if is_balanced and len(parts) >= _ENOUGH_VALUES:
        return bool(np.sqrt(np.mean(signed**2)) < 0.6 * parts.std())
    hugs_the_ends = bool(abs(signed).max() < 2**bits / 16)
    return bits in (16, 32) and hugs_the_ends and bool(is_iq or is_balanced)


def _offset(parts: NDArray) -> int | None:
    """Returns the middle of a converter's range, if the values are centred on it."""
    for bits in _WORD_BITS if len(parts) >= _ENOUGH_VALUES else ():
        middle = 2 ** (bits - 1)
        if parts.max() < 2 * middle and abs(parts.mean() - middle) <= 1 + parts.std() / 4:
            return middle
    return None


def with_signs(source: str, *arrays: NDArray) -> tuple[NDArray, ...]:
    """Returns one recording's arrays, with a warning if their words' signs had to be restored."""
    if not all(array.size for array in arrays):
        return arrays
    inspected = [_some_parts(array) for array in arrays]
    parts = np.concatenate([some for some, _ in inspected])
    is_iq = any(has_both for _, has_both in inspected)
    if not _are_words(parts):  # one of them may still be, if they were stored apart
        return tuple(with_signs(source, a)[0] for a in arrays) if len(arrays) > 1 else arrays
    bits = int(parts.max()).bit_length()
    if bits in _WORD_BITS and _is_twos_complement(parts, bits, is_iq):
        warn(
            f"{source} holds signed {bits}-bit words stored as unsigned, to judge by its values; "
            f"those from {2 ** (bits - 1)} up are read as negative"
        )
        return tuple(
            _wrapped(a.astype(float), bits)
            if is_real(a)
            else joined(_wrapped(a.real, bits), _wrapped(a.imag, bits))
            for a in arrays
        )
    if is_iq and (middle := _offset(parts)) is not None:
        warn(f"{source} holds unsigned I and Q centred on {middle}; that offset is taken off")
        return tuple(array - middle * (1 + 1j) for array in arrays)
    return arrays
