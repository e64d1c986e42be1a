"""Growth forms against the error budget's rules, which are run here on plain arrays."""

import functools
import itertools
import json
import pickle
from pathlib import Path

import attrs
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq import __version__, estimate, formulas, growth_formulas, symbols
from qstap_cirq.constructions import PolynomialInverse
from qstap_cirq.constructions.budget import Budget
from qstap_cirq.constructions.catalogue import as_construction, chosen_constructions
from qstap_cirq.constructions.split import with_best_split
from qstap_cirq.costs.formulas.derivation import Rules
from qstap_cirq.costs.formulas.growth import chosen_counts
from qstap_cirq.costs.formulas.leading_terms import Algebra
from qstap_cirq.costs.formulas.traced import Traced
from qstap_cirq.costs.totals import Totals
from qstap_cirq.names import MEMORIES
from qstap_cirq.report.formula_sheet import format_growth
from qstap_cirq.scenario.arrays import ScenarioArrays
from qstap_cirq.scenario.toml_file import as_scenario

STORED = sorted((Path(__file__).parents[3] / "estimates").glob("*.toml"))
KEYS = ("pixels", "training", "readout_bits", "error_budget", "margin", "clutter_to_noise")
SIZES = {"pixels": 2.0 ** np.linspace(20, 100, 161)}
DESIGNS = [
    dict(zip(("memory", "search", "gap_known", "unload", "adders"), choice, strict=True))
    for choice in itertools.product(
        MEMORIES,
        ("counting", "fixed-point"),
        (True, False),
        ("unitary", "measured"),
        ("ripple", "tree"),
    )
]


def unrounded(scenario, construction, changes):
    """The budget at these values of the keys, with the scenario's own split."""
    problem = {key: getattr(scenario, key) for key in KEYS} | changes
    arrays = with_best_split(ScenarioArrays.of(scenario).by_rule(), construction)
    bits = {"pixel_bits": np.log2(problem["pixels"]), "training_bits": np.log2(problem["training"])}
    varied = ScenarioArrays(arrays.values | problem | bits, arrays.given, smooth=True)
    return Budget(varied, construction)


def value(form, scenario, changes):
    problem = {key: float(getattr(scenario, key)) for key in KEYS} | changes
    problem["levels"] = 2.0 ** problem["readout_bits"]
    problem["slack"] = 1 - (1 + problem["margin"]) ** -0.5
    used = list(form.free_symbols)
    return sympy.lambdify(used, form)(*(problem[x.name] for x in used))


def factors(forms, scenario, construction, changes):
    """Between the forms of T and of Q and the totals that a sweep would give, unrounded."""
    totals = Totals(unrounded(scenario, construction, changes))
    pairs = zip(forms, (totals.t_count(), totals.qubits()), strict=True)
    return [10 ** abs(np.log10(value(form, scenario, changes)) - logs) for form, logs in pairs]


def check_along_pixels(path, design):
    scenario = as_scenario(path, design)
    worst = {}
    for one, counts in chosen_counts(scenario, "all", None).items():
        forms = Rules(scenario, one).forms(list(counts.values()))
        worst[one.name] = np.max(factors(forms, scenario, one, SIZES))
        assert worst[one.name] < 1.5, (one.name, forms)
        assert all(form.has(symbols.pixels) for form in forms), (one.name, forms)
    return worst


@functools.cache
def default_table():
    return growth_formulas(construction="all")


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "memory"), list(itertools.product(range(4), (0, 2))))
def test_forms_follow_the_rules_up_to_2_to_the_100_pixels(scenario, memory):
    """A sample of the designs. benchmarks/growth_forms.py tries all of them.

    If a change to a rule fails this, see the numpy functions in costs/formulas/traced.py.
    """
    turn = 4 * memory + scenario
    design = DESIGNS[16 * ((memory + scenario % 2) % len(MEMORIES)) + 7 * turn % 16]
    check_along_pixels(STORED[scenario], design)


@pytest.mark.slow
def test_the_stated_factor_holds_inside_the_stated_ranges():
    table, rng, scenario = default_table(), np.random.default_rng(15), as_scenario(None)
    assert list(table)[:4] == ["t_count", "t_count_within", "qubits", "qubits_within"]
    assert table.attrs["ranges"]["pixels"] == (2**20, 2**100)
    assert table.attrs["ranges"]["training"][1] >= 16
    inside = {
        key: low * (high / low) ** rng.beta(0.4, 0.4, 3000)
        for key, (low, high) in table.attrs["ranges"].items()
    }
    for name, row in table.iterrows():
        found = factors(row[["t_count", "qubits"]], scenario, as_construction(name), inside)
        for factor, stated in zip(found, row[["t_count_within", "qubits_within"]], strict=True):
            assert factor.max() < min(1.5, 1.02 * stated), name


@pytest.mark.slow
def test_the_powers_are_those_that_the_rules_give_by_hand():
    """For qsvt: sqrt(N) calls, of sqrt(N C)/r readout steps, of degree sqrt(K), at sqrt(N K) each.

    The first three of those have a logarithm each. For published: sqrt(N)/e calls, of M^2 copies,
    of K sqrt(M) time. DME squares that, over e.
    """
    n, k, m, e, r, c = symbols("pixels training levels error_budget slack clutter_to_noise")
    half, forms = sympy.S.Half, default_table()["t_count"]
    assert (forms["published"] / (n ** (3 * half) * k ** (5 * half) * m**5 / e**3)).is_Number
    _, logs = (forms["qsvt"] / (n ** (3 * half) * k * c**half / r)).as_coeff_Mul()
    assert [type(factor) for factor in logs.args] == [sympy.log] * 3
    assert all(form.is_Mul and len(form.atoms(sympy.Float)) == 1 for form in forms)


def test_no_logarithm_is_missing_far_past_the_range():
    scenario, far = as_scenario(None), {"pixels": 2.0 ** np.array([20, 100, 200])}
    for name, row in default_table().iterrows():
        found = factors(row[["t_count", "qubits"]], scenario, as_construction(name), far)
        assert np.max(found) < 1.4, name


def test_a_free_memory_leaves_hybrid_a_row_of_k_values_and_an_address():
    qubits = growth_formulas(construction="hybrid", settings={"memory": "qram"}).iloc[0]["qubits"]
    address, row = sorted(qubits.args, key=lambda term: len(term.free_symbols))
    assert (address / sympy.log(symbols.pixels)).is_Number
    assert isinstance((row / symbols.training).as_coeff_Mul()[1], sympy.log)


def test_a_form_fails_just_where_its_condition_does():
    scenario, table = as_scenario(None), default_table()
    for name, beyond in {"hybrid": 1, "repaired": sympy.Rational(7, 2)}.items():
        (regime,) = table.attrs["regimes"][name, "t_count"]
        assert regime.beyond.as_powers_dict()[symbols.training] == beyond
        changes = {"pixels": 2.0**20, "training": np.geomspace(8, 2**14, 45)}
        forms = table.loc[name, ["t_count", "qubits"]]
        factor, _ = factors(forms, scenario, as_construction(name), changes)
        holds = value(regime.condition, scenario, changes)
        assert factor[holds].max() < 1.55 and factor[~holds].min() > 1.3 and factor[-1] > 4


def test_a_scenario_in_the_other_regime_gets_both_terms():
    scenario = as_scenario(None, {"training": 2**14})
    row = growth_formulas(scenario, construction="hybrid").iloc[0]
    found = factors(row[["t_count", "qubits"]], scenario, as_construction("hybrid"), SIZES)
    assert len(row["t_count"].args) == 2 and np.max(found) < 1.5


def test_a_changed_rule_changes_the_form():
    """No rule is written twice, so a user's own part has a growth form too."""

    @attrs.frozen
    class Wasteful(PolynomialInverse):
        def size(self, budget, error):
            super().size(budget, error)
            budget.set("degree", budget.widths["degree"] * np.sqrt(budget.arrays.training) ** 3)

    mine = attrs.evolve(as_construction("qsvt"), name="mine", inverse=Wasteful())
    powers = growth_formulas(construction=mine).loc["mine", "t_count"].as_powers_dict()
    assert powers[symbols.training] == sympy.Rational(5, 2)


def test_a_rule_that_cannot_be_followed_is_reported():
    @attrs.frozen
    class Opaque(PolynomialInverse):
        def size(self, budget, error):
            budget.set("degree", np.interp(budget.arrays.pixel_bits, [20, 100], [1, 1000]))

    mine = attrs.evolve(as_construction("qsvt"), name="mine", inverse=Opaque())
    assert "The exception is mine" in format_growth(construction=mine)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{"targets": 100}, {"targets": 0, "recycle": False}, {"margin": 1e-9}], ids=str
)
def test_other_scenarios_have_short_forms_too(settings):
    scenario = as_scenario(None, settings)
    for one, counts in chosen_counts(scenario, ["repaired", "hybrid"], None).items():
        forms = Rules(scenario, one).forms(list(counts.values()))
        assert np.max(factors(forms, scenario, one, SIZES)) < 1.5
        assert all(len(form.atoms(sympy.Float)) <= 3 for form in forms), forms


@pytest.mark.slow
@pytest.mark.parametrize(("name", "component"), [("published", "qad"), ("hybrid", "oracle")])
def test_a_component_follows_its_own_count(name, component):
    scenario = as_scenario(None)
    (one,) = chosen_constructions(name, scenario)
    widths = unrounded(scenario, one, SIZES).widths
    exact = formulas(construction=name, component=component)
    table = growth_formulas(construction=name, component=component)
    assert table.index.equals(exact.index)
    for row, figure in itertools.product(table.index, ("t_count", "qubits")):
        count = exact.loc[row, f"{figure}_full"]
        used = list(count.free_symbols)
        wanted = sympy.lambdify(used, count)(*(widths[x.name] + 0 * SIZES["pixels"] for x in used))
        ratios = value(table.loc[row, figure], scenario, SIZES) / wanted
        assert ratios.min() > 1 / 1.5 and ratios.max() < 1.5


def test_a_free_look_up_costs_nothing():
    table = growth_formulas(construction="qsvt", component="load_w", settings={"memory": "qram"})
    assert list(table.iloc[0][["t_count", "t_count_within"]]) == [0, 1]


def test_the_derivation_gives_each_width_of_the_estimate(qstap):
    (sheet,) = json.loads(
        qstap("formulas", "--derivation", "--construction", "qsvt", "--format", "json").out
    )
    assert sheet["needs_gap"] and sheet["version"] == __version__
    (found,), scenario = estimate(construction="qsvt"), as_scenario(None)
    assert {"degree", "2**numerator_bits", "iterations"} < set(sheet["widths"])
    for width, form in sheet["widths"].items():
        whole = float(sympy.sympify(width, found.widths))
        assert 0.6 < whole / value(sympy.sympify(form), scenario, {"pixels": 2.0**34}) < 2.5, width


def test_the_sheet_names_its_conditions_and_fits_a_terminal(qstap):
    lines = qstap("formulas", "--growth", "--construction", "qsvt,hybrid").out.splitlines()
    text = " ".join(" ".join(lines).split())
    assert max(map(len, lines)) <= 80 and len(lines) < 42
    assert "The forms of qsvt need a known gap" in text and "T_hybrid holds while N > " in text
    assert "exception" not in text and "fitted" not in text


@pytest.mark.slow
def test_forms_pickle_and_differentiate():
    table = growth_formulas(STORED[0], construction="repaired")  # it has a minimum and a bracket
    assert table.iloc[0]["t_count"].has(sympy.Min)
    again = pickle.loads(pickle.dumps(table))
    assert again.equals(table) and again.attrs == table.attrs
    scenario, form = as_scenario(STORED[0]), table.iloc[0]["t_count"]
    low, high = value(form, scenario, {"pixels": 2.0**30 + np.array([-1e3, 1e3])})
    slope = value(form.diff(symbols.pixels), scenario, {"pixels": 2.0**30})
    assert slope == pytest.approx((high - low) / 2e3, rel=1e-6)


_STEPS = st.sampled_from(
    [
        lambda x, n: x + 1e4 * np.sqrt(n),
        lambda x, n: x * np.log2(n * x + 2),
        lambda x, n: np.hypot(x, 30),
        lambda x, n: np.minimum(x, 1e3 * n**0.25),
        lambda x, n: 2 ** np.maximum(12, np.log2(x) / 2),
        lambda x, n: n / (1 + x) + 1,
        lambda x, n: np.clip(x, 3, n),
    ]
)


@given(st.lists(_STEPS, max_size=4))
def test_traced_terms_follow_any_numpy_code_at_a_fine_tolerance(steps):
    sizes, algebra = SIZES["pixels"][::8], Algebra(21, 1.01)
    x = n = Traced(algebra, algebra.variable(symbols.pixels, sizes), sizes)
    plain = sizes
    for step in steps:
        x, plain = step(x, n), step(plain, sizes)
    form = algebra.expression(algebra.one_term(x.terms))
    assert sympy.lambdify(symbols.pixels, form)(sizes) == pytest.approx(plain, rel=0.25)
