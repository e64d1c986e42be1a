"""The report, as a browser shows it."""

import re
import shutil

import pytest

from qstap_cirq import (
    QstapError,
    Scenario,
    __version__,
    estimate,
    save_scene,
    simulate_scene,
    write_report,
)
from qstap_cirq.constructions.catalogue import as_construction
from qstap_cirq.costs.reasons import size_text
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.number_text import count_text, duration, scientific
from qstap_cirq.report.page import assembly, explorer
from qstap_cirq.scenario.toml_file import load_scenario

pytestmark = pytest.mark.slow

NASTY = "</script><script>document.title='x'</script> $\\x{$"

RADAR = {"channels": 16, "pulses": 625, "range_cells": 10**6, "deadline_seconds": 60}

CUT_OFF = """[...document.querySelectorAll('th, td')].filter(cell => {
  const text = document.createRange(); text.selectNodeContents(cell);
  const lines = [...text.getClientRects()];
  const isBroken = !/[ -]/.test(cell.textContent) && lines.length > 1;
  return isBroken || lines.some(line => line.left < 0 || line.right > innerWidth);
}).map(cell => cell.textContent)"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(explorer, "_PIXELS", (2**20, 2**70))
        patch.setattr(explorer, "_TRAINING", (32,))
        write_report(path=path, settings={"hardware.name": NASTY} | RADAR)
    return path


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, report):
    """On a phone. It must fetch nothing, and raise nothing."""
    page, faults = browser.new_page(viewport={"width": 360, "height": 740}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or faults.append(sent))
    page.goto(report.as_uri())
    yield page
    page.close()
    assert faults == []


def table(page, name):
    rows = page.eval_on_selector_all(
        f"#{name} tr", "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return {label: dict(zip(rows[0][1:], cells, strict=True)) for label, *cells in rows[1:]}


def test_it_is_one_file_with_its_version(report):
    text = report.read_text()
    assert set(re.findall(r'(?:src|srcset|href)="([^"]{5})', text)) == {"data:"}
    assert f"Made by qstap-cirq {__version__}" in text
    assert "<script>document.title" not in text


def test_it_opens_with_the_verdict(page):
    shown = page.inner_text("body")
    assert shown.index("a classical fit, then a quantum search") < shown.index("hybrid")
    assert not re.search(r"[a-z]_[a-z]", shown), "a key's name is not folded away"
    first, why, change = page.locator("#answer > p").all_inner_texts()
    assert first == "QSTAP does not beat a classical computer on this problem."
    assert why.startswith("Why the quantum machine loses") and "must also read all the data" in why
    assert change.startswith("What would have to change") and "one target" in change
    assert page.locator("#answer img").count() == 1
    assert len(re.findall(r"\d[\d.,e^]*", why + change)) <= 10
    for words in ("published circuit", "works is qsvt", "Not charged"):
        assert words in page.text_content("#details")
    sizes = page.locator("#pixels option").all_inner_texts()
    assert {"224 (airborne.toml)", "1.00e10 (the paper's)"} <= set(sizes)
    assert page.title() == "QSTAP resource estimate"


def test_the_inputs_and_the_race_stand_beside_the_verdict(page):
    page.set_viewport_size({"width": 1280, "height": 800})
    names, values = (page.locator(f"#inputs {tag}").all_inner_texts() for tag in ("dt", "dd"))
    given = {"channels": "16", "pulses": "625", "training vectors K": "8", "deadline": "60 s"}
    assert dict(zip(names, values, strict=True)).items() >= given.items()
    inputs, race = (page.locator(name).bounding_box() for name in ("#inputs", "#circuits"))
    assert inputs["y"] == race["y"] and inputs["y"] + inputs["height"] < 800
    assert page.evaluate("document.documentElement.scrollHeight") < 4000

    (found,) = estimate(construction="hybrid", hardware="superconducting")
    race = table(page, "circuits")
    assert [row.pop("deadline") for row in race.values()] == ["missed", "missed", "met"]
    assert race == table(page, "chosen")
    assert race["hybrid, as costed below"]["logical qubits"] == count_text(found.logical_qubits)
    free = found.record["break_even"]["without_loading"]
    shown = page.locator("#break-even > table tr", has_text="hybrid, free QRAM").inner_text()
    assert size_text(free["log10_pixels"]) in shown and duration(free["log10_seconds"]) in shown


def test_the_race_stays_inside_its_box_on_a_wide_screen(page):
    for width in (760, 1000, 1400):
        page.set_viewport_size({"width": width, "height": 900})
        box, race = (page.locator(name).bounding_box() for name in ("#circuits", "#circuits table"))
        assert race["width"] <= box["width"] + 1


def test_it_reads_on_a_phone(page):
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert set(page.evaluate(CUT_OFF)) <= {NASTY}
    scrolls = "tables => tables.filter(table => table.scrollWidth > table.clientWidth).length"
    assert page.eval_on_selector_all("#answer table, #break-even > table", scrolls) == 0
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 10 and all(300 < width < 450 for width in widths)
    assert page.locator(".formula math").first.bounding_box()["width"] > 10


def test_each_control_redraws_the_table_and_the_race(page):
    def dot(name):
        return float(page.get_attribute(f"#race circle[data-curve={name}]", "cy"))

    assert dot("hybrid") < dot("classical") and "classical detector is" in page.inner_text(
        "#outcome"
    )
    choices = {"pixels": "2^70", "training": "32", "memory": "free QRAM", "hardware": "trapped-ion"}
    for control, label in choices.items():
        before, race = table(page, "headline"), page.inner_html("#race svg")
        page.select_option(f"#{control}", label=label)
        assert table(page, "headline") != before and page.inner_html("#race svg") != race

    settings = {"pixels": 2**70, "training": 32, "memory": "qram"}
    for one in estimate(construction="all", hardware="trapped-ion", settings=settings):
        shown = {label: cells[one.construction] for label, cells in table(page, "headline").items()}
        assert shown["logical qubits"] == count_text(one.logical_qubits)
        assert shown["expected T count"] == scientific(one.log10_expected_t_count)
        assert shown["run time"] == duration(one.record["log10_seconds"])

    page.select_option("#hardware", label="superconducting")
    assert dot("hybrid") > dot("classical") and "Here hybrid's" in page.inner_text("#outcome")
    fastest = estimate(construction="hybrid", settings=settings)[0].record["fastest"]
    shown = table(page, "chosen")["hybrid, fastest circuit"]
    assert shown["run time"] == duration(fastest["log10_seconds"])
    assert shown["T gates"] == scientific(fastest["log10_expected_t_count"])
    page.select_option("#memory", label="QROAM")
    assert "hollow" in page.inner_text("#outcome")


def test_a_figure_can_be_saved(page, tmp_path):
    with page.expect_download() as started:
        page.click("#break-even summary:has-text('Run time')")
        page.click("a[download='break-even.svg']")
    started.value.save_as(tmp_path / "saved.svg")
    assert f"qstap-cirq {__version__}" in (tmp_path / "saved.svg").read_text()


def test_the_menu_names_the_size_of_the_stored_airborne_scenario(request):
    airborne = load_scenario(request.config.rootpath / "estimates" / "airborne.toml")
    assert explorer._KNOWN_SIZES[airborne.pixels] == "airborne.toml"


def test_the_menus_work_when_no_construction_finds_the_targets(monkeypatch):
    monkeypatch.setattr(explorer, "_PIXELS", ())
    monkeypatch.setattr(explorer, "_TRAINING", ())
    menus = explorer.Explorer(Scenario(), [as_construction("published")], Hardware())
    for cell in menus.page_data()["cells"].values():
        assert cell["outcome"] == "No construction here finds the targets."
        assert [row[0] for row in cell["circuits"]][1:] == [
            "published, as costed below",
            "classical detector",
        ]


def test_a_report_is_made_from_a_scene_and_never_over_it(tmp_path, monkeypatch):
    monkeypatch.setattr(explorer, "_PIXELS", ())
    monkeypatch.setattr(explorer, "_TRAINING", ())
    monkeypatch.setattr(assembly, "_both_layouts", lambda *_: ["", ""])
    scene, path = tmp_path / "scene.npz", tmp_path / "report.html"
    save_scene(simulate_scene("image", pixels=512), scene)
    with pytest.raises(QstapError, match="would replace the input"):
        write_report(path=scene, data=scene)
    write_report(path=path, data=scene, construction="hybrid")
    (found,) = estimate(data=scene, construction="hybrid")
    text = path.read_text()
    assert "among 512 pixels" in text and "reads all 512 rows" in text
    assert scientific(found.log10_expected_t_count) in text and "<td>measured</td>" in text
