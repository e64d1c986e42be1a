"""What `qstap compile` shows: the counts of a circuit, and the call graph."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx
import pandas as pd

from qstap_cirq._output import PathLike
from qstap_cirq.bloqs.breakdown import breakdown_of, is_tracked
from qstap_cirq.bloqs.framework.component import Component, callees, peak_qubits
from qstap_cirq.compiler.compile import Compilation
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.number_text import count_text
from qstap_cirq.report.document import Section, as_text, signed
from qstap_cirq.report.figures import check_figure_path, new_figure, save_figure
from qstap_cirq.report.palette import BOX, EDGE
from qstap_cirq.report.plot_style import plain
from qstap_cirq.report.tables.sections import problem_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _remarks(counts: Mapping[str, Any]) -> list[str]:
    registers = ", ".join(f"{name} ({count_text(n)})" for name, n in counts["registers"].items())
    return [f"Registers, from qubit 0: {registers}; then scratch.", *counts["notes"]]


def format_counts(counts: Mapping[str, Any]) -> str:
    """Returns the counts of a compiled circuit, beside the cost model's, as a text table."""
    model = counts["model"]
    rows = {
        key: [count_text(counts[key]) if key in counts else "-", count_text(model[key])]
        for key in model
    }
    table = pd.DataFrame(rows.values(), list(rows), ["written", "cost model"])
    return signed(as_text([Section("Counts", table, _remarks(counts))]))


def compilation_sections(compilation: Compilation) -> list[Section]:
    """Returns the summary of a compiled circuit. Its counts are the model's, so it is quick."""
    plan, counts = compilation.plan, compilation.counts(written=False)
    title = f"{compilation.shape} of {plan.construction}, on {problem_of(plan.scenario)}"
    table = pd.Series(counts["model"], dtype=object).map(count_text).to_frame("cost model")
    return [Section(title, table, _remarks(counts))]


def _named_callees(bloq: Component) -> set[str]:
    parts = [part for part in callees(bloq) if isinstance(part, Component) and is_tracked(part)]
    return {
        name for part in parts for name in ([part.label] if part.label else _named_callees(part))
    }


def _size(bloq: Component, plan: Plan | None) -> str:
    qubits = f"{count_text(peak_qubits(bloq))} logical qubits"
    if plan is None:
        return f"Calls in one pass, on {qubits}"
    return f"Calls in one pass of {plan.construction}, on {qubits}:\n{problem_of(plan.scenario)}"


def draw_call_graph(
    bloq: Component, path: PathLike | None = None, plan: Plan | None = None
) -> "Figure":
    """Returns a figure of the named components, each with its calls in one pass.

    It is drawn with matplotlib, so Graphviz is not needed.

    Args:
        bloq: The component at the top.
        path: A file to save the figure to as well.
        plan: The construction and the scenario, to name in the title.

    Raises:
        QstapError: The file cannot be written, or its suffix names no format of figure.
    """
    if path is not None:
        check_figure_path(path)
    breakdown, graph = breakdown_of(bloq), nx.DiGraph()
    for label, instances in breakdown.instances.items():
        graph.add_node(label)
        graph.add_edges_from((label, name) for one in instances for name in _named_callees(one))
    layers = [sorted(layer) for layer in nx.topological_generations(graph)]
    depth = {name: row for row, layer in enumerate(layers) for name in layer}
    places: dict[str, tuple[float, float]] = {}
    for row, layer in enumerate(layers):
        layer.sort(key=lambda name: sum(places[caller][0] for caller in graph.predecessors(name)))
        for column, name in enumerate(layer):
            places[name] = (column - (len(layer) - 1) / 2, -row)
    figure = new_figure(figsize=(7, 0.7 * len(layers) + 0.8))
    figure.suptitle(plain(_size(bloq, plan)), fontsize=11)
    axes = figure.subplots()
    box = {"boxstyle": "round,pad=0.35", "facecolor": BOX, "edgecolor": EDGE}
    boxes = {
        name: axes.text(
            *place,
            f"{name}\ncalls: {count_text(breakdown.calls[name])}",
            ha="center",
            va="center",
            bbox=box,
        )
        for name, place in places.items()
    }
    for caller, callee in sorted(graph.edges):
        bend = (
            0.6
            if depth[callee] > depth[caller] + 1 and places[caller][0] == places[callee][0]
            else 0
        )
        arrow = {
            "arrowstyle": "-|>",
            "color": EDGE,
            "connectionstyle": f"arc3,rad={bend}",
            "patchA": boxes[caller].get_bbox_patch(),
            "patchB": boxes[callee].get_bbox_patch(),
        }
        axes.annotate("", places[callee], places[caller], arrowprops=arrow, zorder=4)
    half = max(map(len, layers)) / 2
    axes.set(xlim=(-half, half), ylim=(0.5 - len(layers), 0.5))
    axes.set_axis_off()
    if path is not None:
        save_figure(figure, path)
    return figure
