"""Tells the numbers that programs put on a table's rows and columns from its data."""

import itertools
import re
from pathlib import Path

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import warn
from qstap_cirq.radar.formats.spreadsheet.cells import Row, Table, number

_INDEX_NAME = re.compile(r"|pixel|index|unnamed: ?0(\.\d+)?|level_0|\.\.\.1", re.IGNORECASE)
_NO_COINCIDENCE = 6
"""So many whole numbers that count up by one are not measurements."""


def _whole_numbers(cells: list[str]) -> list[int] | None:
    """Returns the values, if all are written as digits alone."""
    are_digits = cells and all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells)
    return [int(cell) for cell in cells] if are_digits else None


def _counts_up(cells: list[str]) -> bool:
    """Returns whether the cells count up by one, from 0 or from 1."""
    values = _whole_numbers(cells)
    return (
        values is not None
        and values[0] <= 1
        and values == [*range(values[0], values[0] + len(values))]
    )


def _are_mostly_fractions(cells: list[str]) -> bool:
    """Returns whether most cells have a point, an exponent or an imaginary part."""
    return 2 * sum(not re.fullmatch(r"[-+]?\d+", cell) for cell in cells) > len(cells)


def _ambiguous(path: Path, place: str, role: str) -> QstapError:
    """Returns the error for numbers that could be either labels or data."""
    return QstapError(
        f"{path}: {place} counts up by one, so it is ambiguous whether it is {role} or data; "
        "put a header such as sigma,w1,w2 on the first line, with pixel over an index column"
    )


def _without_first(count: int, rows: list[Row]) -> list[Row]:
    """Returns the rows without their first `count` cells."""
    return [Row(row.line, row.cells[count:]) for row in rows]


def without_numbered_header(path: Path, body: list[Row]) -> list[Row]:
    """Returns the rows of an unnamed table, without the header 0, 1, 2, ... that pandas adds."""
    first, rest = body[0], body[1:]
    indices = len(list(itertools.takewhile(_INDEX_NAME.fullmatch, first.cells)))
    numbers = [cell for cell in first.cells[indices:] if cell]
    if not rest or not _whole_numbers(numbers):
        return _without_index(path, body)
    if not indices and _counts_up(numbers) and len(rest[0].filled) == len(numbers) + 1:
        indices = 1  # spaces as the delimiter hide the empty name
    if indices and rest[0].cells[0]:
        _check_index(path, rest)
        if len(rest[0].filled) < indices + len(numbers):
            raise QstapError(f"{path}, line {rest[0].line}: a value is missing")
        return _without_first(indices, rest)
    if _counts_up(numbers) and (numbers[0] == "0" or len(numbers) >= 3):
        others = [cell for row in rest[:100] for cell in row.filled]
        if len(numbers) >= _NO_COINCIDENCE or _are_mostly_fractions(others):
            warn(f"{path}, line {first.line}: it counts the columns, so it is read as a header")
            return rest
        if numbers[0] == "0" and len(numbers) > 1:
            raise _ambiguous(path, f"line {first.line}", "a header")
    return _without_index(path, body)


def _check_index(path: Path, body: list[Row]) -> None:
    """Refuses a last row of totals, and warns if the rows were sorted out of their order."""
    *earlier, last = (row.cell(0) for row in body)
    if _whole_numbers(earlier) and not _whole_numbers([last]):
        raise QstapError(
            f"{path}, line {body[-1].line}: its index is {last[:40]!r}; "
            "remove the line if it is no pixel"
        )
    values = _whole_numbers([*earlier, last]) or []
    if values != sorted(values):
        warn(f"{path}: its index is out of order; pixels are numbered by their place in the file")


def _without_index(path: Path, body: list[Row]) -> list[Row]:
    """Returns the rows of an unnamed table, less a first column that only labels them."""
    column, others = [row.cells[0] for row in body], _without_first(1, body)
    sample = [cell for row in others[:100] for cell in row.filled]
    if not sample or len(body) < 2:
        return body
    if all(cell and number(cell) is None for cell in column):
        return others
    values = _whole_numbers(column) or []
    rises = len(values) >= 4 and all(a < b for a, b in itertools.pairwise(values))
    if _are_mostly_fractions(sample):
        is_index = rises or (_counts_up(column) and column[0] == "0")
    else:
        is_index = _counts_up(column) and len(body) >= _NO_COINCIDENCE
    if is_index:
        warn(f"{path}: its first column counts the rows, so it is read as an index")
        return others
    if _counts_up(column) and len(body) >= 3:
        raise _ambiguous(path, "the first column", "an index")
    return body


def aligned(names: list[str], body: list[Row]) -> list[str]:
    """Returns one name for each column. R's `write.table` gives its row names no heading."""
    width = max(
        max((at + 1 for at, cell in enumerate(row.cells) if cell), default=0) for row in body
    )
    column = [row.cells[0] for row in body]
    is_index = _counts_up(column) or all(number(cell) is None for cell in column)
    names = ["", *names] if is_index and all(names) and len(names) == width - 1 else names
    return names + [""] * (width - len(names))


def without_named_index(path: Path, table: Table) -> Table:
    """Returns the table without the columns that pandas, R and MATLAB add to number the rows."""
    names, body = table
    while len(names) > 1:
        column = [row.cell(0) for row in body]
        numbers = [cell for cell in column if number(cell) is not None]
        is_nameless_data = not names[0] and _are_mostly_fractions(numbers)
        is_added = names[0] in ("X", "Row") and _counts_up(column)
        if is_nameless_data or not (_INDEX_NAME.fullmatch(names[0]) or is_added):
            break
        _check_index(path, body)
        names, body = names[1:], _without_first(1, body)
    return Table(names, body)
