import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure
from qualtran.bloqs.basic_gates import Power

from qstap_cirq import QstapError, Scenario, estimate, formulas, plot_figure, plot_scaling, sweep
from qstap_cirq.constructions.qsvt import QSVT
from qstap_cirq.names import MEMORIES
from qstap_cirq.report.figures import QUANTITIES
from qstap_cirq.report.palette import COLOURS


def legend(figure):
    return " | ".join(" ".join(text.get_text().split()) for text in figure.legends[0].texts)


def exact(panel):
    """Returns the logarithms under the markers, by the name of their curve."""
    return {line.get_gid(): line.get_ydata() for line in panel.lines if line.get_gid()}


@pytest.mark.slow
def test_every_quantity_is_that_of_a_sweep():
    vary = {"readout_bits": [4, 7], "training": [3, 64]}
    figure = plot_scaling(vary=vary, construction=["published", "hybrid"], y=list(QUANTITIES))
    table = sweep(vary=vary, construction=["published", "hybrid"], optimise=True)
    for panel, quantity in zip(figure.axes, QUANTITIES, strict=True):
        column = "log10_logical_qubits" if quantity == "qubits" else f"log10_{quantity}"
        wanted = {
            f"{name}, $K$ = {training}": pytest.approx(list(rows[column]))
            for (name, training), rows in table.groupby(["construction", "training"])
            if rows[column].max() < 1000
        }
        assert {name: list(logs) for name, logs in exact(panel).items()} == wanted
    assert "published" in figure.axes[1].get_title()  # its retries would flatten the other curves


def test_the_copies_of_the_qad_are_markers_on_a_thin_line():
    figure = plot_scaling(vary="readout_bits", values=[6, 10, 14], y="qad_copies")
    markers, line = figure.axes[0].lines
    assert 10 ** markers.get_ydata() == pytest.approx([2016, 523_776, 134_209_536])
    assert 10 ** line.get_ydata() == pytest.approx([4**m / 2 for m in (6, 10, 14)])
    assert (markers.get_linestyle(), line.get_marker()) == ("None", "")
    assert line.get_linewidth() < 1 and line.get_color() == markers.get_color()
    assert "published: qA/D copies ≈ $0.5$ $M^{2}$ | repaired (none)" in legend(figure)
    assert "approximation" in legend(figure)


@pytest.mark.slow
def test_components_are_drawn_exactly_and_by_their_growth_forms():
    sizes, rows = [2**20, 10**10], {"inverse": "QSVT inverse", "load_w": "look-up of W"}
    figure = plot_scaling(vary="pixels", values=sizes, construction="qsvt", component=list(rows))
    table = formulas(construction="qsvt").loc["qsvt"]
    found = [estimate(construction="qsvt", settings={"pixels": n})[0].widths for n in sizes]
    for panel, column in zip(figure.axes, ("t_count_full", "qubits_full"), strict=True):
        for (row, words), line in zip(rows.items(), panel.lines[1::2], strict=True):
            counts, form = 10 ** exact(panel)[f"qsvt, {words}"], 10 ** line.get_ydata()
            assert counts == pytest.approx([float(table.loc[row, column].subs(x)) for x in found])
            assert form == pytest.approx(counts, rel=0.4) and form != pytest.approx(counts)
        assert {line.get_color() for line in panel.lines} == {COLOURS["qsvt"]}
    assert figure.get_suptitle().startswith("Cost of the QSVT inverse and the look-up of W")


@pytest.mark.slow
@pytest.mark.parametrize(
    "choices",
    [
        {"vary": "readout_bits", "values": [16, 24], "construction": "qsvt"},
        {"vary": "pixels", "values": [2**20, 2**40], "settings": {"degree": 3}, "component": "qad"},
        {"vary": "training", "values": [2, 8], "settings": {"pixels": 16}, "component": "load_w"},
    ],
)
def test_a_formula_follows_the_users_widths_and_a_small_scene(choices):
    markers, line = (
        plot_scaling(y="t_count", **{"construction": "qsvt"} | choices).axes[0].lines[:2]
    )
    assert line.get_ydata() == pytest.approx(markers.get_ydata(), abs=0.5)


def test_a_count_with_no_growth_form_is_still_drawn():
    choices = {"construction": "published", "y": "t_count", "settings": {"data_bits": 256}}
    figure = plot_scaling(vary="margin", values=[0.1, 1], **choices)
    assert np.isfinite(exact(figure.axes[0])["published"]).all()


def test_a_key_with_no_symbol_gets_the_formula_in_widths():
    figure = plot_scaling(vary="memory", construction="qsvt", component="load_w")
    names = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert len(names) == len(MEMORIES) and "bucket brigade" in names
    assert "$T$ ≈ $4 K N$ (QROM, bucket brigade)" in legend(figure)


def test_a_component_is_drawn_where_it_exists():
    vary = {"search": ["counting", "fixed-point"]}
    figure = plot_scaling(vary=vary, construction="qsvt", component="counting", y="qubits")
    assert list(np.isnan(exact(figure.axes[0])["qsvt"])) == [False, True]


def test_a_radars_pixels_follow_its_channels_or_replace_them():
    radar, choices = Scenario(channels=4, pulses=16), {"construction": "hybrid", "y": "t_count"}
    wanted = estimate(settings={"pixels": 1024}, construction="hybrid")[0].t_count
    for vary in ({"channels": [2, 64]}, {"pixels": [2, 1024]}):
        logs = exact(plot_scaling(radar, vary=vary, **choices).axes[0])["hybrid"]
        assert 10 ** logs[1] == pytest.approx(wanted)


def test_a_users_stage_is_counted_and_has_no_formula():
    twice = {"residual": lambda old: Power(old, 2)}
    choices = {"construction": "hybrid", "exchange": twice}
    figure = plot_scaling(vary="pixels", values=[16, 64], y="t_count", **choices)
    wanted = estimate(settings={"pixels": 64}, **choices)[0].t_count
    assert 10 ** exact(figure.axes[0])["hybrid"][1] == pytest.approx(wanted)
    assert "approximation" not in legend(figure) and figure.axes[0].lines[0].get_linestyle() == "-"


@pytest.mark.slow
@pytest.mark.parametrize("points", [2, 12, 200])
def test_curves_that_coincide_all_show(points):
    twins = [attrs.evolve(QSVT, name=name) for name in ("qsvt", "mine", r"$\no{$")]
    figure = plot_scaling(vary="margin", values=f"0.01:1:{points}", construction=twins, y="qubits")
    markers = [line for line in figure.axes[0].lines if line.get_gid()]
    assert len({(line.get_markevery(), line.get_markersize()) for line in markers}) == 3
    assert len({line.get_color() for line in markers}) == 3


def test_the_callers_axes_get_the_counts_themselves():
    figure = Figure()
    left, right = figure.subplots(1, 2)
    right.plot([16, 256], [1e6, 1e7], label="mine")
    for name in ("qsvt", "hybrid"):
        drawn = plot_scaling(vary="pixels", values=[16, 256], construction=name, ax=right, title="")
        wanted = estimate(construction=name, settings={"pixels": 256})[0].t_count
        assert drawn is figure and exact(right)[name][1] == pytest.approx(wanted)
    assert list(right.lines[0].get_ydata()) == [1e6, 1e7] and right.get_yscale() == "log"
    assert 1e3 < right.get_ylim()[0] < 1e6 and not right.get_title() and not left.lines
    labels = [text.get_text() for text in right.get_legend().texts]
    assert {"mine", "qsvt", "hybrid"} < set(labels) and len(labels) == 4


@pytest.mark.parametrize(
    "choices, message",
    [
        ({"y": "qubit"}, "did you mean 'qubits'"),
        ({"y": []}, "a name or a list"),
        ({"component": "oracle,orcale"}, "did you mean 'oracle'"),
        ({"component": "hhl", "y": "expected_t_count"}, "whole algorithm"),
        ({"ax": Figure().subplots(), "y": "qubits,depth"}, "one quantity"),
        ({"ax": Figure().subplots(), "size": "column"}, "no size"),
        ({"component": "oracle", "construction": QSVT.with_exchange({"inverse": abs})}, "your own"),
        ({"ax": Figure()}, "one matplotlib Axes"),
        ({"vary": {"pixels": None, "pulses": [2]}}, "either pixels"),
    ],
)
def test_a_bad_choice_is_named(choices, message):
    with pytest.raises(QstapError, match=message):
        plot_scaling(**{"vary": {"pixels": [16]}} | choices)


def test_the_command_takes_every_choice(qstap, tmp_path):
    path, frame = tmp_path / "plot.svg", ["--size", "4x6", "--no-title"]
    parts = ["--component", "data_registers,hhl", "--component", "dme", "--y", "depth,dme_copies"]
    assert qstap("plot", "--vary", "clock_bits=2:4", *parts, *frame, "-o", path).code == 0
    text = path.read_text()  # matplotlib puts each label in a comment
    assert 'width="288pt" height="432pt"' in text and "Cost of" not in text
    assert all(x in text for x in ("HHL inverse", "DME step", "reaction depth", "DME copies per"))
    assert qstap("plot", "--figure", "stages", *frame, "-o", path).code == 0
    text = path.read_text()
    assert 'width="288pt" height="432pt"' in text and "flow chart" not in text
    assert all(f"<!-- {x} -->" in text for x in ("qD/A", "DME", "HHL", "qA/D"))
    refused = qstap("plot", "--figure", "stages", "--y", "qubits", "-o", path)
    assert refused.code == 2 and "--y goes with --vary" in refused.err


def test_users_constructions_get_colours_of_their_own(tmp_path):
    own = [attrs.evolve(QSVT, name=name, summary="") for name in ("mine", r"$\no{$")]
    figure = plot_figure("breakdown", construction=[QSVT, *own], path=tmp_path / "bars.png")
    assert len({axes.patches[0].get_facecolor() for axes in figure.axes}) == 3


@pytest.mark.slow
def test_a_second_plot_on_the_same_axes_keeps_one_title_and_one_scale():
    axes = Figure().subplots()
    chosen = {"vary": "pixels", "values": "2^30,2^40", "y": "expected_t_count", "ax": axes}
    for name in ("qsvt", "hybrid"):
        plot_scaling(construction=name, **chosen)
    assert axes.get_title().count("Cost of") == 1
    with pytest.raises(QstapError, match="scale of their own"):
        plot_scaling(construction="published", **chosen)
