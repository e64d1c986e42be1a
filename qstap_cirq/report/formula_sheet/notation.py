"""One-letter symbols, the paper's where it has them, and expressions typeset in those."""

import itertools
import re
import string
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
import sympy
from sympy.printing.latex import LatexPrinter

from qstap_cirq.costs.formulas.collected import is_part
from qstap_cirq.costs.formulas.symbols import substituted
from qstap_cirq.report import latex
from qstap_cirq.report.document import WRITERS, Section, markdown_escape, wrapped
from qstap_cirq.scenario.keys import KEYS

_LETTERS = {
    "pixels": "N",
    "training": "K",
    "levels": "M",
    "error_budget": "epsilon",
    "slack": "r",
    "clutter_to_noise": "C",
    "pixel_bits": "p",
    "training_bits": "k",
    "readout_bits": "m",
    "data_bits": "sigma",
    "columns": "L",
    "sigma_block_bits": "u",
    "w_block_bits": "v",
    "rows_block_bits": "w",
    "sigma_unload_bits": "alpha",
    "w_unload_bits": "beta",
    "rows_unload_bits": "gamma",
    "clock_bits": "c",
    "angle_bits": "a",
    "unit_copies": "N_epsilon",
    "degree": "d",
    "numerator_bits": "n",
    "denominator_bits": "q",
    "headroom_bits": "h",
    "square_bits": "s",
    "guard_bits": "g",
    "counting_bits": "t",
    "iterations": "k_G",
    "rounds": "R",
    "short_iterations": "j",
    "short_rounds": "J",
    "excluded_pixels": "x",
    "rotation_t": "tau",
}
"""The letter of each symbol. The paper has N, K, M, p, m, sigma, N_epsilon and k_G."""

_POWERS = {"pixel_bits": "pixels", "training_bits": "training", "readout_bits": "levels"}
"""Two to the power of each of these has a letter of its own."""

_MEANINGS = {
    "pixels": "the pixels, padded to a power of two",
    "training": "the training vectors, padded to a power of two except in hybrid",
    "levels": "the values that the qA/D can return, two to the power readout_bits",
    "slack": "the relative error allowed in an amplitude, 1 - 1/sqrt(1 + margin)",
    "clutter_to_noise": "the mean clutter power over the diagonal loading",
    "pixel_bits": "the qubits that index a pixel",
    "training_bits": "the qubits that index a training vector",
    "columns": "the values in a row: Sigma and the K training values",
}

_SHORT_BRACKET = re.compile(r"\([^()]{,40}\)")
_GLUE = "\N{NO-BREAK SPACE}"

_BREAK = re.compile(r"(?<!\\), |, (?=\\(?:ln|log|max|min))")
"""Where LaTeX may break a line: after a comma, or after the thin space before a function."""


class Entry(NamedTuple):
    """A line of the legend: a letter, the name of its symbol, and what that means."""

    letter: sympy.Symbol
    name: str
    meaning: str


def _meaning(name: str) -> str:
    described = KEYS[name].description if name in KEYS else None
    return _MEANINGS.get(name) or described or "a symbol in the cost of the user's stage"


class _Part(sympy.Symbol):
    """The symbol for another component's count, which LaTeX shows with its name in words."""

    def _latex(self, printer: LatexPrinter) -> str:
        words = latex.escape(self.name[2:].replace("_", " ")).replace(" ", r"\ ")
        return rf"{self.name[0]}_{{\mathrm{{{words}}}}}"


class Notation:
    """The letters for some expressions. A user's own symbol takes a letter that is free.

    Attributes:
        names: The names of the expressions' symbols, apart from those of other components.
        legend: An entry for each letter that the expressions then have.
    """

    def __init__(self, expressions: Iterable[sympy.Expr]) -> None:
        expressions = list(expressions)
        self.names = {x.name for one in expressions for x in one.free_symbols if not is_part(x)}
        taken = {*_LETTERS.values(), *"TQeilOo"}
        spare = [letter for letter in string.ascii_letters if letter not in taken]
        free = itertools.chain(spare, (f"z_{n}" for n in itertools.count()))
        letters = _LETTERS | dict(zip(sorted(self.names - _LETTERS.keys()), free, strict=False))
        self._letters = {name: sympy.Symbol(x) for name, x in letters.items()}
        shown = {x for one in expressions for x in self.lettered(one).free_symbols}
        self.legend = [
            Entry(letter, name, _meaning(name))
            for name, letter in self._letters.items()
            if letter in shown
        ]

    def _power(self, exponent: sympy.Expr) -> sympy.Expr:
        """Returns 2^exponent in letters, with N for 2^pixel_bits and so on."""
        rates, named = exponent.as_coefficients_dict(), sympy.S.One
        for bits in [x for x in rates if x.is_Symbol and x.name in _POWERS]:
            named *= self._letters[_POWERS[bits.name]] ** rates.pop(bits)
        return named * 2 ** self.lettered(sympy.Add(*(n * x for x, n in rates.items())))

    def lettered(self, expression: sympy.Expr) -> sympy.Expr:
        """Returns one of the expressions with letters in place of its symbols."""
        letters = {x: self._letters[x.name] for x in expression.free_symbols if not is_part(x)}
        powers = {x: self._power(x.exp) for x in expression.atoms(sympy.Pow) if x.base == 2}
        return substituted(expression, letters | powers)

    def named_legend(self) -> list[str]:
        """Returns a line for each symbol, with its name and its meaning."""
        return [f"{name}: {_meaning(name)}" for name in self._letters if name in self.names]

    def written_legend(self, format: str) -> str:
        """Returns the letters and their meanings in Markdown or LaTeX."""
        if format == "markdown":
            rows = [
                f"| ${as_latex(letter)}$ | {markdown_escape(name)} | {markdown_escape(meaning)} |"
                for letter, name, meaning in self.legend
            ]
            return "\n".join(["| symbol | name | meaning |", "| :-- | :-- | :-- |", *rows]) + "\n"
        rows = [
            latex.small_print(
                rf"\hangindent=2em \makebox[2em][l]{{${as_latex(letter)}$}}"
                rf"\texttt{{{latex.escape(name)}}}: {latex.typeset(meaning)}"
            )
            for letter, name, meaning in self.legend
        ]
        return "\n".join(rows) + "\n"


def in_paper_symbols(formula: sympy.Expr) -> sympy.Expr:
    r"""Returns a formula in one-letter symbols, which are the paper's where it has them.

    The result is for `sympy.latex` and for display in a notebook. `symbol_legend` explains it.

    Args:
        formula: An entry of `formulas` or of `growth_formulas`, or any expression in `symbols`.

    Returns:
        The same expression, with each symbol replaced by its letter.

    >>> from qstap_cirq import symbols
    >>> print(sympy.latex(in_paper_symbols(2**symbols.readout_bits * symbols.unit_copies)))
    M N_{\epsilon}
    """
    formula = sympy.S.Zero + formula  # a plain number becomes an expression
    lettered = Notation([formula]).lettered(formula)
    return substituted(lettered, {x: _Part(x.name) for x in lettered.free_symbols if is_part(x)})


def symbol_legend(*formulas: sympy.Expr) -> pd.DataFrame:
    """Returns the letters that `in_paper_symbols` gives some formulas, with their meanings.

    Args:
        *formulas: The formulas, in their own symbols.

    Returns:
        A table indexed by each letter's LaTeX between dollar signs, with its `name` and `meaning`.
    """
    legend = Notation(sympy.S.Zero + formula for formula in formulas).legend
    rows = [(f"${as_latex(letter)}$", name, meaning) for letter, name, meaning in legend]
    return pd.DataFrame(rows, columns=["symbol", "name", "meaning"]).set_index("symbol")


def times_and_calls(product: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """Returns a product as a number of calls and other components' counts, or else None."""
    calls = [x for x in product.args if any(map(is_part, x.free_symbols))]
    others = [x for x in product.args if x not in calls]
    if len(calls) != 1 or all(x.is_Number for x in others) or product.could_extract_minus_sign():
        return None
    return substituted(sympy.Mul(*others, evaluate=False), {}), calls[0]


class _Latex(LatexPrinter):
    """A printer that puts a number of calls before the counts that it multiplies."""

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        if is_part(symbol):
            return _Part(symbol.name)._latex(self)
        return super()._print_Symbol(symbol, style)

    def _print_Mul(self, product: sympy.Expr) -> str:
        if (pair := times_and_calls(product)) is None:
            return super()._print_Mul(product)
        return r"\, ".join(f"({self._print(x)})" if x.is_Add else self._print(x) for x in pair)


def as_latex(expression: sympy.Expr) -> str:
    """Returns an expression as LaTeX that needs no package."""
    written = _Latex({"ln_notation": True}).doprint(expression)
    return written.replace(r"\operatorname", r"\mathrm")


def as_plain(expression: sympy.Expr) -> str:
    """Returns an expression as text for a terminal."""
    return str(expression).replace("**", "^").replace("*", " * ")


def displayed(maths: str, format: str) -> str:
    """Returns an equation, given as text or as LaTeX, on lines of its own that can break."""
    if format == "text":
        glued = _SHORT_BRACKET.sub(lambda match: match[0].replace(" ", _GLUE), maths)
        return wrapped(glued, " " * 6).replace(_GLUE, " ")
    if format == "markdown":
        return f"```math\n{maths}\n```"
    plain = maths.replace(r"\left", "").replace(r"\right", "")
    plain = _BREAK.sub(r",\\allowbreak ", plain)
    return rf"{{\raggedright\noindent\hangindent=2em ${plain}$\par}}\smallskip"


def heading(title: str, format: str, *remarks: str) -> str:
    """Returns a heading with some remarks under it."""
    return WRITERS[format]([Section(title, None, remarks)])
