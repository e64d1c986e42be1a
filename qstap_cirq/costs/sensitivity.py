"""How the break-even with a free QRAM moves when one of its assumptions is changed."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.break_even import break_even_of, memory_cases
from qstap_cirq.costs.fastest import FastestCircuits
from qstap_cirq.costs.memories import with_memory
from qstap_cirq.hardware.presets import PRESETS, Hardware
from qstap_cirq.number_text import count_text, log10, scientific
from qstap_cirq.scenario.ranges import within_limits

IMAGE_STATISTICS = {
    "threshold": 2.0,
    "sigma_crest": 82.0,
    "w_crest": 117.0,
    "clutter_to_noise": 323.0,
    "sigma_to_clutter": 1.0,
    "condition": 3260.0,
    "diagonal_floor": 0.998,
}
"""What `qstap estimate --data` measures on `qstap scene --preset image`, rounded."""

_FACTOR = 100
"""By how much the classical speed and the targets are changed: enough to show the trend."""

_TRAINING_FACTORS = (1 / 8, 8, 128)
"""These take the paper's K = 8 to 1, to 64, and to 1,024, near which the break-even is least."""

_BUDGET_FACTOR = 30
"""This takes the default error budget to 0.3, which is near its limit."""


def _variants(plan: Plan, hardware: Hardware) -> Iterator[tuple[str, dict[str, Any], Hardware]]:
    """Yields the name, the changed settings and the machine of each row of the table."""
    scenario = plan.scenario

    def scaled(key: str, *factors: float) -> list[float]:
        now = getattr(scenario, key)
        return [new for new in within_limits(key, *(now * f for f in factors)) if new != now]

    yield "as given", {}, hardware
    for rate in scaled("classical_flops", _FACTOR, 1 / _FACTOR):
        shown = scientific(log10(rate)).replace(".00e", "e")
        yield f"classical_flops = {shown}", {"classical_flops": rate}, hardware
    targets = min(_FACTOR * max(scenario.targets, 1), scenario.pixels)
    yield f"{count_text(targets)} targets", {"targets": targets}, hardware
    yield "the image preset's statistics", IMAGE_STATISTICS, hardware
    for name, preset in PRESETS.items():
        if name != hardware.name:
            yield f"{name} hardware", {}, preset
    for training in map(math.ceil, scaled("training", *_TRAINING_FACTORS)):
        yield f"K = {count_text(training)}", {"training": training}, hardware
    for budget in scaled("error_budget", _BUDGET_FACTOR, 1 / _BUDGET_FACTOR):
        yield f"error_budget = {budget:.2g}", {"error_budget": float(f"{budget:.2g}")}, hardware


def sensitivity_table(plan: Plan, hardware: Hardware) -> pd.DataFrame:
    """Returns the break-even with a free QRAM as given, and with each assumption changed."""
    free, rows = with_memory(plan, memory_cases(plan)["without_loading"]), {}
    for name, settings, machine in _variants(free, hardware):
        changed = Plan(free.scenario.updated(settings), free.construction) if settings else free
        win = break_even_of(FastestCircuits(changed, machine))
        row_bytes = (changed.scenario.training + 1) * changed.scenario.data_bits / 8
        rows[name] = {
            "log10_pixels": win.pixels if win else math.nan,
            "log10_seconds": win.seconds if win else math.nan,
            "log10_physical_qubits": win.physical_qubits if win else math.nan,
            **changed.construction.inverse.figures(changed),
            "log10_data_bytes": win.pixels + log10(row_bytes) if win else math.nan,
        }
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name="assumption"))
