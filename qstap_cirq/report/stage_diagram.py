"""The stages of the paper's flow chart, under the paper's names."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle

from qstap_cirq.report.figures import Frame
from qstap_cirq.report.palette import BOX, EDGE
from qstap_cirq.report.plot_layout import SMALL, Layout, styled, wrapped

_STAGES = {
    (0, 0): ("Target data Σ", "the image of N pixels, in quantum memory", (1, 0)),
    (0, 1): ("Background data W", "K images of clutter, in quantum memory", (1, 1)),
    (1, 0): ("qD/A", "turns the stored digits into amplitudes", (3, 0)),
    (1, 1): ("qD/A", "turns the stored digits into amplitudes", (2, 1)),
    (2, 1): ("Structured copies", "fill the hierarchical data registers", (3, 1)),
    (3, 1): ("DME", "density matrix exponentiation of the covariance G", (3, 0)),
    (3, 0): ("HHL", "inverts G, which suppresses the clutter", (4, 0)),
    (4, 0): ("qA/D", "turns the filtered amplitudes into digits", (4, 1)),
    (4, 1): ("Detection statistic", "marks the pixels that pass the threshold h₀", (5, 1)),
    (5, 1): ("Grover search and counting", "repeat all of this about √N times", (5, 0)),
    (5, 0): ("Targets", "their number and their locations", None),
}
"""For each stage's step and lane: its name, what it does, and the stage that it feeds."""

_HEAD: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 8, "color": EDGE, "lw": 0.8}
_STEPS, _LANES = 6, 2
_LEAST_ACROSS = 6.2
"""The inches in which the steps fit side by side with no word broken."""

_TEXT_LINE = 1.3 * SMALL / 72
_ARROW, _INSET = 0.16, 0.03
"""The inches between two boxes, and between a box and its text."""


@styled()
def draw_stages(frame: Frame) -> Figure:
    """Returns the flow chart, from left to right if there is room, and otherwise downwards."""
    is_wide = frame.width >= _LEAST_ACROSS
    columns, rows = (_STEPS, _LANES) if is_wide else (_LANES, _STEPS)
    room = (frame.width + _ARROW / 3) / columns - _ARROW - _INSET
    texts = {
        place: (wrapped(name, room, SMALL, "bold"), wrapped(words, room, SMALL))
        for place, (name, words, _) in _STAGES.items()
    }
    lines = max("".join(pair).count("\n") + 2 for pair in texts.values())
    height = rows * ((lines + 1) * _TEXT_LINE + _ARROW)
    layout = Layout(frame, least=(frame.width, height), height=height)
    (axes,) = layout.panels
    axes.set_axis_off()
    figure = layout.finish("The stages of QSTAP, as in the paper's flow chart")
    width, height = axes.bbox.width / figure.dpi, axes.bbox.height / figure.dpi
    across, down = (width + _ARROW) / columns, (height + _ARROW) / rows
    axes.set(xlim=(0, width), ylim=(height, 0))
    boxes, centred = {}, dict[str, Any](ha="center", fontsize=SMALL)
    for place, (name, words) in texts.items():
        column, row = place if is_wide else place[::-1]
        fill = "white" if place[0] == 0 or _STAGES[place][2] is None else BOX
        corner, size = (column * across, row * down), (across - _ARROW, down - _ARROW)
        boxes[place] = box = Rectangle(corner, *size, fc=fill, ec=EDGE, lw=0.8, clip_on=False)
        axes.add_patch(box)
        x, y = box.get_center()
        y += _TEXT_LINE * (name.count("\n") - words.count("\n")) / 2
        axes.text(x, y, name, va="bottom", weight="bold", **centred)
        axes.text(x, y + _INSET, words, va="top", **centred)
    for place, (_, _, fed) in _STAGES.items():
        if fed:
            start, end = boxes[place], boxes[fed]
            ends: dict[str, Any] = {"patchA": start, "patchB": end, "shrinkA": 0, "shrinkB": 0}
            ends |= {"posA": start.get_center(), "posB": end.get_center()}
            axes.add_artist(FancyArrowPatch(**ends, **_HEAD))
    return figure
