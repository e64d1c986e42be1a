"""The verdict in one sentence, and the race behind it as a table with a row for each circuit."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from qstap_cirq.bloqs.loading import memory_kind
from qstap_cirq.costs.estimate import Estimates
from qstap_cirq.costs.reasons import HOLLOW, settings_text
from qstap_cirq.costs.summary import Record, Row, side_by_side
from qstap_cirq.names import ALL_CONSTRUCTIONS
from qstap_cirq.number_text import duration, log10, scientific
from qstap_cirq.report.document import Section
from qstap_cirq.report.tables.sections import RUN, whole

_COLUMNS: list[Row] = [
    ("logical qubits", "log10_logical_qubits", whole),
    ("T gates", "log10_expected_t_count", scientific),
    *RUN,
]

_MET = {True: "met", False: "missed"}

_SAME_TIME = 1e-6
"""Run times whose logarithms are this close are those of one circuit."""


def works(record: Record) -> bool:
    """Returns whether the search amplifies, at widths that meet the error budget."""
    return record["amplifies"] and record["meets_budget"]


def wins(record: Record) -> bool:
    """Returns whether a construction works, and its fastest circuit beats the classical one."""
    return works(record) and record["fastest"]["wins"]


def is_hollow(record: Record) -> bool:
    """Returns whether a construction wins with a memory that is built from gates."""
    return wins(record) and not memory_kind(record["memory"]).is_free


def fits_classically(record: Record) -> bool:
    """Returns whether a classical fit comes before the construction's circuit."""
    return record.get("log10_fit_operations") is not None


def cheapest(records: Sequence[Record]) -> Record:
    """Returns the record with the least expected T count, of those that work if any does."""
    return min(records, key=lambda one: (not works(one), one["log10_expected_t_count"]))


def leader(records: Sequence[Record]) -> Record:
    """Returns the record that a verdict is about: the cheapest winner, or else the cheapest."""
    return cheapest([one for one in records if wins(one)] or records)


def claim(records: Sequence[Record]) -> str:
    """Returns whether QSTAP beats a classical computer, as a clause with no full stop."""
    best, names = leader(records), [one["construction"] for one in records]
    if not works(best):
        flaw = "misses the error budget" if best["amplifies"] else "does not amplify them"
        return f"QSTAP is not shown to find the targets here: {best['construction']} {flaw}"
    if is_hollow(best):
        return "QSTAP beats a classical computer on this problem, but the win is hollow"
    if wins(best):
        return "QSTAP beats a classical computer on this problem, given a free QRAM"
    scope = "" if set(ALL_CONSTRUCTIONS) <= set(names) else f" with {' or '.join(names)}"
    return f"QSTAP does not beat a classical computer on this problem{scope}"


def race_table(circuits: Mapping[str, Record], log10_classical_seconds: float) -> pd.DataFrame:
    """Returns a row for each circuit, and a last one for the classical detector.

    Args:
        circuits: Each circuit's figures, such as a record's `fastest`, by the title of its row.
        log10_classical_seconds: The classical detector's time.
    """
    rows = [{**run, "row": title} for title, run in circuits.items()]
    rows.append({"row": "classical detector", "log10_seconds": log10_classical_seconds})
    titles = [title for title, _, _ in _COLUMNS]
    table = side_by_side(rows, _COLUMNS, "row").reindex(titles, fill_value="-").T
    table.iloc[-1, :-1] = ""
    return table


def _seconds(run: Record) -> float:
    return math.inf if run["infeasible"] else run["log10_seconds"]


def _circuits(record: Record, is_shown: bool) -> dict[str, Record]:
    """Returns the circuit that was costed, and the fastest if that is another, by their titles."""
    name, costed, fastest = record["construction"], record["as_costed"], record["fastest"]
    circuits = {f"{name}, as costed below" if is_shown else f"{name}, as given": costed}
    if works(record) and _seconds(fastest) < _seconds(costed) - _SAME_TIME:
        circuits[f"{name}, fastest circuit"] = fastest
    return circuits


def _race_remarks(record: Record, circuits: Mapping[str, Record]) -> list[str]:
    """Returns what a reader must know of each row."""
    costed, fastest = record["as_costed"], list(circuits.values())[-1]
    remarks = []
    if costed["infeasible"]:
        remarks.append(f"No machine can run the first row: {costed['infeasible']}.")
    if works(record) and record["fastest"]["infeasible"] not in (None, costed["infeasible"]):
        remarks.append(f"For the circuit that comes nearest, {record['fastest']['infeasible']}.")
    if fastest is not costed:
        remarks.append(f"The fastest circuit has {settings_text(fastest['settings'])}.")
    elif works(record) and not costed["infeasible"]:
        remarks.append("The circuit shown is also the fastest.")
    bits, is_free = fastest["log10_expected_streamed_bits"], memory_kind(record["memory"]).is_free
    if is_hollow(record):
        remarks.append(HOLLOW)
    elif bits and works(record) and not (fastest["infeasible"] or is_free):
        rate = scientific(bits - fastest["log10_machine_seconds"], 1)
        remarks.append(f"Its memory's controller streams {rate} bits a second, at no charge.")
    if record.get("classical_meets_deadline") is False and not fits_classically(record):
        remarks.append("The classical fit reads every row; a sample can be faster.")
    return remarks


def race_section(estimates: Estimates) -> Section:
    """Returns the race of the construction that the verdict is about, at the scenario's size."""
    shown = [one._at_own_size for one in estimates]
    records = [*shown, *estimates.left_out]
    best = leader(records)
    name, is_shown = best["construction"], any(best is one for one in shown)
    circuits = _circuits(best, is_shown)
    table = race_table(circuits, best["log10_classical_seconds"])
    remarks, kind = [], "wins" if wins(best) else "works"
    if len(records) > 1 and works(best):
        remarks.append(f"{name} is the cheapest construction that {kind}.")
    if not is_shown:
        remarks.append('The tables below leave it out; ask for construction="all" to see it.')
    remarks.append(f"The times are for {best['fastest']['hardware']} hardware.")
    if (seconds := estimates.scenario.deadline_seconds) is not None:
        remarks.append(f"The deadline is {duration(log10(seconds))}.")
        in_time = [_seconds(run) <= log10(seconds) for run in circuits.values()]
        outcomes = [_MET[is_met] if works(best) else "-" for is_met in in_time]
        table["deadline"] = [*outcomes, _MET[best["classical_meets_deadline"]]]
    return Section("", table, [" ".join(remarks + _race_remarks(best, circuits))])


def verdict_sections(estimates: Estimates, prefix: str = "") -> list[Section]:
    """Returns the verdict, after `prefix`, and then the race."""
    records = [*(one._at_own_size for one in estimates), *estimates.left_out]
    return [Section("", None, [f"{prefix}{claim(records)}."]), race_section(estimates)]
