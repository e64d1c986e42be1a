"""What a new notebook kernel shows, with no set-up."""

import html
import re

import attrs
import nbformat
import pytest
from nbclient import NotebookClient

from qstap_cirq import bloqs, estimate

SET_UP = """
import sympy, qstap_cirq as qstap
scene = qstap.Scene(sigma=[2, 2, 2, 1.5j], w=[[1], [1], [1], [0]])
detector = {"loading": 0.5, "threshold": 2}
bloq = qstap.compose("published", qstap.Scenario(), readout_bits=sympy.Symbol("m"))
found = qstap.estimate(construction="qsvt")
"""
SUMMARIES = {
    "bloq": ["count (29), pixel (34)", "logical qubits", "Toffolis", "qad_sigma"],
    "qstap.compose('hybrid')": ["pixel (pixel_bits)", "rows_block_bits", "ends in dots"],
    "qstap.compose('hybrid', scene).stages['residual']": ["logical qubits", "Its parts"],
    "found": ["1,573,092", "5.87e25"],
    "found[0]": ["1,573,092", "5.87e25"],
    "found[0].breakdown": ["load_w", "5.87e25", "leaves out its parts"],
    "found[0].breakdown.sort_values('share').tail(2)[['calls']]": ["load_w", "4.00e18"],
    "qstap.detect(scene, **detector)": ["detections: 1"],
    "qstap.simulate(scene, construction='qsvt', **detector)": ["classical", "search"],
    "qstap.compile_circuit(scene, component='qda')": ["4 pixels", "qubits", "t_count"],
}
OTHERS = ["bloq.stages"]


@pytest.fixture(scope="module")
def shown():
    sources = [SET_UP, *SUMMARIES, *OTHERS]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, timeout=300).execute()
    return {cell.source: cell.outputs for cell in notebook.cells}


@pytest.mark.slow
def test_each_result_shows_a_short_summary(shown):
    for source, words in SUMMARIES.items():
        (output,) = shown[source]
        page = html.unescape(re.sub(r"<.*?>", "", output.data["text/html"]))
        for text in (page, " ".join(output.data["text/plain"].split())):
            assert [word for word in words if word not in text] == [], source
            assert len(text) < 2000, source
        assert not re.search(r"\d{12}", output.data["text/plain"]), source
    assert "<math" in shown["bloq"][0].data["text/html"]
    assert len(shown["bloq.stages"][0].data["text/plain"]) < 1000


def test_the_breakdown_keeps_its_exact_integers():
    (found,) = estimate(construction="qsvt")
    assert found.breakdown["t_count"].sum() == found.t_count
    for table in (found.breakdown.T, found.breakdown.describe(), found.breakdown.iloc[:0]):
        assert "<table" in table._repr_html_()


def test_a_users_text_stays_text_and_a_bloq_with_no_count_says_why():
    @attrs.frozen
    class Hostile(bloqs.Component):
        @property
        def registers(self):
            return {"q": 2}

        def circuit(self, c, q):
            c.add(bloqs.PartialSwap(1, 0.1), q[0], q[0])

        def __str__(self):
            return "<script>"

    page = Hostile()._repr_html_()
    assert "<script>" not in page and "&lt;script&gt;" in page and "logical qubits" not in page
