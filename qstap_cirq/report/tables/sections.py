"""Each table of an estimate, with its title and remarks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from qstap_cirq.bloqs.loading import memory_kind
from qstap_cirq.costs.estimate import Estimate, Estimates
from qstap_cirq.costs.exponents import LOADING
from qstap_cirq.costs.reasons import HOLLOW
from qstap_cirq.costs.summary import (
    MEMORY_NAMES,
    Record,
    Row,
    percent,
    side_by_side,
    total_rows,
    totals_table,
)
from qstap_cirq.number_text import count_text, duration, scientific
from qstap_cirq.report.document import Section
from qstap_cirq.scenario.keys import Scenario

RUN: list[Row] = [
    ("physical qubits", "log10_physical_qubits", scientific),
    ("run time", "log10_seconds", duration),
]
RIVAL: Row = ("classical run time", "log10_classical_seconds", duration)

_MACHINE: list[Row] = [
    *RUN,
    ("limited by", "limited_by", str),
    ("code distance", "code_distance", count_text),
    ("factories", "factories", count_text),
    ("stored magic states", "stored_states", count_text),
    ("distillation levels", "distillation_levels", count_text),
    ("failure probability", "failure_probability", "{:.2g}".format),
    RIVAL,
]
_FRONTIER: list[Row] = [
    *RUN,
    ("code distance", "code_distance", count_text),
    ("factories", "factories", count_text),
    ("QROAM block bits", "block_bits", "{:.0f}".format),
]


def whole(log: float) -> str:
    """Returns a count as text, given its logarithm."""
    return count_text(round(10**log)) if log < 9 else scientific(log)


_IN_A_SWEEP = (
    "t_count",
    "active_volume",
    "depth",
    "streamed_bits",
    "expected_t_count",
    "oracle_calls",
)
SWEPT: list[Row] = [
    ("logical qubits", "log10_logical_qubits", whole),
    *(row for row in total_rows() if row[1].removeprefix("log10_") in _IN_A_SWEEP),
    *RUN,
]
"""The figures that a sweep and a comparison of memories have."""

_STAGES = {"w_copy": "making a DME copy"}

_WORTH_EXPLAINING = 0.02
"""log10 of the least ratio of the expected T count to that of one pass that gets a note: 5%."""

_NO_SCENE = "Without a scene, "
"""How each note begins that is about what is assumed of the data. A brief table has one instead."""

_BRIEFLY_NO_SCENE = (
    "With no scene (--data), the data's statistics are assumed, and no pixel is taken to lie "
    "within the margin of the detection threshold."
)

_VARIABLES = {
    "pixels": "pixels N",
    "training": "training vectors K",
    "precision": "readout precision",
    "clutter_to_noise": "clutter-to-noise ratio",
}


def _nested(
    records: Sequence[Record], part: Callable[[Record], Record], show: Callable[[Any], str]
) -> pd.DataFrame:
    """Returns a table of one mapping from each record."""
    parts = [{"construction": record["construction"], **part(record)} for record in records]
    keys = dict.fromkeys(key for record in records for key in part(record))
    return side_by_side(parts, [(key, key, show) for key in keys])


def problem_of(scenario: Scenario) -> str:
    """Returns a scenario's sizes and memory, as a phrase for a title."""
    return (
        f"{count_text(scenario.pixels)} pixels and {count_text(scenario.training)} training "
        f"vectors, look-up by {MEMORY_NAMES[scenario.memory]}"
    )


def _retry_note(record: Record) -> str | None:
    """Returns why a run that cannot fail is still expected to cost several passes, if it is."""
    passes = record["log10_expected_t_count"] - record["log10_t_count"]
    stages = record["log10_stage_success"]
    if record["log10_success_probability"] != 0 or passes < _WORTH_EXPLAINING or not stages:
        return None
    stage = min(stages, key=stages.__getitem__)
    return (
        f"{record['construction']} never restarts, but {_STAGES.get(stage, f'the stage {stage}')} "
        f"passes with probability {scientific(stages[stage])} and is retried on the spot, so it "
        f"expects {scientific(passes)} passes' worth of T."
    )


def grouped(remarks: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """Returns each distinct remark with the names that it applies to, given each name's remarks."""
    names: dict[str, list[str]] = {}
    for name, own in remarks.items():
        for remark in own:
            names.setdefault(remark, []).append(name)
    return names


def remarks_on(records: Sequence[Record], brief: bool = False) -> list[str]:
    """Returns the distinct footnotes of some records. Brief ones leave out the finer points."""
    notes: list[str | None] = []
    for record in records:
        notes += record["notes"] if brief else [_retry_note(record), *record["notes"]]
    distinct = list(dict.fromkeys(filter(None, notes)))
    kept = [note for note in distinct if not (brief and note.startswith(_NO_SCENE))]
    return kept if kept == distinct else [*kept, _BRIEFLY_NO_SCENE]


def headline(estimates: Estimates, brief: bool = False) -> Section:
    """Returns the table of totals, with its footnotes."""
    records, scenario = [one._at_own_size for one in estimates], estimates.scenario
    title = f"QSTAP on {problem_of(scenario)}"
    if scenario.unload == "measured":
        title += ", cleared by measurement"
    if scenario.adders == "tree":
        title += ", with trees of adders"
    return Section(title, totals_table(records, brief), remarks_on(records, brief))


def machine_sections(records: Sequence[Record]) -> list[Section]:
    """Returns the table of physical costs, if the records have hardware."""
    if "hardware" not in records[0]:
        return []
    remarks = [
        f"{record['construction']}: {prefix}{record[key]}"
        for record in records
        for key, prefix in (("infeasible", "no machine can do it: "), ("remark", ""))
        if record[key]
    ]
    title = f"On {records[0]['hardware']} hardware, with every retry and rerun"
    return [Section(title, side_by_side(records, _MACHINE), remarks)]


def frontier_sections(estimates: Estimates) -> list[Section]:
    """Returns a table of qubits against time for each construction."""
    sections = []
    for one in estimates:
        front = one.frontier().to_dict("records")
        table = side_by_side(front, _FRONTIER, "log10_seconds").T
        title = f"Qubits against time: {one.construction}"
        if front:
            sections.append(Section(title, table.set_index(table.columns[0])))
        else:
            sections.append(Section(title, None, ["No machine can run it."]))
    return sections


def memory_section(estimate: Estimate) -> Section:
    """Returns the table of one construction's figures with each memory."""
    table = estimate.memories()
    rows = table.rename(MEMORY_NAMES).reset_index().to_dict("records")
    hardware = estimate._at_own_size["fastest"]["hardware"]
    remarks = [
        f"{row['memory']}: no machine can run it: {row['infeasible']}"
        for row in rows
        if not pd.isna(row["infeasible"])
    ]
    remarks += [
        f"With {memory_kind(name).phrase} it is faster than the classical detector. {HOLLOW}"
        for name in table.index[table["log10_seconds"] < table["log10_classical_seconds"]]
        if not memory_kind(name).is_free
    ]
    return Section(
        f"Each memory on {hardware} hardware: {estimate.construction}",
        side_by_side(rows, [*SWEPT, ("limited by", "limited_by", str), RIVAL], "memory"),
        [*remarks, "The free QRAM is charged nothing; the bucket brigade is a circuit for one."],
    )


def exponent_section(records: Sequence[Record]) -> Section:
    """Returns the table of the T count's local exponents."""

    def shown(slope: float | None) -> str:
        return "-" if slope is None else f"{round(slope, 2) + 0:.2f}"

    def cells(record: Record) -> Record:
        slopes = [record["exponents"][name] for name in LOADING]
        return {
            title: " / ".join(shown(part[key]) for part in slopes)
            for key, title in _VARIABLES.items()
        }

    title = "Exponent of the T count at this scenario, with the data look-up / without"
    return Section(title, _nested(records, cells, str))


def breakdown_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Returns an estimate's breakdown as text, or any table that a user has made from one."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.3g}"
        return count_text(value) if isinstance(value, int) else str(value)

    return pd.DataFrame(table.astype(object).map(cell))


def breakdown_section(estimate: Estimate) -> Section:
    """Returns the table of one construction's cost by component."""
    cells = breakdown_cells(estimate.breakdown).rename(columns={"t_count": "own T"})
    cells["share"] = estimate.breakdown["share"].map(percent)
    users = estimate._at_own_size["user_stages"]
    cells = cells.rename(lambda stage: f"{stage} (user's)" if stage in users else stage)
    remarks = [f"{stage} is the user's own {bloq}." for stage, bloq in users.items()]
    return Section(f"Where the cost goes: {estimate.construction}", cells, remarks)


def derivation_sections(records: Sequence[Record]) -> list[Section]:
    """Returns the tables of the widths, the error budget and the stages' success."""

    def allowances(record: Record) -> Record:
        budget = record["error_budget"]
        return {f"failure: {name}": f"{p:.2g}" for name, p in budget["failure"].items()} | {
            f"margin: {name}": percent(share) for name, share in budget["margin"].items()
        }

    sections = [
        Section("Widths and counts", _nested(records, lambda r: r["widths"], count_text)),
        Section("Error budget", _nested(records, allowances, str)),
    ]
    stages = _nested(records, lambda r: r["log10_stage_success"], scientific)
    if len(stages):
        sections.append(
            Section("Probability that one attempt passes; all but oracle are retried alone", stages)
        )
    return sections


def setting_text(value: Any) -> str:
    """Returns a scenario key's value as text."""
    if isinstance(value, bool | str):
        return str(value).lower()
    return count_text(value) if isinstance(value, int) else f"{value:.6g}"


def assumption_section(record: Record) -> Section:
    """Returns the table of every input, with its value and its source."""
    rows = {
        key: (setting_text(row["value"]), row["source"])
        for key, row in record["assumptions"].items()
    }
    return Section("Assumptions", pd.DataFrame(rows.values(), list(rows), ["value", "source"]))
