"""Simulates QSTAP, or one of its stages, on a scene."""

import dataclasses
import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from qstap_cirq._deadline import deadline
from qstap_cirq._output import PathLike
from qstap_cirq._progress import progress_bar
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.bloqs.stages import Exchange, stages_of
from qstap_cirq.compiler.instance import (
    Instance,
    component_of,
    one_construction,
    prepare,
    with_detector,
)
from qstap_cirq.constructions import Construction
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.errors import QstapError, QstapWarning, unknown
from qstap_cirq.names import METHODS
from qstap_cirq.number_text import count_text
from qstap_cirq.radar.scene import Scene
from qstap_cirq.scenario.keys import Scenario
from qstap_cirq.simulation import hybrid
from qstap_cirq.simulation.capacity import check_fits
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from qstap_cirq.simulation.protocol import run_protocol
from qstap_cirq.simulation.result import Outcome, Simulation, reported
from qstap_cirq.simulation.stages import Stages

_MOST_SHOTS = 10**12
"""The most shots that may be drawn. A count of up to this many is exact as a float."""
_MOST_PROJECTED_QUBITS = 11
"""The published oracle's clock is cut so that its density matrix is on this many qubits."""

_BEFORE_THE_READOUT = ("qda", "dme", "hhl", "inverse")
_SEARCHES = (None, "counting", "search")

_CHANNEL_NOTE = (
    "The oracle was run gate by gate. Counting and the search repeat the channel that it gave."
)
_QSIM_NOTE = "The widest circuits ran on qsim, in single precision."


def _check_options(method: str, shots: int, seed: int, max_seconds: float) -> None:
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if not isinstance(shots, numbers.Integral) or not 0 <= shots <= _MOST_SHOTS:
        raise QstapError(f"shots must be a whole number from 0 to 1e12, not {shots}")
    if not isinstance(seed, numbers.Integral) or seed < 0:
        raise QstapError(f"seed must be a whole number of at least 0, not {seed}")
    if not isinstance(max_seconds, numbers.Real) or not max_seconds > 0:
        raise QstapError(f"max_seconds must be a positive number, not {max_seconds!r}")


def _check_simulable(plan: Plan, component: str | None) -> None:
    """Raises `QstapError` if no method could run this circuit, whatever its size."""
    if not getattr(plan.construction.inverse, "recycle", True):
        raise QstapError(
            "banks that are not recycled are too wide to simulate, and give the same state as "
            "recycled ones; set recycle = true"
        )
    whole = plan.bloq()
    if component in _SEARCHES and type(whole) is not QSTAP:
        raise QstapError(
            "the stage qstap cannot be exchanged in a simulation, which must know what is counted "
            "and what is searched; exchange counting and search, or use simulate_bloq"
        )
    if component in _SEARCHES and "oracle" not in stages_of(whole):
        raise QstapError("this circuit has no oracle left to simulate; use simulate_bloq")
    component_of(whole, component, plan.construction)


def _cut_to_fit(plan: Plan, own: Scenario) -> Plan:
    """Returns the plan with clocks short enough for the published oracle, unless the user set them.

    That oracle cannot count, so it searches for as many targets as its own inverse detects.
    """
    if "targets" not in own.model_fields_set:
        found = len(plan.construction.inverse.detection(plan).detections)
        plan = Plan(plan.scenario.updated({"targets": found}), plan.construction, plan.measured)
    p = plan.widths["pixel_bits"]
    # Beside the clock, the density matrix holds two pixel registers and two flags.
    most = {"clock_bits": max(3, _MOST_PROJECTED_QUBITS - 2 * p - 2), "counting_bits": p + 3}
    short = {
        key: bits
        for key, bits in most.items()
        if getattr(plan.scenario, key) is None and plan.widths.get(key, 0) > bits
    }
    return Plan(plan.scenario.updated(short), plan.construction, plan.measured)


def _departures(plan: Plan, own: Scenario) -> list[str]:
    """Returns a note on the published oracle's widths that differ from those `estimate` gives."""
    unset = {"readout_bits", "clock_bits", "counting_bits"} - own.model_fields_set
    settings = plan.scenario.model_dump(exclude_unset=True, exclude=unset)
    if plan.measured and "targets" not in own.model_fields_set:
        settings["targets"] = plan.measured.settings["targets"]
    costed = Plan(Scenario().updated(settings), plan.construction, plan.measured).widths
    changes = [
        f"{key} {count_text(n)}, not {count_text(costed[key])}"
        for key, n in plan.widths.items()
        if n != costed[key]
    ]
    note = (
        f"This is not the circuit that `estimate` costs: {'; '.join(changes)}. The paper's qA/D "
        "is simulated on a density matrix that holds the clock, so its readout and its clocks are "
        "shortened to fit. The search is for as many targets as the paper's inverse detects."
    )
    return [note] if changes else []


def _planned(
    scene: Scene | PathLike | None,
    construction: Construction,
    component: str | None,
    method: str,
    own: Scenario,
) -> tuple[Plan, list[str]]:
    """Returns the plan to run, and notes on how it differs from the one that is costed."""
    if scene is None and method == "gates" and "memory" not in own.model_fields_set:
        own = own.updated({"memory": "qrom"})  # QROAM's copy of a word would widen the state
    converts = component not in _BEFORE_THE_READOUT
    resolved, measured = prepare(
        scene, construction, own, tiny=method == "gates", on_the_grid=converts
    )
    plan = Plan(resolved, construction, measured)
    if plan.construction.oracle.amplifies:
        return plan, []
    if converts:
        plan = _cut_to_fit(plan, own)
    return plan, _departures(plan, own)


def simulate(
    scene: Scene | PathLike | None = None,
    *,
    construction: str | Construction | None = None,
    component: str | None = None,
    method: str = "fused",
    loading: float | None = None,
    threshold: float | None = None,
    scenario: Scenario | PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    shots: int = 1000,
    seed: int = 0,
    max_seconds: float = 600.0,
    progress: bool = False,
    exchange: Exchange | None = None,
) -> Simulation:
    """Returns the result of running a construction's own gates on a scene.

    The circuit has the widths that the error budget derives, as in `estimate`.

    Args:
        scene: A scene or its file. The default is a small scene with a hidden target.
        construction: The default is `qsvt`, or `repaired` for the components `dme` and `hhl`.
        component: One stage to run alone, such as `qda`, `dme`, `hhl`, `qad` or `oracle`.
        method: `fused`, or `gates` for the flattened circuit on Cirq's simulators.
        loading: The diagonal loading, mu. The default is the classical detector's.
        threshold: The threshold, h0. The default is the classical detector's.
        scenario: Further choices, such as the error budget.
        settings: Scenario keys to override, such as `{"clock_bits": 6}`.
        shots: How many pixels to draw from the result.
        seed: Seeds the shots and the sampled run of the protocol.
        max_seconds: The limit on wall time. The run is stopped there, from any thread, and one
            that clearly needs longer is refused at once. numba's compilation is not counted.
        progress: Whether to show a progress bar on standard error.
        exchange: Your own stages, as for `estimate`. Here they need gates.

    Returns:
        Each pixel's probability, each stage's distance from the classical answer, the detections of
        one seeded run, and the check on the whole run.

    Warns:
        QstapWarning: The detections differ from the classical detector's outside the margin, or the
            failure probability is over the error budget.

    Raises:
        QstapError: The input is invalid, the run does not fit in memory or in `max_seconds`, or
            the circuit's gates compute the wrong thing.
    """
    _check_options(method, shots, seed, max_seconds)
    with deadline(max_seconds):
        own = with_detector(scenario, settings, loading, threshold)
        construction = one_construction(construction, component, own, exchange)
        plan, departures = _planned(scene, construction, component, method, own)
        _check_simulable(plan, component)
        instance, rng = Instance(plan, component), np.random.default_rng(seed)
        if hybrid.handles(plan.construction):
            check_fits(plan, component, method, max_seconds, hybrid.demand)
            outcome = hybrid.run_bit_sliced(instance, component, method, rng, progress)
        else:
            check_fits(plan, component, method, max_seconds)
            stages = Stages(instance, method, progress, int(seed))
            outcome = _run(stages, component, method, rng, progress)
    outcome = dataclasses.replace(outcome, notes=departures + outcome.notes)
    result = reported(instance, component, outcome, shots, rng)
    if result.fails_check:
        message = f"the simulation fails its check. {result.verdict}"
        warnings.warn(message, QstapWarning, stacklevel=2)
    return result


def _run(
    stages: Stages, component: str | None, method: str, rng: np.random.Generator, progress: bool
) -> Outcome:
    """Returns the outcome of one stage, of the count and the search, or of all the stages."""
    if component in _SEARCHES:
        names = stages.row_names if component is None else []
        rows = {name: stages.row(name) for name in progress_bar(names, "stages", progress)}
        outcome = run_protocol(stages, method, rng)
        outcome = dataclasses.replace(outcome, stages=rows | outcome.stages)
    else:
        assert component is not None
        row = stages.row(component)
        assert row.probabilities is not None
        outcome = Outcome(
            method=method,
            stages={component: row},
            probabilities=row.probabilities,
            error_bar=row.dropped,
        )
    marked, notes = None, list(outcome.notes)
    if component in (*_SEARCHES, "oracle"):
        marked = np.flatnonzero(stages.channel_of(stages.part("oracle")).marked > 0.5).tolist()
    if isinstance(stages.exact, GateLevelEngine):
        if component in _SEARCHES:
            notes.append(_CHANNEL_NOTE)
        if stages.exact.used_qsim:
            notes.append(_QSIM_NOTE)
    rows = {key: row._replace(method=stages.method_of(key)) for key, row in outcome.stages.items()}
    return dataclasses.replace(outcome, stages=rows, marked=marked, notes=notes)
