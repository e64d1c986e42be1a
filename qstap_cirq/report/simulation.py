"""The text and the picture that `qstap simulate` shows."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qstap_cirq._output import PathLike
from qstap_cirq.number_text import count_text
from qstap_cirq.radar.axes import place
from qstap_cirq.report.document import Section, as_text, signed
from qstap_cirq.report.figures import new_figure, save_figure
from qstap_cirq.report.maps import decibels, draw_map
from qstap_cirq.report.palette import colour_of
from qstap_cirq.simulation.result import MOST_LISTED_WHOLE, Simulation, notable_pixels, pixel_rows
from qstap_cirq.simulation.verdict import named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_IN_BRIEF = 20
"""The brief summary has a row for at most this many detections."""


def _quantity(result: Simulation) -> str:
    return "marked" if result.component == "oracle" else "probability"


def _heading(result: Simulation) -> str:
    what = f"the stage {result.component} of QSTAP" if result.component else "QSTAP"
    return f"Simulation of {what} ({result.construction})"


def _pixel_cells(result: Simulation, pixels: NDArray) -> pd.DataFrame:
    """Returns the table of some pixels, as text."""
    rows = pixel_rows(result, pixels)
    cells = pd.DataFrame(
        {
            "raw power": rows["raw_power"].map("{:.3g}".format),
            "h": rows["h"].map("{:.4g}".format),
            "classical": rows["classical_detection"].map({True: "target", False: ""}),
            _quantity(result): rows["probability"].map("{:.4f}".format),
        }
    )
    if result.missing is not None:
        cells.loc[result.missing[pixels], ["raw power", "h", "classical"]] = "-", "-", "missing"
    if result.shots is not None:
        cells["shots"] = rows["shots"]
    return cells.rename(index=lambda pixel: place(result.axes, pixel))


def _seeded_run(result: Simulation, detections: list[int]) -> list[str]:
    """Returns what the seeded run found, and why it may differ from the classical detector."""
    rows, source = result.widths.get("sample_rows"), "the data"
    if rows is not None and rows < len(result.probabilities):
        source = f"the clutter fitted to a sample of {rows:,} rows, so its h is not exact"
    lines = [
        f"One simulated run of the whole algorithm found {named(detections)}. It checked each "
        f"pixel that a search returned against {source}."
    ]
    differing = set(detections).symmetric_difference(result.classical_detections)
    if doubtful := sorted(differing.intersection(result.inside_margin)):
        lines.append(
            f"The run and the classical detector differ on {named(doubtful)}, inside the margin of "
            "the threshold. Either answer is allowed there."
        )
    return lines


def _check(result: Simulation) -> list[Section]:
    """Returns the check on a whole run, or nothing for a run of one stage."""
    if result.verdict is None:
        return []
    title = f"The whole run {'fails' if result.fails_check else 'passes'} its check"
    return [Section(title, None, [result.verdict])]


def _findings(result: Simulation) -> list[str]:
    """Returns the sentences that say what was found, and by how large a circuit."""
    lines = [f"The classical detector finds {named(result.classical_detections)}."]
    if result.marked is not None:
        lines.append(f"The oracle (the quantum test for a target) marks {named(result.marked)}.")
    if result.count_probabilities is not None:
        likeliest, chance = result.count_probabilities.argmax(), result.count_probabilities.max()
        lines.append(
            f"Quantum counting puts the number of targets at {likeliest}, with probability "
            f"{chance:.4f}."
        )
    if result.detections is not None:
        lines += _seeded_run(result, result.detections)
    if result.oracle_calls is not None:
        run = "One search" if result.detections is None else "That run"
        lines.append(f"{run} called the oracle {count_text(result.oracle_calls)} times.")
    if result.error_bar:
        lines.append(
            f"The simulator's approximations change no probability by more than "
            f"{result.error_bar:.2g} (the error bar)."
        )
    if result.logical_qubits is not None and result.t_count is not None:
        lines.append(
            f"The circuit has {count_text(result.logical_qubits)} logical qubits and "
            f"{count_text(result.t_count)} T gates."
        )
    return lines


def _brief(result: Simulation) -> Section:
    """Returns the classical detections and the findings, for a reader who knows no terms."""
    title = f"{_heading(result)} on {len(result.probabilities):,} pixels"
    remarks = _findings(result)
    remarks[-1] += " This leaves out the classical work of preparing it from the scene."
    if cut := [name for name, method in result.stage_methods.items() if method == "shortcut"]:
        remarks.append(f"These stages ran by a shortcut, and no others: {', '.join(cut)}.")
    else:
        remarks.append("Every stage ran from its gates.")
    if result.missing is not None:
        remarks.append(f"Pixels with no data are left out: {int(result.missing.sum()):,}.")
    if not result.classical_detections:
        return Section(title, None, remarks + result.run_notes)
    cells = _pixel_cells(result, np.array(result.classical_detections[:_MOST_IN_BRIEF]))
    if result.component == "oracle":
        meaning = "the oracle marks the pixel"
    elif result.marked is None:
        meaning = "the pixel is read from this stage's output"
    else:
        meaning = "one quantum search returns the pixel"
    legend = (
        "h is how far a pixel stands out once the clutter is removed, and a target is a pixel "
        f"whose h exceeds {result.threshold:.4g}. The last column is the chance that {meaning}."
    )
    return Section(title, cells[["h", _quantity(result)]], [legend, *remarks, *result.run_notes])


def simulation_sections(result: Simulation, brief: bool = False) -> list[Section]:
    """Returns the whole summary of a simulation: its check, stages, pixels and findings.

    Args:
        result: The simulation.
        brief: Whether to leave out the stages, and list only the classical detections.
    """
    if brief:
        return [*_check(result), _brief(result)]
    pixels = len(result.probabilities)
    inverse = (
        "restricted inverse" if result.loading is None else f"diagonal loading {result.loading:.4g}"
    )
    title = (
        f"{_heading(result)} by method {result.method}: {pixels:,} pixels, {inverse}, "
        f"threshold {result.threshold:.4g}"
    )
    stages = result.stages.map(lambda value: "-" if pd.isna(value) else f"{value:.4g}")
    stages["run by"] = pd.Series(result.stage_methods)
    cells = _pixel_cells(result, notable_pixels(result))
    heading = "Pixels" if len(cells) == pixels else "The detections and the likeliest pixels"
    findings = Section(heading, cells, _findings(result) + result.notes)
    return [*_check(result), Section(title, stages), findings]


def format_simulation(result: Simulation, brief: bool = False) -> str:
    """Returns a simulation's check, stages, pixels and findings as text.

    Args:
        result: The simulation.
        brief: Whether to leave out the stages, and list only the classical detections.
    """
    return signed(as_text(simulation_sections(result, brief)))


def _bars(result: Simulation) -> "Figure":
    """Returns the three quantities as bars. Missing pixels are shaded."""
    figure = new_figure(figsize=(6.5, 6))
    raw, statistic, quantum = figure.subplots(3, sharex=True)
    pixels, found = np.arange(len(result.probabilities)), result.classical_detections
    raw.bar(pixels, result.raw_power, color="0.6")
    raw.set(ylabel="raw power / peak")
    statistic.bar(pixels, result.statistic, color="0.6")
    statistic.axhline(result.threshold, color="black", linestyle="--", label="threshold")
    statistic.set(ylabel="classical statistic h")
    statistic.legend()
    colour = colour_of(result.construction)
    quantum.bar(pixels, result.probabilities, color=colour, label="simulated")
    quantum.plot(found, [1.08] * len(found), "kv", label="classical detection")
    quantum.set(xlabel="pixel", ylabel=_quantity(result), ylim=(0, 1.15))
    quantum.xaxis.get_major_locator().set_params(integer=True)
    quantum.legend()
    for pixel in () if result.missing is None else np.flatnonzero(result.missing):
        for panel in figure.axes:
            panel.axvspan(pixel - 0.5, pixel + 0.5, color="0.92", linewidth=0, zorder=0)
    return figure


def _maps(result: Simulation) -> "Figure":
    """Returns the three quantities as maps, with rings on what was found."""
    sides = result.axes.values()
    side_by_side = bool(sides) and max(sides) <= 2 * min(sides)
    figure = new_figure(figsize=(14, 4.4) if side_by_side else (8, 8))
    raw, statistic, quantum = figure.subplots(*((1, 3) if side_by_side else (3, 1)))
    classical = result.classical_detections
    found = result.marked if result.detections is None else result.detections
    draw_map(
        raw,
        result.axes,
        decibels(result.raw_power),
        "raw power / peak, dB",
        classical,
        result.missing,
    )
    over = decibels(result.statistic / result.threshold)
    draw_map(statistic, result.axes, over, "h / threshold, dB", classical, result.missing)
    label = f"{_quantity(result)}, dB"
    draw_map(
        quantum, result.axes, decibels(result.probabilities), label, found or [], result.missing
    )
    raw.set_title("The data (rings: classical detections)")
    statistic.set_title("The classical statistic")
    quantum.set_title("The circuit (rings: what it found)" if found else "The circuit")
    return figure


def plot_simulation(result: Simulation, path: PathLike | None = None) -> "Figure":
    """Returns a figure of each pixel's raw power, classical statistic and simulated probability.

    They are bars for a small scene, and maps for a large one. Missing pixels are grey.

    Args:
        result: The simulation.
        path: A PNG, SVG or PDF file to write the figure to.
    """
    figure = _bars(result) if len(result.probabilities) <= MOST_LISTED_WHOLE else _maps(result)
    figure.suptitle(f"{_heading(result)} by method {result.method}", parse_math=False)
    if path is not None:
        save_figure(figure, path)
    return figure
