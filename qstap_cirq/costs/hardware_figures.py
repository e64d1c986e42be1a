"""Chooses the hardware, and hands a circuit's logical figures to the surface-code model."""

import math
import warnings
from dataclasses import fields
from typing import Any

import mpmath

from qstap_cirq.costs.totals import Workload, log_sum
from qstap_cirq.errors import QstapWarning, unknown
from qstap_cirq.hardware.distillation import injection_error
from qstap_cirq.hardware.footprint import LogicalCounts, PhysicalCost, physical_cost
from qstap_cirq.hardware.presets import PRESETS, Hardware, canonical_name, near_miss
from qstap_cirq.scenario.keys import Scenario


def chosen_hardware(scenario: Scenario, name: str | None) -> Hardware | None:
    """Returns the named preset with the scenario's changes, or else the scenario's own machine.

    Raises:
        QstapError: If the name is neither a preset's nor that of the scenario's machine.
    """
    own = scenario.hardware
    name = canonical_name(name) if isinstance(name, str) else name
    if name is None or (own is not None and name == own.name):
        if own is not None and (meant := near_miss(own.name)):
            warnings.warn(
                f"the hardware name {own.name!r} is not a preset, so the machine starts from "
                f"superconducting; did you mean {meant!r}?",
                QstapWarning,
                stacklevel=3,
            )
        return own
    if name not in PRESETS:
        raise unknown("hardware", name, [*PRESETS, *([own.name] if own else [])])
    if own is None or "name" in own.model_fields_set:
        return PRESETS[name]
    return Hardware(name=name, **own.model_dump(exclude_unset=True))


def hardware_notes(hardware: Hardware | None) -> list[str]:
    """Returns the sentences that a reader of this machine's figures needs."""
    found = []
    if hardware is not None and hardware.name not in PRESETS:
        found.append(
            f"The hardware {hardware.name!r} is not a preset: it starts from superconducting, "
            "which supplies every key that is not set."
        )
    if hardware is not None and hardware.factory == "cultivation":
        found.append(
            f"A cultivated T state is taken to have error {injection_error(hardware):g}. That is "
            "in doubt: the published figures come from a Clifford stand-in, and an exact "
            "simulation of one stage found about 8 times their error (arXiv:2512.23037). Set "
            "hardware.cultivation_error to try another."
        )
    return found


def logical_counts(work: Workload) -> LogicalCounts:
    """Returns the counts themselves, given their logarithms at one point."""
    names = (field.name for field in fields(LogicalCounts))
    counts = {name: mpmath.mpf(10) ** float(getattr(work, name)) for name in names}
    whole = {name: mpmath.nint(counts[name]) for name in ("qubits", "stored_states")}
    return LogicalCounts(**counts | whole)


def physical_figures(work: Workload, hardware: Hardware, failure_budget: float) -> dict[str, Any]:
    """Returns the figures of the fastest machine for this work, as plain values."""
    cost = physical_cost(logical_counts(work), hardware, failure_budget=failure_budget)
    return physical_record(cost, work)


def physical_record(cost: PhysicalCost, work: Workload) -> dict[str, Any]:
    """Returns a machine's figures as plain values. The run time includes any classical fit."""

    def log(value: float | mpmath.mpf | None) -> float | None:
        return None if value is None else float(mpmath.log10(value))

    failure, seconds = cost.failure_probability, log(cost.seconds)
    if seconds is not None and work.fit_seconds > -math.inf:
        seconds = float(max(log_sum([seconds, work.fit_seconds]), work.fit_seconds))
    return {
        "log10_physical_qubits": log(cost.physical_qubits),
        "log10_seconds": seconds,
        "log10_machine_seconds": log(cost.seconds),
        "infeasible": cost.infeasible,
        "code_distance": cost.code_distance,
        "factories": cost.factory_count,
        "factory": str(cost.factory) if cost.factory else None,
        "distillation_levels": cost.factory.levels if cost.factory else None,
        "failure_probability": None if failure is None else float(failure),
        "limited_by": cost.limited_by,
        "remark": cost.remark,
    }
