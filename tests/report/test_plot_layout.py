"""Measures drawn figures: the size of their text, what overlaps, and what is cut off."""

import functools
import itertools
import random
import re

import attrs
import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from qstap_cirq import QstapError, plot_figure, plot_scaling
from qstap_cirq.constructions.qsvt import QSVT
from qstap_cirq.report.figures import FIGURES, QUANTITIES, frame_of
from qstap_cirq.report.page.gallery import Gallery
from qstap_cirq.report.palette import CLASSICAL, COLOURS


def drawn_texts(figure, monkeypatch):
    """Draws a figure, and returns each text that was put on it with its box in dots."""
    found, draw = {}, Text.draw

    def recording(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[text] = text.get_window_extent(renderer)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", recording)
        figure.set_dpi(72)  # not the resolution at which it was laid out, and the coarsest
        FigureCanvasAgg(figure).draw()
    return found


def check_layout(figure, monkeypatch, width=3.4):
    texts, page = drawn_texts(figure, monkeypatch), figure.bbox.padded(0.5)
    assert figure.get_figwidth() == width and texts
    for text, box in texts.items():
        assert text.get_fontsize() >= 7, text
        assert page.contains(*box.min) and page.contains(*box.max), text
        assert "_" not in re.sub(r"\$.*?\$", "", text.get_text()), text  # no names from the code
    for (one, first), (other, second) in itertools.combinations(texts.items(), 2):
        if not (one.get_rotation() == other.get_rotation() == 30):  # their boxes are not slanted
            assert not first.padded(-0.5).overlaps(second), (one, other)
    for axes in figure.axes:
        for text, box in texts.items():
            assert text in axes.texts or not box.padded(-0.5).overlaps(axes.bbox), text
    for legend in figure.legends:
        assert legend.get_window_extent().height < figure.bbox.height / 3
        in_grey = [
            (x.get_marker(), x.get_fillstyle(), x.get_linestyle(), x.get_color() == CLASSICAL)
            for x in legend.legend_handles
        ]
        assert len(set(in_grey)) == len(in_grey)


LONG_NAME = attrs.evolve(QSVT, name="a-construction-of-my-own-with-a-very-long-name-indeed")
SCALINGS = [
    {"vary": "pixels", "construction": "all"},
    {"vary": "readout_bits", "construction": "published", "y": list(QUANTITIES)},
    {"vary": "training=8,12", "construction": "published", "y": "expected_t_count"},
    {"vary": "memory", "construction": "hybrid", "component": "load_rows,oracle"},
    {"vary": "targets=0,1", "construction": LONG_NAME, "y": "qad_copies,depth", "title": False},
    {"vary": "targets=1,64 training=1,2,4,8,16,1e6", "construction": "all", "y": "qubits"},
    {"vary": "clock_bits=2:40 recycle", "component": "data_registers", "y": "t_count"},
    {"vary": "margin=0.5", "construction": "all", "component": "qad,load,qda", "y": "t_count"},
]


def scaling(vary, **choices):
    keys = {key: values or None for key, _, values in (x.partition("=") for x in vary.split())}
    return plot_scaling(vary=keys, **choices)


@pytest.mark.slow
@pytest.mark.parametrize("choices", SCALINGS, ids=lambda choices: choices["vary"])
def test_a_scaling_plot_fits_a_column(choices, monkeypatch):
    check_layout(scaling(size="column", **choices), monkeypatch)


@functools.cache
def gallery():
    return Gallery(None, ["repaired", "hybrid"], None, {"deadline_seconds": 0.05}, None)


@pytest.mark.slow
@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_of_the_report_fits_a_column(name, monkeypatch):
    check_layout(gallery().draw(name, frame_of("column")), monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stages", "run-times", "recycling"])
def test_a_size_is_kept_or_refused(name, monkeypatch):
    chance = random.Random(name)
    width, height = round(chance.uniform(3, 9), 1), round(chance.uniform(6, 8), 1)
    figure = gallery().draw(name, frame_of(f"{width}x{height}", title=False))
    check_layout(figure, monkeypatch, width)
    assert figure.get_figheight() == height and not figure.get_suptitle()
    with pytest.raises(QstapError, match="does not fit"):
        gallery().draw(name, frame_of((2, 1)))


@pytest.mark.slow
@pytest.mark.parametrize("size", [(3.4, 2.5), (5, 3), (6, 4)])
def test_three_panels_fit_a_small_size(size, monkeypatch):
    check_layout(gallery().draw("pixels", frame_of(size)), monkeypatch, size[0])


@pytest.mark.parametrize("size", ["wide", "3", "3x", "0x3", "nanx3", "3xinf", "600x400", 3, (3,)])
def test_a_bad_size_is_refused(size):
    with pytest.raises(QstapError, match="the size is"):
        plot_figure("stages", size=size)


def test_a_construction_has_one_colour_and_one_marker():
    for name in ("pixels", "break-even"):
        legend = gallery().draw(name, frame_of("page")).legends[0]
        for text, line in zip(legend.texts, legend.legend_handles, strict=True):
            if (construction := text.get_text().partition(":")[0]) in COLOURS:
                assert line.get_color() == COLOURS[construction]
                assert line.get_marker() == "os^D"[list(COLOURS).index(construction)]


@pytest.mark.slow
def test_the_users_settings_neither_change_nor_break_the_layout(monkeypatch, tmp_path):
    own = {"font.size": 20, "figure.constrained_layout.use": True, "savefig.bbox": "tight"}
    with matplotlib.rc_context(own | {"legend.fontsize": 4, "xtick.labelsize": 4}):
        before = dict(matplotlib.rcParams.copy())
        figure = scaling("pixels", y="qubits", size="column", path=tmp_path / "plot.pdf")
        figure.savefig(tmp_path / "own.pdf")
        check_layout(figure, monkeypatch)
        assert dict(matplotlib.rcParams.copy()) == before
    assert b"/MediaBox [ 0 0 244.8 " in (tmp_path / "plot.pdf").read_bytes()
    for name in ("plot.pdf", "own.pdf"):
        saved = (tmp_path / name).read_bytes()
        assert b"/FontFile2" in saved and b"/Type3" not in saved


def test_saving_draws_once(monkeypatch, tmp_path):
    figure, draws = gallery().draw("run-times", frame_of("page")), []
    figure.canvas.mpl_connect("draw_event", draws.append)
    figure.savefig(tmp_path / "once.svg")
    assert len(draws) == 1
