"""Writes a growth form as a constant, powers and logarithms, in text, LaTeX or HTML."""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from qstap_cirq.report.formula_sheet.notation import as_latex

_N = sympy.Symbol("N")
_ORDER = ("N", "K", "M", "C", "epsilon", "r")


class Style(NamedTuple):
    """How a form is written. Each string is a pattern, but `gap` and the name `log`."""

    letter: Callable[[sympy.Symbol], str]
    power: str
    scientific: str
    function: str
    gap: str
    log: str = "ln"


TEXT = Style(str, "{}^{}", "{}e{}", "{}", " ")
LATEX = Style(as_latex, "{}^{{{}}}", r"{} \times 10^{{{}}}", r"\{}", r"\, ")
HTML = Style(
    lambda letter: f"<i>{sympy.pretty(letter, use_unicode=True)}</i>",
    "{}<sup>{}</sup>",
    "{}&times;10<sup>{}</sup>",
    "{}",
    " ",
)


def _constant(number: sympy.Number, style: Style) -> str:
    mantissa, exponent = f"{float(number):.1e}".split("e")
    if -3 < int(exponent) < 4:
        return f"{float(number):g}"
    if mantissa == "1.0":
        return style.power.format(10, int(exponent))
    return style.scientific.format(mantissa.removesuffix(".0"), int(exponent))


def _factor(base: sympy.Expr, exponent: sympy.Expr, style: Style) -> str:
    def raised(text: str) -> str:
        return text if exponent == 1 else style.power.format(text, f"{float(exponent):.3g}")

    if base.is_Symbol:
        return raised(style.letter(base))
    if base.is_Add:
        return raised(f"({_sum(base, style, as_fraction=True)})")
    name = style.log if isinstance(base, sympy.log) else type(base).__name__.lower()
    arguments = ", ".join(_sum(argument, style, as_fraction=True) for argument in base.args)
    if name == style.log and exponent > 0:
        return f"{raised(style.function.format(name))}({arguments})"
    return raised(f"{style.function.format(name)}({arguments})")


def _product(term: sympy.Expr, style: Style, as_fraction: bool) -> str:
    """Returns the constant, the problem's quantities in a fixed order, logarithms and brackets."""

    def place(base: sympy.Expr) -> tuple[int, int, str]:
        if base.is_Symbol:
            return _ORDER.index(base.name), 0, ""
        return len(_ORDER) + (not isinstance(base, sympy.log)), len(base.free_symbols), str(base)

    number, rest = term.as_coeff_Mul()
    powers = {} if rest == 1 else rest.as_powers_dict()
    above, below = [] if number == 1 else [_constant(number, style)], []
    for base in sorted(powers, key=place):
        if as_fraction and powers[base] < 0:
            below.append(_factor(base, -powers[base], style))
        else:
            above.append(_factor(base, powers[base], style))
    top, bottom = style.gap.join(above) or "1", style.gap.join(below)
    if not below:
        return top
    return f"{top}/{bottom}" if len(below) == 1 else f"{top}/({bottom})"


def _sum(form: sympy.Expr, style: Style, as_fraction: bool) -> str:
    def place(term: sympy.Expr) -> tuple[bool, sympy.Expr, bool]:
        return term.could_extract_minus_sign(), -term.as_powers_dict()[_N], term != 1

    terms = sorted(form.as_ordered_terms(), key=place)
    return " + ".join(_product(term, style, as_fraction) for term in terms).replace("+ -", "- ")


def written(form: sympy.Expr, style: Style) -> str:
    """Returns a growth form in the paper's letters as text, with its highest power of N first.

    >>> N, r = sympy.symbols("N r", positive=True)
    >>> written(sympy.Float(12000) * sympy.sqrt(N) * sympy.log(N / r**2) ** 2 / r, TEXT)
    '1.2e4 N^0.5 r^-1 ln^2(N/r^2)'
    """
    if isinstance(form, sympy.Rel):
        return f"{written(form.lhs, style)} {form.rel_op} {written(form.rhs, style)}"
    return _sum(form, style, as_fraction=False)


def written_order(order: sympy.Expr, style: Style) -> str:
    """Returns an order of growth in the paper's letters, in big-O notation unless it is 0."""
    return "0" if order == 0 else f"O({written(order, style._replace(log='log'))})"


def is_short(formula: sympy.Expr) -> bool:
    """Returns whether `written` can write a formula: powers and logarithms of the six letters."""
    kinds = sympy.Add | sympy.Mul | sympy.log | sympy.Min | sympy.Max
    return all(
        isinstance(node, kinds)
        or (node.is_Number and node.is_finite)
        or (node.is_Symbol and node.name in _ORDER)
        or (node.is_Pow and node.exp.is_Number and not (node.base.is_Number or node.base.is_Mul))
        for node in sympy.preorder_traversal(formula)
    )
