"""Writes estimates as text, Markdown, LaTeX, JSON or CSV."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from qstap_cirq.costs.estimate import Estimate, Estimates
from qstap_cirq.names import TABLE_FORMATS
from qstap_cirq.report.document import WRITERS, Section, as_csv, as_json, check_format, signed
from qstap_cirq.report.tables import sections as tables
from qstap_cirq.report.tables.break_even import break_even_sections
from qstap_cirq.report.tables.comparison import comparison_sections
from qstap_cirq.report.tables.verdict import verdict_sections


def _extras(estimates: Estimates, frontier: bool, memories: bool) -> list[Section]:
    fronts = tables.frontier_sections(estimates) if frontier else []
    return fronts + [tables.memory_section(one) for one in estimates if memories]


def _details(estimates: Estimates) -> list[Section]:
    """Returns the tables that follow the totals, unless the output is brief."""
    records = [one._at_own_size for one in estimates]
    return [
        *break_even_sections(estimates),
        tables.exponent_section(records),
        *map(tables.breakdown_section, estimates),
        *tables.derivation_sections(records),
        tables.assumption_section(records[0]),
    ]


def _record(estimate: Estimate, brief: bool, frontier: bool, memories: bool) -> dict[str, Any]:
    figures = estimate._at_own_size if brief else estimate.record
    record = {k: v for k, v in figures.items() if not (brief and isinstance(v, dict))}
    if frontier:
        record["frontier"] = json.loads(as_json(estimate.frontier()))
    if memories:
        record["memories"] = json.loads(as_json(estimate.memories().reset_index()))
    return record


def _as_data(records: list[dict[str, Any]], format: str) -> str:
    if format == "json":
        return json.dumps(records, indent=2, allow_nan=False) + "\n"
    rows = [_flat(record | {"notes": " ".join(record["notes"])}) for record in records]
    return as_csv(pd.DataFrame(rows, dtype=object))


def format_estimates(
    estimates: Estimates,
    format: str = "text",
    *,
    brief: bool = False,
    frontier: bool = False,
    memories: bool = False,
    bare: bool = False,
) -> str:
    """Returns the resource tables as `text`, `json`, `csv`, `markdown` or `latex`.

    Args:
        estimates: The result of `estimate`.
        format: The format. JSON and CSV have one object or row for each construction.
        brief: Whether to give only the totals.
        frontier: Whether to add the machines, from the smallest to the fastest.
        memories: Whether to add the figures under each memory.
        bare: Whether to give the table of totals with no heading and no notes, to go in a float of
            your own. The tables that hardware, `frontier` and `memories` add follow it.

    Returns:
        The tables as one string.

    Raises:
        QstapError: If the format is unknown, or `bare` is asked of JSON or CSV.
    """
    return format_scenarios(
        {None: estimates}, format, brief=brief, frontier=frontier, memories=memories, bare=bare
    )


def format_scenarios(
    scenarios: Mapping[Any, Estimates],
    format: str,
    *,
    brief: bool,
    frontier: bool,
    memories: bool,
    bare: bool = False,
) -> str:
    """Returns the tables of one scenario, or of several side by side.

    `scenarios` has each one's estimates by the name of its file. The other arguments are those of
    `format_estimates`.
    """
    check_format(format, TABLE_FORMATS, bare)
    if format not in WRITERS:
        records = [
            _record(one, brief, frontier, memories) | {"scenario": name}
            for name, estimates in scenarios.items()
            for one in estimates
        ]
        return _as_data(records, format)
    if len(scenarios) == 1:
        (estimates,) = scenarios.values()
        totals = [tables.headline(estimates, brief)]
        totals += tables.machine_sections([one._at_own_size for one in estimates])
        sections = verdict_sections(estimates) + totals + _extras(estimates, frontier, memories)
        sections += [] if brief or bare else _details(estimates)
    else:
        sections = comparison_sections(scenarios, brief)
        for name, estimates in scenarios.items():
            own = [] if brief or bare else break_even_sections(estimates, with_sensitivity=False)
            own += _extras(estimates, frontier, memories)
            sections += [section._replace(title=f"{section.title}, in {name}") for section in own]
    if bare:
        kept = [section for section in sections if section.title and section.table is not None]
        sections = [section._replace(title="", paragraphs=()) for section in kept]
    return signed(WRITERS[format](sections), format, bare)


def _flat(value: Any, name: str = "") -> dict[str, Any]:
    """Returns nested dictionaries and lists as one dictionary, whose keys are dotted paths."""
    if not isinstance(value, dict | list):
        return {name: value}
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    flats = (_flat(part, f"{name}.{key}".removeprefix(".")) for key, part in parts)
    return {key: cell for flat in flats for key, cell in flat.items()}
