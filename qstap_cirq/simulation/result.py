"""The result of a simulation."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qstap_cirq import __version__
from qstap_cirq._display import Summarised
from qstap_cirq.bloqs.framework.component import peak_qubits
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.compiler.instance import Instance, component_of
from qstap_cirq.costs.notes import notes
from qstap_cirq.simulation.verdict import Verdict, inside_margin, judged

MOST_LISTED_WHOLE = 64
"""A scene of up to this many pixels is listed whole, on about two screens."""
_MOST_DETECTIONS_LISTED, _LIKELIEST_LISTED = 40, 10
"""A scene that is not listed whole shows this many detections and this many likely pixels."""


class Stage(NamedTuple):
    """What one stage did.

    Attributes:
        success: The simulated probability that its projections pass.
        predicted: The estimator's value of `success`, if it has one.
        distance: Its distance from the classical answer, as docs/simulate.md defines it.
        probabilities: The probability of each padded pixel in its output.
        dropped: A bound on the error of `probabilities`, from the simulator's approximations.
        method: Whether it ran from its `gates` or by a `shortcut`.
    """

    success: float
    predicted: float | None
    distance: float | None
    probabilities: NDArray | None = None
    dropped: float = 0.0
    method: str = "gates"


@dataclass(frozen=True, kw_only=True)
class _Found:
    """The findings of the protocol, if it was run. `Simulation` says what each field means."""

    count_probabilities: NDArray | None = None
    count: int | None = None
    detections: list[int] | None = None
    failure_probability: float | None = None
    marked: list[int] | None = None
    oracle_calls: int | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome(_Found):
    """The findings of a run by any method, from which `reported` makes a `Simulation`.

    Attributes:
        stages: The rows of the table of stages, in order.
        probabilities: The probability of each padded pixel.
        notes: The notes about the run. Those about the plan are added later.
    """

    method: str
    stages: dict[str, Stage]
    probabilities: NDArray
    error_bar: float = 0.0
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Simulation(Summarised, _Found):
    """What a simulation showed.

    Attributes:
        construction: The name of the construction.
        component: The one stage that was run, or None for the whole circuit.
        method: How the gates were run: `fused`, `gates` or `bit-sliced`.
        probabilities: Each pixel's probability of being returned by one round of the search, or by
            the first fixed-point search. For one stage it is the probability of being read from
            its output, and for the oracle that of being marked. Padded pixels hold the rest.
        error_bar: A bound on the error of each probability, from the simulator's approximations.
            It is 0 if there were none.
        stages: Each stage's `success`, the estimator's `predicted` success, and its `distance`.
        shots: How often each pixel came up in the seeded shots.
        classical_detections: The pixels that the classical detector finds.
        statistic: The classical detection statistic h of each pixel.
        raw_power: Each pixel's power before filtering, over that of the brightest.
        loading: The diagonal loading, or None for the paper's restricted inverse.
        threshold: The value that h must exceed.
        widths: The circuit's register widths and repeat counts.
        notes: What a reader of the result and of the circuit's cost must know.
        count_probabilities: The probability of each number of targets, from quantum counting.
        count: The number of targets that one seeded run of the protocol acted on.
        detections: The pixels that the seeded run found, each checked classically.
        failure_probability: The chance that a run miscounts, misses a target or reports a false
            one, given the simulated probabilities. docs/simulation.md says how it is found.
        marked: The pixels that the oracle's gates mark more often than not.
        oracle_calls: The calls of the oracle in the seeded run.
        logical_qubits: The peak number of qubits of the circuit or the stage that was run.
        t_count: The T gates of the circuit or the stage, as `estimate` counts them.
        axes: The name and the size of each of the scene's axes, if it has any.
        version: The version of the package.
        missing: A mask of the scene's missing pixels, or None if it has none.
        run_notes: The notes that bear on the result, without those on what the cost assumes.
        agrees_with_classical: Whether `detections` are the classical detector's, outside the
            margin. It is None for a run of one stage.
        meets_budget: Whether `failure_probability` is within the error budget; None for one stage.
        verdict: `agrees_with_classical` and `meets_budget` in words; None for one stage.
        inside_margin: The pixels so near the threshold that they may go either way.
        stage_methods: For each stage, whether it ran from its `gates` or by a `shortcut`.
    """

    construction: str
    component: str | None
    method: str
    probabilities: NDArray
    error_bar: float
    stages: pd.DataFrame
    shots: NDArray | None
    classical_detections: list[int]
    statistic: NDArray
    raw_power: NDArray
    loading: float | None
    threshold: float
    widths: dict[str, int]
    notes: list[str] = field(default_factory=list)
    logical_qubits: int | None = None
    t_count: int | None = None
    axes: dict[str, int] = field(default_factory=dict)
    version: str = __version__
    missing: NDArray | None = None
    run_notes: list[str] = field(default_factory=list)
    agrees_with_classical: bool | None = None
    meets_budget: bool | None = None
    verdict: str | None = None
    inside_margin: list[int] = field(default_factory=list)
    stage_methods: dict[str, str] = field(default_factory=dict)

    @property
    def fails_check(self) -> bool:
        """Whether `agrees_with_classical` or `meets_budget` is false."""
        return False in (self.agrees_with_classical, self.meets_budget)

    @property
    def table(self) -> pd.DataFrame:
        """A table with one row for each pixel."""
        return pixel_rows(self, np.arange(len(self.probabilities)))

    @property
    def record(self) -> dict[str, Any]:
        """The result as plain values, which `qstap simulate --format json` prints."""
        names = [*Verdict._fields, *(item.name for item in fields(self))]  # the check comes first
        values = {name: getattr(self, name) for name in names}
        del values["missing"], values["run_notes"]
        values["missing_pixels"] = 0 if self.missing is None else int(self.missing.sum())
        stages = self.stages.astype(object).where(self.stages.notna(), None)
        values["stages"] = stages.reset_index().to_dict("records")
        return {key: v.tolist() if isinstance(v, np.ndarray) else v for key, v in values.items()}


def pixel_rows(result: Simulation, pixels: NDArray) -> pd.DataFrame:
    """Returns the rows of `Simulation.table` for these pixels."""
    columns = {
        "raw_power": result.raw_power[pixels],
        "h": result.statistic[pixels],
        "classical_detection": np.isin(pixels, result.classical_detections),
        "probability": result.probabilities[pixels],
    }
    table = pd.DataFrame(columns, pd.Index(pixels, name="pixel"))
    return table if result.shots is None else table.assign(shots=result.shots[pixels])


def notable_pixels(result: Simulation) -> NDArray:
    """Returns all pixels of a small scene, or a large one's detections and likeliest pixels."""
    if len(result.probabilities) <= MOST_LISTED_WHOLE:
        return np.arange(len(result.probabilities))
    found = np.union1d(result.classical_detections, result.detections or []).astype(int)
    strongest = found[np.argsort(-result.statistic[found])[:_MOST_DETECTIONS_LISTED]]
    # Probabilities that differ only by rounding are ranked by h.
    tie_break = 1e-13 * result.statistic / (result.statistic.max() or 1)
    rank = result.probabilities.round(12) + tie_break
    return np.union1d(strongest, np.argpartition(rank, -_LIKELIEST_LISTED)[-_LIKELIEST_LISTED:])


def reported(
    instance: Instance,
    component: str | None,
    outcome: Outcome,
    shots: int,
    rng: np.random.Generator,
) -> Simulation:
    """Returns the outcome with its shots, its check, the classical answer and the cost."""
    plan, detection, scene = instance.plan, instance.detection, instance.measured.scene
    rows = {
        name: (min(1.0, stage.success), stage.predicted, stage.distance)
        for name, stage in outcome.stages.items()
    }
    stages = pd.DataFrame(rows.values(), list(rows), ["success", "predicted", "distance"], float)
    drawn = None
    if shots and component != "oracle":
        chances = outcome.probabilities / (outcome.probabilities.sum() or 1)
        drawn = rng.multinomial(shots, chances)[: scene.pixels]
    costed, run_notes = component_of(plan.bloq(), component), list(outcome.notes)
    if plan.shortfalls:
        run_notes.append(f"The circuit misses its error budget: {'; '.join(plan.shortfalls)}.")
    error_bar, verdict = min(1.0, float(outcome.error_bar)), Verdict()
    if component is None:
        found, failure = outcome.detections, outcome.failure_probability
        marked = outcome.stages["oracle"].probabilities
        assert found is not None and failure is not None and marked is not None
        verdict = judged(instance, found, failure, error_bar, marked)
    return Simulation(
        construction=instance.construction.name,
        component=component,
        method=outcome.method,
        probabilities=outcome.probabilities[: scene.pixels],
        error_bar=error_bar,
        stages=stages.rename_axis("stage"),
        shots=drawn,
        classical_detections=np.sort(detection.detections).tolist(),
        statistic=np.asarray(detection.statistic),
        raw_power=abs(instance.measured.unit_sigma) ** 2,
        loading=detection.loading,
        threshold=detection.threshold,
        widths={key: n for key, n in plan.widths.items() if key not in ("iterations", "rounds")},
        notes=notes(plan) + outcome.notes,
        **{item.name: getattr(outcome, item.name) for item in fields(_Found)},
        logical_qubits=int(peak_qubits(costed)),
        t_count=int(gates_of(costed).t_count(plan.widths["rotation_t"])),
        axes=dict(scene.axes),
        missing=scene.missing if scene.missing.any() else None,
        run_notes=run_notes,
        **verdict._asdict(),
        inside_margin=np.flatnonzero(inside_margin(instance)).tolist(),
        stage_methods={name: stage.method for name, stage in outcome.stages.items()},
    )
