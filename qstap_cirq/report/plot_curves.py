"""The exact counts and the approximate formulas behind a scaling plot."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import sympy
from numpy.typing import NDArray

from qstap_cirq.bloqs.breakdown import breakdown_of
from qstap_cirq.bloqs.conversion.qad import PolynomialQAD
from qstap_cirq.bloqs.framework.component import Component, peak_qubits
from qstap_cirq.bloqs.framework.depth import depth_of
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.sizes import ROTATION_T, Size, index_bits
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.constructions.budget import Budget
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.counts import symbolic_counts
from qstap_cirq.constructions.evaluation import evaluate_log10
from qstap_cirq.constructions.split import with_best_split
from qstap_cirq.costs.formulas.components import components_called
from qstap_cirq.costs.formulas.derivation import FORM_KEYS, PIXELS, Rules, points_at, values_of
from qstap_cirq.costs.formulas.large_widths import leading_order
from qstap_cirq.costs.totals import Totals, log_sum
from qstap_cirq.errors import QstapError
from qstap_cirq.report.plot_axes import Varied
from qstap_cirq.scenario.arrays import ScenarioArrays
from qstap_cirq.scenario.keys import OVERRIDES, Scenario

_BATCH = 50
"""The points that are costed at once. Every split of the error budget is tried at each."""


def _qad_copies(bloq: Component) -> Size:
    qad = stages_of(bloq).get("qad_sigma", bloq)
    return qad.copies if isinstance(qad, PolynomialQAD) else 0


_COUNTS: dict[str, Callable[[Component], tuple[Size, Size]]] = {
    "t_count": lambda bloq: (gates_of(bloq).t_count(0), gates_of(bloq).rotations),
    "qubits": lambda bloq: (peak_qubits(bloq), 0),
    "qad_copies": lambda bloq: (_qad_copies(bloq), 0),
    "dme_copies": lambda bloq: (breakdown_of(bloq).calls.get("dme_step", 0), 0),
    "oracle_calls": lambda bloq: (breakdown_of(bloq).calls.get("oracle", 0), 0),
    "depth": depth_of,
}
"""Each count of a bloq in two parts, of which the second is multiplied by a rotation's T gates."""

_OF_THE_WHOLE: dict[str, Callable[[Budget], object]] = {
    "expected_t_count": lambda budget: Totals(budget).t_count(expected=True),
    "free_memory": lambda budget: Totals(budget).t_count(loading=False),
    "classical": lambda budget: budget.construction.inverse.log10_classical_operations(budget),
}
"""The logarithms of the figures that only the whole algorithm has. They have no formula."""


@dataclass
class Curve:
    """The whole of a construction or one of its components, at one value of the second key.

    Figures are base-10 logarithms at each point, with NaN where there is none or the count is 0.

    Attributes:
        construction: The construction.
        component: The component's row in the breakdown, or None for the whole algorithm.
        case: The words for the value of the second key.
        exact: The count of each quantity, with whole widths.
        formulas: The formulas of each quantity. A key that reshapes the circuit gives several.
    """

    construction: Construction
    component: str | None
    case: str
    exact: dict[str, NDArray] = field(default_factory=dict)
    formulas: dict[str, dict[sympy.Expr, NDArray]] = field(
        default_factory=lambda: defaultdict(dict)
    )


def _exact(budget: Budget, component: Component | None, quantity: str) -> object:
    """Returns log10 of a quantity of one component or, for None, of the whole algorithm."""
    if quantity in _OF_THE_WHOLE:
        return _OF_THE_WHOLE[quantity](budget)
    logs = budget.log10(lambda whole: dict(enumerate(_COUNTS[quantity](component or whole.bloq))))
    return log_sum([logs[0], logs[1] + np.log10(budget.widths["rotation_t"])])


class Curves:
    """The curves of one plot, with the best split of the error budget at each point.

    Against one of the problem's quantities, the formula is the growth form. That form has no symbol
    for any other key, ignores widths that the user sets, and does not hold for a small scene. A
    component's formula is then its leading terms in the widths, and the whole algorithm has none.

    Args:
        varied: The scenario, and the keys that vary.
        constructions: The constructions.
        components: Names as for `formulas`. With none, the curves are of the whole algorithm.
        quantities: Keys of `QUANTITIES`, `free_memory` or `classical`.
        with_formulas: Whether to find the formulas too.

    Attributes:
        has_growth: Whether the formulas are growth forms.

    Raises:
        QstapError: If no construction has one of the components, at any point.
    """

    def __init__(
        self,
        varied: Varied,
        constructions: Sequence[Construction],
        components: Sequence[str],
        quantities: Sequence[str],
        with_formulas: bool,
    ) -> None:
        self._varied = varied
        sets_widths = any(
            getattr(varied.scenario, key) is not None or key in varied.axes for key in OVERRIDES
        )
        is_large = "pixels" in varied.axes or varied.scenario.pixels >= PIXELS[0]
        self.has_growth = varied.key in FORM_KEYS and is_large and not sets_widths
        self._curves: dict[tuple[str, str | None, str], Curve] = {}
        batches = [
            (one, case, scenario, at, arrays)
            for one in constructions
            for case, settings in varied.cases().items()
            for scenario in [varied.scenario.updated(settings)]
            for at, arrays in self._batches(scenario)
        ]
        designs = [one.configured(arrays.values) for one, *_, arrays in batches]
        rows = _rows(components, list(dict.fromkeys(designs)))
        for design, (_, case, scenario, at, arrays) in zip(designs, batches, strict=True):
            if not rows[design]:
                continue
            budget, rules = Budget(with_best_split(arrays, design), design), None
            if with_formulas and self.has_growth and not design.exchange:
                # The key is set at every point, and a `readout_bits` that is set binds more widths.
                rules = Rules(scenario.updated({varied.key: getattr(scenario, varied.key)}), design)
            for name, bloq in rows[design].items():
                new = Curve(design, name, case)
                curve = self._curves.setdefault((design.name, name, case), new)
                for quantity in quantities:
                    self._record(curve.exact, quantity, at, _exact(budget, bloq, quantity))
                    if with_formulas and quantity in _COUNTS and (rules or bloq):
                        self._add_formula(curve, quantity, bloq, at, rules or budget)

    def __iter__(self) -> Iterator[Curve]:
        rows = list(dict.fromkeys(key[:2] for key in self._curves))
        return (self._curves[key] for key in sorted(self._curves, key=lambda x: rows.index(x[:2])))

    def _batches(self, scenario: Scenario) -> Iterator[tuple[slice, ScenarioArrays]]:
        """Yields some of the points, with their scenarios. Each named value is a batch alone."""
        key, step = self._varied.key, 1 if self._varied.is_named else _BATCH
        points = [ScenarioArrays.of(scenario.updated({key: x})) for x in self._varied.axes[key]]
        for start in range(0, len(points), step):
            first, *_ = batch = points[start : start + step]
            moving = {
                name: np.array([point.values[name] for point in batch])
                for name, value in first.values.items()
                if isinstance(value, float) and value != batch[-1].values[name]
            }
            yield slice(start, start + step), ScenarioArrays(first.values | moving, first.given)

    def _record(self, found: dict, name: object, at: slice, logs: object) -> None:
        points = found.setdefault(name, np.full(len(self._varied.x), np.nan))
        points[at] = np.where(np.isfinite(logs), logs, np.nan)  # type: ignore[call-overload]

    def _add_formula(
        self, curve: Curve, quantity: str, bloq: Component | None, at: slice, by: Rules | Budget
    ) -> None:
        """Records a count's growth form by the rules, or its leading terms at a budget's widths."""
        fixed, rotations = _COUNTS[quantity](bloq or symbolic_counts(curve.construction).bloq)
        if (count := sympy.S.Zero + fixed + ROTATION_T * rotations) == 0:
            return
        with suppress(QstapError), np.errstate(all="ignore"):  # a count past 1e308 has no form
            if isinstance(by, Budget):
                formula = leading_order(count)
                (logs,) = evaluate_log10([formula], by.widths)
            else:
                keys = by.keys | {self._varied.key: self._varied.axes[self._varied.key][at]}
                for size in ("pixels", "training"):
                    keys[size] = [2 ** index_bits(n) for n in np.array(keys[size], object).flat]
                (formula,) = by.forms([count])
                logs = np.log10(values_of(formula, points_at(keys)))
            if np.isfinite(logs).any():
                self._record(curve.formulas[quantity], formula, at, logs)


def _rows(
    components: Sequence[str], designs: Sequence[Construction]
) -> Mapping[Construction, dict[str | None, Component | None]]:
    """Returns the bloqs to draw for each design, by their rows. None stands for the whole."""
    rows: dict = {design: {} if components else {None: None} for design in designs}
    for component in components:
        for design, names in components_called(component, designs).items():
            for bloq, name in names.items():
                # A control adds too little to show beside the component itself.
                plain = name.removeprefix("controlled_")
                if plain == name or plain not in names.values():
                    rows[design][name] = bloq
    return rows
