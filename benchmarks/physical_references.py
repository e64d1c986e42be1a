"""Compare `physical_cost` with outside figures: `python benchmarks/physical_references.py`.

Every case goes through `physical_cost`, with the source's assumptions given as a `Hardware`.
"""

import math
import os
import timeit
from dataclasses import dataclass
from functools import partial

import numpy as np
from mpmath import mpf

from qstap_cirq.costs.race import Race, Result
from qstap_cirq.costs.totals import Workload
from qstap_cirq.hardware.distillation import Factory
from qstap_cirq.hardware.footprint import LogicalCounts, PhysicalCost, physical_cost
from qstap_cirq.hardware.presets import Hardware

HOUR = 3600


@dataclass(frozen=True)
class Case:
    """The inputs of an outside estimate, and its results."""

    name: str
    counts: LogicalCounts
    hardware: Hardware
    failure_budget: float
    distance: int
    qubits: float
    seconds: float

    def ours(self) -> PhysicalCost:
        return physical_cost(self.counts, self.hardware, failure_budget=self.failure_budget)


def beverland_hardware(physical_error: float) -> Hardware:
    """Returns the machine of Beverland et al. and `qdk`: 50 ns gates and 100 ns measurements.

    They have no reaction limit, so the reaction time is one cycle, which never binds.
    """
    return Hardware(
        name="beverland",
        physical_error=physical_error,
        cycle_seconds=4e-7,
        reaction_seconds=4e-7,
        error_prefactor=0.03,
        error_per="step",
        layout="fast",
        factory="15-to-1",
    )


def beverland_cases() -> list[Case]:
    """Returns the chemistry and factoring rows of arXiv:2211.07629, at physical error 1e-4.

    The inputs are those of Qualtran's `beverland_et_al_model_test.py`. A third of the error budget
    goes to rotations, each of which takes 0.53 log2(1 / error) + 5.3 T gates and a measurement.
    """

    def case(name, *, qubits, t, rotations, toffoli, measurements, budget, expected):
        t += rotations * math.ceil(0.53 * math.log2(rotations / (budget / 3)) + 5.3)
        counts = LogicalCounts(qubits, t, toffoli, t + toffoli, measurements + rotations)
        return Case(name, counts, beverland_hardware(1e-4), 2 * budget / 3, *expected)

    return [
        case(
            "Beverland, chemistry",
            qubits=1318,
            t=55_300_000,
            rotations=206_000_000,
            toffoli=135_000_000_000,
            measurements=1_370_000_000,
            budget=0.01,
            # The paper says a month. This is its 4.1e11 steps of 17 cycles of 400 ns.
            expected=(17, 1.86e6, 4.1e11 * 17 * 4e-7),
        ),
        case(
            "Beverland, factoring",
            qubits=12581,
            t=12,
            rotations=12,
            toffoli=3_730_000_000,
            measurements=1_080_000_000,
            budget=1 / 3,
            expected=(13, 8.72e6, 17 * HOUR + 43 * 60),
        ),
    ]


def gidney_fowler_cases() -> list[Case]:
    """Returns the case `test_vs_spreadsheet` of Qualtran's `gidney_fowler_model_test.py`."""
    counts = LogicalCounts(qubits=100, t=10**8, toffoli=10**8, depth=2 * 10**8)
    machines = {
        "Gidney-Fowler": Hardware(max_factories=1, factory_distances=(15, 31)),
        "Gidney-Fowler, factory chosen here": Hardware(max_factories=1),
    }
    return [
        Case(name, counts, hardware, 0.01, 29, 400_204, 7.53 * HOUR)
        for name, hardware in machines.items()
    ]


def qdk_case(t: int, *, qubits: int = 200, toffoli: int = 0, error_exponent: int = 3) -> Case:
    """Returns a case run by Microsoft's estimator, whose run time wraps round above 1e15 T."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    from qdk import estimator

    logical = estimator.LogicalCounts({"numQubits": qubits, "tCount": t, "cczCount": toffoli})
    result = logical.estimate(
        {"errorBudget": 0.01, "qubitParams": {"name": f"qubit_gate_ns_e{error_exponent}"}}
    )
    return Case(
        f"qdk, 1e{math.log10(t):.0f} T, error 1e-{error_exponent}",
        LogicalCounts(qubits, t, toffoli, depth=t + toffoli),
        beverland_hardware(10.0**-error_exponent),
        0.01,
        result["logicalQubit"]["codeDistance"],
        result["physicalCounts"]["physicalQubits"],
        result["physicalCounts"]["runtime"] * 1e-9,
    )


def qre_case(toffoli: int, *, qubits: int = 200) -> Case:
    """Returns a case run by `qdk.qre`, taking its cultivated state to have error 9.1e-8."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    from qdk import qre
    from qdk.qre import instruction_ids, models

    class Toffolis(qre.Application[None]):
        def get_trace(self, parameters: None = None) -> qre.Trace:
            trace = qre.Trace(qubits)
            trace.add_block(toffoli).add_operation(instruction_ids.CCX, [0, 1, 2])
            return trace

    (result,) = qre.estimate(
        Toffolis(),
        models.GateBased(error_rate=1e-3, gate_time=50, measurement_time=100),
        models.SurfaceCode.q() * models.GSJ24Factory.q() * models.GSJ24CCXFactory.q(),
        qre.PSSPC.q(num_ts_per_rotation=20, ccx_magic_states=True) * qre.LatticeSurgery.q(),
        max_error=0.01,
    )
    # Its cycle is 350 ns, but it runs cultivation's own rounds at 200 ns.
    same = {
        "cycle_seconds": 3.5e-7,
        "factory": "cultivation",
        "cultivation_error": 9.1e-8,
        "cultivation_volume": 23_124 * 200 / 350,
        "temporal_encoding": False,
    }
    seconds = result.runtime * 1e-9
    return Case(
        f"qdk.qre, cultivation, 1e{math.log10(toffoli):.0f} Toffolis",
        LogicalCounts(qubits, 0, toffoli, depth=toffoli),
        beverland_hardware(1e-3).model_copy(update=same),
        0.01,
        round(seconds / (3 * toffoli * same["cycle_seconds"])),
        result.qubits,
        seconds,
    )


GIDNEY_FACTORY = {"qubits": 3 * 4 * 1352, "cycles": 114.7, "error": 28 * 1e-7**2}
"""The factory of arXiv:2505.15917, section 3.2, at second hand. Its error is its inputs' alone."""


def gidney_factory() -> Factory:
    """Returns our factory at Gidney's distance of 25 and logical error of 1e-15 a cycle."""
    hardware = Hardware(factory="cultivation", factory_distances=(25,), error_prefactor=0.01)
    return physical_cost(LogicalCounts(1, 0, 1, 1), hardware, failure_budget=0.01).factory


BABBUSH_SECONDS = {1: 2.4 * HOUR, 1000: 100 * 24 * HOUR}
"""The break-even run of arXiv:2011.04149, by the classical cores, at second hand."""


def babbush_break_even(cores: int) -> Result:
    """Returns the first size at which the quantum side wins in the race of Babbush et al.

    It makes M calls of 100 Toffolis at 170 us each. The classical cores share M^2 calls of 33 ns.
    One factory at distance 31 gives their Toffoli time. They set errors aside, so the qubits here
    are clean enough for that factory to serve the whole run.
    """
    calls = np.arange(1, 12, 0.002)
    toffolis = calls + 2
    work = Workload(qubits=2, toffoli=toffolis, t=-np.inf, depth=toffolis)
    hardware = Hardware(physical_error=1e-4, max_factories=1, factory_distances=(15, 31))
    classical = 2 * calls + math.log10(33e-9 / cores)
    race = Race(2 * calls, classical, work, hardware, 0.01)
    possible = np.flatnonzero(race.least_seconds() < classical)
    return next(one for one in map(race.result, possible.tolist()) if one.wins)


def main() -> None:
    cases = beverland_cases() + gidney_fowler_cases()
    cases += [qdk_case(10**k, error_exponent=e) for e in (3, 4) for k in range(8, 16)]
    cases += [qre_case(10**k) for k in range(6, 10)]
    print("| case | distance | theirs | qubits | theirs | off by | hours | theirs | off by |")
    print("|---" * 9 + "|")
    for case in cases:
        cost = case.ours()
        qubits, seconds = cost.physical_qubits, float(cost.seconds)
        print(
            f"| {case.name} | {cost.code_distance} | {case.distance} "
            f"| {qubits:,} | {case.qubits:,.0f} | {qubits / case.qubits - 1:+z.1%} "
            f"| {seconds / HOUR:.4g} | {case.seconds / HOUR:.4g} "
            f"| {seconds / case.seconds - 1:+z.1%} |"
        )
    print()
    factory = gidney_factory()
    ours = (factory.physical_qubits, factory.toffoli_cycles, factory.error)
    for (name, theirs), value in zip(GIDNEY_FACTORY.items(), map(float, ours), strict=True):
        print(f"Gidney's factory, {name}: {value:.5g} against {theirs:.5g}")
    for cores, theirs in BABBUSH_SECONDS.items():
        hours = 10 ** babbush_break_even(cores).seconds / HOUR
        print(f"Babbush's break-even, {cores} cores: {hours:.4g} h against {theirs / HOUR:.4g} h")
    for exponent in (15, 70, 10**12):
        t = mpf(10) ** exponent
        counts = LogicalCounts(qubits=1000, t=t, toffoli=0, depth=t)
        call = partial(physical_cost, counts, Hardware(), failure_budget=0.01)
        seconds = min(timeit.repeat(call, number=1, repeat=5))
        print(f"one estimate of 10^{exponent:g} T takes {1e3 * seconds:.1f} ms")


if __name__ == "__main__":
    main()
