"""The manual's examples run, and what is stored from them is not stale."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import qstap_cirq

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qstap_cirq.errors.QstapWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_examples_run(page, qstap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    scope = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, scope)
        elif all(line.startswith("qstap ") for line in code.replace("\\\n", "").splitlines()):
            for line in code.replace("\\\n", "").splitlines():
                run = qstap(*shlex.split(line, comments=True)[1:])
                assert run.code == 0, (line, run.err)
        else:
            subprocess.run(["bash", "-ec", code], check=True)


@pytest.mark.parametrize(
    "page", [*PAGES, *ROOT.glob("*s/README.md")], ids=lambda p: str(p.relative_to(ROOT))
)
def test_links_and_named_tests_exist(page):
    text = page.read_text()
    links = [link.partition("#")[0] for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text)]
    assert [link for link in links if not (page.parent / link).exists()] == []
    tests = "".join(path.read_text() for path in ROOT.glob("tests/**/*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", text) if f"def {name}(" not in tests] == []
    paths = re.findall(r"\b(?:tests|benchmarks)/[\w/]+\.py", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.slow
def test_the_readme_shows_real_output(qstap, capsys):
    readme = (ROOT / "README.md").read_text()
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], {})
    assert f"```text\n{capsys.readouterr().out}```" in readme
    printed = qstap("estimate", "--brief").out
    assert printed[printed.index("QSTAP on") :].partition("\n* ")[0] in readme


@pytest.mark.slow
def test_the_readme_gives_the_run_time_of_each_way_to_enter_a_radar():
    times = []
    for key in ("training", "range_cells"):
        scenario = qstap_cirq.Scenario(channels=16, pulses=64, **{key: 2000})
        (found,) = qstap_cirq.estimate(scenario, construction="hybrid")
        times.append(10 ** found.record["fastest"]["log10_seconds"])
    assert "takes {:.3g} s, against {:.3g} s".format(*times) in (ROOT / "README.md").read_text()


def test_the_readmes_headline_figures_are_the_stored_ones():
    headlines = (ROOT / "README.md").read_text().partition("**QSTAP does")[2].partition("\n## ")[0]
    stored = (ROOT / "estimates" / "paper.md").read_text().replace("\\", "").replace(".00e", "e")
    figures = re.findall(r"[\d.]+e\d+|[\d.]+ (?:s|days)\b|2\^\d+", headlines)
    assert len(figures) > 5 and [figure for figure in figures if figure not in stored] == []


@pytest.mark.slow
def test_the_demo_finds_its_target_with_the_circuit_that_the_readme_describes(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    demo = runpy.run_path(ROOT / "examples" / "demo.py")
    assert demo["counts"][11] >= 95 and abs(demo["sigma"]).argmax() != 11
    assert f"{len(demo['circuit'].all_qubits())} qubits" in (ROOT / "README.md").read_text()
    assert (tmp_path / "build" / "scaling.png").exists()
    assert len(capsys.readouterr().out.splitlines()) <= 60


def test_every_export_is_documented():
    api = (ROOT / "docs" / "api.md").read_text()
    for name in qstap_cirq.__all__:
        assert getattr(qstap_cirq, name) and f"`{name}" in api


@pytest.mark.slow
@pytest.mark.parametrize("scenario", sorted(ROOT.glob("estimates/*.toml")), ids=lambda p: p.name)
def test_stored_tables_are_fresh(scenario, qstap):
    options = runpy.run_path(ROOT / "estimates" / "remake.py")["TABLE"]
    stored = scenario.with_suffix(".md").read_text()
    assert qstap("estimate", scenario, *options).out == stored, "run: make estimates"


def shown(notebook):
    """What each cell shows. A plot's pixels depend on the machine, so only its presence counts."""
    return [
        out.get("text") or {kind: "png" in kind or data for kind, data in out.data.items()}
        for cell in notebook.cells
        for out in cell.get("outputs", [])
    ]


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["docs", "bloqs"])
def test_notebooks_run_in_jupyter_and_show_what_is_stored(folder):
    paths = sorted(ROOT.glob(f"{folder}/*.ipynb"))
    fresh = runpy.run_path(ROOT / "bloqs" / "refresh.py")["rerun"](paths)
    assert paths
    for path, notebook in zip(paths, fresh, strict=True):
        stored = nbformat.read(path, as_version=4)
        assert shown(notebook) == shown(stored), f"{path.name} is stale; run: make catalogue"


@pytest.mark.parametrize("path", sorted(ROOT.glob("bloqs/*.ipynb")), ids=lambda p: p.name)
def test_a_catalogue_page_has_an_equation_a_circuit_a_typeset_cost_and_a_plot(path):
    notebook = nbformat.read(path, as_version=4)
    kinds = {kind for out in shown(notebook) if isinstance(out, dict) for kind in out}
    assert "$$" in notebook.cells[0].source
    assert {"image/svg+xml", "text/latex", "image/png"} <= kinds
    assert path.name in (path.parent / "README.md").read_text()
