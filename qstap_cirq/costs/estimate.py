"""Resource estimates: the cost of each construction at one scenario."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from qstap_cirq import __version__
from qstap_cirq._display import Summarised
from qstap_cirq._output import PathLike
from qstap_cirq.bloqs.conversion.qad import PolynomialQAD
from qstap_cirq.bloqs.framework.component import peak_qubits
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.stages import Exchange, stages_of
from qstap_cirq.constructions.catalogue import NAMED, Choice, chosen_constructions
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.break_even import break_even, run_times, standing
from qstap_cirq.costs.exponents import binding_notes, exponents
from qstap_cirq.costs.fastest import FastestCircuits
from qstap_cirq.costs.frontier import frontier_table
from qstap_cirq.costs.hardware_figures import (
    chosen_hardware,
    hardware_notes,
    physical_figures,
)
from qstap_cirq.costs.memories import look_up_notes, memory_table, with_memory
from qstap_cirq.costs.notes import assumptions, budget_rows, no_target_notes, notes, user_stages
from qstap_cirq.costs.sensitivity import sensitivity_table
from qstap_cirq.costs.summary import totals_table
from qstap_cirq.costs.totals import Totals
from qstap_cirq.errors import QstapError, unknown
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.number_text import count_text, log10
from qstap_cirq.radar.scene import Scene
from qstap_cirq.scenario.keys import Scenario
from qstap_cirq.scenario.measured import resolve


class BreakdownTable(Summarised, pd.DataFrame):
    """A table of exact counts by component, which a notebook shows rounded and explained."""

    _constructor = property(lambda self: BreakdownTable)


class Estimate(Summarised):
    """The cost of one construction. Counts are exact integers, taken from `bloq`.

    Attributes:
        construction: The construction's name.
        parts: The `Construction` itself, as the scenario has configured it.
        bloq: The `QSTAP` that was counted. It has the shapes of its tables and no data.
        widths: Every register width and repeat count.
        logical_qubits: The logical qubits at the peak.
        t_count: The T gates of one pass with no retries. A Toffoli counts as 4, and a rotation as
            `widths["rotation_t"]`.
        log10_success_probability: The chance that every projection passes which cannot be retried
            locally.
        log10_expected_t_count: The mean T count, with local retries and whole reruns.
        split: The weights that divided the error budget, as scenario settings.
        notes: The sentences that a reader of these figures needs.
    """

    def __init__(self, plan: Plan, hardware: Hardware | None) -> None:
        self._plan, self._hardware = plan, hardware
        self.construction, self.widths = plan.construction.name, plan.widths
        self.parts, self.bloq = plan.construction, plan.bloq()
        self._totals = Totals(plan.budget, plan)
        self.logical_qubits: int = peak_qubits(self.bloq)
        self.t_count: int = gates_of(self.bloq).t_count(self.widths["rotation_t"])
        self.log10_success_probability = float(self._totals.success)
        self.log10_expected_t_count = max(
            float(self._totals.t_count(expected=True)), log10(self.t_count)
        )
        values = plan.budget.arrays.values
        self.split = {key: float(n) for key, n in values.items() if key.startswith("split.")}
        self.notes = no_target_notes(plan) + notes(plan) + binding_notes(plan.budget)
        self.notes += hardware_notes(hardware) + look_up_notes(plan)
        self._circuits = FastestCircuits(plan, hardware or Hardware())

    @cached_property
    def breakdown(self) -> pd.DataFrame:
        """Each component's `calls`, peak `qubits`, own `t_count`, and `share` of the T count.

        A component's own count leaves out the components listed beside it, so the rows add up.
        """
        breakdown, rows = self._plan.counts.breakdown, {}
        for label, calls in breakdown.calls.items():
            own = breakdown.own(label).t_count(self.widths["rotation_t"])
            qubits = max(map(peak_qubits, breakdown.instances[label]))
            rows[label] = (calls, qubits, own, own / (self.t_count or 1))
        columns = ["calls", "qubits", "t_count", "share"]
        table = BreakdownTable(rows.values(), list(rows), columns, dtype=object)
        return table.rename_axis("component").astype({"share": float})

    def frontier(self, memory: str | None = None) -> pd.DataFrame:
        """Returns machines from the smallest to the fastest, or no rows if none can do the job.

        They differ in their factories, and in the `block_bits` of the largest table's QROAM.

        Args:
            memory: Another memory than the scenario's.

        Returns:
            One row for each machine.

        Raises:
            QstapError: If the estimate was made without hardware.
        """
        if self._hardware is None:
            raise QstapError("the frontier needs hardware: name a preset such as superconducting")
        plan = self._plan if memory is None else with_memory(self._plan, memory)
        return frontier_table(plan, self._hardware)

    def memories(self) -> pd.DataFrame:
        """Returns the logical and physical figures, with one row for each memory.

        Without hardware, the physical figures are for `superconducting`.
        """
        return memory_table(self._plan, self._circuits.hardware)

    def race(self, step: int = 3) -> pd.DataFrame:
        """Returns the run times of the fastest circuit and of the classical detector, by size.

        Args:
            step: The bits from one size to the next.

        Returns:
            For each `pixel_bits`, log10 of the seconds that the `classical` detector takes, and of
            the quantum side's `with_loading` and `without_loading`. NaN means no machine.

        Raises:
            QstapError: If the step is not a positive whole number.
        """
        return run_times(self._circuits, step)

    def sensitivity(self) -> pd.DataFrame:
        """Returns the break-even with a free QRAM, and how it moves with each main assumption.

        Returns:
            A row for the scenario, and one for each change of the classical computer's speed, the
            targets, the statistics, the hardware, K or the error budget. NaN means no break-even.

        Raises:
            QstapError: If a user's stage cannot be built at other sizes.
        """
        return sensitivity_table(self._plan, self._circuits.hardware)

    @cached_property
    def _at_own_size(self) -> dict[str, Any]:
        """All of `record` but the break-even, which needs other sizes and so takes longer."""
        plan, scenario = self._plan, self._plan.scenario
        qad = stages_of(self.bloq).get("qad_sigma")
        record = {"construction": self.construction} | self._totals.record()
        record |= {
            # The exact count is better than the formula's, which is worked out in floats.
            "log10_t_count": log10(self.t_count),
            "log10_expected_t_count": self.log10_expected_t_count,
            "logical_qubits": self.logical_qubits,
            "qad_copies": qad.copies if isinstance(qad, PolynomialQAD) else None,
            "digital_state_qubits": None,
            "memory": scenario.memory,
            "unload": scenario.unload,
            "adders": scenario.adders,
            "search": plan.construction.search.key,
            "amplifies": plan.construction.oracle.amplifies,
            "meets_budget": not plan.shortfalls,
        }
        for part in plan.construction.parts:
            record |= part.figures(plan)
        if self._hardware is not None:
            cost = physical_figures(self._totals.workload(), self._hardware, scenario.error_budget)
            record |= {"hardware": self._hardware.name} | cost
            record["stored_states"] = round(10 ** float(self._totals.stored_states())) or None
        fastest, machine = self._circuits.fastest(), {"hardware": self._circuits.hardware.name}
        if scenario.deadline_seconds is not None:
            deadline = log10(scenario.deadline_seconds)
            works = record["amplifies"] and record["meets_budget"]
            record["meets_deadline"] = works and fastest.seconds <= deadline
            record["classical_meets_deadline"] = fastest.classical_seconds <= deadline
        return record | {
            "fastest": standing(fastest) | machine,
            "as_costed": standing(self._circuits.as_given()) | machine,
            "assumptions": assumptions(plan),
            "exponents": exponents(plan.budget.arrays, plan.construction),
            "widths": self.widths,
            "breakdown": {
                label: {
                    "log10_calls": log10(calls),
                    "log10_qubits": log10(qubits),
                    "log10_t_count": log10(t_count) if t_count else None,
                    "share": share,
                }
                for label, calls, qubits, t_count, share in self.breakdown.itertuples()
            },
            "log10_stage_success": {key: float(p) for key, p in self._totals.stages.items()},
            "error_budget": budget_rows(plan),
            "split": self.split,
            "user_stages": user_stages(plan),
            "notes": self.notes,
            "version": __version__,
        }

    @cached_property
    def record(self) -> dict[str, Any]:
        """Every figure as a plain value, as `qstap estimate --format json` prints it."""
        return self._at_own_size | {"break_even": break_even(self._circuits)}

    def __repr__(self) -> str:
        return (
            f"<Estimate {self.construction}: {count_text(self.logical_qubits)} qubits, "
            f"{count_text(self.t_count)} T>"
        )


class Estimates(Summarised):
    """One `Estimate` for each construction, by name or by position.

    Attributes:
        scenario: What was estimated, with whatever was measured from data filled in.
    """

    def __init__(
        self,
        estimates: Sequence[Estimate],
        scenario: Scenario,
        left_out: Sequence[Construction] = (),
    ) -> None:
        self._left_out = left_out
        self._estimates = {estimate.construction: estimate for estimate in estimates}
        self.scenario = scenario

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self._estimates.values())

    def __len__(self) -> int:
        return len(self._estimates)

    def __getitem__(self, key: str | int) -> Estimate:
        if isinstance(key, int):
            return list(self)[key]
        if key not in self._estimates:
            raise unknown("construction", key, self._estimates)
        return self._estimates[key]

    @cached_property
    def left_out(self) -> list[dict[str, Any]]:
        """The figures, at the scenario's own size, of each construction that the default omits.

        A verdict on QSTAP must weigh them too. There are none if the constructions were named.
        """
        first = self[0]
        plans = (Plan(self.scenario, one, first._plan.measured) for one in self._left_out)
        return [Estimate(plan, first._hardware)._at_own_size for plan in plans]

    @property
    def table(self) -> pd.DataFrame:
        """The totals, with one row for each construction."""
        rows = [
            {
                key: value
                for key, value in one._at_own_size.items()
                if not isinstance(value, dict | list)
            }
            for one in self
        ]
        return pd.DataFrame(rows).set_index("construction")

    def __repr__(self) -> str:
        return totals_table([one._at_own_size for one in self]).to_string()


def estimate(
    scenario: Scenario | PathLike | None = None,
    *,
    data: Scene | PathLike | None = None,
    construction: Choice = None,
    hardware: str | None = None,
    settings: Mapping[str, Any] | None = None,
    exchange: Exchange | None = None,
) -> Estimates:
    """Returns the qubits and gates that each construction of QSTAP needs.

    Args:
        scenario: A scenario or its TOML file; by default the paper's.
        data: A scene or its file, from which sizes, crest factors and the spectrum are measured.
        construction: A name, a `Construction`, a list of those, or `all`. By default `published`,
            `repaired` and `qsvt`.
        hardware: A preset to add the physical cost for; by default the scenario's own, if any.
        settings: Scenario keys to override, such as `{"pixels": "2^20"}`.
        exchange: Your own stages, by the name of their row in the breakdown. Each is a Qualtran
            bloq, or a function from the old stage to one.

    Returns:
        One `Estimate` for each construction, by name or by position.

    Raises:
        QstapError: If a setting, a name, a file or a user's stage is not valid.

    >>> estimate(construction="published")[0].record["qad_copies"]
    523776
    """
    resolved, measured = resolve(scenario, data, settings)
    chosen = chosen_constructions(construction, resolved, exchange)
    machine = chosen_hardware(resolved, hardware)
    estimates = [Estimate(Plan(resolved, one, measured), machine) for one in chosen]
    shown = {one.name for one in chosen}
    others = [one for name, one in NAMED.items() if construction is None and name not in shown]
    return Estimates(estimates, resolved, others)
