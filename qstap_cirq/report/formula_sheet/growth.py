"""The sheet of growth: each construction's order, and then an approximation of its cost."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import pandas as pd
import sympy

from qstap_cirq import __version__
from qstap_cirq._output import PathLike
from qstap_cirq.bloqs.loading import memory_kind
from qstap_cirq.constructions.catalogue import Choice
from qstap_cirq.costs.formulas.growth import Row, growth_formulas, width_forms
from qstap_cirq.costs.formulas.symbols import symbols
from qstap_cirq.costs.formulas.validity import WITHIN
from qstap_cirq.names import FORMULA_FORMATS
from qstap_cirq.number_text import scientific
from qstap_cirq.report import latex
from qstap_cirq.report.document import WRITERS, Section, check_format, markdown_escape, signed
from qstap_cirq.report.formula_sheet.notation import (
    Notation,
    as_latex,
    as_plain,
    displayed,
    heading,
)
from qstap_cirq.report.formula_sheet.short_form import LATEX, TEXT, Style, written, written_order
from qstap_cirq.scenario.keys import Scenario
from qstap_cirq.scenario.toml_file import as_scenario

FIGURES = {"t_count": "T", "qubits": "Q"}
"""The letter of each column of forms."""

_ORDERS = [f"{figure}_order" for figure in FIGURES]

Widths = Mapping[str, Mapping[sympy.Expr, sympy.Expr]]
"""For each construction, the leading form of each width."""


class Block(NamedTuple):
    """The orders, or the approximations.

    Attributes:
        title: The heading.
        is_order: Which of the two they are.
        forms: The lettered forms of each row, with a column for each of `FIGURES`.
    """

    title: str
    is_order: bool
    forms: pd.DataFrame

    def written(self, style: Style) -> pd.DataFrame:
        """Returns the forms as text."""
        return self.forms.map(written_order if self.is_order else written, style=style)


def _name(row: Row) -> str:
    return row if isinstance(row, str) else " ".join(row)


def _left(row: Row, figure: str) -> sympy.Symbol:
    return sympy.Symbol(f"{FIGURES[figure]}_{_name(row).replace(' ', '_')}")


def notation_of(table: pd.DataFrame, others: Iterable[sympy.Expr] = ()) -> Notation:
    """Returns the letters for a table of growth forms, its conditions and some other formulas."""
    limits = [x for found in table.attrs["regimes"].values() for regime in found for x in regime]
    return Notation([*table[[*FIGURES, *_ORDERS]].to_numpy().flat, *limits, *others])


def blocks_of(table: pd.DataFrame, scenario: Scenario) -> list[Block]:
    """Returns the orders in a table of growth forms, and then its approximations."""
    call = "one pass" if table.index.nlevels == 1 else "one call"
    title = (
        f"Order of growth of the T count of {call} (T) and of the logical qubits (Q), "
        f"with {memory_kind(scenario.memory).label}"
    )
    forms = table[[*_ORDERS, *FIGURES]].map(notation_of(table).lettered)
    return [
        Block(title, True, forms[_ORDERS].set_axis(list(FIGURES), axis=1)),
        Block("Approximations, for the ranges below", False, forms[list(FIGURES)]),
    ]


def _accuracy(table: pd.DataFrame) -> Iterator[str]:
    """Yields the sentences that say where the orders and the approximations hold."""

    def number(value: float) -> str:
        return f"{value:g}".replace("e+0", "e").replace("e-0", "e-")

    ranges = dict(table.attrs["ranges"])
    sizes = " to ".join(f"2^{math.log2(end):.0f}" for end in ranges.pop("pixels"))
    spans = [f"{key} {number(a)} to {number(b)}" for key, (a, b) in ranges.items() if a < b]
    others = f"{', '.join(spans)}, and the other keys" if spans else "the other keys"
    yield (
        "The forms are derived from the circuit and the error budget's rules. An order holds as N "
        "outgrows the other quantities. It includes the growth of any width that is at its least "
        "value in this scenario."
    )
    yield (
        f"Each approximation is within a factor {WITHIN} of the count before widths are rounded "
        f"up, for {sizes} pixels, with {others} as in the scenario."
    )
    factors = table[[f"{figure}_within" for figure in FIGURES]].max(axis=1)
    for row, factor in factors[factors > WITHIN].items():
        out = f"a factor {scientific(math.log10(factor))}" if factor < math.inf else "any factor"
        yield (
            f"The exception is {_name(row)}, which no short form follows in this scenario. Its "
            f"forms can be out by {out}, so use a sweep."
        )


def _assumptions(table: pd.DataFrame, scenario: Scenario) -> Iterator[str]:
    forms = sympy.Tuple(*table[list(FIGURES)].to_numpy().flat)
    if any(1 in node.args for node in forms.atoms(sympy.Add, sympy.Max, sympy.Min)):
        yield (
            "A bracket that holds a 1 marks a change of regime inside the range. The other regime "
            "takes over where the bracket's other term passes 1."
        )
    if "readout_bits" in scenario.model_fields_set:
        yield (
            "An order without M leaves out the readout_bits that was set. Where that binds, "
            "sqrt(M) takes the place of 1/r in the readout."
        )
    if names := table.attrs["needs_gap"]:
        yield (
            f"The forms of {' and '.join(names)} need a known gap: a lower bound on the clutter's "
            "non-zero eigenvalues. Set gap_known=false for the forms without one."
        )
    if (memory := memory_kind(scenario.memory)).is_free:
        yield from memory.notes


def _limits(table: pd.DataFrame, maths: Callable[[sympy.Expr], str]) -> Iterator[str]:
    """Yields a sentence for each condition. Only what `maths` returns needs escaping."""
    notation = notation_of(table)
    for (row, figure), regimes in table.attrs["regimes"].items():
        for regime in regimes:
            condition, beyond = (maths(notation.lettered(part)) for part in regime)
            left = maths(_left(row, figure))
            start = "The" if regime[0].has(symbols.pixels) else "For about a million pixels, the"
            growth = "is about constant" if regime[1].is_number else f"grows as {beyond}"
            yield (
                f"{start} approximation of {left} holds while {condition}. "
                f"Otherwise the count {growth}."
            )


def _maths(formula: sympy.Expr, format: str) -> str:
    """Returns a lettered form, or the symbol on its left, as text or as LaTeX."""
    if formula.is_Symbol:
        return str(formula) if format == "text" else as_latex(formula)
    return written(formula, TEXT if format == "text" else LATEX)


def remarks_on(table: pd.DataFrame, scenario: Scenario) -> list[str]:
    """Returns what a reader of the growth forms must know, as plain sentences."""
    limits = _limits(table, lambda formula: _maths(formula, "text"))
    return [*_accuracy(table), *_assumptions(table, scenario), *limits]


def _remarks(table: pd.DataFrame, scenario: Scenario, format: str) -> str:
    if format == "text":
        return heading("Where the forms hold", format, *remarks_on(table, scenario))
    words = WRITERS[format](
        [Section("", None, [*_accuracy(table), *_assumptions(table, scenario)])]
    )
    pattern, block = ("${}$", latex.small_print) if format == "latex" else ("$`{}`$", str)
    limits = _limits(table, lambda formula: pattern.format(_maths(formula, format)))
    return words + "".join(f"\n{block(sentence)}\n" for sentence in limits)


def _equation(left: str, right: str, format: str, is_order: bool = False) -> str:
    relation = "=" if is_order else "~" if format == "text" else r"\approx"
    return displayed(f"{left} {relation} {right}", format) + "\n"


def _forms(block: Block, format: str) -> str:
    forms = block.written(TEXT if format == "text" else LATEX)
    if format != "markdown":
        return "".join(
            _equation(_maths(_left(row, figure), format), form, format, block.is_order)
            for row, pair in forms.iterrows()
            for figure, form in pair.items()
        )
    kind = "order" if block.is_order else "approximation"
    lines = [
        f"| {' and '.join(forms.index.names)} | T count, {kind} | logical qubits, {kind} |",
        "| :-- " * 3 + "|",
    ]
    for row, *pair in forms.itertuples():
        cells = [markdown_escape(_name(row)), *(f"$`{form}`$" for form in pair)]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _derivation(widths: Widths, notation: Notation, format: str, bare: bool) -> Iterator[str]:
    for name, forms in widths.items():
        if not bare:
            yield heading(f"The widths that the rules give {name}", format)
        lines = []
        for width, form in forms.items():
            left, right = notation.lettered(width), notation.lettered(form)
            if format == "text":
                lines.append(_equation(as_plain(width), _maths(right, format), format))
            elif left != right:  # 2^pixel_bits has the letter N itself
                lines.append(_equation(as_latex(left), _maths(right, format), format))
        yield "".join(lines)


def _as_json(table: pd.DataFrame, scenario: Scenario, widths: Widths) -> str:
    def text(formula: sympy.Expr) -> str:
        return sympy.sstr(formula, full_prec=False)

    shared = {"memory": scenario.memory, "ranges": table.attrs["ranges"], "version": __version__}
    sheets = []
    records = table[[*_ORDERS, *table.columns.drop(_ORDERS)]].reset_index().to_dict("records")
    for row, sheet in zip(table.index, records, strict=True):
        sheet |= {column: text(sheet[column]) for column in [*_ORDERS, *FIGURES]} | shared
        sheet["needs_gap"] = sheet["construction"] in table.attrs["needs_gap"]
        sheet["regimes"] = [
            {"figure": figure, "condition": text(condition), "beyond": text(beyond)}
            for figure in FIGURES
            for condition, beyond in table.attrs["regimes"][row, figure]
        ]
        if widths:
            sheet["widths"] = {text(x): text(y) for x, y in widths[sheet["construction"]].items()}
        sheets.append(sheet)
    return json.dumps(sheets, indent=2) + "\n"


def format_growth(
    scenario: Scenario | PathLike | None = None,
    format: str = "text",
    *,
    construction: Choice = None,
    settings: Mapping[str, object] | None = None,
    component: str | None = None,
    derivation: bool = False,
    bare: bool = False,
) -> str:
    """Returns the forms of `growth_formulas` as a sheet, with their symbols and their limits.

    Args:
        scenario: As for `growth_formulas`.
        format: `text`, `markdown`, `latex` or `json`.
        construction: As for `growth_formulas`.
        settings: As for `growth_formulas`.
        component: As for `growth_formulas`.
        derivation: Whether to add the leading form of each width that the counts depend on.
        bare: Whether to give the formulas alone, with no heading, legend or remarks.

    Raises:
        QstapError: If a name or the format is unknown, or `bare` is asked of JSON.
    """
    check_format(format, FORMULA_FORMATS, bare)
    checked = as_scenario(scenario, settings)
    table = growth_formulas(checked, construction=construction, component=component)
    widths = width_forms(checked, construction, component) if derivation else {}
    if format == "json":
        return _as_json(table, checked, widths)
    lefts = [width for forms in widths.values() for width in forms]
    rights = [form for forms in widths.values() for form in forms.values()]
    notation = notation_of(table, [*lefts, *rights])
    blocks = []
    for block in blocks_of(table, checked):
        blocks += [*([] if bare else [heading(block.title, format)]), _forms(block, format)]
    blocks += _derivation(widths, notation, format, bare)
    if not bare:
        if format == "text":  # the widths keep their names
            letters = (f"{x}: {meaning}" for x, _, meaning in notation_of(table, rights).legend)
            legend = heading("Symbols", format, *letters, *Notation(lefts).named_legend())
        else:
            legend = notation.written_legend(format)
        blocks += [legend, _remarks(table, checked, format)]
    gap = "" if bare and format == "latex" else "\n"
    return signed(gap.join(blocks), format, bare)
