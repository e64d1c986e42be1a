import nbclient
import nbformat
import pytest

from qstap_cirq import __version__, compile_circuit
from qstap_cirq.report.compilation import draw_call_graph
from qstap_cirq.report.figures import new_figure, save_figure


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_figure_holds_the_version(suffix, tmp_path):
    save_figure(new_figure(figsize=(1, 1)), tmp_path / f"blank.{suffix}")
    assert f"qstap-cirq {__version__}".encode() in (tmp_path / f"blank.{suffix}").read_bytes()


def test_the_call_graph_says_its_size():
    built = compile_circuit(settings={"pixels": 8, "training": 4}, construction="qsvt")
    title = draw_call_graph(built.shape, plan=built.plan).get_suptitle()
    assert "qsvt" in title and "8 pixels and 4 training vectors" in title


@pytest.mark.slow
def test_a_notebook_shows_each_plot_once_with_or_without_pyplot():
    scaling = "qstap.plot_scaling(vary='pixels', values=[16], construction='hybrid', y='qubits')"
    pictures = {
        "import qstap_cirq as qstap": 0,
        scaling: 1,
        "qstap.plot_figure('stages')": 1,
        f"import matplotlib.figure\nassert isinstance({scaling}, matplotlib.figure.Figure)": 0,
        "import matplotlib.pyplot as plt\nplt.plot([1, 2]);": 1,
        f"{scaling}  # now that pyplot is in use": 1,
    }
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, pictures)))
    nbclient.execute(notebook, timeout=600)
    for cell in notebook.cells:
        shown = ["image/png" in output.get("data", {}) for output in cell.outputs]
        assert shown == [True] * pictures[cell.source], cell.source
