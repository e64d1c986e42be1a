import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from qualtran.bloqs.data_loading.qroam_clean import QROAMClean

from qstap_cirq import __version__, estimate, formulas, symbols
from qstap_cirq.bloqs import PartialSwap, Widths
from qstap_cirq.bloqs.framework.gate_counts import gates_of
from qstap_cirq.bloqs.framework.sizes import ROTATION_T, Max, NamedSymbol, Nonzero
from qstap_cirq.costs.formulas.collected import collected
from qstap_cirq.number_text import count_text
from qstap_cirq.report.formula_sheet.notation import Notation, in_paper_symbols, symbol_legend
from qstap_cirq.report.tables import format_estimates


def test_one_component_shows_its_copies(qstap):
    text = " ".join(
        qstap("formulas", "--construction", "published", "--component", "qad").out.split()
    )
    assert "2^readout_bits * (2^readout_bits - 1) * (T_hhl + T_qda_sigma)/2" in text
    assert "T_qad_diagonal =" in text and "T_hhl =" not in text and __version__ in text


def test_a_symbol_is_replaced_by_name_or_by_any_symbol_of_that_name():
    count = formulas(construction="published", component="qad_sigma").iloc[0]["t_count"]
    for key in ("readout_bits", symbols.readout_bits, Widths().readout_bits):
        assert (
            count.subs(key, 10)
            .expand()
            .coeff(*[x for x in count.free_symbols if x.name == "T_hhl"])
            == 523776
        )
    assert count.xreplace({Widths().readout_bits: 10}).free_symbols == count.free_symbols - {
        symbols.readout_bits
    }


_A, _B, _PART = sympy.symbols("a b T_part", integer=True, nonnegative=True)
_ATOMS = [_A, _B, _PART, 2**_A, 2 ** (_B - _A), sympy.floor(_A / 2), Nonzero(_B), sympy.S.One]
_terms = st.builds(
    lambda n, xs: n * sympy.Mul(*xs),
    st.integers(-4, 6),
    st.lists(st.sampled_from(_ATOMS), max_size=3),
)
_sums = st.lists(_terms, min_size=1, max_size=4).map(sum)


@pytest.mark.slow
@given(_sums, st.lists(_sums, min_size=2, max_size=4), st.tuples(*[st.integers(0, 6)] * 3))
def test_collecting_and_lettering_change_no_value(outside, choices, numbers):
    count, values = outside + Max(*choices), dict(zip((_A, _B, _PART), numbers, strict=True))
    assert collected(count).subs(values) == count.subs(values)
    notation = Notation([count])
    letters = {
        letter: values[x] for letter, name, _ in notation.legend for x in values if x.name == name
    }
    assert notation.lettered(count).subs(letters).subs(values) == count.subs(values)


@pytest.mark.parametrize("construction", ["published", "qsvt", "hybrid"])
def test_leading_order_qubits_are_near_the_exact_count(construction):
    (found,) = estimate(construction=construction)
    row = formulas(construction=construction, component="qstap").iloc[0]
    assert row["qubits_leading"].subs(found.widths) / found.logical_qubits == pytest.approx(
        1, abs=0.02
    )


def qroam(load):
    table = load.table
    blocks = (table.block_bits,)
    return QROAMClean.build_from_bitsize(
        (2**table.address_bits,), (table.bits,), log_block_sizes=blocks
    )


def assert_rows_add_up(table, widths):
    """Each row, with the other rows put in, is the count of its whole circuit."""
    values = dict(widths)

    def at(count):
        return float(count.xreplace({x: sympy.S(values[x.name]) for x in count.free_symbols}))

    assert table.index.is_unique
    for name, row in table.iterrows():
        values |= {f"T_{name}": at(row["t_count_full"]), f"Q_{name}": at(row["qubits_full"])}
    for name, row in table.iterrows():
        assert at(row["t_count"]) == pytest.approx(values[f"T_{name}"], rel=1e-12), name
        assert at(row["qubits"]) == values[f"Q_{name}"], name
    assert at(table.loc["qstap", "t_count_leading"]) == pytest.approx(values["T_qstap"], rel=0.02)
    return values["T_qstap"]


def test_a_look_up_that_is_cheaper_to_undo_has_two_rows():
    choices = {"construction": "hybrid", "settings": {"unload": "measured"}}
    (found,), table = estimate(**choices), formulas(**choices).xs("hybrid")
    assert {"load_rows", "unload_rows"} < set(table.index)
    assert assert_rows_add_up(table, found.widths) == found.t_count


@pytest.mark.slow
def test_a_foreign_symbolic_cost_gives_the_estimate():
    """Qualtran rounds the block of the adjoint for a number and not for a symbol: 1% here."""
    choices = {"construction": "qsvt", "exchange": {"load_w": qroam}}
    found, table = estimate(**choices), formulas(**choices).xs("qsvt")
    assert assert_rows_add_up(table, found[0].widths) == pytest.approx(found[0].t_count, rel=0.02)
    assert "load_w (user's)" in format_estimates(found)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("construction", "settings"),
    [("repaired", {}), ("published", {"recycle": False}), ("hybrid", {"adders": "tree"})],
)
def test_every_formula_lambdifies_prints_and_pickles(construction, settings):
    table = formulas(construction=construction, settings=settings)
    assert pickle.loads(pickle.dumps(table)).equals(table)
    for formula in set(table.to_numpy().flat):
        used = sorted(formula.free_symbols, key=str)
        point = {x: sympy.Integer(2 + len(x.name) % 3) for x in used}
        function = sympy.lambdify(used, formula, docstring_limit=0)
        on_arrays = function(*(np.full(2, float(n)) for n in point.values()))
        assert on_arrays == pytest.approx(float(formula.xreplace(point)))
        assert "Nonzero" not in sympy.latex(formula)


def test_a_peak_has_the_slope_of_its_largest_choice():
    qubits = formulas(construction="hybrid", component="qstap").iloc[0]["qubits_full"]
    assert qubits.has(Max, Nonzero)
    (found,) = estimate(construction="hybrid")
    widths = {symbols(name): n for name, n in found.widths.items() if hasattr(symbols, name)}
    slope = qubits.diff(symbols.columns).xreplace(widths)
    assert slope == found.widths["data_bits"] * 2 ** found.widths["rows_block_bits"]
    assert Max(2 * _A, _A + _B).diff(_A).subs({_A: 3, _B: 3}) == 2


def test_a_users_plain_symbol_does_not_stop_substitution_by_name():
    plain = sympy.Symbol("pixel_bits", integer=True, positive=True)
    rotation = sympy.Symbol("rotation_t", integer=True, positive=True)
    sympy.core.cache.clear_cache()
    own = gates_of(PartialSwap(plain)).t_count(ROTATION_T)
    assert own == 4 * plain + 2 * rotation
    for count in formulas(construction="repaired", component="partial_swap").iloc[0]:
        assert count.subs("pixel_bits", 3) == count.subs(plain, 3) != count
    fresh = sympy.Symbol("never_costed", integer=True, positive=True)
    for size in (fresh, NamedSymbol.of(fresh)):
        assert gates_of(PartialSwap(size)).t_count(1).subs("never_costed", 3) == 14


def test_formulas_can_be_shown_in_the_papers_symbols():
    banks = formulas(construction="published", component="data_registers").iloc[0]["t_count"]
    shown = sympy.latex(in_paper_symbols(banks))
    assert r"N_{\epsilon}" in shown and r"T_{\mathrm{dme\ step}}" in shown
    assert list(symbol_legend(banks)["name"]) == ["clock_bits", "unit_copies"]


@pytest.mark.slow
def test_the_page_on_overheads_has_the_circuits_figures():
    docs = Path(__file__).parents[3] / "docs"
    table = runpy.run_path(str(docs / "images/overheads.py"))["table"]()
    assert table in (docs / "overheads.md").read_text()
    (found,) = estimate(construction="published")
    assert f"|{found.logical_qubits:,}|{count_text(found.t_count)}|" in table
