"""Arithmetic on sizes that are Python integers or sympy expressions."""

import numbers
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray
from sympy.printing.latex import LatexPrinter

from qstap_cirq.errors import QstapError

Size: TypeAlias = int | sympy.Expr
_Term = TypeVar("_Term")


class NamedSymbol(sympy.Symbol):
    """A symbol that `subs` finds by its name alone, and that is otherwise equal to the plain one.

    To sympy, symbols of one name differ if their assumptions do, so `subs("bits", 10)` would miss.

    >>> bits, plain = NamedSymbol("bits", positive=True), sympy.Symbol("bits", positive=True)
    >>> (2**bits).subs("bits", 10), (3 * bits).diff(plain), bits == plain
    (1024, 3, True)
    """

    @classmethod
    def of(cls, symbol: sympy.Symbol) -> sympy.Symbol:
        """Returns the `NamedSymbol` that equals a plain symbol. Any other is left as it is."""
        return cls(symbol.name, **symbol.assumptions0) if type(symbol) is sympy.Symbol else symbol

    def __eq__(self, other: object) -> bool:
        if type(other) not in (sympy.Symbol, NamedSymbol):
            return False
        return self._hashable_content() == other._hashable_content()  # type: ignore[attr-defined]

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        if self._mhash is None:  # type: ignore[has-type]
            self._mhash = hash(sympy.Symbol(self.name, **self.assumptions0))
        return self._mhash

    def _eval_subs(self, old: sympy.Expr, new: sympy.Expr) -> sympy.Expr | None:
        if type(old) in (sympy.Symbol, NamedSymbol) and old.name == self.name:
            return new
        return super()._eval_subs(old, new)


# sympy orders the terms of a sum by the names of their classes, and equal sums need one order.
NamedSymbol.__name__ = "Symbol"

ROTATION_T = NamedSymbol("rotation_t", positive=True, integer=True)
"""The T gates of one rotation."""


def is_symbolic(size: Size) -> bool:
    """Returns whether a size is a sympy expression."""
    return isinstance(size, sympy.Basic)


def as_size(value: Any) -> Any:
    """Returns a whole number as a Python integer, and a symbol as a `NamedSymbol`.

    numpy's integers wrap silently at 2^63. A plain symbol would enter the caches of counts, which
    would later return it in place of the equal `NamedSymbol`. Other values are left as they are.
    """
    if isinstance(value, sympy.Symbol):
        return NamedSymbol.of(value)
    return int(value) if isinstance(value, numbers.Integral) else value


def size_field(minimum: int = 1, **kwargs: Any) -> Any:
    """Returns an attrs field that holds a sympy expression or an integer of at least `minimum`."""

    def check(owner: object, field: attrs.Attribute, value: object) -> None:
        if isinstance(value, sympy.Expr) and value.free_symbols:
            return
        if not isinstance(value, int) or value < minimum:
            raise QstapError(
                f"{type(owner).__name__}: {field.name} must be a whole number of at least "
                f"{minimum} or a sympy expression, not {value!r}"
            )

    return attrs.field(converter=as_size, validator=check, metadata={"minimum": minimum}, **kwargs)


def index_bits(size: int) -> int:
    """Returns the number of qubits that index `size` things. A register has at least one."""
    return max(1, (size - 1).bit_length())


def triangle(n: Size) -> Size:
    """Returns 0 + 1 + ... + (n - 1)."""
    return n * (n - 1) / 2 if is_symbolic(n) else n * (n - 1) // 2


class Max(sympy.Function):
    """The maximum, found only once every argument is a number.

    `sympy.Max` compares its arguments at each substitution, which takes minutes on peak widths.
    """

    is_integer = is_nonnegative = True

    @classmethod
    def eval(cls, *args: sympy.Expr) -> sympy.Expr | None:
        return max(args) if all(arg.is_number for arg in args) else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        """Returns 1 where this argument is the largest, and 0 elsewhere. Ties go to the first."""
        own = self.args[argindex - 1]
        return sympy.Mul(
            *(
                sympy.Heaviside(own - other, int(index > argindex))
                for index, other in enumerate(self.args, 1)
                if index != argindex
            )
        )


class Nonzero(sympy.Function):
    """The function that is 0 at 0 and otherwise 1, since a loop that never runs needs no qubits."""

    is_integer = is_nonnegative = True

    @classmethod
    def eval(cls, count: sympy.Expr) -> sympy.Expr | None:
        least = count.xreplace({x: sympy.Integer(bool(x.is_positive)) for x in count.free_symbols})
        return sympy.S.One if least > 0 else None if count.free_symbols else sympy.S.Zero

    @staticmethod
    def _imp_(count: ArrayLike) -> NDArray:
        """Returns the function's value on numbers, for `sympy.lambdify`."""
        return np.where(np.greater(count, 0), 1.0, 0.0)[()]

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        return f"[{printer._print(self.args[0])} > 0]"


def at_most_one(count: Size) -> Size:
    """Returns 0 for a count of 0, and otherwise 1."""
    return Nonzero(count) if is_symbolic(count) else min(count, 1)


@lru_cache(maxsize=8192)
def _if_loops(size: sympy.Expr, run: int) -> tuple[sympy.Expr, set[sympy.Symbol]]:
    """Returns a size and its symbols if all loops run, for a `run` of 1, or if none does."""
    size = size.xreplace(dict.fromkeys(size.atoms(Nonzero), sympy.Integer(run)))
    return size, size.free_symbols


@lru_cache(maxsize=65536)
def _covers(a: sympy.Expr, b: sympy.Expr) -> bool:
    """Returns whether a >= b is plain from the coefficients, given that no size is negative."""
    (a, in_a), (b, in_b) = _if_loops(a, 0), _if_loops(b, 1)
    if not in_b <= in_a:
        return False
    difference = a - b
    for half in difference.atoms(sympy.floor):  # x is 2 floor(x/2), plus something not negative
        whole, rest = 2 * half.args[0], sympy.Dummy(nonnegative=True)
        if whole.is_Symbol:
            difference = difference.xreplace({half: half, whole: 2 * half + rest})
    terms = difference.as_coefficients_dict()
    least = terms.pop(1, 0)
    if any(weight < 0 for weight in terms.values()):
        return False
    return least + sum(w for term, w in terms.items() if term.is_positive and term.is_integer) >= 0


_expanded = lru_cache(maxsize=8192)(sympy.expand_mul)


@lru_cache(maxsize=8192)
def choices_of(size: sympy.Expr) -> list[sympy.Expr]:
    """Returns the arguments of `size` read as one maximum: x + Max(a, b) gives x + a and x + b."""
    for term in sympy.Add.make_args(size):
        if isinstance(term, Max):
            return [choice for arg in term.args for choice in choices_of(size - term + arg)]
    return [sympy.Add(*map(_expanded, sympy.Add.make_args(size)))]


def if_called(times: Size, size: Size) -> list[Size]:
    """Returns the candidates for a maximum that is `size`, or 0 if `times` is 0."""
    if not is_symbolic(times) or size == 0:
        return [size]
    return [Nonzero(times) * choice for choice in choices_of(sympy.S.Zero + size)]


def uncovered(terms: Iterable[_Term], covers: Callable[[_Term, _Term], bool]) -> list[_Term]:
    """Returns the terms that can be the largest, given a test that one is at least another."""
    kept: list[_Term] = []
    for term in terms:
        if not any(covers(other, term) for other in kept):
            kept = [other for other in kept if not covers(term, other)] + [term]
    return kept


def largest(sizes: Iterable[Size]) -> Size:
    """Returns the maximum of some sizes, without the candidates that plainly cannot be it."""
    distinct = list(dict.fromkeys(sizes))
    if not any(map(is_symbolic, distinct)):
        return max(distinct)
    choices = (choice for size in distinct for choice in choices_of(sympy.S.Zero + size))
    kept = uncovered(choices, _covers)
    return kept[0] if len(kept) == 1 else Max(*kept)
