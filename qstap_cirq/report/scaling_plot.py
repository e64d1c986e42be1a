"""Plots the cost of the whole algorithm, or of its components, against one or two keys."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from qstap_cirq._output import PathLike
from qstap_cirq.bloqs.loading import memory_kind
from qstap_cirq.bloqs.stages import Exchange, stage_name
from qstap_cirq.constructions.catalogue import Choice, chosen_constructions
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.costs.formulas.derivation import PIXELS
from qstap_cirq.errors import QstapError, unknown
from qstap_cirq.report import plot_style as style
from qstap_cirq.report import plot_words as words
from qstap_cirq.report.figures import (
    QUANTITIES,
    Frame,
    Size,
    check_figure_path,
    frame_of,
    save_figure,
)
from qstap_cirq.report.formula_sheet.notation import Notation, as_latex
from qstap_cirq.report.formula_sheet.short_form import LATEX, written
from qstap_cirq.report.palette import CLASSICAL, DOTTED, colours_of, places_of
from qstap_cirq.report.plot_axes import Values, Varied
from qstap_cirq.report.plot_curves import Curve, Curves
from qstap_cirq.report.plot_layout import Layout, styled
from qstap_cirq.scenario.keys import Scenario
from qstap_cirq.scenario.measured import resolve

Names = str | Sequence[str] | None

_DASHES = ("-", "--", "-.", (0, (6, 2, 1, 2, 1, 2)), (0, (9, 3)), (0, (2, 1)))
_FREE_MEMORY = (0, (4, 3))

_TOWER = 1e3
"""A figure whose logarithm is past this is drawn as a tower of powers, such as 10^(10^6)."""

_OFF_THE_SCALE = 10
"""A tower is left out of a panel if its logarithm passes this many times the others' largest."""

_TOUCHING = 0.03
"""Markers hide each other if they are closer than this share of their panel's height."""

_MARKERS_AN_INCH = 10
_FLOAT_DECADES = 300


def _unhidden(curves: Sequence[NDArray], inches: float) -> Iterator[dict[str, Any]]:
    """Yields the spacing or the size of each curve's markers, so that none hides another.

    Curves that coincide take turns. If they have too few points for that, their markers are nested.
    """
    near = _TOUCHING * max(np.nanmax(curves) - np.nanmin(curves), 1)
    points, leaders = len(curves[0]), []
    for logs in curves:
        is_near = (np.mean(abs(logs - x)[~np.isnan(logs)] < near) > 0.5 for x in curves)
        leaders.append(next(index for index, close in enumerate(is_near) if close))
    for index, leader in enumerate(leaders):
        turn, count = leaders[:index].count(leader), leaders.count(leader)
        if count <= max(points / 2, 1):
            step = max(count, math.ceil(points / (inches * _MARKERS_AN_INCH)))
            yield {"markevery": (turn * step // count, step)}
        else:
            yield {"markersize": style.MARKER + (count - 1 - turn) * min(2.5, 8 / count)}


class Scaling:
    """One scaling plot, which can be drawn at any size. The arguments are those of `Curves`.

    Exact counts are markers, and formulas are thin lines. A plot that has no formula at all joins
    its markers instead. With `references`, the whole algorithm's T count is drawn beside the count
    with a free QRAM and the classical detector's operations.
    """

    def __init__(
        self,
        varied: Varied,
        constructions: Sequence[Construction],
        components: Sequence[str] = (),
        quantities: Sequence[str] = (),
        with_formulas: bool = True,
        references: bool = True,
    ) -> None:
        usual = ("t_count", *(() if components else ("expected_t_count",)), "qubits")
        self._varied, self._quantities = varied, quantities or usual
        self._parts = [] if list(components) == ["qstap"] else list(map(stage_name, components))
        self._references = []
        if references and "t_count" in self._quantities and not components:
            is_free = memory_kind(varied.scenario.memory).is_free or "memory" in varied.axes
            self._references = ["classical", *([] if is_free or varied.series else ["free_memory"])]
        wanted = [*self._quantities, *self._references]
        found = Curves(varied, constructions, components, wanted, with_formulas)
        self._curves, self._has_growth = list(found), found.has_growth
        if len(self._curves) > style.MOST_MARKERS:
            raise QstapError(
                f"{len(self._curves)} curves cannot be told apart, and the limit is "
                f"{style.MOST_MARKERS}; name fewer constructions, components or values"
            )
        self._formulas = [x for one in self._curves for each in one.formulas.values() for x in each]
        self._styles = list(self._curve_styles())

    def _curve_styles(self) -> Iterator[dict[str, Any]]:
        """Yields each curve's style: its construction's colour, and a marker of its own."""
        names = [curve.construction.name for curve in self._curves]
        colours, places = colours_of(names), places_of(names)
        for index, name in enumerate(names):
            marker = places[name] if len(places) == len(names) else index
            dashes = _DASHES[names[:index].count(name) % len(_DASHES)]
            in_pairs = self._varied.series is not None
            yield style.marked(colours[name], marker, in_pairs) | {"linestyle": dashes}

    def _name(self, curve: Curve, with_summary: bool = False) -> str:
        """Returns the words that tell a curve from the others."""
        one, has_many = curve.construction, len({x.component for x in self._curves}) > 1
        row = words.component_words(curve.component) if curve.component and has_many else ""
        parts = [words.described(one) if with_summary else style.plain(one.name), row, curve.case]
        is_empty = all(np.isnan(curve.exact[name]).all() for name in self._quantities)
        return ", ".join(filter(None, parts)) + " (none)" * is_empty

    def _draw_references(self, panel: Axes) -> None:
        x = self._varied.x
        for curve, line in zip(self._curves, self._styles, strict=True):
            if "free_memory" in curve.exact:
                # The marker at its end tells each line from the others in grey.
                dashed = style.changed(
                    line, linestyle=_FREE_MEMORY, markevery=[-1], fillstyle="none"
                )
                panel.plot(x, curve.exact["free_memory"], **dashed)
        for case in self._varied.cases():
            rivals = [curve.exact["classical"] for curve in self._curves if curve.case == case]
            panel.plot(x, np.min(rivals, axis=0), **DOTTED)

    def _draw_curve(self, panel: Axes, quantity: str, curve: Curve, line: dict[str, Any]) -> None:
        x, is_named = self._varied.x, self._varied.is_named
        markers = style.changed(line, linestyle="") if self._formulas or is_named else line
        panel.plot(x, curve.exact[quantity], **markers, zorder=3, gid=self._name(curve))
        level = style.changed(line, linestyle="", marker="_", markersize=16, markevery=None)
        for logs in curve.formulas[quantity].values():
            panel.plot(x, logs, **(level if is_named else style.changed(line, marker="")))

    def _draw(self, panel: Axes, quantity: str, inches: float, as_numbers: bool = False) -> None:
        """Draws one quantity, as its logarithm or, where a float can hold it, `as_numbers`."""
        logs = {i: one.exact[quantity] for i, one in enumerate(self._curves)}
        peaks = {i: np.nanmax(x) for i, x in logs.items() if not np.isnan(x).all()}
        usual = max((peak for peak in peaks.values() if peak <= _TOWER), default=np.inf)
        beyond = [i for i, peak in peaks.items() if peak > max(_TOWER, _OFF_THE_SCALE * usual)]
        shown = {i: logs[i] for i in peaks if i not in beyond}
        panel.set_ylabel(QUANTITIES[quantity][0].format(run="call" if self._parts else "pass"))
        if not shown:
            panel.plot(self._varied.x, np.zeros(len(self._varied.x)), linestyle="")
            style.say(panel, "none")
            self._varied.label(panel)
            return
        low, high = np.nanmin(list(shown.values())), np.nanmax(list(shown.values()))
        earlier, as_numbers = len(panel.lines), as_numbers and high < _FLOAT_DECADES
        if any(line.get_gid() for line in panel.lines) and as_numbers != (
            panel.get_yscale() == "log"
        ):
            raise QstapError("counts past 1e300 need a scale of their own; give them other axes")
        for index, markers in zip(shown, _unhidden(list(shown.values()), inches), strict=True):
            self._draw_curve(panel, quantity, self._curves[index], self._styles[index] | markers)
        if quantity == "t_count" and self._references:
            self._draw_references(panel)
        if beyond:
            names = dict.fromkeys(style.plain(self._curves[i].construction.name) for i in beyond)
            least = float(f"{min(np.nanmin(logs[i]) for i in beyond):.2g}")
            panel.set_title(f"↑ {', '.join(names)}: from {style.power_text(least)}")
        if as_numbers:
            for drawn in panel.lines[earlier:]:
                drawn.set_ydata(10 ** np.minimum(drawn.get_ydata(), _FLOAT_DECADES))
            panel.relim()
            panel.set_yscale("log")
        elif high > _TOWER:
            style.as_towers(panel, low, high)
        else:
            style.as_powers(panel.yaxis, 5)
        self._varied.label(panel)

    def _equations(self, curve: Curve, notation: Notation) -> Iterator[str]:
        """Yields each of a curve's formulas, with the named points at which it holds."""
        values = self._varied.axes[self._varied.key]
        for quantity, formulas in curve.formulas.items():
            for formula, logs in formulas.items():
                lettered = notation.lettered(formula)
                maths = written(lettered, LATEX) if self._has_growth else as_latex(lettered)
                where = [words.value_words(values[i]) for i in np.flatnonzero(~np.isnan(logs))]
                only = f" ({', '.join(where)})" if len(formulas) > 1 else ""
                yield f"{QUANTITIES[quantity][1]} ≈ {words.breakable(maths)}{only}"

    def _legend(self, with_summaries: bool, with_formulas: bool) -> list[style.Entry]:
        notation, entries = Notation(self._formulas), []
        for curve, line in zip(self._curves, self._styles, strict=True):
            name = self._name(curve, with_summaries)
            equations = "; ".join(self._equations(curve, notation)) if with_formulas else ""
            entries.append((f"{name}: {equations}" if equations else name, line))
        if "free_memory" in self._references:
            dashed = {"color": CLASSICAL, "linestyle": _FREE_MEMORY, "linewidth": style.THIN}
            entries.append(("with a free QRAM", dashed))
        if "classical" in self._references:
            entries.append(("classical operations", DOTTED))
        is_small = self._has_growth and min(self._varied.axes.get("pixels", PIXELS)) < PIXELS[0]
        scope = f" for $N \\geq 2^{{{np.log2(PIXELS[0]):.0f}}}$" * bool(is_small)
        if with_formulas:
            key = ["markers: exact counts", f"lines: approximations{scope}"]
            key += (f"${as_latex(x)}$ = {words.key_words(name)}" for x, name, _ in notation.legend)
            entries.append(("; ".join(key), {"linestyle": ""}))
        elif self._formulas:
            entries.append((f"approximation{scope}", {"color": CLASSICAL, "linewidth": style.THIN}))
        return entries

    def _title(self) -> str:
        *others, last = [f"the {words.component_words(x)}" for x in self._parts] or ["QSTAP"]
        subject = f"{', '.join(others)} and {last}" if others else last
        return f"Cost of {subject}: {self._varied.held()}"

    @styled()
    def figure(self, frame: Frame) -> Figure:
        """Returns the figure. Its legend gives formulas or summaries if there is room for them."""
        layout = Layout(frame, len(self._quantities))
        for panel, quantity in zip(layout.panels, self._quantities, strict=True):
            self._draw(panel, quantity, layout.panel_width)
            self._varied.shorten_ticks(panel)
        is_one_each = len({one.construction.name for one in self._curves}) == len(self._curves)
        choices = [(False, True)] * bool(self._formulas) + [(True, False)] * is_one_each
        return layout.finish(
            self._title(), *(self._legend(*choice) for choice in [*choices, (False, False)])
        )

    def draw_on(self, axes: Axes, title: str | bool | None) -> None:
        """Draws the one quantity on the caller's axes, in the caller's style."""
        inches = axes.bbox.width / axes.figure.dpi
        self._draw(axes, self._quantities[0], inches, as_numbers=True)
        for label, line in self._legend(with_summaries=False, with_formulas=False):
            if label not in axes.get_legend_handles_labels()[1]:
                axes.plot([], [], label=label, **line)
        axes.legend(fontsize="small")
        if title:
            heading = self._title().replace(": ", ":\n", 1) if title is True else str(title)
            notes = [line for line in axes.get_title().splitlines() if line.startswith("↑")]
            axes.set_title("\n".join([heading, *notes]), fontsize="medium")


def _listed(names: Names, what: str) -> list[str]:
    """Returns the distinct names in a list, or in text with commas between them."""
    if names is None:
        return []
    listed = names.split(",") if isinstance(names, str) else names
    if not isinstance(listed, Sequence) or not listed:
        raise QstapError(f"{what} is a name or a list of names, and not {names!r}")
    return list(dict.fromkeys(str(name).strip() for name in listed))


def plot_scaling(
    scenario: Scenario | PathLike | None = None,
    *,
    vary: str | Mapping[str, Values],
    values: Values = None,
    construction: Choice = None,
    settings: Mapping[str, object] | None = None,
    path: PathLike | None = None,
    exchange: Exchange | None = None,
    component: Names = None,
    y: Names = None,
    size: Size = None,
    title: str | bool | None = True,
    ax: Axes | None = None,
) -> Figure:
    """Returns a plot of exact counts against one key, with the formulas that approximate them.

    Each point has its own best split of the error budget, as an estimate has.

    Args:
        scenario: The keys that are not varied.
        vary: The key on the x axis; or, as for `sweep`, one or two keys with their values. The
            second gives a curve for each value.
        values: The values of a single key, as in `sweep`.
        construction: As for `estimate`.
        settings: Scenario keys to override.
        path: A PNG, SVG or PDF file to save the figure to.
        exchange: Your own stages, as for `estimate`.
        component: One or more components, named as for `formulas`. One call of each is plotted, in
            place of one pass of the whole algorithm.
        y: One or more of `t_count`, `expected_t_count`, `qubits`, `qad_copies`, `dme_copies`,
            `oracle_calls` and `depth`. Each has a panel. By default they are the first three, and a
            component has no `expected_t_count`.
        size: `column` (3.4 inches wide), `page` (7, the default), or inches as `"5x3"` or `(5, 3)`.
        title: Your own title, or False for none.
        ax: Your own matplotlib axes to draw one quantity on, by default `t_count`.

    Returns:
        The matplotlib figure.

    Raises:
        QstapError: If a name is unknown, a key has too many values, the plot does not fit the size,
            or `path` cannot be written.
    """
    if path is not None:
        check_figure_path(path, [scenario])
    frame, components = frame_of(size, title), _listed(component, "component")
    quantities = _listed(y, "y") or ([] if ax is None else ["t_count"])
    for name in quantities:
        if name not in QUANTITIES:
            raise unknown("quantity", name, QUANTITIES)
    if isinstance(vary, Mapping) and values is not None:
        raise QstapError("vary already has each key's values; leave out values")
    if components and "expected_t_count" in quantities:
        raise QstapError("expected_t_count is for the whole algorithm, so leave out the component")
    if ax is not None and (not isinstance(ax, Axes) or len(quantities) > 1 or size is not None):
        raise QstapError("ax is one matplotlib Axes, and goes with one quantity in y and no size")
    checked, _ = resolve(scenario, None, settings)
    varied = Varied(checked, dict(vary) if isinstance(vary, Mapping) else {vary: values})
    chosen = chosen_constructions(construction, checked, exchange)
    if components and any(one.exchange for one in chosen):
        raise QstapError("a stage of your own has no growth form, so leave out component")
    plot = Scaling(varied, chosen, components, quantities, references=ax is None)
    if ax is not None:
        plot.draw_on(ax, title)
    figure: Any = plot.figure(frame) if ax is None else ax.get_figure(root=True)
    if path is not None:
        save_figure(figure, path)
    return figure
