"""Plots one component's exact T count and qubits against a key, beside its formulas."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from qstap_cirq.bloqs.framework.sizes import index_bits
from qstap_cirq.constructions.catalogue import Choice
from qstap_cirq.constructions.evaluation import evaluate_log10
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.formulas.derivation import FORM_KEYS, Rules, points_at, values_of
from qstap_cirq.costs.formulas.growth import chosen_counts
from qstap_cirq.costs.formulas.large_widths import leading_order
from qstap_cirq.errors import QstapError
from qstap_cirq.report import plot_style as style
from qstap_cirq.report.formula_sheet.notation import Notation, as_latex
from qstap_cirq.report.formula_sheet.short_form import LATEX, written
from qstap_cirq.report.plot_axes import Varied
from qstap_cirq.scenario.keys import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {"t_count": ("T", "T gates, one call", "--"), "qubits": ("Q", "logical qubits", ":")}
"""For each figure: its letter, the label of its axis, and the line style of its formula."""

_FORMULA_LINE: dict[str, Any] = {"linewidth": 5, "alpha": 0.35}
"""A formula's curve is wide and pale, so that it shows where the exact curve lies on it."""


class Curve(NamedTuple):
    """The base-10 logarithms of one figure at each point, with NaN where there is none.

    Attributes:
        exact: Those of the count, with whole widths.
        formulas: Those of each formula. A key that reshapes the circuit gives several formulas.
    """

    exact: NDArray
    formulas: dict[sympy.Expr, NDArray]


class ComponentScaling:
    """The figures behind one plot of a component, with the best split at each point.

    Against one of the problem's quantities, the formula is the growth form. Any other key has no
    symbol in that form, so the formula is then the count's leading terms in the widths.

    Attributes:
        curves: The curve of each figure, by the words that name its row in the legend.
    """

    def __init__(
        self, scenario: Scenario, construction: Choice, component: str, varied: Varied
    ) -> None:
        self._component, self._varied = component, varied
        self._has_growth = varied.key in FORM_KEYS
        self.curves: dict[str, dict[str, Curve]] = defaultdict(dict)
        for words, settings in varied.cases().items():
            self._add(scenario.updated(settings), construction, words)

    def _add(self, scenario: Scenario, choice: Choice, words: str) -> None:
        key, values = self._varied.key, self._varied.axes[self._varied.key]

        def blank() -> NDArray:
            return np.full(len(values), np.nan)

        exact: dict[tuple, NDArray] = defaultdict(blank)
        formulas: dict[tuple, dict[sympy.Expr, NDArray]] = defaultdict(lambda: defaultdict(blank))
        for point, counts, widths in self._points(scenario, choice):
            shown = {} if self._has_growth else {x: leading_order(n) for x, n in counts.items()}
            logs = iter(evaluate_log10([*counts.values(), *shown.values()], widths))
            for name in counts:
                exact[name][point] = next(logs)
            for name, formula in shown.items():
                formulas[name][formula][point] = next(logs)
        if self._has_growth:
            for one, counts in chosen_counts(scenario, choice, self._component).items():
                rules = Rules(scenario, one)
                keys = rules.keys | {key: values}
                for size in ("pixels", "training"):
                    keys[size] = [2 ** index_bits(n) for n in np.array(keys[size], object).flat]
                points = points_at(keys)
                for name, form in zip(counts, rules.forms(list(counts.values())), strict=True):
                    with np.errstate(all="ignore"):
                        formulas[name][form] = np.log10(values_of(form, points))
        for (row, figure), logs_of_count in exact.items():
            uncontrolled = row[0], row[1].removeprefix("controlled_")
            if uncontrolled != row and (uncontrolled, figure) in exact:
                continue  # a control adds too little to show
            label = ", ".join(filter(None, [" ".join(row), words]))
            self.curves[label][figure] = Curve(logs_of_count, formulas[row, figure])

    def _points(self, scenario: Scenario, choice: Choice) -> Iterator[tuple[int, dict, dict]]:
        """Yields each point's index, with the counts and the widths of each construction there."""
        errors, values = [], self._varied.axes[self._varied.key]
        for point, value in enumerate(values):
            here = scenario.updated({self._varied.key: value})
            try:
                found = chosen_counts(here, choice, self._component)
            except QstapError as error:  # a key such as `search` decides which components exist
                errors.append(error)
                continue
            for one, counts in found.items():
                yield point, counts, {x: float(n) for x, n in Plan(here, one).widths.items()}
        if len(errors) == len(values):
            raise errors[0]

    def figure(self) -> "Figure":
        """Returns the figure, with a panel for the T count and one for the qubits."""
        curves = [curve for row in self.curves.values() for curve in row.values()]
        notation = Notation(formula for curve in curves for formula in curve.formulas)
        lines = len(self.curves) + sum(len(curve.formulas) for curve in curves)
        figure, panels = style.panels(2, (5, 3.4), round(1.25 * lines) + 1, narrow=False)
        legend, varied = [], self._varied
        for index, (words, row) in enumerate(self.curves.items()):
            solid: dict[str, Any] = {
                "color": f"C{index % 10}",
                "marker": style.marker(index),
                "markersize": 4,
            }
            legend.append((f"{style.plain(words)}: the exact count", solid))
            for panel, (name, (letter, _, dashes)) in zip(panels, _PANELS.items(), strict=True):
                panel.plot(varied.x, row[name].exact, **solid)
                for formula, logs in row[name].formulas.items():
                    dashed: dict[str, Any] = {"color": solid["color"], "linestyle": dashes}
                    where = [x for x, log in zip(varied.x, logs, strict=True) if not np.isnan(log)]
                    if varied.is_named:  # a formula may hold at one point alone
                        dashed |= {"marker": "o", "markersize": 11}
                    panel.plot(varied.x, logs, **_FORMULA_LINE, **dashed)
                    lettered = notation.lettered(formula)
                    maths = written(lettered, LATEX) if self._has_growth else as_latex(lettered)
                    only = f" ({', '.join(where)})" if len(row[name].formulas) > 1 else ""
                    legend.append((rf"${letter} \approx {maths}${only}", dashed))
        for panel, (_, label, _) in zip(panels, _PANELS.values(), strict=True):
            self._varied.label(panel)
            panel.set_ylabel(label)
            low, high = panel.get_ylim()
            if high - low < 1:  # a count that barely moves should look flat
                panel.set_ylim((low + high - 1) / 2, (low + high + 1) / 2)
            style.as_powers(panel.yaxis)
        letters = (f"${as_latex(letter)}$: {name}" for letter, name, _ in notation.legend)
        style.set_title(figure, f"One call of {self._component}: {self._varied.held()}")
        style.add_formula_legend(figure, legend, list(letters))
        return figure
