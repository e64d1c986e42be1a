"""The sweep behind the report's controls. The page looks its cells up, and works out no cost."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from qstap_cirq.bloqs.loading import memory_kind
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.break_even import standing
from qstap_cirq.costs.fastest import FastestCircuits
from qstap_cirq.costs.hardware_figures import chosen_hardware
from qstap_cirq.costs.race import Result
from qstap_cirq.costs.reasons import HOLLOW
from qstap_cirq.costs.summary import MEMORY_NAMES, Record, side_by_side
from qstap_cirq.costs.sweep import logical_rows, physical_rows
from qstap_cirq.hardware.presets import PRESETS, Hardware
from qstap_cirq.number_text import count_text, scientific
from qstap_cirq.report.decision_plots import HEADROOM, LANDMARKS
from qstap_cirq.report.palette import CLASSICAL, EDGE, colours_of
from qstap_cirq.report.tables.sections import RIVAL, SWEPT
from qstap_cirq.report.tables.verdict import race_table
from qstap_cirq.scenario.keys import PIXEL_FACTORS, Scenario
from qstap_cirq.scenario.ranges import axis

_PIXELS = tuple(2**bits for bits in (10, 20, 30, 40, 50, 60, 70, 80, 100))
_TRAINING = (8, 32, 128)

_KNOWN_SIZES = {224: "airborne.toml", Scenario().pixels: "the paper's"}
"""The sizes that the menu names. The first is 16 pulses of 14 channels, as in that scenario."""

_LABELS = {
    "pixels": "pixels N",
    "training": "training vectors K",
    "memory": "memory",
    "hardware": "hardware",
}

Cells = dict[str, dict[str, Any]]
"""The page's content for each choice of the controls, under their places joined by `-`."""


def _size_text(size: int) -> str:
    is_large_power = size > 10**6 and size.bit_count() == 1
    return f"2^{size.bit_length() - 1}" if is_large_power else count_text(size)


def _pixels_text(pixels: int) -> str:
    text = _size_text(pixels)
    return f"{text} ({_KNOWN_SIZES[pixels]})" if pixels in _KNOWN_SIZES else text


def _rounded(log: float | None) -> float | None:
    """Returns a logarithm to the precision of a plot, or None if there is no figure."""
    return round(log, 3) if log is not None and math.isfinite(log) else None


def _outcome(name: str, fastest: Result) -> str:
    """Returns which side is the faster, and by how much."""
    if fastest.infeasible:
        return f"No machine of this kind can run {name}, the cheapest that finds the targets."
    ratio = scientific(abs(fastest.seconds - fastest.classical_seconds))
    if not fastest.wins:
        return f"Here the classical detector is {ratio} times as fast as {name}'s fastest circuit."
    sentence = f"Here {name}'s fastest circuit is {ratio} times as fast as the classical detector."
    is_free = memory_kind(str(fastest.settings["memory"])).is_free
    return sentence if is_free else f"{sentence} {HOLLOW}"


def _lines(table: pd.DataFrame) -> list[list[str]]:
    return [[label, *cells] for label, cells in zip(table.index, table.to_numpy(), strict=True)]


def _cell(rows: Sequence[Record], able: Sequence[Record], fastest: Result | None) -> dict[str, Any]:
    """Returns the tables, the outcome and the chart's points at one scenario.

    Args:
        rows: The sweep's row for each construction.
        able: Those of the constructions that find the targets.
        fastest: The fastest circuit of the cheapest of those, if there is one.
    """
    name = (costed := _cheapest(able or rows))["construction"]
    circuits = {f"{name}, as costed below": costed}
    outcome = "No construction here finds the targets."
    if fastest is not None:
        outcome, circuits[f"{name}, fastest circuit"] = _outcome(name, fastest), standing(fastest)
    race = race_table(circuits, costed["log10_classical_seconds"])
    obstacles = [
        f"No machine can run {row['construction']} as costed: {row['infeasible']}."
        for row in rows
        if not pd.isna(row["infeasible"])
    ]
    return {
        "outcome": outcome,
        "circuits": [["", *race.columns], *_lines(race)],
        "rows": _lines(side_by_side(rows, [*SWEPT, RIVAL])),
        "obstacles": " ".join(obstacles),
        "seconds": [
            *(_rounded(row["log10_seconds"]) for row in able),
            _rounded(fastest and fastest.seconds),
        ],
        "classical": _rounded(min(row["log10_classical_seconds"] for row in rows)),
    }


def _cheapest(rows: Sequence[Record]) -> Record:
    return min(rows, key=lambda row: row["log10_expected_t_count"])


class Explorer:
    """The controls of the page, and a cell of figures for each of their combinations."""

    def __init__(
        self, scenario: Scenario, constructions: list[Construction], machine: Hardware
    ) -> None:
        self._constructions = constructions
        self._amplifying = {one.name: one for one in constructions if one.oracle.amplifies}
        self._own = {key: getattr(scenario, key) for key in ("pixels", "training", "memory")}
        self._own["hardware"] = machine.name
        self._scenario = scenario.updated(
            dict.fromkeys(PIXEL_FACTORS) | {"pixels": scenario.pixels}
        )
        self._options: dict[str, list[Any]] = {
            "pixels": sorted({*_PIXELS, *_KNOWN_SIZES, scenario.pixels}),
            "training": sorted({*_TRAINING, scenario.training}),
            "memory": list(MEMORY_NAMES),
            "hardware": list(dict.fromkeys([machine.name, *PRESETS])),
        }

    def _cells(self, scenario: Scenario, hardware: str, logical: pd.DataFrame) -> Cells:
        """Returns the cell for every size on one hardware, given the logical figures."""
        machine = chosen_hardware(scenario, hardware) or Hardware()
        frame = logical.join(physical_rows(scenario, hardware, logical, progress=False))
        rows, able = defaultdict(list), defaultdict(list)
        for row in frame.to_dict("records"):
            rows[row["pixels"], row["training"]].append(row)
            if row["construction"] in self._amplifying:
                able[row["pixels"], row["training"]].append(row)
        led = defaultdict(list)
        fastest: dict[tuple[int, int], Result] = {}
        for (pixels, training), alike in able.items():
            led[_cheapest(alike)["construction"], training].append(pixels)
        for (name, training), own in led.items():
            plan = Plan(scenario.updated({"training": training}), self._amplifying[name])
            results = FastestCircuits(plan, machine).at_pixels(own)
            fastest |= {(n, training): result for n, result in zip(own, results, strict=True)}
        cells = {}
        for size, alike in rows.items():
            chosen = zip(self._options.values(), (*size, scenario.memory, hardware), strict=True)
            places = "-".join(str(options.index(value)) for options, value in chosen)
            cells[places] = _cell(alike, able[size], fastest.get(size))
        return cells

    def _every_cell(self) -> Cells:
        cells: Cells = {}
        sizes = {
            key: axis(self._scenario, key, self._options[key]) for key in ("pixels", "training")
        }
        for memory in self._options["memory"]:
            scenario = self._scenario.updated({"memory": memory})
            parts = (
                logical_rows(scenario, sizes, one, optimise=True, physical=True)
                for one in self._constructions
            )
            logical = pd.concat(parts, ignore_index=True)
            for hardware in self._options["hardware"]:
                cells |= self._cells(scenario, hardware, logical)
        return cells

    def page_data(self) -> dict[str, Any]:
        """Returns what the page's script reads."""
        texts: dict[str, Any] = {
            "pixels": _pixels_text,
            "training": _size_text,
            "memory": MEMORY_NAMES.get,
            "hardware": str,
        }
        colours = colours_of(one.name for one in self._constructions)
        curves = [
            {"name": name, "colour": colours[name], "dashes": None} for name in self._amplifying
        ]
        return {
            "controls": [
                {
                    "key": key,
                    "label": _LABELS[key],
                    "options": list(map(texts[key], values)),
                    "chosen": values.index(self._own[key]),
                }
                for key, values in self._options.items()
            ],
            "cells": self._every_cell(),
            "log10_pixels": [math.log10(pixels) for pixels in self._options["pixels"]],
            "curves": [*curves, {"name": "fastest", "colour": EDGE, "dashes": "7 4"}],
            "classical_colour": CLASSICAL,
            "landmarks": LANDMARKS,
            "headroom": HEADROOM,
        }
