"""The physical model's run time beside the classical detector's, for an array of circuits."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qstap_cirq.costs.hardware_figures import physical_figures
from qstap_cirq.costs.totals import Totals, Workload, log_difference, log_sum
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.hardware.surface_code import MIN_DISTANCE, tile_qubits
from qstap_cirq.number_text import SECONDS_A_DAY

LOG10_DAY = math.log10(SECONDS_A_DAY)

_DISTANCE_ROUNDS = 3
"""The run time and the code distance depend on each other, and settle in this many rounds."""

_LEAST_TILES_A_QUBIT = 1.5
"""That of the `simple` layout. The `fast` one has more."""

_TIE = 1e-6
"""Run times whose logarithms are this close are the same, and the first such circuit is taken."""

_machine = lru_cache(maxsize=1024)(physical_figures)
"""The physical model. A circuit is often raced again with the same counts."""


class Result(NamedTuple):
    """The race between one circuit and the classical detector, in base-10 logarithms.

    Attributes:
        pixels: The problem's size.
        classical_seconds: The classical detector's time.
        fit_seconds: The time of a classical fit that comes before the circuit.
        machine_seconds: The quantum machine's time. It is infinite if there is no machine.
        seconds: The sum of the fit's and the machine's times.
        physical_qubits: The machine's size.
        infeasible: Why there is no machine, if there is none.
        settings: The scenario keys that choose this circuit.
        counts: Its logical figures, under the keys that an estimate gives them.
    """

    pixels: float
    classical_seconds: float
    fit_seconds: float
    machine_seconds: float = math.inf
    seconds: float = math.inf
    physical_qubits: float = math.inf
    infeasible: str | None = None
    settings: Mapping[str, str | int] = {}
    counts: Mapping[str, float] = {}

    @property
    def wins(self) -> bool:
        """Whether the quantum side is the faster."""
        return self.seconds < self.classical_seconds

    @property
    def speedup(self) -> float:
        """How much faster the machine must be to win: negative if it wins, infinite if none can."""
        return self._speedup_to_end_by(self.classical_seconds)

    @property
    def speedup_in_a_day(self) -> float:
        """How much faster the machine must be to win with a run of at most a day."""
        return self._speedup_to_end_by(min(self.classical_seconds, LOG10_DAY))

    def _speedup_to_end_by(self, deadline: float) -> float:
        if self.fit_seconds >= deadline:
            return math.inf
        share_left = -math.expm1((self.fit_seconds - deadline) * math.log(10))
        return self.machine_seconds - deadline - math.log10(share_left)


def _floor(work: Workload, hardware: Hardware, failure_budget: float) -> tuple[NDArray, NDArray]:
    """Returns lower bounds on the machine's seconds and on its physical qubits, as logarithms.

    This is the data block of `hardware.planner`, in floats, with factories that take no room and
    make a state in the least time that any step takes.
    """
    states = log_sum([work.toffoli, work.t])
    steps = log_sum([states, work.measurements, work.fan_outs])
    if hardware.layout == "simple":
        steps = steps - work.qubits
    reaction = math.log10(hardware.reaction_seconds / hardware.cycle_seconds)
    rows = log_difference(work.fan_outs, work.routing_steps)
    # Each row of a look-up runs beside two reactions. The other reactions come between the rows.
    between = log_difference(work.depth, rows + math.log10(2)) + reaction
    supply = states + math.log10(MIN_DISTANCE) - math.log10(hardware.max_factories or math.inf)

    def cycles(distance: NDArray) -> NDArray:
        step = np.log10(distance)
        path = np.maximum(work.depth + reaction, log_sum([between, rows + step]))
        path = log_sum([path, work.routing_steps + step])
        return np.maximum(np.maximum(path, supply), steps + step)

    tiles = work.qubits + math.log10(_LEAST_TILES_A_QUBIT)
    # Factories whose distances are chosen for them take half of the budget.
    share = 1 if hardware.factory_distances else np.where(states > -math.inf, 0.5, 1)
    suppression = math.log10(hardware.threshold / hardware.physical_error)
    distance = np.full(np.shape(steps), float(MIN_DISTANCE))
    for _ in range(_DISTANCE_ROUNDS if suppression > 0 else 0):
        exposure = tiles + (cycles(distance) if hardware.error_per == "cycle" else steps)
        risk = exposure + np.log10(hardware.error_prefactor / (share * failure_budget))
        distance = np.maximum(2 * np.ceil(risk / suppression) - 1, MIN_DISTANCE)
    qubits = np.where(suppression > 0, tiles + np.log10(tile_qubits(distance)), math.inf)
    return cycles(distance) + math.log10(hardware.cycle_seconds), qubits


class Race:
    """Many circuits, each raced against the classical detector on its own size of problem.

    Every figure is an array of base-10 logarithms, with one entry for each circuit. The physical
    model takes milliseconds, so it is run only on the circuits that a lower bound cannot rule out.

    Attributes:
        machine_floor: A lower bound on the machine's seconds, whatever the limits on its size.
        qubit_floor: A lower bound on its physical qubits.
    """

    def __init__(
        self,
        pixels: ArrayLike,
        classical_seconds: ArrayLike,
        work: Workload,
        hardware: Hardware,
        failure_budget: float,
    ) -> None:
        self.pixels, self.classical_seconds, *logs = np.broadcast_arrays(
            np.atleast_1d(pixels), classical_seconds, *work
        )
        self._work, self._hardware, self._budget = Workload(*logs), hardware, failure_budget
        self.machine_floor, self.qubit_floor = _floor(self._work, hardware, failure_budget)

    @classmethod
    def of(cls, totals: Totals, hardware: Hardware, fewest_calls: bool = False) -> "Race":
        """Returns the race of the circuits whose counts are in `totals`.

        With `fewest_calls`, each run is cut to (pi/4) sqrt(N) oracle calls of the same mean cost.
        """
        at, work = totals.budget.arrays, totals.workload()
        if fewest_calls:
            work = work.repeated(np.minimum(totals.least_oracle_calls() - totals.oracle_calls, 0))
        return cls(np.log10(at.pixels), totals.classical_seconds(), work, hardware, at.error_budget)

    def least_seconds(self, slack: float = 0) -> NDArray:
        """Returns a lower bound on each run time, on a machine that is `slack` decades faster."""
        return log_sum([self.machine_floor - slack, self._work.fit_seconds])

    def may_fit(self, slack: float = 0) -> NDArray:
        """Returns which circuits may keep to the hardware's limits, if `slack` decades faster."""
        qubits = math.log10(self._hardware.max_physical_qubits or math.inf)
        seconds = math.log10(self._hardware.max_seconds or math.inf)
        return (self.qubit_floor < qubits) & (self.machine_floor - slack <= seconds)

    def nearest(self, among: NDArray) -> tuple[float, float, int]:
        """Returns the fastest of some circuits that is small enough, or else the smallest.

        Its index comes last, after the time and the size by which two races can be compared.
        """
        small = np.where(self.may_fit(slack=math.inf), self.machine_floor, math.inf)
        return min(
            zip(small[among], np.take(self._work.qubits, among), among.tolist(), strict=True)
        )

    def result(self, index: int = 0) -> Result:
        """Returns the outcome for one circuit, from the full physical model."""
        work = self._work.at(index)
        cost = _machine(work, self._hardware, float(self._budget))  # type: ignore[arg-type]
        logs = (self.pixels[index], self.classical_seconds[index], work.fit_seconds)
        pixels, classical, fit = map(float, logs)
        if cost["infeasible"]:
            return Result(pixels, classical, fit, infeasible=cost["infeasible"])
        machine = (
            cost[f"log10_{key}"] for key in ("machine_seconds", "seconds", "physical_qubits")
        )
        return Result(pixels, classical, fit, *machine)

    def fastest(self, among: NDArray) -> tuple[int, Result]:
        """Returns the index and the outcome of the fastest of some circuits, within the limits.

        If none is within them, it is the fastest that is small enough, or else the smallest.
        """
        possible = among[self.may_fit()[among]]
        if not len(possible):
            *_, nearest = self.nearest(among)
            return nearest, self.result(nearest)
        first, *rest = possible[np.argsort(self.machine_floor[possible], kind="stable")].tolist()
        best = first, self.result(first)
        for index in rest:
            if self.machine_floor[index] >= best[1].machine_seconds - _TIE:
                break
            best = min(best, (index, self.result(index)), key=lambda pair: pair[1].machine_seconds)
        return best
