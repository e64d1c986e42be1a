import csv
import io
import json
import math
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq import Scene, __version__, estimate, plot_figure
from qstap_cirq.number_text import count_text, duration, scientific
from qstap_cirq.report.document import Section, as_text
from qstap_cirq.report.formula_sheet import format_formulas
from qstap_cirq.report.tables import format_estimates
from qstap_cirq.report.tables.break_even import break_even_sections
from qstap_cirq.report.tables.sections import memory_section
from qstap_cirq.report.tables.verdict import claim, race_section
from tests.support import gaussian


@pytest.fixture(scope="module")
def everything():
    return estimate(construction="all", hardware="superconducting")


def words(text):
    return " ".join(text.split())


@pytest.mark.slow
def test_text_opens_with_the_answer_and_explains_the_retries(everything):
    text = format_estimates(everything)
    opening = words(text.partition("\n\n")[0])
    assert opening == "QSTAP does not beat a classical computer on this problem."
    assert "hybrid is the cheapest construction that works" in words(text)
    assert "0.04 and is retried on the spot, so it expects 25 passes' worth" in words(text)
    assert max(map(len, text.splitlines())) <= 80


def test_the_headline_fits_a_screen(qstap):
    lines = qstap("estimate", "--brief").out.splitlines()
    assert "published repaired qsvt hybrid" in map(words, lines)
    assert len(lines) <= 41 and sum(line.startswith("* ") for line in lines) <= 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, settings, start",
    [
        ("hybrid", {"memory": "qram", "pixels": 2**80}, "QSTAP beats"),
        ("hybrid", {"memory": "qram", "pixels": 2**40}, "QSTAP does not beat"),
        ("hybrid", {"memory": "qram", "pixels": 2**80, "iterations": 1}, "QSTAP is not shown"),
        ("published", {}, "QSTAP is not shown"),
        ("hybrid", {"hardware.physical_error": 0.5}, "QSTAP does not beat"),
    ],
)
def test_the_verdict_follows_the_figures(construction, settings, start):
    (found,) = estimate(construction=construction, hardware="superconducting", settings=settings)
    assert claim([found.record]).startswith(start)


@pytest.mark.slow
def test_the_default_three_are_judged_together_with_hybrid(everything):
    found = estimate()
    assert [one.construction for one in found] == ["published", "repaired", "qsvt"]
    text = words(format_estimates(found, brief=True))
    assert (
        f"hybrid, as given 1,769,605 {scientific(everything['hybrid'].log10_expected_t_count)}"
        in text
    )
    assert 'construction="all"' in text
    large = estimate(settings={"memory": "qram", "pixels": 2**80})
    assert format_estimates(large, brief=True).startswith("QSTAP beats")


def test_a_verdict_on_some_constructions_names_them(everything):
    assert claim([everything["qsvt"].record]).endswith("on this problem with qsvt")


def cells_of(construction, settings):
    """A row of the race, from the totals of an estimate and not from its race."""
    (one,) = estimate(construction=construction, settings=settings, hardware="superconducting")
    record = one._at_own_size
    machine = ["-", "-"]
    if not record["infeasible"]:
        machine = [scientific(record["log10_physical_qubits"]), duration(record["log10_seconds"])]
    cells = [count_text(one.logical_qubits), scientific(one.log10_expected_t_count), *machine]
    if "deadline_seconds" in settings:
        is_met = 10 ** (record["log10_seconds"] or 99) <= settings["deadline_seconds"]
        cells.append("met" if is_met else "missed")
    return cells, record


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["qrom", "qroam", "bucket-brigade", "qram"])
@pytest.mark.parametrize(
    "construction, settings",
    [
        ("hybrid", {"deadline_seconds": 5000}),
        ("hybrid", {"pixels": 2**60, "rotation_t": 1000}),
        ("hybrid", {"pixels": 2**80, "adders": "tree", "unload": "unitary", "targets": 9}),
        ("hybrid", {"pixels": 1000, "training": 64, "hardware.max_seconds": 100}),
        ("repaired", {"pixels": 2**20, "deadline_seconds": 1}),
    ],
)
def test_each_row_has_the_figures_of_an_estimate_with_its_settings(construction, settings, memory):
    settings = settings | {"memory": memory}
    found = estimate(construction=construction, settings=settings)
    fastest = found[0].record["fastest"]
    *rows, classical = race_section(found).table.to_numpy().tolist()
    costed, _ = cells_of(construction, settings)
    quickest, record = cells_of(construction, settings | fastest["settings"])
    assert rows[0] == costed and (rows[-1] == quickest or fastest["infeasible"])
    assert classical[3] == duration(record["log10_classical_seconds"])
    for key in ("log10_logical_qubits", "log10_t_count", "log10_expected_t_count"):
        assert fastest[key] == pytest.approx(record[key])
    verdict = found[0].record["break_even"][
        "without_loading" if memory == "qram" else "with_loading"
    ]
    if verdict["log10_pixels"] is not None:
        size = {"pixels": 2 ** round(verdict["log10_pixels"] / math.log10(2))}
        cells, there = cells_of(construction, settings | verdict["settings"] | size)
        row = [
            duration(there["log10_seconds"]),
            duration(there["log10_classical_seconds"]),
            cells[2],
        ]
        (section, *_) = break_even_sections(found, with_sensitivity=False)
        assert section.table.to_numpy()[int(memory == "qram")][2:5].tolist() == row


def test_a_deadline_is_met_or_missed_by_each_circuit(qstap):
    text = words(qstap("estimate", "--brief", "--set", "deadline_seconds=5000").out)
    assert re.search(r"2.29 years missed hybrid, fastest circuit .* met classical .* s met", text)
    assert "bits a second, at no charge" in text
    late = estimate(construction="qsvt", settings={"deadline_seconds": 2})
    assert "a sample can be faster" in race_section(late).paragraphs[0]


def test_a_hollow_win_is_not_announced_bare():
    found = estimate(construction="hybrid", settings={"pixels": 2**68})
    text = words(format_estimates(found, brief=True))
    assert "but the win is hollow" in text and "reads the whole table" in text


def test_the_break_even_states_each_caveat_once_and_rounds_no_size_up(everything):
    text = words(format_estimates(everything))
    for phrase in ("is hollow", "K = 8, one target", "padded to the larger", "(pi/4) sqrt(N)"):
        assert text.count(phrase) == 1
    assert "2^58" in text and not re.search(r"2\.(9|88)e17", text)


def test_keys_that_are_not_held_are_named():
    found = estimate(construction="hybrid", settings={"guard_bits": 20, "rotation_t": 200})
    for format in ("text", "json"):
        text = words(format_estimates(found, format))
        assert "not held: guard_bits." in text and "needs it: rotation_t." in text


def test_the_break_even_comes_with_how_it_moves(everything):
    text = words(format_estimates(everything))
    for phrase in ("classical_flops = 1e14", "100 targets", "trapped-ion hardware"):
        assert phrase in text
    assert "statistics or K = 1,024, the classical fit reads all 1.00e10 rows" in text


def test_a_search_for_no_target_is_said_to_be_one():
    scene = Scene(gaussian(0, 64), gaussian(1, 64, 3))
    for threshold, is_empty in ((1e9, True), (1, False)):
        settings = {"loading": 1, "threshold": threshold}
        found = estimate(data=scene, construction="hybrid", settings=settings)
        text = words(format_estimates(found, brief=True))
        assert ("a search for no target" in text and "--top N" in text) == is_empty


@pytest.mark.parametrize("format", ["text", "json", "csv", "markdown", "latex"])
def test_every_table_holds_the_version_and_the_notes(everything, format):
    text = words(format_estimates(everything, format, brief=True))
    assert __version__ in text and "is not charged for writing its table" in text


def test_a_sweep_holds_the_version_in_its_last_column(qstap):
    run = qstap("sweep", "--vary", "pixels=4,8", "--construction", "hybrid")
    assert [row[-1] for row in csv.reader(io.StringIO(run.out))] == ["version", *[__version__] * 2]


@pytest.mark.slow
def test_no_table_says_a_bare_loading(everything):
    text = words(format_estimates(everything) + format_formulas(construction="qsvt"))
    assert re.findall(r"\w* ?(?<!diagonal )\bload(?:ing|ed)\b", text) == []


@pytest.mark.slow
def test_scenarios_stand_side_by_side(qstap, tmp_path):
    paths = [tmp_path / "small.toml", tmp_path / "large.toml"]
    for path, pixels in zip(paths, (2**10, 2**20), strict=True):
        path.write_text(f"pixels = {pixels}")
    command = ["estimate", *paths, "--construction", "hybrid"]
    records = json.loads(qstap(*command, "--format", "json").out)
    assert [record["scenario"] for record in records] == list(map(str, paths))
    assert [record["widths"]["pixel_bits"] for record in records] == [10, 20]
    text = words(qstap(*command).out)
    assert "small large" in text and "pixels 1,024 1,048,576" in text
    assert "logical qubits {:,} {:,}".format(*(one["logical_qubits"] for one in records)) in text


@pytest.mark.slow
def test_the_memories_share_one_table(qstap):
    text = words(qstap("estimate", "--construction", "hybrid", "--brief", "--memories").out)
    assert "QROM QROAM bucket brigade free QRAM" in text and "hollow" not in text
    (large,) = estimate(construction="hybrid", settings={"pixels": 2**90})
    assert "bucket-brigade QRAM it is faster" in memory_section(large).paragraphs[0]


@given(st.integers(1, 12), st.integers(1, 25), st.integers(1, 60))
def test_a_wide_table_keeps_every_figure_within_the_line(columns, digits, label):
    figures = [str(10 ** (digits - 1) + column) for column in range(columns)]
    text = as_text(
        [Section("Wide", pd.DataFrame([figures], ["a b" * (label // 3)], ["x"] * columns))]
    )
    assert max(map(len, text.splitlines())) <= 80
    assert re.findall(r"\d+", text) == figures


def test_results_display_in_jupyter(everything):
    assert "523,776" in everything._repr_html_() and "<table" in everything["qsvt"]._repr_html_()


@pytest.mark.slow
def test_a_circuit_that_misses_the_budget_is_given_no_deadline_and_no_bar(qstap):
    settings = {"iterations": 5, "memory": "qram", "deadline_seconds": "100 years"}
    table = race_section(estimate(construction="hybrid", settings=settings)).table
    assert table["deadline"].tolist() == ["-", "met"]
    figure = plot_figure("run-times", construction="hybrid", settings=settings)
    assert [bar.get_width() > 0 for bar in figure.axes[0].patches] == [True, False]


@pytest.mark.slow
def test_the_streaming_rate_is_over_the_machines_own_time():
    found = estimate(construction="hybrid", settings={"pixels": "2^42", "training": 2000})
    settings = {"pixels": "2^42", "training": 2000} | found[0].record["fastest"]["settings"]
    (alone,) = estimate(construction="hybrid", settings=settings, hardware="superconducting")
    rate = alone.record["log10_streamed_bits"] - alone.record["log10_machine_seconds"]
    assert f"streams {scientific(rate, 1)} bits" in race_section(found).paragraphs[0]


@pytest.mark.slow
def test_with_no_machine_the_reason_is_that_of_the_nearest_circuit():
    def fastest(**settings):
        return estimate(construction="hybrid", settings=settings)[0].record["fastest"]

    assert "4.66e+03 seconds" in fastest(**{"hardware.max_seconds": 1000})["infeasible"]
    small = fastest(memory="qram", **{"hardware.max_physical_qubits": 1e4})
    assert small["infeasible"] and small["settings"]["adders"] == "ripple"
