"""Writes tables and paragraphs as terminal text, Markdown or LaTeX, with users' text escaped."""

import itertools
import json
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from qstap_cirq._output import SIGNATURE
from qstap_cirq.errors import QstapError, unknown
from qstap_cirq.report import latex

WIDTH = 80
"""The characters in a line of a terminal."""

_GAP = 2
"""The characters between two columns."""

_LEAST_LABEL = 18
"""The first column is not wrapped to fewer characters, so that most labels take two lines."""

_MOST_CELL = 26
"""A longer cell is wrapped if its table is too wide. A third of a line holds any one figure."""

Rows = list[list[str]]


class Section(NamedTuple):
    """A heading, a table and remarks, any of which may be left out.

    Attributes:
        title: The heading.
        table: The cells as text, with the first column as the index.
        paragraphs: Remarks on the table, or running text if there is no title.
        worded: Whether the table holds words, which are set to the left, or figures.
    """

    title: str
    table: pd.DataFrame | None = None
    paragraphs: Sequence[str] = ()
    worded: bool = False


def one_line(text: object) -> str:
    """Returns the text with a space for each control character and line break."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text))


def _rows(table: pd.DataFrame) -> Rows:
    rows = [[table.index.name or "", *table.columns], *table.itertuples()]
    return [list(map(one_line, row)) for row in rows]


def _fitted(
    section: Section, line: int, length: Callable[[str], int]
) -> Iterator[tuple[Rows, list[int]]]:
    """Yields the table in pieces that fit a line, each with the widths to wrap its columns to."""
    rows = _rows(section.table)
    label, *needs = (max(map(length, column)) for column in zip(*rows, strict=True))
    room = line - min(label, _LEAST_LABEL)
    if section.worded:
        last = room - sum(needs[:-1]) - _GAP * len(needs)
        needs[-1] = min(needs[-1], max(last, _MOST_CELL))
    else:  # wrap the headings and long cells that save the most, until the table fits
        least = [
            min(max(map(length, [*head.split(), *cells]), default=0), _MOST_CELL)
            for head, *cells in list(zip(*rows, strict=True))[1:]
        ]
        for column in sorted(range(len(needs)), key=lambda i: least[i] - needs[i]):
            if sum(needs) + _GAP * len(needs) > room:
                needs[column] = least[column]
    pieces: list[list[int]] = [[]]
    for column, need in enumerate(needs):
        if pieces[-1] and sum(needs[i] + _GAP for i in pieces[-1]) + need + _GAP > room:
            pieces.append([])
        pieces[-1].append(column)
    for piece in pieces:
        widths = [needs[column] for column in piece]
        left = line - sum(widths) - _GAP * len(widths)
        cells = [[first, *(rest[column] for column in piece)] for first, *rest in rows]
        yield cells, [min(label, left), *widths]


def wrapped(text: str, indent: str = "  ") -> str:
    """Returns the text broken into lines of a terminal, with `indent` before all but the first."""
    return textwrap.fill(one_line(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def _text_lines(row: list[str], widths: list[int], worded: bool) -> list[str]:
    cells = [
        textwrap.wrap(cell, max(width, 1), subsequent_indent="    " * (column == 0)) or [""]
        for column, (cell, width) in enumerate(zip(row, widths, strict=True))
    ]
    align = str.ljust if worded else str.rjust
    return [
        (" " * _GAP).join([first.ljust(widths[0]), *map(align, rest, widths[1:])]).rstrip()
        for first, *rest in itertools.zip_longest(*cells, fillvalue="")
    ]


def _text_table(section: Section) -> str:
    pieces = []
    for rows, widths in _fitted(section, WIDTH, len):
        head, *body = (_text_lines(row, widths, section.worded) for row in rows)
        rule = "-" * (sum(widths) + _GAP * (len(widths) - 1))
        pieces.append("\n".join([*head, rule, *itertools.chain(*body)]))
    return "\n\n".join(pieces)


def as_text(sections: Sequence[Section]) -> str:
    """Returns the sections as plain text that fits a terminal."""
    blocks = []
    for section in sections:
        table = [] if section.table is None else [_text_table(section)]
        if not section.title:
            blocks += table + [wrapped(paragraph, "") for paragraph in section.paragraphs]
            continue
        remarks = [wrapped(f"* {paragraph}") for paragraph in section.paragraphs]
        blocks.append("\n".join([wrapped(section.title), *table, *remarks]))
    return "\n\n".join(blocks) + "\n"


def markdown_escape(text: str) -> str:
    """Returns Markdown that shows the text as it is."""
    return re.sub(r"([\\`*\[\]<>|&#$]|(?<!\w)_|_(?!\w))", r"\\\1", one_line(text))


def as_markdown(sections: Sequence[Section]) -> str:
    """Returns the sections as GitHub Markdown."""
    blocks: list[str] = []
    for title, table, paragraphs, worded in sections:
        if title:
            blocks.append(f"## {markdown_escape(title)}")
        if table is not None:
            head, *body = ([markdown_escape(cell.strip()) for cell in row] for row in _rows(table))
            rule = [":--", *[":--" if worded else "--:"] * (len(head) - 1)]
            blocks.append("\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body)))
        if not title:
            blocks += map(markdown_escape, paragraphs)
        elif paragraphs:
            blocks.append("\n".join(f"- {markdown_escape(paragraph)}" for paragraph in paragraphs))
    return "\n\n".join(blocks) + "\n"


def _latex_table(section: Section, line: int) -> str:
    pieces = _fitted(section, line, latex.printed_length)
    return "\n\n".join(latex.table(rows, widths, line, section.worded) for rows, widths in pieces)


def as_latex(sections: Sequence[Section]) -> str:
    """Returns the sections as LaTeX that needs no package, and fits one column or two."""
    blocks = []
    for section in sections:
        if section.title:
            blocks.append(rf"\subsection*{{\raggedright {latex.typeset(one_line(section.title))}}}")
        if section.table is not None:
            for_page = _latex_table(section, latex.PAGE_CHARACTERS)
            for_column = _latex_table(section, latex.COLUMN_CHARACTERS)
            blocks.append(latex.by_line_width(for_page, for_column))
        blocks += [latex.small_print(latex.typeset(one_line(x))) for x in section.paragraphs]
    return "\n\n".join(blocks) + "\n"


def as_csv(table: pd.DataFrame) -> str:
    """Returns the table as CSV, with an apostrophe before text that a spreadsheet would run."""

    def inert(cell: object) -> object:
        runs = isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@")
        return f"'{cell}" if runs else cell

    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe[name] = pd.Series(map(inert, table[name]), table.index, object)
    return safe.to_csv(index=False, lineterminator="\n")


def as_json(table: pd.DataFrame) -> str:
    """Returns the table as JSON, with one object for each row and null for what is missing."""
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return json.dumps(rows, allow_nan=False, default=lambda number: number.item()) + "\n"


WRITERS = {"text": as_text, "markdown": as_markdown, "latex": as_latex}


def check_format(format: str, known: Sequence[str], bare: bool = False) -> None:
    """Raises `QstapError` if the format is not among `known`, or cannot be bare and is asked to."""
    if format not in known:
        raise unknown("format", format, known)
    if bare and format not in WRITERS:
        raise QstapError(f"--bare leaves out headings and notes, so it does not apply to {format}")


def signed(document: str, format: str = "text", bare: bool = False) -> str:
    """Returns the document with the package's version on its last line.

    A bare document goes inside the user's own, so it has the version only as a LaTeX comment.
    LaTeX first ends the user's paragraph, which would otherwise take on our ragged margin.
    """
    if format == "latex":
        document = f"\\par\n{document}"
    if bare:
        return f"{document}% {SIGNATURE}\n" if format == "latex" else document
    gap = "" if format == "text" else "\n"
    return document + gap + WRITERS[format]([Section("", None, [SIGNATURE])])
