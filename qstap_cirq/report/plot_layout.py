"""Fits panels, a title and a legend into a figure of a given width, with text of a fixed size.

Matplotlib's layout engines neither wrap text nor choose a height, and they measure a figure several
times whenever it is saved. Here it is measured once, and saving it is one draw.
"""

import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from qstap_cirq.errors import QstapError
from qstap_cirq.report.figures import Frame
from qstap_cirq.report.plot_style import Entry, plain

SMALL, NORMAL, LARGE = 7.5, 8, 8.5
"""The sizes of text in points: of ticks and legends, of labels, and of titles."""

TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "pdf.use14corefonts": False}

_UNHINTED: dict[Any, Any] = {"text.hinting": "none"}
"""Hinting fits letters to the dots, which would give text another size at each resolution."""

_STYLE: dict[Any, Any] = _UNHINTED | {
    "text.usetex": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": NORMAL,
    "axes.labelsize": NORMAL,
    "axes.titlesize": NORMAL,
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
}

# Lengths are in inches.
_PAD = 0.05
_LINE = 1.25 * NORMAL / 72
_HANDLE = 0.45
"""The room that a legend's column needs besides its words."""

_TICKS = 0.55
"""About what the ticks and the label of an axis take from its panel."""

_SPARE = 1.03
"""Each file format measures text a little differently, so it is given this much more room."""

_LEAST_AXES = 0.5
_LEAST_LEGEND_COLUMN = 1.6

_LEGEND_SHARE = 0.32
"""The most of a figure's height that its legend may take."""

_ROW = 2
"""What a row of panels needs of a fixed height, with its part of the title and the legend."""

_MOST_STRETCH = 1.35
"""Panels may be this much taller than usual, so that a fuller legend keeps to its share."""

_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\S)+")


class StandaloneFigure(Figure):
    """A figure that shows in a notebook without pyplot, and is saved with TrueType fonts."""

    def draw(self, renderer: RendererBase) -> None:
        with matplotlib.rc_context(_UNHINTED):
            super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with matplotlib.rc_context(TRUETYPE):
            super().savefig(*args, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Returns the picture with two dots to a screen's pixel, so that small text is sharp."""
        drawn = io.BytesIO()
        self.savefig(drawn, format="png", dpi=240)
        return drawn.getvalue(), {"width": round(120 * self.get_figwidth())}


@contextmanager
def styled() -> Iterator[None]:
    """Sets our sizes of text while a figure is built. The user's font and colours are kept."""
    # Matplotlib's own font has the superscripts and Greek letters that the user's may lack.
    fonts: Any = {"font.family": [*matplotlib.rcParams["font.family"], "DejaVu Sans"]}
    with matplotlib.rc_context(_STYLE | fonts):
        yield


@lru_cache(maxsize=4096)
def _width(word: str, font: FontProperties) -> float:
    """Returns the inches of a word and a space."""
    text, is_maths = word.replace(r"\$", "S"), word.count("$") > word.count(r"\$")
    points = text_to_path.get_text_width_height_descent(text, font, is_maths)[0]
    return _SPARE * (points + font.get_size_in_points() / 3) / 72


def _words(clause: str, inches: float, font: FontProperties) -> Iterator[tuple[str, float]]:
    """Yields each word with its width. One that is too long for a line is cut in halves."""
    for word in _WORD.findall(clause):
        width, half = _width(word, font), len(word) // 2
        if width > inches and half and "$" not in word:
            yield from _words(f"{word[:half]} {word[half:]}", inches, font)
        else:
            yield word, width


def wrapped(text: str, inches: float, points: float = NORMAL, weight: str = "normal") -> str:
    """Returns text broken into lines of at most this width.

    Nothing breaks between dollar signs, and a clause that fits on one line is kept on one.
    """
    font = FontProperties(size=points, weight=weight)
    lines: list[list[str]] = []
    used = math.inf
    for clause in re.split("(?<=[:;]) ", text):
        words = list(_words(clause, inches, font))
        if (whole := sum(width for _, width in words)) <= inches < used + whole:
            used = math.inf
        for word, width in words:
            if used + width > inches:
                lines.append([])
                used = 0
            lines[-1].append(word)
            used += width
    return "\n".join(map(" ".join, lines))


def _wrap(text: Text, inches: float) -> float:
    """Wraps a label to this length, and returns the inches across its lines."""
    text.set_text(words := wrapped(text.get_text(), inches))
    return _LINE * (words.count("\n") + 1) + _PAD / 2 if words else 0


class Layout:
    """A figure that is being built, inside `styled`: draw on its `panels`, then call `finish`.

    Args:
        frame: The size and the title that the user chose.
        count: The number of panels. They stand side by side as far as there is room.
        least: The least width and height of a panel with its labels, in inches.
        height: The usual height of a panel with its labels. By default it suits the width.

    Attributes:
        panels: The axes.
        panel_width: The inches across a panel with its labels.
    """

    def __init__(
        self,
        frame: Frame,
        count: int = 1,
        least: tuple[float, float] = (2.2, 1.2),
        height: float | None = None,
    ) -> None:
        self._frame, self._least_height = frame, least[1]
        rows = math.ceil(count / max(1, frame.width // least[0]))
        if frame.height:  # fewer and narrower, where the rows would not fit
            rows = int(np.clip(frame.height / _ROW, 1, rows))
        self._columns = math.ceil(count / rows)
        self._rows = math.ceil(count / self._columns)
        self.panel_width = frame.width / self._columns
        lowest = 2.4 if self._rows == 1 else 1.9
        self._usual_height = height or float(np.clip(0.55 * self.panel_width, lowest, 3.2))
        self._figure = StandaloneFigure(figsize=(frame.width, frame.width))
        self._renderer = RendererAgg(1, 1, self._figure.dpi)
        grid = self._figure.add_gridspec(self._rows, self._columns)
        self.panels = [self._figure.add_subplot(grid[index]) for index in range(count)]
        for axes in self.panels:
            axes.tick_params(which="both", labelsize=SMALL, length=2.5, pad=2, grid_color="0.92")
            axes.grid(True)

    def _height_of(self, artist: Text | Legend) -> float:
        return _SPARE * artist.get_window_extent(self._renderer).height / self._figure.dpi + _PAD

    def _title(self, usual: str) -> Text | None:
        chosen = usual if self._frame.title is True else self._frame.title
        if not chosen:
            return None
        text = wrapped(str(chosen), self._frame.width - 2 * _PAD, LARGE)
        return self._figure.suptitle(text, fontsize=LARGE, va="top")

    def _legend(self, entries: Sequence[Entry]) -> Legend:
        """Adds a legend at the foot, in the number of columns that makes it lowest."""
        width = self._frame.width - 2 * _PAD

        def in_columns(count: int) -> list[str]:
            return [wrapped(words, width / count - _HANDLE, SMALL) for words, _ in entries]

        def lines(count: int) -> tuple[int, int]:
            each = [words.count("\n") + 1 for words in in_columns(count)]
            return max(map(sum, np.array_split(each, count))), sum(each)

        has_formulas = any("≈" in words for words, _ in entries)  # which need the width
        most = 1 if has_formulas else min(len(entries), int(width / _LEAST_LEGEND_COLUMN))
        columns = min(range(1, max(most, 1) + 1), key=lines)
        return self._figure.legend(
            [Line2D([], [], **style) for _, style in entries],
            in_columns(columns),
            loc="lower center",
            ncols=columns,
            frameon=False,
            fontsize=SMALL,
            borderpad=0,
            borderaxespad=0.4,
            labelspacing=0.35,
            handlelength=2.4,
            handletextpad=0.5,
            columnspacing=1.2,
        )

    def _fullest_legend(self, choices: Sequence[Sequence[Entry]], room: float) -> float:
        """Adds the first legend that is no taller than `room`, or the last. Returns its height."""
        for entries in choices:
            legend = self._legend(entries)
            height = self._height_of(legend) + _PAD
            if height <= room or entries is choices[-1]:
                return height
            legend.remove()
        return 0

    def _margins(self, axes: Axes, cell_height: float) -> list[float]:
        """Returns the inches of a panel's labels: left of it, below, right and above it."""
        # On axes that are too small, the labels of the end ticks overhang at least as far.
        axes.set_position(Bbox([[0, 0], _LEAST_AXES / self._figure.get_size_inches()]))
        boxes = [axes.bbox]
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            axis.set_label_coords(0.5, 0.5)  # out of the way, until the ticks are measured
            boxes += filter(None, [axis.get_tightbbox(self._renderer, for_layout_only=True)])
        ticks = abs(Bbox.union(boxes).extents - np.array(axes.bbox.extents))
        left, below, right, above = _SPARE * ticks / self._figure.dpi + _PAD / 2
        left += _wrap(axes.yaxis.label, cell_height - _TICKS)
        below += _wrap(axes.xaxis.label, self.panel_width - left - right)
        above = max(above, _wrap(axes.title, self.panel_width - left - right) + 2 * _PAD)
        return [left, below, right, above]

    def _place_panels(self, foot: float, height: float) -> None:
        """Places the panels, all of one size, in `height` inches above the `foot`."""
        if self._columns == 1:
            for upper, lower in zip(self.panels, self.panels[1:], strict=False):
                if upper.get_xlabel() == lower.get_xlabel():
                    upper.set_xlabel("")
        margins = np.zeros((self._rows, self._columns, 4))
        for index, axes in enumerate(self.panels):
            margins[divmod(index, self._columns)] = self._margins(axes, height / self._rows)
        left, _, right, _ = margins.max(axis=0).T
        right[:-1] += 2 * _PAD
        _, below, _, above = margins.max(axis=1).T
        across = (self._frame.width - sum(left + right)) / self._columns
        down = (height - sum(below + above)) / self._rows
        if min(across, down) < _LEAST_AXES or height < self._rows * self._least_height:
            raise QstapError(
                "the plot does not fit in this size; give a larger one, or draw fewer quantities "
                "or constructions"
            )
        lefts = np.cumsum(left + across + right) - across - right
        bottoms = foot + height - np.cumsum(above + down + below) + below
        for index, axes in enumerate(self.panels):
            row, column = divmod(index, self._columns)
            inches = np.array([[lefts[column], bottoms[row]], [across, down]])
            axes.set_position(tuple((inches / self._figure.get_size_inches()).flat))
            axes.xaxis.set_label_coords(0.5, (_PAD / 2 - below[row]) / down)
            axes.yaxis.set_label_coords((_PAD / 2 - left[column]) / across, 0.5)
            axes.xaxis.label.set(va="bottom")
            axes.yaxis.label.set(va="top")
            for axis in (axes.xaxis, axes.yaxis) if self._frame.height and axes.axison else ():
                self._thin_ticks(axis)

    def _thin_ticks(self, axis: Axis) -> None:
        """Hides some of the numbers on a short axis, so that the rest do not touch."""
        texts = [x for x in axis.get_ticklabels() if not x.get_text()[:1].isalpha()]
        boxes = [text.get_window_extent(self._renderer).padded(1) for text in texts]
        for step in itertools.count(1):
            if not any(one.overlaps(other) for one, other in itertools.pairwise(boxes[::step])):
                break
        for index, text in enumerate(texts):
            text.set_visible(index % step == 0)

    def finish(self, title: str, *legends: Sequence[Entry]) -> Figure:
        """Returns the figure, with its title and the first legend that keeps to its share.

        Unless the user fixed the height, the figure grows until the last legend does.

        Raises:
            QstapError: If the size that the user gave leaves the panels no room.
        """
        heading = self._title(plain(title))
        head = self._height_of(heading) + _PAD if heading else 0
        panels, fixed = self._rows * self._usual_height, self._frame.height
        tallest = fixed or (head + _MOST_STRETCH * panels) / (1 - _LEGEND_SHARE)
        foot = self._fullest_legend(legends, _LEGEND_SHARE * tallest)
        height = fixed or math.ceil(100 * max(head + panels + foot, foot / _LEGEND_SHARE)) / 100
        self._figure.set_figheight(height)
        if heading:
            heading.set_y(1 - _PAD / height)
        self._place_panels(foot, height - head - foot)
        return self._figure
