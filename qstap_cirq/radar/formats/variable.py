"""What every format is read as: numeric arrays under dotted names, each read when asked for."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.radar.formats.grids import Grid

MAPPED_BYTES = 2**24
"""Larger arrays are memory-mapped. Smaller ones are read, which also checks a zip's checksum."""

CELLS = "cells"
"""The name of the axis along which a MATLAB cell's arrays are stacked."""

_COMPLEX_FIELDS = (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q"))


class Variable(NamedTuple):
    """An array in a file, which `read` returns.

    `dimensions` names its axes, if the file does, and `read_grid` returns their coordinates.
    """

    shape: tuple[int, ...]
    read: Callable[[], NDArray]
    dimensions: tuple[str, ...] = ()
    read_grid: Callable[[], Grid] = Grid


Listing = Iterator[tuple[str, Variable]]
"""The arrays in a file, each with its dotted name."""


def _complex_fields(dtype: np.dtype) -> tuple[str, str] | None:
    """Returns the real and imaginary fields of a record that is one complex number, or None."""
    fields = {name.lower(): name for name in dtype.names or ()}
    if all(dtype[name].kind in "iuf" for name in fields.values()):
        for real, imaginary in _COMPLEX_FIELDS:
            if fields.keys() == {real, imaginary}:
                return fields[real], fields[imaginary]
    return None


def is_numeric(dtype: np.dtype) -> bool:
    """Returns whether the type holds numbers, counting a record of two parts as one."""
    return dtype.kind in "iufc" or _complex_fields(dtype) is not None


def as_numbers(array: NDArray) -> NDArray:
    """Returns records of two parts as complex numbers, and any other array as it is."""
    fields = _complex_fields(array.dtype)
    if fields is None:
        return array
    if array.dtype == np.dtype([(name, "<f8") for name in fields]):
        return array.view("<c16")
    return array[fields[0]] + 1j * array[fields[1]].astype(float)


def cell_listing(name: str, shape: tuple[int, ...], walk: Callable[[str, int], Listing]) -> Listing:
    """Yields the arrays in a MATLAB cell, under names such as `name{1}`.

    Arrays of one shape are also yielded stacked, as `name`.
    `walk(name, index)` lists the element at an index in MATLAB's order, under that name.
    """
    if math.prod(shape) == 1:
        yield from walk(name, 0)
        return
    names = [f"{name}{{{index + 1}}}" for index in range(math.prod(shape))]
    inside = {key: value for index, at in enumerate(names) for key, value in walk(at, index)}
    elements = [inside[at] for at in names if at in inside]
    shapes = {tuple(size for size in element.shape if size != 1) for element in elements}
    if len(elements) == len(names) and len(shapes) == 1:
        (each,) = shapes
        whole = (*each, len(names)) if each else shape

        def read() -> NDArray:
            stack = np.stack([element.read().reshape(each) for element in elements], axis=-1)
            return stack.reshape(whole, order="F")

        yield name, Variable(whole, read, (*[""] * len(each), CELLS) if each else ())
        if not each:
            return
    yield from inside.items()


def listing(name: str, value: Any) -> Listing:
    """Yields an array in memory, or all those inside a record, a cell or a struct array."""
    array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if is_numeric(array.dtype):
        yield name, Variable(array.shape, lambda: as_numbers(array))
    elif array.dtype.names and array.dtype.hasobject and array.size > 1:
        for index, element in enumerate(array.ravel("F")):
            for field in array.dtype.names:
                yield from listing(f"{name}({index + 1}).{field}", element[field])
    elif array.dtype.names:
        for field in array.dtype.names:
            yield from listing(f"{name}.{field}".removeprefix("."), array[field])
    elif array.dtype == object and isinstance(value, np.ndarray):
        elements = array.ravel("F")
        yield from cell_listing(name, array.shape, lambda at, index: listing(at, elements[index]))
