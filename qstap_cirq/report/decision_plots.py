"""The report's plots of run times, costly components, machines and break-even."""

import math
from functools import cached_property
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qstap_cirq.bloqs.loading import MEMORY_KINDS
from qstap_cirq.costs.estimate import Estimates
from qstap_cirq.number_text import (
    SECONDS_A_DAY,
    SECONDS_A_YEAR,
    duration,
    log10,
)
from qstap_cirq.report import plot_style as style
from qstap_cirq.report.figures import Frame
from qstap_cirq.report.palette import CLASSICAL, DOTTED, MEMORY_COLOURS, colours_of, places_of
from qstap_cirq.report.plot_layout import Layout, styled, wrapped
from qstap_cirq.report.plot_words import component_words, described, problem_words
from qstap_cirq.report.tables.verdict import leader, works
from qstap_cirq.scenario.keys import Scenario

LANDMARKS = {
    "a day": math.log10(SECONDS_A_DAY),
    "age of the universe": math.log10(1.38e10 * SECONDS_A_YEAR),
}
"""log10 of the seconds in each time that a race marks."""

HEADROOM = 12
"""The decades that a race shows above the classical detector's longest time."""

_MOST_BARS = 8
"""The components that fit in one panel of the breakdown."""

_LEADER_STEP_BITS, _OTHER_STEP_BITS = 11, 33
"""From 2^1, both steps end at 2^100. Each size takes a search, so only the leader has many."""

_LEAST_DECADES = 2.1
"""An axis of machines spans at least this, so that it holds two labelled powers of ten."""

_MEMORY_CASES = {"with_loading": ("-", "full"), "without_loading": ("--", "none")}
"""The dashes of each case of the race, and the fill of its markers."""


def _draw_machines(axes: Axes, front: pd.DataFrame, **line: Any) -> None:
    axes.plot(
        front["log10_physical_qubits"], front["log10_seconds"], **style.changed(line, markersize=3)
    )


def _label_machines(axes: Axes, name: str, is_possible: bool) -> None:
    axes.set(title=style.plain(name), xlabel="physical qubits", ylabel="run time, seconds")
    if is_possible:
        style.as_powers(axes.xaxis, 4, _LEAST_DECADES)
        style.as_powers(axes.yaxis, 5, _LEAST_DECADES)
    else:
        axes.clear()
        style.say(axes, "no machine\ncan run it")
        axes.set(title=style.plain(name), xticks=[])


def _mark_landmarks(axes: Axes) -> None:
    """Names the landmarks on the right of a race, as far as they are in range and have room."""
    low, high = axes.get_ylim()
    shown = {words: log for words, log in LANDMARKS.items() if low < log < high}
    if high - low > 80:
        shown.pop("a day", None)
    axes.set_yticks(list(shown.values()), [x.replace("the ", "the\n") for x in shown], minor=True)
    axes.tick_params("y", which="minor", left=False, labelleft=False, labelright=True)
    axes.grid(True, "minor", "y", color="0.65", linewidth=0.6)


class DecisionPlots:
    """The figures of some estimates that have hardware. Each is drawn in a given `Frame`."""

    def __init__(self, estimates: Estimates, scenario: Scenario) -> None:
        self._estimates, self._scenario = estimates, scenario
        names = [one.construction for one in estimates]
        self._colours, places = colours_of(names), places_of(names)
        self._lines = {name: style.marked(self._colours[name], places[name]) for name in names}
        self._leader = leader([one.record for one in estimates])
        self._hardware = self._leader["hardware"]
        self._amplifying = [one for one in estimates if one.record["amplifies"]] or list(estimates)

    @styled()
    def run_times(self, frame: Frame) -> Figure:
        """Returns the run times of the classical detector and of the leading construction."""
        name, run = self._leader["construction"], self._leader["fastest"]
        classical, quantum = self._leader["log10_classical_seconds"], "no machine can run it"
        seconds = run["log10_seconds"]
        if not works(self._leader):
            seconds, quantum = None, "it is not shown to find the targets"
        elif seconds is not None:
            qubits = style.power_text(run["log10_physical_qubits"])
            quantum = f"{duration(seconds)} on {qubits} physical qubits"
        bars = [
            (f"classical computer: {duration(classical)}", classical, CLASSICAL),
            (f"quantum computer ({name}): {quantum}", seconds, self._colours[name]),
        ]
        texts = [wrapped(style.plain(words), frame.width - 0.5) for words, _, _ in bars]
        lines = max(text.count("\n") + 1 for text in texts)
        height = 1.05 + 0.3 * lines
        layout, legends = Layout(frame, least=(frame.width, height), height=height), []
        (axes,) = layout.panels
        logs, tops = [log for _, log, _ in bars if log is not None], [0, -1.8 - lines]
        if (deadline := self._scenario.deadline_seconds) is not None:
            logs.append(math.log10(deadline))
            for top in tops:
                axes.plot([logs[-1]] * 2, [top - 0.2, top - 1.4], color="black", linewidth=2)
            legends.append([("deadline", {"color": "black", "linewidth": 2})])
        start = math.floor(min(logs)) - 1
        for top, text, (_, log, colour) in zip(tops, texts, bars, strict=True):
            axes.barh(top - 0.7, 0 if log is None else log - start, 1, left=start, color=colour)
            axes.text(start, top, text, va="bottom")
        axes.set(xlim=(start, max(logs) + 1), ylim=(tops[1] - 1.7, lines + 0.2), yticks=[])
        axes.set_xlabel("run time in seconds, on a logarithmic scale")
        axes.spines["left"].set_visible(False)
        axes.grid(False)
        style.as_powers(axes.xaxis, 5, _LEAST_DECADES)
        return layout.finish("", *legends)

    @styled()
    def breakdown(self, frame: Frame) -> Figure:
        """Returns each construction's costliest components."""
        layout = Layout(frame, len(self._estimates), least=(3.2, 1.65), height=1.75)
        for axes, one in zip(layout.panels, self._estimates, strict=True):
            own, users = one.breakdown["t_count"], one.record["user_stages"]
            logs = own[own > 0].map(log10).sort_values()[-_MOST_BARS:]
            names = [component_words(x) + " (user's)" * (x in users) for x in logs.index]
            axes.barh(range(len(logs)), logs, color=self._colours[one.construction])
            axes.set_yticks(range(len(logs)), names)
            axes.set(title=style.plain(one.construction), xlabel="own T gates, one pass")
            axes.grid(False, axis="y")
            style.as_powers(axes.xaxis, 3, _LEAST_DECADES)
        return layout.finish(f"The costliest components: {problem_words(self._scenario)}")

    @cached_property
    def _frontiers(self) -> dict[str, pd.DataFrame]:
        return {one.construction: one.frontier() for one in self._amplifying}

    @cached_property
    def _frontiers_by_memory(self) -> list[dict[str, pd.DataFrame]]:
        own = self._scenario.memory
        return [
            {x: front if x == own else one.frontier(x) for x in MEMORY_KINDS}
            for one, front in zip(self._amplifying, self._frontiers.values(), strict=True)
        ]

    @styled()
    def frontier(self, frame: Frame) -> Figure:
        """Returns qubits against time with the scenario's memory."""
        layout = Layout(frame, len(self._frontiers))
        for axes, (name, front) in zip(layout.panels, self._frontiers.items(), strict=True):
            _draw_machines(axes, front, **self._lines[name])
            _label_machines(axes, name, len(front) > 0)
        return layout.finish(
            f"Machines on {self._hardware} hardware: {problem_words(self._scenario)}"
        )

    @styled()
    def memories(self, frame: Frame) -> Figure:
        """Returns qubits against time with each memory."""
        layout = Layout(frame, len(self._amplifying))
        lines = {x: style.marked(MEMORY_COLOURS[x], index) for index, x in enumerate(MEMORY_KINDS)}
        panels = zip(layout.panels, self._amplifying, self._frontiers_by_memory, strict=True)
        for axes, one, fronts in panels:
            for memory, front in fronts.items():
                # QROAM's smallest machines are QROM's, and must not hide them.
                layer = 2 if MEMORY_KINDS[memory].has_blocks else 3
                _draw_machines(axes, front, zorder=layer, **lines[memory])
            axes.axhline(one.record["log10_classical_seconds"], **DOTTED)
            _label_machines(axes, one.construction, any(map(len, fronts.values())))
        entries = [(style.plain(kind.legend), lines[name]) for name, kind in MEMORY_KINDS.items()]
        problem = problem_words(self._scenario, ["memory"])
        title = f"Each memory on {self._hardware} hardware: {problem}"
        return layout.finish(title, [*entries, ("classical detector", DOTTED)])

    @cached_property
    def _races(self) -> list[pd.DataFrame]:
        first = self._leader["construction"]
        return [
            one.race(_LEADER_STEP_BITS if one.construction == first else _OTHER_STEP_BITS)
            for one in self._amplifying
        ]

    @styled()
    def break_even(self, frame: Frame) -> Figure:
        """Returns the fastest circuits' run times and the classical detector's, by size."""
        layout, wins = Layout(frame, least=(frame.width, 1.6)), []
        (axes,) = layout.panels
        verdicts = self._leader["break_even"]
        memories = {case: MEMORY_KINDS[verdicts[case]["memory"]].label for case in _MEMORY_CASES}
        for one, times in zip(self._amplifying, self._races, strict=True):
            for case, (dashes, fill) in _MEMORY_CASES.items():
                line = style.changed(
                    self._lines[one.construction], linestyle=dashes, fillstyle=fill
                )
                axes.plot(times["pixel_bits"] * math.log10(2), times[case], **line)
                if (win := one.record["break_even"][case])["log10_pixels"] is not None:
                    star = style.changed(line, marker="*", markersize=10, linestyle="")
                    axes.plot(win["log10_pixels"], win["log10_seconds"], **star)
                    size = style.raised(2, win["log10_pixels"] / math.log10(2))
                    qubits = style.power_text(win["log10_physical_qubits"])
                    where = f"{size} pixels, on {qubits} physical qubits"
                    wins.append((f"break-even with {memories[case]}: {where}", star))
        classical = pd.concat(self._races).groupby("pixel_bits")["classical"].min()
        classical = classical[max(self._races, key=len)["pixel_bits"]]
        axes.plot(classical.index * math.log10(2), classical, **DOTTED)
        floors = [times["without_loading"].min() for times in self._races]
        top = pd.Series([classical.max(), *floors]).clip(upper=1e3).max() + HEADROOM
        axes.set_ylim(pd.Series([classical.min(), *floors]).min() - 2, top)
        axes.set(xlabel="pixels $N$", ylabel="run time, seconds")
        style.as_powers(axes.xaxis, 5)
        style.as_powers(axes.yaxis)
        _mark_landmarks(axes)
        key: list[style.Entry] = [
            (f"with {memories[case]}", {"color": CLASSICAL, "linestyle": dashes, "lw": style.THIN})
            for case, (dashes, _) in _MEMORY_CASES.items()
        ]
        key += [("classical detector", DOTTED), *wins]
        brief, full = [], []
        for one, floor in zip(self._amplifying, floors, strict=True):
            absent = "" if floor < top else " (off the scale)" if floor > 0 else " (no machine)"
            brief.append((style.plain(one.construction) + absent, self._lines[one.construction]))
            full.append((described(one.parts) + absent, self._lines[one.construction]))
        title = f"The fastest circuits on {self._hardware} hardware"
        return layout.finish(title, full + key, brief + key)
