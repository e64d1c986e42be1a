"""Typesets a table of formulas for a notebook, with a line for each so that none is cut off."""

import pandas as pd
import sympy
from markupsafe import Markup, escape

from qstap_cirq.costs.formulas.symbols import symbols
from qstap_cirq.report import latex
from qstap_cirq.report.formula_sheet.notation import Notation, as_latex
from qstap_cirq.report.formula_sheet.short_form import HTML, LATEX, is_short, written, written_order
from qstap_cirq.report.page.mathml import mathml

_CELL = Markup('<td style="text-align: left; white-space: normal; max-width: none">{}</td>')


def _cells(table: pd.DataFrame | pd.Series) -> list[tuple[list[str], object]]:
    """Returns each cell with its labels, row by row. A row's orders of growth come first."""
    cells = []
    for name, row in table.iterrows() if table.ndim == 2 else [(table.name, table)]:
        for key, cell in sorted(row.items(), key=lambda pair: not _is_order([str(pair[0])])):
            labels = [str(label) for label in sympy.flatten([name, key]) if label is not None]
            cells.append((labels, cell))
    return cells


def _is_order(labels: list[str]) -> bool:
    return any(label.endswith("_order") for label in labels)


def _typeset(labels: list[str], cell: object) -> tuple[Markup, str]:
    """Returns a cell as HTML and as LaTeX."""
    if not isinstance(cell, sympy.Expr):
        text = f"{cell:.3g}" if isinstance(cell, float) else str(cell)
        return escape(text), rf"\mbox{{{latex.escape(text)}}}"
    if _is_order(labels) and is_short(cell):
        return Markup(written_order(cell, HTML)), written_order(cell, LATEX)
    if cell.has(sympy.Float, sympy.log) and is_short(cell):
        return Markup(written(cell, HTML)), written(cell, LATEX)
    return mathml(cell), as_latex(cell)


def typeset_table(table: pd.DataFrame | pd.Series) -> dict[str, str]:
    """Returns a table as HTML and as LaTeX, by media type, with a legend of its letters.

    A `_full` column is left out if the shorter one that it repeats is there too.
    """
    is_frame = isinstance(table, pd.DataFrame)
    names = list(table.columns if is_frame else table.index)
    full = [f"{name}_full" for name in names if f"{name}_full" in names]
    cells = _cells(table.drop(full, axis=int(is_frame)))
    formulas = [cell for _, cell in cells if isinstance(cell, sympy.Expr)]
    if not formulas:
        return {"text/html": pd.DataFrame(table)._repr_html_()}
    # A table that is in the paper's letters already keeps them.
    is_named = any(x.name in vars(symbols) for one in formulas for x in one.free_symbols)
    notation = Notation(formulas if is_named else [])
    rows, lines = [], []
    above: list[str] = []
    for labels, cell in cells:
        is_lettered = is_named and isinstance(cell, sympy.Expr)
        html, tex = _typeset(labels, notation.lettered(cell) if is_lettered else cell)
        fresh = ["" if labels[: i + 1] == above[: i + 1] else x for i, x in enumerate(labels)]
        rows.append(f"<tr>{''.join(_CELL.format(part) for part in [*fresh, html])}</tr>")
        lines.append(rf"\mbox{{{latex.escape(' '.join(labels))}}} & {tex} \\")
        above = labels
    notes = [Markup("{} is {}").format(mathml(x), name) for x, name, _ in notation.legend]
    remark = f"<p>Select {escape(' or '.join(full))} to show it.</p>" if full else ""
    return {
        "text/html": f"<table>{''.join(rows)}</table><p>{'; '.join(notes)}</p>{remark}",
        "text/latex": "\n".join([r"$$\begin{array}{ll}", *lines, r"\end{array}$$"]),
    }
