"""The figures of a circuit as base-10 logarithms, at one scenario or at an array of them."""

from collections.abc import Iterable
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.breakdown import is_loading
from qstap_cirq.bloqs.conversion.qad import PolynomialQAD
from qstap_cirq.bloqs.framework.depth import tree_toffolis
from qstap_cirq.bloqs.framework.gate_counts import T_PER_TOFFOLI
from qstap_cirq.bloqs.framework.sizes import Size
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.constructions.budget import Budget
from qstap_cirq.constructions.counts import Counts, Measure
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.durations import Stages, durations, volumes
from qstap_cirq.number_text import log10

Log = float | NDArray
"""A base-10 logarithm, or an array of them. A count of 0 is minus infinity."""

_LN10 = np.log(10)


def log_sum(logs: Iterable[Log]) -> NDArray:
    """Returns the logarithm of a sum, given the logarithms of its terms."""
    terms = [log for log in logs if isinstance(log, np.ndarray) or log != -np.inf]
    return reduce(np.logaddexp, [log * _LN10 for log in terms] or [np.float64(-np.inf)]) / _LN10


def log_difference(larger: Log, smaller: Log) -> Log:
    """Returns the logarithm of a difference, or minus infinity where that is not positive."""
    with np.errstate(all="ignore"):
        share_left = np.fmax(-np.expm1((smaller - larger) * _LN10), 0)
        return larger + np.log10(share_left)


def _gates_by_place(counts: Counts) -> dict[Any, Size]:
    """Returns each place's Toffolis, T gates and rotations, and the oracle's calls."""
    places = counts.breakdown.gates.items()
    gates = {(place, kind): n for place, kinds in places for kind, n in enumerate(kinds)}
    calls = counts.breakdown.calls.get("oracle", 0)
    return gates | {"projected": counts.breakdown.projected_calls, "oracle_calls": calls}


def _calls(counts: Counts) -> dict[str, Size]:
    """Returns the copies and the free queries that one pass makes."""
    breakdown, qad = counts.breakdown, stages_of(counts.bloq).get("qad_sigma")
    return {
        "qad_copies": qad.copies if isinstance(qad, PolynomialQAD) else 0,
        "dme_copies": breakdown.calls.get("dme_step", 0),
        "qram_queries": breakdown.queries,
    }


class Workload(NamedTuple):
    """What the physical model is given, as base-10 logarithms with every retry and rerun.

    `fit_seconds` is the classical work that comes before the circuit. The other fields are those of
    `LogicalCounts`.
    """

    qubits: Log
    toffoli: Log
    t: Log
    depth: Log
    measurements: Log = -np.inf
    fan_outs: Log = -np.inf
    fit_seconds: Log = -np.inf
    routing_steps: Log = -np.inf
    stored_states: Log = -np.inf

    def at(self, index: int) -> "Workload":
        """Returns the workload at one of an array of points."""
        return Workload(*(log[index] for log in np.broadcast_arrays(*self)))

    def repeated(self, times: Log) -> "Workload":
        """Returns the workload of this many runs in a row, on the same qubits and after one fit."""
        counts = ("toffoli", "t", "depth", "measurements", "fan_outs", "routing_steps")
        return self._replace(**{name: getattr(self, name) + times for name in counts})


class Totals:
    """The totals of the circuit that a budget sizes, as base-10 logarithms.

    Args:
        budget: The widths, at one scenario or at an array of them.
        plan: The plan of that budget, if it has one. It may have a scene.

    Attributes:
        stages: The success probability of each stage.
        success: The probability that every projection passes which cannot be retried locally.
        oracle_calls: The oracle's calls in one pass.
    """

    def __init__(self, budget: Budget, plan: Plan | None = None) -> None:
        self.budget, self._plan = budget, plan
        self._rotation_t = np.log10(budget.widths["rotation_t"])
        self.stages = budget.construction.stage_success(budget, plan)
        logs = self._log10(_gates_by_place)
        self.success = 10 ** logs.pop("projected") * self.stages.get("oracle", 0.0)
        self.oracle_calls = logs.pop("oracle_calls")
        self._places = {place: [logs[place, kind] for kind in range(3)] for place, _ in logs}

    def _log10(self, measure: Measure) -> dict[Any, Any]:
        """Returns what `measure` reads. A plan's own bloq is quicker to count than a formula."""
        if self._plan is None or self._plan.budget is not self.budget:
            return self.budget.log10(measure)
        return {name: np.float64(log10(n)) for name, n in measure(self._plan.counts).items()}

    def states(self, *, expected: bool = False, loading: bool = True) -> tuple[Log, Log]:
        """Returns the Toffoli states, and the T states with the rotations synthesised.

        Args:
            expected: Include local retries and whole reruns.
            loading: Include the data look-up. Without it the figures are those of a free QRAM.
        """
        toffolis, ts = [], []
        for (label, stages), (toffoli, t, rotations) in self._places.items():
            if loading or not is_loading(label):
                repeats = self._attempts(stages) - self.success if expected else 0
                toffolis.append(toffoli + repeats)
                ts += [t + repeats, rotations + self._rotation_t + repeats]
        return log_sum(toffolis), log_sum(ts)

    def t_count(self, *, expected: bool = False, loading: bool = True) -> Log:
        """Returns the T count. The arguments are those of `states`."""
        toffoli, t = self.states(expected=expected, loading=loading)
        return log_sum([toffoli + np.log10(T_PER_TOFFOLI), t])

    def depth(self, *, expected: bool = False) -> Log:
        """Returns the reaction depth, with the rotations synthesised."""
        in_rotations = self._duration("rotation_layers", expected) + self._rotation_t
        return log_sum([self._duration("reactions", expected), in_rotations])

    def streamed_bits(self, *, expected: bool = False) -> Log:
        """Returns the table bits that the classical controller reads."""
        return self._duration("table_bits", expected)

    def least_oracle_calls(self) -> Log:
        """Returns the (pi/4) sqrt(N) calls that any search for one target needs."""
        return np.log10(np.pi / 4 * np.sqrt(self.budget.arrays.pixels))

    @cached_property
    def _durations(self) -> dict[tuple[str, Stages], NDArray]:
        return self._log10(durations)

    def _duration(self, name: str, expected: bool = False) -> Log:
        """Returns a figure of one pass or, if `expected`, with each stage's retries and reruns."""
        once = self._durations[name, ()]
        if not expected:
            return once
        retried = [
            log + self._attempts(stages[:-1]) + log_difference(self._attempts(stages[-1:]), 0)
            for (figure, stages), log in self._durations.items()
            if figure == name and stages
        ]
        return log_sum([once, *retried]) - self.success

    def _attempts(self, stages: Stages) -> Log:
        """Returns the mean runs of what lies inside these heralded stages, for one success."""
        return -sum(self.stages.get(stage, 0.0) for stage in stages)

    def qubits(self) -> Log:
        """Returns the logical qubits at the peak."""
        return self._log10(lambda counts: {"qubits": counts.qubits})["qubits"]

    def stored_states(self) -> Log:
        """Returns the CCZ states that the trees use for each oracle call.

        The factories make as many in the time of a call, so a store of this size never runs out.
        """
        logs = self._log10(lambda counts: {"trees": tree_toffolis(counts.bloq)})
        return logs["trees"] - np.maximum(self.oracle_calls, 0)

    def workload(self) -> Workload:
        """Returns what the physical model needs to know of the circuit."""
        return self._workload

    @cached_property
    def _workload(self) -> Workload:
        fit_operations = self.budget.construction.inverse.log10_fit_operations(self.budget)
        return Workload(
            self.qubits(),
            *self.states(expected=True),
            self.depth(expected=True),
            self._duration("measurements", expected=True),
            self._duration("fan_outs", expected=True),
            fit_seconds=fit_operations - np.log10(self.budget.arrays.classical_flops),
            routing_steps=self._duration("routing_steps", expected=True),
            stored_states=self.stored_states(),
        )

    @cached_property
    def _classical_operations(self) -> Log:
        return self.budget.construction.inverse.log10_classical_operations(self.budget)

    def classical_seconds(self) -> Log:
        """Returns the time of the classical detector that this construction is raced against."""
        return self._classical_operations - np.log10(self.budget.arrays.classical_flops)

    def figures(self) -> dict[str, Any]:
        """Returns every figure by its key. Estimates, sweeps and tables of memories list these."""
        budget, inverse = self.budget, self.budget.construction.inverse
        t_count, without_loading = self.t_count(), self.t_count(loading=False)
        toffolis, t_states = self.states()
        calls, work = self._log10(_calls), self._log10(volumes)
        rotations_volume = work["volume_per_rotation_t"] + self._rotation_t
        with np.errstate(invalid="ignore"):  # a circuit with no T gates has no share
            loading_share = np.nan_to_num(1 - 10 ** np.minimum(without_loading - t_count, 0))
        figures = {
            "log10_logical_qubits": self.qubits(),
            "log10_t_count": t_count,
            "log10_t_count_without_loading": without_loading,
            "log10_expected_t_count": self.t_count(expected=True),
            "log10_success_probability": self.success,
            "log10_classical_operations": self._classical_operations,
            "log10_oracle_calls": self.oracle_calls,
            "log10_depth": self.depth(),
            "log10_measurements": self._duration("measurements"),
            "log10_fan_outs": self._duration("fan_outs"),
            "log10_active_volume": log_sum([work["volume"], rotations_volume]),
            "log10_streamed_bits": self.streamed_bits(),
            "log10_routing_steps": self._duration("routing_steps"),
            "log10_least_oracle_calls": self.least_oracle_calls(),
            "log10_qad_copies": calls["qad_copies"],
            "log10_dme_copies": calls["dme_copies"],
            "log10_qram_queries": calls["qram_queries"],
            "log10_toffolis": toffolis,
            "log10_rotations": log_sum(rotations for _, _, rotations in self._places.values()),
            "log10_depth_bound": log_sum([toffolis, t_states]),
            "loading_share": loading_share,
            "log10_classical_seconds": self.classical_seconds(),
            "classical_method": inverse.classical_work(budget).method,
        }
        if np.isfinite(fit_operations := inverse.log10_fit_operations(budget)).any():
            figures["log10_fit_operations"] = fit_operations
        return figures

    def record(self) -> dict[str, Any]:
        """Returns the figures at one scenario as plain values, with None for a count of 0."""
        values = {key: np.asarray(figure).item() for key, figure in self.figures().items()}
        return {key: None if value == -np.inf else value for key, value in values.items()}
