"""The inverse as K classical numbers, fitted before the circuit runs."""

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import NDArray

from qstap_cirq.constructions.classical_work import (
    ClassicalWork,
    cheaper_method,
    detector_work,
    iterative_fit_operations,
    iterative_operations,
    leverage_bound,
)
from qstap_cirq.constructions.parts.base import Inverse, Values
from qstap_cirq.number_text import count_text
from qstap_cirq.radar.sampled_fit import (
    Fit,
    Spread,
    fit_operations,
    fit_scene,
    pass_operations,
    rows_needed,
    spread_of,
)
from qstap_cirq.scenario.arrays import ScenarioArrays

if TYPE_CHECKING:
    from qstap_cirq.constructions.budget import Budget
    from qstap_cirq.constructions.plan import Plan

_MEASURED = tuple(f"scene_{name}" for name in Spread._fields)

_SOLVER_SHARE = 0.01
"""The error at which an iterative fit stops, as a share of the sample's. It is negligible."""


def reach_bound(at: ScenarioArrays) -> NDArray:
    """Returns a bound on every partial sum of a pixel's residual, in units of sqrt(h0 mu).

    It bounds the peak of Sigma plus the sum over k of `|c_k|` times the peak of W. It holds since
    `|c|` is at most `|Sigma|` over W's least singular value, and at most `|Sigma| / (2 sqrt(mu))`.
    """
    typical = np.sqrt(at.sigma_to_clutter * at.clutter_to_noise / at.threshold)
    weakest = np.maximum(at.smallest, 4 * at.relative_loading)
    return typical * (np.sqrt(at.sigma_crest) + np.sqrt(at.w_crest / weakest))


def _spread(at: ScenarioArrays) -> Spread:
    """Returns how unevenly the rows weigh on the fit, as measured or else as bounded.

    The leverages sum to at most K, and only the targets' residuals exceed the threshold.
    """
    if _MEASURED[0] in at.values:
        return Spread(*(at.values[key] for key in _MEASURED))
    leverage, reach = leverage_bound(at), reach_bound(at)
    of_targets = np.minimum(at.targets * leverage / at.padded_pixels, at.training)
    return Spread(leverage, at.training + of_targets * reach**2, leverage * reach)


def reads_every_row(budget: "Budget") -> NDArray:
    """Returns whether the fit needs so large a sample that it reads all the data instead."""
    return budget.widths["sample_rows"] >= budget.arrays.pixels


def exact_fit(plan: "Plan") -> Fit:
    """Returns the fit to every row of the plan's scene."""
    assert plan.measured is not None and plan.scenario.loading is not None
    return fit_scene(plan.measured.scene, plan.scenario.loading)


def planned_fit(plan: "Plan") -> Fit:
    """Returns the fit that the circuit holds, which reads the plan's sample of rows."""
    assert plan.measured is not None and plan.scenario.loading is not None
    rows, scenario = plan.widths["sample_rows"], plan.scenario
    return fit_scene(plan.measured.scene, plan.scenario.loading, rows, scenario.sample_seed)


@attrs.frozen
class ClassicalFit(Inverse):
    """The inverse as a classical fit of the clutter, which has no gates of its own.

    The fit is c = (mu + W^H W)^-1 W^H Sigma, from rows of the data that are drawn at random.
    """

    kind = "fit"
    failure_shares = ("sample",)
    margin_shares = ("fit",)

    def size(self, budget: "Budget", error: Values) -> None:
        """Sets `sample_rows` so that the fit moves no pixel's sqrt(h / h0) by more than `error`."""
        at = budget.arrays
        rows = rows_needed(_spread(at), at.pixels, at.training, error, budget.failure["sample"])
        budget.set("sample_rows", rows)

    def measured(self, plan: "Plan", exact: Fit) -> dict[str, float]:
        """Returns the statistics of a scene that the rule for the sample's size needs.

        Args:
            plan: A plan that has a scene.
            exact: The fit to every row of that scene.
        """
        assert plan.measured is not None
        spread = spread_of(plan.measured.scene, exact, plan.scenario.threshold)
        return dict(zip(_MEASURED, spread, strict=True))

    def _work(self, budget: "Budget") -> ClassicalWork:
        """Returns the cost of the fit, by the cheaper method.

        A fit to every row also finds each pixel's entry on the diagonal of the inverse, so its
        iterative form is the whole iterative detector.
        """
        at, rows = budget.arrays, budget.widths["sample_rows"]
        sampled = iterative_fit_operations(at, rows, _SOLVER_SHARE * budget.slack["fit"])
        iterative = np.where(reads_every_row(budget), iterative_operations(at), sampled)
        return cheaper_method(fit_operations(rows, at.pixels, at.training), iterative)

    def log10_fit_operations(self, budget: "Budget") -> NDArray:
        """Returns log10 of the operations of the fit, which comes before the circuit."""
        return np.log10(self._work(budget).operations)

    def classical_work(self, budget: "Budget") -> ClassicalWork:
        """Returns the cost of the classical detector, which may use the same sample.

        It then needs the same fit and one pass over the pixels. A fit to every row includes that
        pass, so a circuit that follows such a fit cannot win.
        """
        at = budget.arrays
        fit, whole = self._work(budget), detector_work(at)
        one_pass = np.where(reads_every_row(budget), 0, pass_operations(at.pixels, at.training))
        sampled = fit.operations + one_pass
        method = np.where(sampled < whole.operations, fit.method, whole.method)
        return ClassicalWork(np.minimum(sampled, whole.operations), method)

    def figures(self, plan: "Plan") -> dict[str, Any]:
        """Returns the size of the fit's sample, for an estimate's record."""
        return {
            "log10_fit_rows": float(np.log10(float(self._rows(plan)))),
            "fit_reads_every_pixel": bool(reads_every_row(plan.budget)),
        }

    def _rows(self, plan: "Plan") -> int:
        return min(plan.widths["sample_rows"], plan.scenario.pixels)

    def notes(self, plan: "Plan") -> list[str]:
        """Returns what the fit reads, and what is not charged."""
        name, rows = plan.construction.name, count_text(self._rows(plan))
        if reads_every_row(plan.budget):
            fit = (
                f"{name}: the classical fit reads all {rows} rows. It has already read every "
                "pixel, so the search saves nothing at this size."
            )
        else:
            fit = (
                f"{name} fits the clutter to a random sample of {rows} pixels. The classical "
                "detector that it races does so too."
            )
        uncharged = (
            f"{name} is not charged for writing its table, which reads all the data, nor for "
            "measuring the data's statistics or checking the pixels that it returns."
        )
        return [fit, uncharged]
