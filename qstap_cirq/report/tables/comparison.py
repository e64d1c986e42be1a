"""Several scenarios side by side: what differs between them, then a table a construction."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import pandas as pd

from qstap_cirq.costs.estimate import Estimates
from qstap_cirq.costs.summary import Record, Row, side_by_side, total_rows
from qstap_cirq.report.document import Section
from qstap_cirq.report.tables.sections import RIVAL, RUN, grouped, remarks_on, setting_text
from qstap_cirq.report.tables.verdict import verdict_sections
from qstap_cirq.scenario.keys import KEYS
from qstap_cirq.scenario.ranges import value_of

_ON_HARDWARE: list[Row] = [("hardware", "hardware", str), *RUN, RIVAL]


def _labels(paths: Sequence[str]) -> list[str]:
    """Returns the files' stems if those tell them apart, and otherwise their paths."""
    stems = [PurePath(path).stem for path in paths]
    return stems if len(set(stems)) == len(stems) else list(paths)


def _differences(scenarios: Mapping[str, Estimates]) -> Section:
    def shown(value: Any) -> str:
        return "-" if value is None else setting_text(value)

    values = {key: [value_of(one.scenario, key) for one in scenarios.values()] for key in KEYS}
    rows = {key: list(map(shown, row)) for key, row in values.items() if len(set(row)) > 1}
    title = "Inputs that differ"
    if not rows:
        return Section(title, None, ["None: the scenarios are the same."])
    return Section(title, pd.DataFrame(rows.values(), list(rows), list(scenarios)))


def _remarks(record: Record, brief: bool) -> list[str]:
    obstacle = record.get("infeasible")
    found = [
        note.removeprefix(f"{record['construction']}: ") for note in remarks_on([record], brief)
    ]
    return [*found, f"No machine can run it: {obstacle}"] if obstacle else found


def _construction_section(records: Sequence[Record], brief: bool) -> Section:
    holders = grouped({record["scenario"]: _remarks(record, brief) for record in records})
    remarks = [
        remark if len(names) == len(records) else f"In {', '.join(names)}: {remark}"
        for remark, names in holders.items()
    ]
    table = side_by_side(records, total_rows(brief) + _ON_HARDWARE, "scenario")
    return Section(f"Each scenario: {records[0]['construction']}", table, remarks)


def comparison_sections(by_path: Mapping[str, Estimates], brief: bool) -> list[Section]:
    """Returns the verdicts, the inputs that differ, and a table for each construction."""
    scenarios = dict(zip(_labels(list(by_path)), by_path.values(), strict=True))
    records = {
        label: [one._at_own_size | {"scenario": label} for one in estimates]
        for label, estimates in scenarios.items()
    }
    sections = [
        section
        for label, one in scenarios.items()
        for section in verdict_sections(one, f"In {label}, ")
    ]
    sections.append(_differences(scenarios))
    return sections + [
        _construction_section(alike, brief) for alike in zip(*records.values(), strict=True)
    ]
