"""The tables of the break-even: where it is, what a win here would take, and how it moves."""

from collections.abc import Sequence

import pandas as pd

from qstap_cirq.costs.estimate import Estimate, Estimates
from qstap_cirq.costs.reasons import (
    HOLLOW,
    NO_SEARCH,
    assumed_text,
    held_sentences,
    settings_text,
    size_text,
)
from qstap_cirq.costs.summary import MEMORY_NAMES, Record, Row, side_by_side
from qstap_cirq.number_text import count_text, duration, scientific
from qstap_cirq.report.document import Section
from qstap_cirq.report.tables.sections import RUN, grouped
from qstap_cirq.scenario.keys import MOST_PIXEL_BITS, Scenario

_BREAK_EVEN: list[Row] = [
    ("pixels", "pixels", str),
    ("lower bound", "log10_least_pixels", size_text),
    ("run time", "log10_seconds", duration),
    ("classical", "log10_classical_seconds", duration),
    ("physical qubits", "log10_physical_qubits", scientific),
    ("time growth", "time_exponent", "N^{:.2f}".format),
]
_SPEED_UP: list[Row] = [
    *reversed(RUN),
    ("speed-up needed", "log10_speedup_to_win", scientific),
    ("in one day", "log10_speedup_to_win_in_a_day", scientific),
    ("at pixels", "log10_pixels_in_a_day", size_text),
]
_SENSITIVITY: list[Row] = [
    ("pixels", "log10_pixels", size_text),
    *reversed(RUN),
    ("bytes of data", "log10_data_bytes", scientific),
]


def _verdicts(records: Sequence[Record]) -> list[Record]:
    """Returns the break-even of each construction that amplifies, with each of its memories."""
    return [
        verdict | {"row": f"{record['construction']}, {MEMORY_NAMES[verdict['memory']]}"}
        for record in records
        if record["amplifies"]
        for verdict in record["break_even"].values()
    ]


def _pixels_cell(verdict: Record) -> str:
    if verdict["log10_pixels"] is not None:
        return size_text(verdict["log10_pixels"])
    return "not known" if verdict["time_exponent"] is None else "none"


def _row_remarks(verdict: Record) -> list[str]:
    """Returns the settings of a row's circuit, and what its figures do not show."""
    settings = verdict["log10_pixels"] is not None and settings_text(verdict["settings"])
    return [f"The circuit has {settings}.", *verdict["caveats"]] if settings else verdict["caveats"]


def _break_even_section(records: Sequence[Record], scenario: Scenario) -> Section:
    title = "Break-even of the fastest circuit with the classical detector"
    left_out = [
        f"{one['construction']} is not raced: {NO_SEARCH}."
        for one in records
        if not one["amplifies"]
    ]
    if not (verdicts := _verdicts(records)):
        return Section(title, None, left_out)
    first = verdicts[0]
    remarks = [
        f"This assumes {first['hardware']} hardware, {assumed_text(scenario)}.",
        f"The sizes tried are the scenario's and the powers of two up to 2^{MOST_PIXEL_BITS}. A "
        "size between two powers is padded to the larger, so it can lose where the smaller wins.",
        "The time's growth is over the larger half of those sizes, and includes any classical fit.",
        *held_sentences(first["not_held"], first["raised_if_needed"]),
    ]
    if any(one["log10_least_pixels"] is not None for one in verdicts):
        remarks.append(
            "The lower bound is the break-even if the search made only (pi/4) sqrt(N) oracle calls."
        )
    by_row = grouped({one["row"]: _row_remarks(one) for one in verdicts})
    remarks += [f"{'; '.join(rows)}: {remark}" for remark, rows in by_row.items()]
    if any(HOLLOW in one["reason"] for one in verdicts):
        remarks.append(HOLLOW)
    rows = [{**one, "pixels": _pixels_cell(one)} for one in verdicts]
    return Section(title, side_by_side(rows, _BREAK_EVEN, "row").T, remarks + left_out)


def _speed_up_sections(records: Sequence[Record], scenario: Scenario) -> list[Section]:
    rows = [{**one, **one["here"]} for one in _verdicts(records) if one["here"]]
    table = side_by_side(rows, _SPEED_UP, "row").T
    rivals = grouped(
        {one["construction"]: [duration(one["log10_classical_seconds"])] for one in records}
    )
    times = "; ".join(f"{time} against {', '.join(names)}" for time, names in rivals.items())
    remarks = [
        f"The classical detector takes {times}.",
        "The speed-up is how much faster the machine must be to beat the classical detector. It "
        "does not shorten a classical fit, which a run's time includes. A dash means that no "
        "speed-up wins, or that no machine can run the circuit.",
        "The last two columns give the least speed-up that wins in under a day, at this size or a "
        "larger one.",
    ]
    title = f"The fastest circuits at {count_text(scenario.pixels)} pixels"
    return [] if table.empty else [Section(title, table, remarks)]


def _sensitivity_section(estimate: Estimate, scenario: Scenario) -> Section:
    table = estimate.sensitivity()
    remarks = [
        "Each row changes one assumption. The data is N (K + 1) values of "
        f"{scenario.data_bits} bits, before any widening for the error budget."
    ]
    reads_all = table.get("fit_reads_every_pixel", pd.Series(False, table.index))
    if reads_all.any():
        case = "As given" if reads_all.iloc[0] else f"With {' or '.join(table.index[reads_all])}"
        remarks.append(
            f"{case}, the classical fit reads all {count_text(scenario.pixels)} rows at the "
            "scenario's size, so the search saves nothing there."
        )
    rows = table.sort_values("log10_pixels", kind="stable").reset_index().to_dict("records")
    title = f"How the break-even of {estimate.construction} with a free QRAM moves"
    return Section(title, side_by_side(rows, _SENSITIVITY, "assumption").T, remarks)


def break_even_sections(estimates: Estimates, with_sensitivity: bool = True) -> list[Section]:
    """Returns the break-even, the fastest circuits here, and how a break-even moves.

    The last table is for each construction that has a break-even with a free QRAM. One with a
    user's stages has no such table, as each row would build many bloqs.
    """
    scenario = estimates.scenario
    records = [one.record if one.parts.oracle.amplifies else one._at_own_size for one in estimates]
    moving = [
        _sensitivity_section(one, scenario)
        for one in estimates
        if with_sensitivity
        and one.parts.oracle.amplifies
        and one.record["break_even"]["without_loading"]["log10_pixels"] is not None
        and not one.parts.exchange
    ]
    return [_break_even_section(records, scenario), *_speed_up_sections(records, scenario), *moving]
