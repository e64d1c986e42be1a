"""LaTeX output, compiled by pdflatex in one column and in two."""

import re
import shutil
import subprocess

import pandas as pd
import pytest

from qstap_cirq import estimate
from qstap_cirq.report.document import Section, as_latex
from qstap_cirq.report.formula_sheet import format_formulas, format_growth
from qstap_cirq.report.tables import format_estimates

pytestmark = pytest.mark.slow

CLASSES = [
    ("", "article"),
    ("twocolumn", "article"),
    ("aps,pra,reprint", "revtex4-2"),
]


@pytest.fixture(scope="module")
def fragments():
    found = estimate(construction="all", hardware="superconducting")
    awkward = ["[x]", "*", "é†雷", "a_b^c %&#$ \\ {"]
    table = pd.DataFrame([awkward] * 4, awkward, awkward)
    return {
        "brief": format_estimates(found, "latex", brief=True),
        "tables": format_estimates(found, "latex", memories=True),
        "formulas": format_formulas(format="latex", construction=["published", "hybrid"]),
        "growth": format_growth(format="latex", construction="repaired", derivation=True),
        "awkward": as_latex([Section(" ".join(awkward), table, awkward)]),
        "bare_table": format_estimates(found, "latex", brief=True, bare=True),
        "bare_formulas": format_formulas(format="latex", component="banks", bare=True),
    }


@pytest.mark.parametrize(("options", "name"), CLASSES)
def test_latex_needs_no_package_and_fits_its_column(fragments, options, name, tmp_path):
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")
    if subprocess.run(["kpsewhich", f"{name}.cls"], capture_output=True).returncode:
        pytest.skip(f"the class {name} is not installed")
    lines = []
    for file, text in fragments.items():
        (tmp_path / f"{file}.tex").write_text(text)
        for kind in ("table", "table*") if file.startswith("bare") else ():
            lines.append(rf"\begin{{{kind}}}\caption{{Mine}}\input{{{file}}}\end{{{kind}}}")
        lines.append(rf"\input{{{file}}}")
    start = rf"\documentclass[{options}]{{{name}}}\begin{{document}}"
    (tmp_path / "all.tex").write_text("\n".join([start, *lines, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout


def test_numbers_and_symbols_are_typeset(fragments):
    assert (
        re.findall(r"\de[+-]?\d|textasciicircum", fragments["tables"] + fragments["growth"]) == []
    )
    assert r"\frac{M (M - 1)}{2}\, (T_{\mathrm{hhl}}" in fragments["formulas"]
    equations = re.findall(r"hangindent=2em \$(.*)\$", fragments["formulas"])
    assert equations and not any("bits" in maths for maths in equations)


def test_bare_output_is_the_table_or_the_formulas_alone(fragments, qstap):
    table, formulas = fragments["bare_table"], fragments["bare_formulas"]
    growth = qstap(
        "formulas", "--growth", "--construction", "hybrid", "--format", "latex", "--bare"
    )
    for text in (table, formulas, growth.out):
        assert not re.search(r"section|\\small\b|\\begin\{table", text)
    assert set(table.partition("% Made by")[0].splitlines()) <= set(fragments["brief"].split("\n"))
    assert "T count" in table and "physical qubits" in table
    assert formulas.count("T_{\\mathrm{banks}} =") == 2
    assert {line[:1] for line in growth.out.splitlines()[1:] if line} == {"{", "%"}


def test_every_fragment_first_ends_the_users_paragraph(fragments):
    assert {text[:5] for name, text in fragments.items() if name != "awkward"} == {"\\par\n"}
