"""Finds the table among the rows: its header, with no title, units or comment."""

import itertools
import re
from pathlib import Path

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import warn
from qstap_cirq.radar.formats.names import key, part_named, piece_of
from qstap_cirq.radar.formats.spreadsheet.cells import Row, Table, is_data, number
from qstap_cirq.radar.formats.spreadsheet.numbering import (
    aligned,
    without_named_index,
    without_numbered_header,
)

_MOST_TITLE_ROWS = 100
"""The header is sought in this many rows, so that a long table is not searched to its end."""

_UNIT = re.compile(
    r"[mµμunk]?(v|w|volts?|watts?)|db\w*|a\.? ?u\.?|arb\.?( units?)?|adc( counts?)?|counts?|lsb"
    r"|lin(ear)?|complex|units?|none|-",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_MISSING = re.compile(r"#.*|n/?a|nan|null|\?+|missing|error", re.IGNORECASE)


def _without_unit(name: str) -> tuple[str, str]:
    """Returns the name and the unit in a heading such as `sigma (V)`. `Re(w)` has no unit."""
    match = _BRACKETED.fullmatch(name)
    if match and _UNIT.fullmatch(match[2]) and not part_named(key(match[1])):
        return match[1], match[2]
    return name, ""


def _is_scene_column(name: str, stems: tuple[str, ...] = ("sigma", "w")) -> bool:
    """Returns whether a heading names a piece of one of these arrays."""
    return any(piece_of(stem, _without_unit(name)[0]) for stem in stems)


def _names_sigma(row: Row) -> bool:
    """Returns whether a row has a heading for sigma and another cell, which a title would lack."""
    has_sigma = any(_is_scene_column(cell, ("sigma",)) for cell in row.cells)
    return has_sigma and len(row.filled) > 1


def _is_comment(row: Row) -> bool:
    """Returns whether a row is a comment. `#N/A` before numbers is a bad value, and not one."""
    is_marked = row.cells[0].startswith(("#", "%", "//"))
    return is_marked and not (re.match("#[A-Z#]", row.cells[0]) and is_data(row.cells[1:]))


def _is_parts(row: Row) -> bool:
    """Returns whether a row holds only words such as `re` and `im`."""
    return len(row.filled) > 1 and all(key(cell) and part_named(key(cell)) for cell in row.filled)


def _is_units(row: Row) -> bool:
    """Returns whether a row holds only units."""
    bare = [cell.strip("()[]") for cell in row.filled]
    is_bracketed = all(cell[0] + cell[-1] in ("()", "[]") for cell in row.filled)
    return not is_data(row.cells) and (is_bracketed or all(map(_UNIT.fullmatch, bare)))


def _is_words(row: Row) -> bool:
    """Returns whether a row has no digit, and no mark of a missing value."""
    return not any(re.search(r"\d", cell) or _MISSING.fullmatch(cell) for cell in row.filled)


def _transposed_if_labelled(rows: list[Row]) -> list[Row]:
    """Returns the table, transposed if sigma and the training vectors label its rows."""
    labelled = [row for row in rows if is_data(row.cells[1:]) and number(row.cells[0]) is None]
    labels = Row(0, [row.cells[0] for row in labelled])
    if not _names_sigma(labels) or sum(map(_is_scene_column, labels.cells)) < 2:
        return rows
    if any(_names_sigma(row) and not is_data(row.cells[1:]) for row in rows[:_MOST_TITLE_ROWS]):
        return rows
    columns = itertools.zip_longest(*(row.cells for row in labelled), fillvalue="")
    return [Row(labelled[0].line, list(cells)) for cells in columns if any(cells)]


def _header_position(rows: list[Row]) -> int:
    """Returns the index of the header row, or -1 if there is none.

    A row that names sigma is preferred, so that no damaged row is taken for a title. Otherwise it
    is the row above the numbers and their units.
    """
    for at in reversed(range(min(len(rows) - 1, _MOST_TITLE_ROWS))):
        if _names_sigma(rows[at]):
            return at
    numeric = (at for at, row in enumerate(rows) if is_data(row.cells) and not _is_comment(row))
    first = next(numeric, len(rows))
    if first >= 2:
        above, last = rows[first - 2], rows[first - 1]
        is_same_width = len(above.filled) >= len(last.filled)
        if (_is_units(last) and is_same_width) or (_is_parts(last) and len(above.filled) > 1):
            return first - 2
    return first - 1


def _check_units(path: Path, names: list[str], units: list[str]) -> None:
    """Refuses columns in decibels, or in different units."""
    pairs = zip(names, units, strict=False)
    used = {unit.strip("()[]"): name for name, unit in pairs if unit and _is_scene_column(name)}
    for unit, name in used.items():
        if unit.lower().startswith("db"):
            raise QstapError(f"{path}: column {name} is in {unit}; give amplitudes, not decibels")
    if len({unit.lower() for unit in used if _UNIT.fullmatch(unit) and unit != "-"}) > 1:
        raise QstapError(f"{path}: the columns are in different units ({', '.join(used)})")


def _with_parts(names: list[str], parts: Row) -> list[str]:
    """Returns the names joined to the parts below them. A name spans columns as if merged."""
    joined, current = [], ""
    for name, part in itertools.zip_longest(names, parts.cells, fillvalue=""):
        current = name or current
        joined.append(f"{current} {part}".strip() if part else name)
    return joined


def _named(path: Path, header: Row, body: list[Row]) -> Table:
    """Returns the table under a header, which may have a second row of parts or of units."""
    names, units = zip(*(_without_unit(cell.lstrip("#%/ ")) for cell in header.cells), strict=True)
    table = Table(list(names), body)
    _check_units(path, table.names, list(units))
    if body and _is_parts(body[0]):
        return Table(_with_parts(table.names, body[0]), body[1:])
    if body and (_is_units(body[0]) or _is_words(body[0])):
        if not _is_units(body[0]):
            warn(f"{path}, line {body[0].line}: it holds no number, so it is skipped as units")
        _check_units(path, table.names, body[0].cells)
        return Table(table.names, body[1:])
    return table


def _without_default_names(table: Table) -> Table:
    """Returns the table without the names that programs make up.

    MATLAB's `Var1` and `Var2_1` name nothing. Beside sigma, pandas' 0, 1, ... are W's columns.
    """
    names, body = table
    are_matlabs = all(re.fullmatch(r"Var\d+(_\d+)?", name) for name in names)
    if are_matlabs and any("_" in name for name in names):
        return Table([], body)
    if _names_sigma(Row(0, names)) and not any(_is_scene_column(name, ("w",)) for name in names):
        return Table([f"w{name}" if name.isdigit() else name for name in names], body)
    return table


def find_table(path: Path, rows: list[Row], delimiter: str) -> Table:
    """Returns the column names and the data, without titles, units, comments or an index."""
    rows = _transposed_if_labelled(rows)
    at = _header_position(rows)
    body = [row for row in rows[at + 1 :] if not _is_comment(row)]
    names: list[str] = []
    if at >= 0:
        names, body = _named(path, rows[at], body)
        names = [name for name in names if name or delimiter != " "]
    if not body:
        raise QstapError(f"{path} holds no rows of numbers")
    if any(names):
        names = aligned(names, body)
        used = [name for at, name in enumerate(names) if any(row.cell(at) for row in body)]
        if all(used[1:]) or (_names_sigma(Row(0, names))):
            return _without_default_names(without_named_index(path, Table(names, body)))
    return Table([], without_numbered_header(path, body))  # what lay above was a title
