"""Orders of growth against exact estimates, in which every width is a whole number."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
import sympy

from qstap_cirq import estimate, growth_formulas, sweep, symbols
from qstap_cirq.costs.formulas.derivation import Rules
from qstap_cirq.costs.formulas.growth import chosen_counts
from qstap_cirq.costs.formulas.order import order_of
from qstap_cirq.scenario.toml_file import as_scenario

N, K, M, E, R, C = symbols("pixels training levels error_budget slack clutter_to_noise")
LARGE = {"pixels": 2**90, "training": 64, "error_budget": 1e-4, "margin": 1e-2}
LARGE |= {"clutter_to_noise": 1e4}
DECADES = {
    "pixels": [2**bits for bits in range(60, 101, 2)],
    "training": [2**bits for bits in range(4, 19)],
    "readout_bits": list(range(8, 25)),
    "error_budget": list(np.geomspace(1e-10, 1e-3, 15)),
    "margin": list(np.geomspace(1e-7, 1e-2, 15)),
    "clutter_to_noise": list(np.geomspace(1e2, 1e10, 15)),
}


@functools.cache
def orders(path=None, **settings):
    scenario = as_scenario(path, settings)
    return {
        one.name: Rules(scenario, one).orders(list(counts.values()))
        for one, counts in chosen_counts(scenario, "all", None).items()
    }


@pytest.mark.slow
@pytest.mark.parametrize("key", DECADES)
@pytest.mark.parametrize("memory", ["qroam", "qram"])
def test_each_power_is_that_of_exact_estimates(memory, key):
    """The powers are multiples of a half, so a wrong one would leave a slope of 0.5 or more."""
    settings, names = LARGE | {"memory": memory}, "all"
    if key == "readout_bits":  # the others have no M, and this size leaves M^2 the larger term
        settings, names = settings | {"pixels": 2**30}, "published"
    table = sweep(settings=settings, vary={key: DECADES[key]}, construction=names, optimise=True)
    at = {"readout_bits": 10} | settings | {key: DECADES[key]}
    n, k, e, margin, c, bits = (np.array(at[x], float) for x in [*LARGE, "readout_bits"])
    point = n, k, 2**bits, e, 1 - (1 + margin) ** -0.5, c
    decades = np.log10(2**bits if key == "readout_bits" else np.array(at[key], float))
    assert np.ptp(decades) > 4
    for name, rows in table.groupby("construction"):
        columns = "log10_t_count", "log10_logical_qubits"
        for order, column in zip(orders(memory=memory)[name], columns, strict=True):
            predicted = sympy.lambdify([N, K, M, E, R, C], order)(*point)
            slope, _ = np.polyfit(decades, rows[column] - np.log10(predicted), 1)
            assert abs(slope) < 0.1, (name, column)


def test_a_readout_that_binds_costs_the_root_of_its_levels(qstap):
    bits = np.arange(24, 41, 2)
    table = sweep(settings=LARGE, vary={"readout_bits": bits.tolist()}, construction="qsvt")
    slope, _ = np.polyfit(bits * np.log10(2), table["log10_t_count"], 1)
    assert slope == pytest.approx(0.5, abs=0.1)
    out = qstap("formulas", "--growth", "--construction", "qsvt", "--set", "readout_bits=24").out
    assert "sqrt(M) takes the place of 1/r" in " ".join(out.split())


def test_those_figures_are_the_counts_of_the_circuit():
    (row,) = sweep(settings=LARGE, vary={"training": [64]}, construction="qsvt").itertuples()
    (found,) = estimate(settings=LARGE, construction="qsvt")
    assert 10**row.log10_t_count == pytest.approx(found.t_count)


def test_an_order_has_no_constants():
    for order in sympy.flatten([*orders(memory="qroam").values(), *orders(memory="qram").values()]):
        assert all(product.as_coeff_Mul()[0] == 1 for product in order.atoms(sympy.Mul))
        assert not any(term.is_number for x in order.atoms(sympy.Add) for term in x.args)
        for log in order.atoms(sympy.log):
            assert set(log.args[0].as_powers_dict().values()) <= {1, -1}


def test_the_order_does_not_depend_on_the_scenarios_own_problem():
    """Its approximations do: they have brackets, M^4 for M^5, and no growth of the data bits."""
    airborne = Path(__file__).parents[3] / "estimates/airborne.toml"
    assert orders(airborne, readout_bits=2, data_bits=64, targets=200) == orders(memory="qroam")


@pytest.mark.parametrize(
    ("name", "settings"), [("published", {"data_bits": 256}), ("hybrid", {"targets": 10**6})]
)
def test_where_the_derivation_fails_the_approximation_is_a_multiple_of_the_order(name, settings):
    row = growth_formulas(construction=name, settings=settings).iloc[0]
    assert row["t_count_order"] == orders(memory="qroam")[name][0]
    assert 0 < row["t_count"] / row["t_count_order"] < np.inf


def test_the_order_is_the_one_worked_out_by_hand():
    """Hybrid reads a table of N rows sqrt(N) log(1/e) times. A row has K log(K C/r) bits."""
    look_up = sympy.sqrt(N) * sympy.sqrt(K) * sympy.sqrt(sympy.log(K * C / R))
    calls = sympy.sqrt(N) * sympy.log(1 / E)
    assert orders(memory="qroam")["hybrid"] == [calls * look_up, look_up]


@pytest.mark.parametrize(
    ("form", "order"),
    [
        (3 * N * sympy.log(N) + 5 * N * sympy.log(K**2 / E), N * sympy.log(N * K / E)),
        (7 * N * K + 900 * N - sympy.sqrt(N) * M, N * K),
        (N / sympy.sqrt(1 + 2e7 * K / N), N),
        (2 * N * K + N * M, N * (K + M)),
        (sympy.Float(12), 1),
        (sympy.S.Zero, 0),
    ],
)
def test_constants_and_lesser_terms_are_dropped(form, order):
    assert order_of(form) == order


@pytest.mark.slow
@pytest.mark.parametrize("format", ["text", "markdown", "latex", "json"])
def test_every_format_gives_the_order_first(qstap, format):
    out = qstap("formulas", "--growth", "--construction", "hybrid", "--format", format).out
    if format == "json":
        assert list(json.loads(out)[0])[:3] == ["construction", "t_count_order", "qubits_order"]
    else:
        assert out.index("O(N") < out.index("Approximations") < out.index("19")
