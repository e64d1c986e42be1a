"""Tables of formulas, as a notebook shows them."""

import nbformat
import pandas as pd
import pytest
import sympy
from nbclient import NotebookClient

from qstap_cirq import formulas, in_paper_symbols


@pytest.mark.slow
def test_a_fresh_kernel_typesets_each_table_and_what_is_selected_from_it():
    sources = [
        "import qstap_cirq as q; q.formulas(construction='hybrid', component='oracle')",
        "growth = q.growth_formulas(construction='hybrid'); growth",
        "growth.loc['hybrid']",
        "growth[['t_count']]",
        "growth['t_count_within']",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, timeout=300).execute()
    exact, whole, row, column, numbers = (cell.outputs[-1].data for cell in notebook.cells)
    for shown in (exact, whole, row, column):
        assert "..." not in shown["text/html"] and "**" not in shown["text/html"]
        assert shown["text/latex"].startswith("$$")
    assert "<mtext>load rows</mtext>" in exact["text/html"]
    assert r"T_{\mathrm{load\ rows}}" in exact["text/latex"]
    for shown in (whole, row):
        assert shown["text/html"].index("O(<i>N</i>") < shown["text/html"].index("19 <i>N</i>")
    assert "O(" not in column["text/html"] and "<math" not in numbers["text/html"]


def test_it_stays_a_dataframe_of_expressions_and_its_labels_stay_text():
    table = formulas(construction="repaired", component="banks")
    assert isinstance(table, pd.DataFrame) and isinstance(table.iloc[0], pd.Series)
    assert all(isinstance(cell, sympy.Expr) for cell in table.to_numpy().flat)
    html = table.assign(note="<b>").rename(index={"banks": "<script>"})._repr_html_()
    assert "<b>" not in html and "<script>" not in html and "Select t_count_full" in html
    assert "Select" not in table[["t_count_full"]]._repr_html_()
    lettered = table.map(in_paper_symbols)._repr_mimebundle_()
    assert lettered["text/latex"] == table._repr_mimebundle_()["text/latex"]
