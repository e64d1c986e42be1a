"""Raw binary: words of one type, and nothing else."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import warn

_TYPES = (
    *("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"),
    *("float16", "float32", "float64", "complex64", "complex128"),
)
_SPELLINGS = (
    {name: name for name in _TYPES}
    | {np.dtype(name).str[1:]: name for name in _TYPES}
    | {"short": "int16", "single": "float32", "double": "float64"}
)

_INSPECTED = 2**16
"""This many words are enough to judge their type, and are read in no time."""

_SWAP_MARGIN = 8
"""The other byte order is suggested if it makes the values this many times smaller."""

_OFFSET_MARGIN = 2
"""Offset binary is suggested if it halves the values. Only badly clipped signed data would."""


def word_type(name: str) -> np.dtype:
    """Returns the type that a name stands for. It is big-endian if the name has `>` or `be`.

    >>> word_type("int16").str, word_type(">i2").str, word_type("float32be").str
    ('<i2', '>i2', '>f4')
    """
    parts = re.fullmatch(r"([<>|]?)(.*?\d|[a-z]+)[-_]?(le|be)?", name.strip().lower())
    if parts is None or parts[2] not in _SPELLINGS:
        raise QstapError(
            f"unknown dtype {name!r}; choose from {', '.join(_TYPES)}, "
            "with be added for big-endian words, as in int16be"
        )
    is_big = parts[1] == ">" or parts[3] == "be"
    return np.dtype(_SPELLINGS[parts[2]]).newbyteorder(">" if is_big else "<")


def _spread(words: NDArray) -> float:
    """Returns a measure of size that is large when words are read in the wrong way.

    Misread integers fill their whole range, and misread floats all their exponents.
    """
    with np.errstate(all="ignore"):
        sizes = abs(words.real.astype(float))
        if words.dtype.kind == "i":
            return float(sizes.mean())
        return float(np.nan_to_num(abs(np.log2(sizes[sizes != 0])), posinf=1e3).sum())


def _best_reading(words: NDArray) -> tuple[float, np.dtype]:
    """Returns the least spread that words have in their byte order, and the type that gives it.

    Integers may be two's complement or offset binary, whose zero is the middle of the range.
    """
    if words.dtype.kind not in "iu":
        return _spread(words), words.dtype
    signed, unsigned = (np.dtype(f"{words.dtype.str[0]}{kind}{words.itemsize}") for kind in "iu")
    plain, offset = _spread(words.view(signed)), _spread(words.view(signed) ^ np.iinfo(signed).min)
    return (offset, unsigned) if _OFFSET_MARGIN * offset < plain else (plain, words.dtype)


def _warn_if_misread(path: Path, words: NDArray) -> None:
    """Warns, and names the right `--dtype`, if the first words look far smaller in another."""
    some = np.array(words[:_INSPECTED])
    spread, word = _best_reading(some)
    swapped_spread, swapped = _best_reading(some.view(some.dtype.newbyteorder()))
    cause = "offset binary, whose zero is the middle of its range"
    if _SWAP_MARGIN * swapped_spread < spread:
        word, cause = swapped, "the other byte order"
    if word != words.dtype:
        name = word.name + ("be" if word.str[0] == ">" else "")
        warn(f"{path} looks like {cause}; if it is, give --dtype {name}")


def read_raw(path: Path, dtype: str) -> NDArray:
    """Returns the file's whole words as a memory-mapped vector, with a warning if bytes remain."""
    word, size = word_type(dtype), path.stat().st_size
    count, left_over = divmod(size, word.itemsize)
    if not count:
        raise QstapError(f"{path} has {size} bytes, which is less than one {dtype} word")
    if left_over:
        warn(f"{path} has {size:,} bytes, which is no whole number of {dtype} words")
    words = np.memmap(path, word, "r", shape=count)
    _warn_if_misread(path, words)
    return words
