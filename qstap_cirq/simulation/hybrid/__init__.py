"""Simulates a construction with the arithmetic oracle, on the bit-sliced engine."""

import itertools
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._deadline import untimed
from qstap_cirq._progress import progress_bar
from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.oracle.arithmetic import ArithmeticOracle
from qstap_cirq.bloqs.primitives.logic import ZeroReflection
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.compiler.instance import Instance
from qstap_cirq.constructions import ArithmeticReadout, Construction, FixedPointProtocol, RowMemory
from qstap_cirq.constructions.parts.classical_fit import planned_fit
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.errors import QstapError
from qstap_cirq.scenario.measured import within_margin
from qstap_cirq.simulation.failure import failure_probability, sought_pixels
from qstap_cirq.simulation.fixed_point import find_all
from qstap_cirq.simulation.hybrid.capacity import demand
from qstap_cirq.simulation.hybrid.exact_oracle import check_oracle
from qstap_cirq.simulation.hybrid.searches import HybridSearches
from qstap_cirq.simulation.result import Outcome, Stage
from qstap_cirq.simulation.searches import Searches, distance_from
from qstap_cirq.simulation.verdict import inside_margin, targets_outside_margin

if TYPE_CHECKING:
    from qstap_cirq.simulation.engines.bit_sliced.engine import BitSlicedEngine

__all__ = ["demand", "handles", "run_bit_sliced"]

_UNCHECKED_NOTE = (
    "The oracle has a stage or a part of your own, so its gates were not compared with the exact "
    "integer function of the stock oracle."
)


def handles(construction: Construction) -> bool:
    """Returns whether a construction is one that the bit-sliced engine simulates."""
    return isinstance(construction.oracle, ArithmeticReadout)


def _compiled_engine(method: str, progress: bool) -> "BitSlicedEngine":
    """Returns the engine, once numba has compiled its kernel or loaded it from the cache.

    That time does not depend on the scene, so it does not count towards the time limit.
    """
    with untimed():
        # numba takes half a second to import, and no other construction needs it.
        from qstap_cirq.simulation.engines.bit_sliced.engine import BitSlicedEngine

        BitSlicedEngine().phases(ZeroReflection(1))
    return BitSlicedEngine(method == "gates", progress=progress)


def run_bit_sliced(
    instance: Instance, component: str | None, method: str, rng: np.random.Generator, progress: bool
) -> Outcome:
    """Returns what the oracle, the first search, or the whole protocol does on a scene.

    Args:
        instance: The construction and the scene.
        component: `oracle`, `search`, or None for the whole protocol.
        method: `gates` writes out every CNOT of a table, and keeps a whole state vector.
        rng: Draws the pixel that each search of the protocol returns.
        progress: Whether to show progress bars on standard error.

    Raises:
        QstapError: If the gates compute the wrong thing, or the engine cannot run them.
    """
    plan = instance.plan
    if component != "oracle" and not isinstance(plan.construction.search, FixedPointProtocol):
        raise QstapError(
            f"{plan.construction} is simulated whole only with search = fixed-point; with another "
            "search it can be estimated and compiled, and its --component oracle simulated"
        )
    searches, engine = Searches(instance), _compiled_engine(method, progress)
    is_marked, notes = _run_oracle(plan, searches.stock.stages["oracle"], engine)
    oracle_row, differences = _oracle_row(instance, is_marked)
    notes += differences
    marked = np.flatnonzero(is_marked[: plan.scenario.pixels]).tolist()
    outcome = partial(Outcome, method="gates" if method == "gates" else "bit-sliced", marked=marked)
    if component == "oracle":
        return outcome(stages={"oracle": oracle_row}, probabilities=is_marked * 1.0, notes=notes)

    runner = HybridSearches(engine, searches, marked)
    first = runner.first
    rows = {"search": _search_row(instance, np.array(marked, int), first, *searches.full)}
    if component == "search":
        return outcome(stages=rows, probabilities=first, oracle_calls=searches.full[0], notes=notes)

    ticks = iter(progress_bar(itertools.count(), "searches", progress))

    def search(calls: int, failure: float, excluded: tuple[int, ...]) -> NDArray:
        next(ticks)
        return runner.search(calls, failure, excluded)

    def statistic(pixel: int) -> float:
        """Returns the pixel's h, or 0 if it is no detection and the oracle does not mark it."""
        h = plan.once(planned_fit).statistic_at(instance.measured.scene, pixel)
        return h if is_marked[pixel] or h > plan.scenario.threshold else 0.0

    found = find_all(plan, search, statistic, rng)
    failure = 1.0
    if (sought := sought_pixels(instance, is_marked, statistic, found)) is not None:
        orders = sought.orders(plan)
        failure = max(failure_probability(plan, one, runner.chances(one)) for one in orders)
    return outcome(
        stages={"oracle": oracle_row} | rows,
        probabilities=first,
        detections=found.detections,
        oracle_calls=sum(calls for calls, *_ in found.searches),
        failure_probability=failure,
        notes=notes + found.notes,
    )


def _run_oracle(
    plan: Plan, oracle: Component, engine: "BitSlicedEngine"
) -> tuple[NDArray, list[str]]:
    """Returns which padded pixels the oracle's gates mark, and a note if that goes unchecked."""
    phases, construction = engine.phases(oracle), plan.construction
    is_stock = (
        type(construction.oracle) is ArithmeticReadout
        and type(construction.memory) is RowMemory
        and stages_of(oracle).keys().isdisjoint(dict(construction.exchange))
    )
    if not is_stock or not isinstance(oracle, ArithmeticOracle):
        return phases.real < 0, [_UNCHECKED_NOTE]
    check_oracle(plan, oracle.test, engine.recorder.sums[oracle], phases)
    return phases.real < 0, []


def _oracle_row(instance: Instance, is_marked: NDArray) -> tuple[Stage, list[str]]:
    """Returns the oracle's row, and a note on where it differs from the classical detector.

    The row's distance is 1 if any pixel outside the margin is misjudged, and otherwise 0.
    """
    detection, margin = instance.detection, instance.plan.scenario.margin
    ratios = np.zeros(len(is_marked))
    ratios[: len(detection.statistic)] = detection.statistic / detection.threshold
    wrong = ratios[is_marked != (ratios > 1)]
    outside = ~within_margin(wrong, margin)
    notes = []
    if len(wrong):
        notes.append(
            f"The oracle differs from the classical detector on {len(wrong)} of the pixels, whose "
            f"h is from {wrong.min():.3g} to {wrong.max():.3g} times the threshold. "
            f"{outside.sum() or 'None'} of them {'lies' if outside.sum() < 2 else 'lie'} outside "
            "the margin."
        )
    return Stage(1.0, 1.0, float(outside.any()), is_marked), notes


def _search_row(
    instance: Instance, marked: NDArray, first: NDArray, calls: int, failure: float
) -> Stage:
    """Returns the search's row, whose distance is from the closed form in `FixedPointSearch`.

    The form is taken for the classical detections, and inside the margin for the marked pixels.
    """
    doubtful = marked[inside_margin(instance, marked)]
    targets = np.union1d(targets_outside_margin(instance), doubtful)
    pixels, length = len(first), 2 * calls + 1
    point = np.cosh(np.arccosh(failure**-0.5) / length) * np.sqrt(1 - len(targets) / pixels)
    missed = failure * abs(np.cos(length * np.arccos(complex(point)))) ** 2
    return Stage(1.0, 1.0, distance_from(1 - missed, targets, first))
