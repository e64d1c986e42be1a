"""Derives how a count grows, by running the error budget's rules on traced quantities."""

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from qstap_cirq.constructions.budget import Budget
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.counts import Measure, symbolic_counts
from qstap_cirq.constructions.evaluation import evaluate
from qstap_cirq.constructions.split import with_best_split
from qstap_cirq.costs.formulas.leading_terms import Algebra, Term, middle
from qstap_cirq.costs.formulas.order import order_of
from qstap_cirq.costs.formulas.symbols import PROBLEM
from qstap_cirq.costs.formulas.traced import Traced, traced
from qstap_cirq.errors import QstapError
from qstap_cirq.scenario.arrays import ScenarioArrays
from qstap_cirq.scenario.keys import MOST_PIXEL_BITS, Scenario
from qstap_cirq.scenario.toml_file import as_scenario

Points = Mapping[str, NDArray]
"""The value of each of the problem's quantities at some points, by the name of its symbol."""

_Quantity = TypeVar("_Quantity", NDArray, Traced)

FORM_KEYS = ("pixels", "training", "readout_bits", "error_budget", "margin", "clutter_to_noise")
"""The scenario's keys that have a symbol in a growth form."""

PIXELS = np.exp2(np.linspace(20, MOST_PIXEL_BITS, 21))
"""The sizes at which a form is derived and checked: from a megapixel to a scenario's limit."""

_HARD = {
    "training": 256,
    "readout_bits": 16,
    "error_budget": 1e-6,
    "margin": 1e-4,
    "clutter_to_noise": 1e6,
}
"""The problem at which orders are derived. It is so hard that every width grows with it."""

_TOLERANCES = (1.8, 1.3, 1.15, 1.07)
"""How far one simplification may go. The first that gives a close enough form is the tidiest.

A finer tolerance than the last keeps so many corrections that the form cannot be read.
"""

_CLOSE_ENOUGH = 1.2
"""The promise is a factor 1.5, and this leaves some of it for the other keys to vary."""


def points_at(keys: Mapping[str, ArrayLike]) -> dict[str, NDArray]:
    """Returns the problem's quantities at these values of the scenario's keys, in one shape."""
    named = dict(keys)
    named["levels"] = np.exp2(np.asarray(keys["readout_bits"], float))
    named["slack"] = -np.expm1(-np.log1p(np.asarray(keys["margin"], float)) / 2)
    arrays = np.broadcast_arrays(*(np.asarray(named[name], float) for name in PROBLEM))
    return dict(zip(PROBLEM, arrays, strict=True))


def _keys_at(points: Mapping[str, _Quantity]) -> dict[str, _Quantity]:
    """Returns what the rules read, from the problem's quantities. It undoes `points_at`."""
    return {name: points[name] for name in points if name in FORM_KEYS} | {
        "pixel_bits": np.log2(points["pixels"]),
        "training_bits": np.log2(points["training"]),
        "readout_bits": np.log2(points["levels"]),
        "margin": np.expm1(-2 * np.log1p(-points["slack"])),
    }  # type: ignore[return-value]


def values_of(form: sympy.Expr, points: Points) -> NDArray:
    """Returns the value of a growth form at each point."""
    function = sympy.lambdify(list(PROBLEM.values()), form, "numpy", docstring_limit=0)
    with np.errstate(all="ignore"):
        return function(*points.values()) * np.ones_like(points["pixels"])


def factors_between(first: NDArray, second: NDArray) -> NDArray:
    """Returns the larger over the smaller at each point, or infinity if their signs differ."""
    with np.errstate(all="ignore"):
        ratios = np.where(first == second, 1, first / second)
        return np.where(ratios > 0, np.maximum(ratios, 1 / ratios), np.inf)


@lru_cache(maxsize=256)
def _unfloored(count: sympy.Expr) -> sympy.Expr:
    count = sympy.S.Zero + count
    return count.xreplace({node: node.args[0] for node in count.atoms(sympy.floor)})


class _TracedBudget(Budget):
    """A budget that takes logarithms of counts without first turning them into plain arrays."""

    def log10(self, measure: Measure) -> dict[Hashable, Traced]:  # type: ignore[override]
        figures = measure(symbolic_counts(self.construction))
        values = evaluate(list(map(_unfloored, figures.values())), self.widths)
        return dict(zip(figures, map(np.log10, values), strict=True))


class Rules:
    """One construction's rules, with no width rounded or overridden, at a scenario's best split.

    A count is given to the methods as an expression in the widths, read from the bloq tree.

    Attributes:
        keys: The scenario's values of the keys that a form depends on.
        line: The scenario's problem at each size in `PIXELS`.
    """

    def __init__(self, scenario: Scenario, construction: Construction) -> None:
        if construction.exchange:
            raise QstapError("a stage of your own needs whole widths, so it has no growth form")
        self._scenario, self._construction = scenario, construction
        self._arrays = with_best_split(ScenarioArrays.of(scenario).by_rule(), construction)
        self.keys = {key: getattr(scenario, key) for key in FORM_KEYS}
        self.keys["training"] = max(2, scenario.training)  # a register has at least one qubit
        self.line = points_at(self.keys | {"pixels": PIXELS})
        self._traces: dict[float, tuple[Algebra, Budget]] = {}

    def _varied(self, points: Mapping[str, _Quantity]) -> ScenarioArrays:
        # Not `replace`: a key that varies here must not count as one that the user has set.
        values = self._arrays.values | _keys_at(points)
        return ScenarioArrays(values, self._arrays.given, smooth=True)

    def _traced(self, points: Points, tolerance: float) -> tuple[Algebra, Budget]:
        algebra = Algebra(len(points["pixels"]), tolerance)
        variables = {
            name: Traced(algebra, algebra.variable(PROBLEM[name], values), values)
            for name, values in points.items()
        }
        return algebra, _TracedBudget(self._varied(variables), self._construction)

    @np.errstate(all="ignore")
    def needs_gap(self) -> bool:
        """Returns whether the inverse relies on a known gap at some size."""
        constants = Budget(self._varied(self.line), self._construction).constants
        return bool(np.any(constants.get("gap", 0)))

    @np.errstate(all="ignore")
    def values(self, counts: Sequence[sympy.Expr], points: Points) -> list[NDArray]:
        """Returns the value that the rules give each count, at each point."""
        widths = Budget(self._varied(points), self._construction).widths
        return [value * np.ones_like(points["pixels"]) for value in evaluate(counts, widths)]

    @np.errstate(all="ignore")
    def forms(self, counts: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Returns the tidiest form of each count that follows the rules along `line`.

        Raises:
            QstapError: If a count is too large for a float.
        """
        exact = self.values(counts, self.line)
        return [self._form(count, values) for count, values in zip(counts, exact, strict=True)]

    @np.errstate(all="ignore")
    def orders(self, counts: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Returns each count's order of growth, which none of the scenario's numbers can change."""
        choices = {key: value for key, value in self._scenario if isinstance(value, bool | str)}
        plain = as_scenario(None, choices | {"targets": min(self._scenario.targets, 1)})
        line = points_at(_HARD | {"pixels": PIXELS})
        algebra, budget = Rules(plain, self._construction)._traced(line, _TOLERANCES[0])
        forms = (algebra.expression(self._term(count, algebra, budget)[1]) for count in counts)
        largest = {PROBLEM[name]: sympy.Float(float(x[-1])) for name, x in line.items()}
        return [order_of(_decided(form, largest)) for form in forms]

    @np.errstate(all="ignore")
    def steps(self, widths: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Returns each width's form, at the finest tolerance that `forms` has needed so far."""
        trace = self._traces[min(self._traces)]
        pairs = zip(widths, self.values(widths, self.line), strict=True)
        return [_centred(*self._term(width, *trace), exact) for width, exact in pairs]

    def _form(self, count: sympy.Expr, exact: NDArray) -> sympy.Expr:
        if not np.isfinite(exact).all():
            raise QstapError(
                f"{self._construction.name} has no growth form for this scenario, because its "
                "counts pass 1e308 in the range; use a sweep"
            )
        tried: dict[sympy.Expr, float] = {}
        for tolerance in _TOLERANCES:
            if tolerance not in self._traces:
                self._traces[tolerance] = self._traced(self.line, tolerance)
            form = _centred(*self._term(count, *self._traces[tolerance]), exact)
            if form.has(sympy.nan, sympy.oo):  # a quantity left the floats, or a logarithm's domain
                (order,) = self.orders([count])
                return sympy.Float(f"{middle(exact / values_of(order, self.line)):.1e}") * order
            tried[form] = factors_between(values_of(form, self.line), exact).max()
            if tried[form] <= _CLOSE_ENOUGH:
                break
        return min(tried, key=tried.__getitem__)

    @np.errstate(all="ignore")
    def leading_powers(self, count: sympy.Expr, point: Points) -> sympy.Expr:
        """Returns the powers in a count's largest term at one point, given as arrays of one."""
        algebra, term = self._term(count, *self._traced(point, np.inf))
        return algebra.powers(term)

    @staticmethod
    def _term(count: sympy.Expr, algebra: Algebra, budget: Budget) -> tuple[Algebra, Term]:
        (quantity,) = evaluate([_unfloored(count)], budget.widths)
        return algebra, algebra.one_term(traced(algebra, quantity).terms)


def _centred(algebra: Algebra, term: Term, exact: NDArray) -> sympy.Expr:
    """Returns the term with its constant scaled so that it errs equally above and below `exact`."""
    ratios = exact / algebra.values(dict([term]))
    scale = middle(ratios) if (ratios > 0).all() else 1
    return algebra.expression(Term(term.product, scale * term.coefficient))


def _decided(form: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Float]) -> sympy.Expr:
    """Returns a form with each minimum and maximum replaced by its side at a point."""
    if not form.has(sympy.Min, sympy.Max):
        return form
    parts = [_decided(part, point) for part in form.args]
    if isinstance(form, sympy.Min | sympy.Max):
        choose = min if isinstance(form, sympy.Min) else max
        return choose(parts, key=lambda part: float(part.xreplace(point)))
    return form.func(*parts)
