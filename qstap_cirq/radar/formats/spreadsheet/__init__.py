"""CSV and other tables of text, as people and their programs write them.

Reading takes three steps: `cells` splits the text, `header` finds the table among the rows (with
`numbering` for index columns), and each of its columns is then read as numbers.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import warn
from qstap_cirq.radar.formats.names import piece_of
from qstap_cirq.radar.formats.spreadsheet.cells import Row, Table, number, split_rows
from qstap_cirq.radar.formats.spreadsheet.header import find_table
from qstap_cirq.radar.formats.text import read_text
from qstap_cirq.radar.scene import Scene

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.]\d{3})+")


def read_csv(path: Path) -> dict[str, NDArray]:
    """Returns each named column, or the whole table under the file's name if none is named."""
    delimiter, rows = split_rows(read_text(path))
    table = find_table(path, rows, delimiter)
    _check_thousands(path, delimiter, table.body)
    if table.names:
        return _named_columns(path, table)
    return {path.stem: _matrix(path, table.body)}


def _check_thousands(path: Path, delimiter: str, rows: list[Row]) -> None:
    """Refuses numbers such as 1,234, where the comma or point could mark thousands or decimals."""
    cells = [(line, cell) for line, row in rows for cell in row]
    commas = [(line, cell) for line, cell in cells if "," in cell and "." not in cell]
    points = [(line, cell) for line, cell in cells if "." in cell and "," not in cell]
    for marked, is_doubted in ((commas, delimiter != ";" or points), (points, commas)):
        if marked and is_doubted and all(_GROUPED.fullmatch(cell) for _, cell in marked):
            line, cell = marked[0]
            raise QstapError(
                f"{path}, line {line}: {cell} is ambiguous; save without thousands separators"
            )


def _named_columns(path: Path, table: Table) -> dict[str, NDArray]:
    """Returns the columns of numbers by name. Columns of labels are left out."""
    columns: dict[str, NDArray] = {}
    seen = set()
    for at, name in enumerate(table.names):
        filled = [row for row in table.body if row.cell(at)]
        if not filled and name.lower().startswith("weight"):
            warn(f"{path}: column {name} is empty, so the weights are equal")
        is_labels = all(number(row.cell(at)) is None for row in filled)
        if is_labels and not _must_hold_numbers(name):
            continue
        if not name:
            raise QstapError(
                f"{path}, line {filled[0].line}: {filled[0].cell(at)[:40]} is in a column with no "
                "name; name every column, and quote any number that has a decimal comma"
            )
        if name.lower() in seen:
            raise QstapError(f"{path}: two columns have the same name, {name}")
        seen.add(name.lower())
        columns[name] = _column(path, name, at, table.body)
    return columns


def _must_hold_numbers(name: str) -> bool:
    """Returns whether a column's name makes it part of sigma or of W."""
    return any(piece_of(stem, name) for stem in ("sigma", "w"))


def _matrix(path: Path, body: list[Row]) -> NDArray:
    """Returns the rows of a table that has no header, as a matrix."""
    used = sorted({at for row in body for at, cell in enumerate(row.cells) if cell})
    if not used:
        raise QstapError(f"{path} holds no rows of numbers")
    if len(used) <= used[-1] - used[0]:
        warn(f"{path} has an empty column among the others, which is left out")
    return np.column_stack([_column(path, str(at + 1), at, body) for at in used])


def _column(path: Path, name: str, at: int, body: list[Row]) -> NDArray:
    """Returns one column's numbers. No cell may be empty, but the weights may end early."""
    length = len(body)
    while length and not body[length - 1].cell(at):
        length -= 1
    values = [_value(path, name, row.line, row.cell(at)) for row in body[:length]]
    if length < len(body) and not name.lower().startswith("weight"):
        line = body[length].line
        raise QstapError(f"{path}, line {line}: column {name} is missing; is the file truncated?")
    array = np.array(values, complex)
    return array if array.imag.any() else array.real


def _value(path: Path, name: str, line: int, cell: str) -> complex:
    """Returns a cell's number, or raises an error that names its line and column."""
    value = number(cell)
    if value is None:
        found = f"{cell[:40]!r} is not a number" if cell else "a value is missing"
        raise QstapError(
            f"{path}, line {line}, column {name}: {found}; write NaN for a missing pixel"
        )
    return value


def _rows(scene: Scene) -> Iterator[list[str]]:
    """Yields the header, and then the cells of each pixel."""
    is_even = np.array_equal(scene.weights, np.full(scene.training, 1 / scene.training))
    weights = [] if is_even else [repr(weight) for weight in scene.weights.tolist()]
    if len(weights) > scene.pixels:
        raise QstapError("CSV has no room for more weights than pixels; use .npz")
    training = [f"w{k}" for k in range(scene.training)]
    yield ["sigma", *training, *scene.axes, *(["weights"] if weights else [])]
    for pixel in range(scene.pixels):
        sigma = np.nan if scene.missing[pixel] else scene.sigma[pixel]
        values = map(complex, [sigma, *scene.w[pixel]])
        cells = [f"{z.real!r}{z.imag:+}j" for z in values]
        yield [*cells, *map(str, scene.coordinates(pixel).values()), *weights[pixel : pixel + 1]]


def write_csv(file: BinaryIO, scene: Scene) -> None:
    """Writes one row for each pixel, with its coordinates. Uneven weights fill the first K rows."""
    file.writelines(f"{','.join(row)}\n".encode() for row in _rows(scene))
