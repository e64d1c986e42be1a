"""An algebra of powers and logarithms, which leaves out what is small at some sample points.

A `Terms` is a sum of products of factors. A factor is a variable, a logarithm, or a bracket such as
1 + 3 K/N or max(1, 3 K/N), which corrects a leading term where that alone is too far out. Each
factor knows its value at every point, and those values decide what is small.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache, partial, reduce
from typing import Literal, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

Product = tuple[tuple[int, float], ...]
"""Pairs of a factor's index in `Algebra.factors` and its exponent, in order of index."""

Terms = dict[Product, float]
"""A sum of products, each with its coefficient."""

Extreme = Literal["max", "min"]

_DIGITS = 9
"""Exponents are rounded to this many places, so that those which should cancel do."""

_MOST_INNER_POWER = 4.5
"""ln(N) is not joined to other logarithms if that would give a higher power, as in ln(N K^8)."""

_rounded = lru_cache(maxsize=1024)(partial(round, ndigits=_DIGITS))

_FOLDS = {"sum": np.add, "max": np.maximum, "min": np.minimum}
_SYMPY_FOLDS = {"sum": sympy.Add, "max": sympy.Max, "min": sympy.Min}


class Term(NamedTuple):
    """A coefficient times a product of factors."""

    product: Product
    coefficient: float


class Factor(NamedTuple):
    """A variable, a logarithm, a bracket, or a quantity of which only the values are known.

    Attributes:
        kind: `variable`, `log`, `sum`, `max`, `min` or `unknown`.
        terms: The argument of a logarithm, or the terms of a bracket.
        values: Its value at each point.
        symbol: The symbol of a variable.
    """

    kind: str
    terms: tuple[Term, ...]
    values: NDArray
    symbol: sympy.Symbol | None = None


def _product(powers: Iterable[tuple[int, float]]) -> Product:
    """Returns the product of these factors, with the exponents of equal ones added."""
    exponents: dict[int, float] = defaultdict(float)
    for index, exponent in powers:
        exponents[index] += exponent
    return tuple((index, n) for index, x in sorted(exponents.items()) if (n := _rounded(x)))


def _raised(product: Product, power: float) -> Product:
    return _product((index, exponent * power) for index, exponent in product)


def summed(terms: Iterable[tuple[Product, float]]) -> Terms:
    """Returns the sum of these terms, without those that cancel."""
    total: Terms = {}
    for product, coefficient in terms:
        if math.isclose(coefficient, -total.get(product, 0), rel_tol=10**-_DIGITS):
            total.pop(product, None)
        else:
            total[product] = total.get(product, 0) + coefficient
    return total


def scaled(terms: Terms, factor: float) -> Terms:
    """Returns the terms times a number."""
    return summed((product, factor * coefficient) for product, coefficient in terms.items())


def is_constant(terms: Terms) -> bool:
    """Returns whether the terms are a mere number."""
    return not any(terms)


def middle(ratios: NDArray) -> float:
    """Returns the number that is within the least factor of all these positive ratios."""
    return float(np.sqrt(ratios.min()) * np.sqrt(ratios.max()))


def _two_digits(number: float) -> float:
    return float(f"{number:.2g}")


class Algebra:
    """The operations on `Terms`, for one set of points.

    Sums are exact until they are multiplied, raised to a power or compared, and are then reduced
    to one term. So a width of log2(x) bits still gives x when 2 is raised to it.

    Args:
        points: The number of points. The first variable that is declared is the one that grows,
            and the last point has its largest value.
        tolerance: The factor by which one simplification may move a quantity at any point.

    Attributes:
        factors: Every factor that has been met.
    """

    def __init__(self, points: int, tolerance: float) -> None:
        self._ones, self._tolerance = np.ones(points), tolerance
        self.factors: list[Factor] = []
        self._indices: dict[tuple[str, tuple[Term, ...]], int] = {}
        self._values: dict[Product, NDArray] = {}

    def variable(self, symbol: sympy.Symbol, values: NDArray) -> Terms:
        """Returns a new variable, which has these values at the points."""
        return {self._new(Factor("variable", (), values, symbol)): 1.0}

    def unknown(self, values: NDArray) -> Terms:
        """Returns a quantity that has no form: a constant if its values allow, or else a factor."""
        values = values * self._ones
        if values.min() == values.max():
            return summed([((), float(values[0]))])
        if self._is_steady(values):
            return {(): middle(values)}
        return {self._new(Factor("unknown", (), values)): 1.0}

    def values(self, terms: Terms) -> NDArray:
        """Returns the value of a sum at each point."""
        return sum((self._value(*term) for term in terms.items()), 0 * self._ones)

    def times(self, left: Terms, right: Terms) -> Terms:
        """Returns the product of two sums."""
        for number, other in ((left, right), (right, left)):
            if is_constant(number):
                return scaled(other, number.get((), 0.0))
        (first, a), (second, b) = self.one_term(left), self.one_term(right)
        return {_product(first + second): a * b}

    def power(self, terms: Terms, exponent: float) -> Terms:
        """Returns a sum raised to a number."""
        product, coefficient = self.one_term(terms)
        return {_raised(product, exponent): float(np.power(coefficient, exponent))}

    def log(self, terms: Terms) -> Terms:
        """Returns the natural logarithm of a sum."""
        argument = self.one_term(terms)
        if not argument.product:
            return summed([((), float(np.log(argument.coefficient)))])
        return {self._compound("log", argument): 1.0}

    def exp(self, terms: Terms) -> Terms:
        """Returns the exponential of a sum, which has a form if that is a sum of logarithms."""
        if not all(map(self._is_log, terms)):
            return self.unknown(np.exp(self.values(terms)))
        constant, powers = self._expanded(terms)
        return {powers: float(np.exp(constant))}

    def extreme(self, kind: Extreme, left: Terms, right: Terms) -> Terms:
        """Returns the maximum or the minimum of two sums."""
        values = _FOLDS[kind](self.values(left), self.values(right))
        left_wins, right_wins = (
            np.isclose(self.values(side), values, rtol=10**-_DIGITS, atol=0)
            for side in (left, right)
        )
        if left_wins.all() or right_wins.all():
            return left if left_wins.all() else right
        lead, other = (left, right) if left_wins[-1] else (right, left)
        if all(map(self._is_log, [*lead, *other])):
            # Either may be 0 or less, so compare their exponentials, which are positive.
            excess = summed([*other.items(), *scaled(lead, -1).items()])
            unit = max((abs(exponent) for _, exponent in self._expanded(excess)[1]), default=1)
            ratio = self.extreme(kind, {(): 1.0}, self.exp(scaled(excess, 1 / unit)))
            return summed([*lead.items(), *scaled(self.log(ratio), unit).items()])
        product, coefficient = self.one_term(lead)
        if self._is_near_one(ratios := values / self._value(product, coefficient)):
            return {product: coefficient * middle(ratios)}
        if not (coefficient and np.isfinite(ratios).all()):
            return self.unknown(values)
        return dict([self._bracket(kind, [Term(product, coefficient), self.one_term(other)])])

    def one_term(self, terms: Terms) -> Term:
        """Returns a sum as its leading term, times a bracket if other terms matter too."""
        if len(terms) > 1:
            terms = summed(part for term in terms.items() for part in self._opened(Term(*term)))
        terms = self._with_logs_joined(terms)
        if len(terms) > 1:
            terms = self._with_logs_joined(self._without_small_terms(terms))
        if len(terms) > 1:
            return self._bracket("sum", self._leading_first(terms))
        return Term(*next(iter(terms.items()), ((), 0.0)))

    def expression(self, term: Term) -> sympy.Expr:
        """Returns a term in sympy, multiplied out if it has one sum, with two-digit constants.

        A factor of which only the values are known is written as a constant.
        """
        return sympy.Add(*map(self._written, self._opened(term)))

    def powers(self, term: Term) -> sympy.Expr:
        """Returns the powers of the variables in a term, without its other factors."""
        return self._written(Term(self._only(term.product, "variable"), 1.0))

    def _new(self, factor: Factor) -> Product:
        self.factors.append(factor)
        return ((len(self.factors) - 1, 1.0),)

    def _compound(self, kind: str, *terms: Term) -> Product:
        """Returns the logarithm of one term, or a bracket of several, as a product of itself."""
        if (kind, terms) not in self._indices:
            values = [self._value(*term) for term in terms]
            folded = np.log(values[0]) if kind == "log" else reduce(_FOLDS[kind], values)
            self._indices[kind, terms] = len(self.factors)
            self._new(Factor(kind, terms, folded))
        return ((self._indices[kind, terms], 1.0),)

    def _value(self, product: Product, coefficient: float = 1.0) -> NDArray:
        if product not in self._values:
            powers = (self.factors[index].values ** exponent for index, exponent in product)
            self._values[product] = math.prod(powers, start=self._ones)
        return coefficient * self._values[product]

    def _is_near_one(self, ratios: NDArray) -> bool:
        return bool(ratios.min() * self._tolerance > 1 and ratios.max() < self._tolerance)

    def _is_steady(self, ratios: NDArray) -> bool:
        return bool(ratios.min() > 0 and ratios.max() < self._tolerance * ratios.min())

    def _only(self, product: Product, *kinds: str) -> Product:
        return tuple(pair for pair in product if self.factors[pair[0]].kind in kinds)

    def _is_log(self, product: Product) -> bool:
        """Returns whether a product is 1 or a single logarithm."""
        return [exponent for _, exponent in product] in ([], [1]) and (
            self._only(product, "log") == product
        )

    def _expanded(self, logs: Terms) -> tuple[float, Product]:
        """Returns c and x such that a sum of logarithms and numbers is c + ln(x)."""
        constant, powers = logs.get((), 0.0), []
        for product, weight in logs.items():
            for index, _ in product:
                (argument,) = self.factors[index].terms
                constant += weight * np.log(argument.coefficient)
                powers += [(inner, weight * exponent) for inner, exponent in argument.product]
        return constant, _product(powers)

    def _growth(self, product: Product) -> tuple[float, float]:
        """Returns the power of the growing variable in a product, and that of its logarithm."""
        logs = ((self.factors[i].terms[0].product, n) for i, n in self._only(product, "log"))
        return dict(product).get(0, 0), sum(n for inner, n in logs if 0 in dict(inner))

    def _leading_first(self, terms: Terms) -> list[Term]:
        """Returns the terms in order of their size at the last point."""
        return sorted(map(Term._make, terms.items()), key=lambda term: -abs(self._value(*term)[-1]))

    def _without_small_terms(self, terms: Terms) -> Terms:
        """Returns the fewest terms whose sum is within the tolerance, scaled to make up the rest.

        Over a range of points, the term that grows fastest is kept even if it is small.
        """
        total, ordered = self.values(terms), self._leading_first(terms)
        kept = dict(ordered[:1])
        if len(total) > 1:
            kept |= [max(ordered, key=lambda term: self._growth(term.product))]
        for term in sorted(ordered, key=lambda term: -abs(self._value(*term) / total).max()):
            if self._is_near_one(ratios := total / self.values(kept)):
                return scaled(kept, middle(ratios))
            kept |= [term]
        return terms

    def _bracket(self, kind: str, terms: list[Term]) -> Term:
        """Returns the first term times a bracket, which holds each term over the first."""
        lead = terms[0]
        ratios = (
            Term(_product(x + _raised(lead.product, -1)), _two_digits(c / lead.coefficient))
            for x, c in terms
        )
        return Term(_product(lead.product + self._compound(kind, *ratios)), lead.coefficient)

    def _opened(self, term: Term) -> list[Term]:
        """Returns a term multiplied out, if one of its factors is a sum and no other is."""
        sums = self._only(term.product, "sum")
        if [exponent for _, exponent in sums] != [1]:
            return [term]
        outside = term.product + _raised(sums, -1)
        inside = self.factors[sums[0][0]].terms
        return [Term(_product(outside + x), term.coefficient * c) for x, c in inside]

    def _with_logs_joined(self, terms: Terms) -> Terms:
        """Returns a sum in which terms that differ only in their logarithms are joined."""
        groups: dict[Product, Terms] = defaultdict(dict)
        for product, coefficient in terms.items():
            groups[self._only(product, "variable", "unknown", *_FOLDS)][product] = coefficient
        return summed(term for group in groups.items() for term in self._joined(*group).items())

    def _joined(self, shared: Product, group: Terms) -> Terms:
        """Returns x ln(a) + 2 x ln(b) + 3 x as one logarithm, and x ln(a)^2 + x as one term."""
        if len(group) > 1:
            indices = {index for product in group for index, _ in product}
            shared = _product((i, min(dict(x).get(i, 0) for x in group)) for i in indices)
        inside = {_product(x + _raised(shared, -1)): c for x, c in group.items()}
        logs = {x: inside.pop(x) for x in list(inside) if self._is_log(x)}
        inside |= self._tidy_logs(logs)
        if len(inside) > 1:
            highest = max(inside, key=lambda x: (self._growth(x), sum(n for _, n in x)))
            if self._is_steady(ratios := self.values(inside) / self._value(highest)):
                inside = {highest: middle(ratios)}
        return {_product(shared + x): c for x, c in inside.items()}

    def _tidy_logs(self, logs: Terms) -> Terms:
        """Returns a sum of logarithms and numbers as a multiple of the simplest logarithm.

        The argument has small whole powers of the variables. It has a power of ten, and then its
        brackets, only if it is otherwise past the tolerance. A logarithm of a logarithm varies so
        slowly that it counts as a constant.
        """
        values, (_, argument) = self.values(logs), self._expanded(logs)
        variables = dict(self._only(argument, "variable"))
        if not variables:
            return self.unknown(values)
        sizes = {index: abs(exponent) for index, exponent in variables.items()}
        least = max(sizes.values()) / _MOST_INNER_POWER
        if sizes.get(0, least) < least:
            growing = {self._compound("log", Term(((0, 1.0),), 1.0)): variables[0]}
            return growing | self._tidy_logs(summed([*logs.items(), *scaled(growing, -1).items()]))
        unit = sizes.get(0) or min(size for size in sizes.values() if size >= least)
        unit = math.copysign(unit, values[-1])
        has_halves = any(round(2 * exponent / unit) % 2 for exponent in variables.values())
        if has_halves and abs(unit) / 2 >= least:
            unit /= 2
        powers = _product((index, round(exponent / unit)) for index, exponent in variables.items())
        whole = _product(powers + _raised(self._only(argument, *_FOLDS), 1 / unit))
        rest = [np.exp(np.mean(values / unit - np.log(self._value(x)))) for x in (powers, whole)]
        for inner in (Term(powers, 1.0), Term(powers, 10 ** np.round(np.log10(rest[0])))):
            log = self._compound("log", inner)
            ratios = values / unit / self._value(log)
            if self._is_steady(ratios) and self._is_near_one(np.sqrt(ratios)):
                return {log: unit * middle(ratios)}
        return {self._compound("log", Term(whole, _two_digits(rest[1]))): unit}

    def _written(self, term: Term) -> sympy.Expr:
        coefficient, powers = term.coefficient, []
        for index, exponent in term.product:
            kind, terms, values, base = self.factors[index]
            if kind == "unknown":
                coefficient *= middle(abs(values)) ** exponent
                continue
            if kind == "log":
                base = sympy.log(self._written(terms[0]))
            elif kind != "variable":
                base = _SYMPY_FOLDS[kind](*map(self._written, terms), evaluate=kind == "sum")
            powers.append(base ** sympy.Rational(exponent).limit_denominator(100))
        digits = f"{coefficient:.1e}"
        is_whole_power_of_ten = digits.startswith(("0.0", "1.0e+"))
        return sympy.Mul(
            (sympy.Rational if is_whole_power_of_ten else sympy.Float)(digits), *powers
        )
