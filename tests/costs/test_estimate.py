import json
import math

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from qstap_cirq import Scene, estimate, formulas
from qstap_cirq.costs.formulas.large_widths import leading_order
from qstap_cirq.names import CONSTRUCTIONS
from qstap_cirq.scenario.keys import KEYS
from tests.support import gaussian

scenarios = st.fixed_dictionaries(
    {
        "pixels": st.integers(2, 70).map(lambda bits: 2**bits - bits % 3),
        "training": st.integers(1, 500),
        "readout_bits": st.integers(2, 20),
        "error_budget": st.sampled_from([0.2, 1e-2, 1e-7]),
        "margin": st.sampled_from([0.01, 1, 5]),
        "clutter_to_noise": st.sampled_from([0.1, 100, 1e7]),
        "memory": st.sampled_from(["qrom", "qroam", "qram"]),
        "recycle": st.booleans(),
        "share_copies": st.booleans(),
        "gap_known": st.booleans(),
    }
)
constructions = st.sampled_from(CONSTRUCTIONS)


def one(construction, **chosen):
    return estimate(construction=construction, settings=chosen)[0]


def test_the_papers_own_figures():
    published = one("published").record
    assert (published["qad_copies"], published["digital_state_qubits"]) == (523_776, 58)
    assert one("published", share_copies=True).record["qad_copies"] == 1023
    assert "does not amplify" in published["notes"][0]
    spelt_out = {"pixels": "1e10", "training": 8, "data_bits": 24, "readout_bits": 10}
    assert estimate(settings=spelt_out)["published"].t_count == estimate()["published"].t_count
    del spelt_out["readout_bits"]  # set, it also binds the others
    assert [x.t_count for x in estimate(settings=spelt_out)] == [x.t_count for x in estimate()]


def test_published_calls_and_success_by_hand():
    found = one("published")
    n, calls = found.widths, found.breakdown["calls"]
    oracles = 2 ** n["counting_bits"] - 1 + n["iterations"]
    assert calls["hhl"] == oracles * 3 * 523_776
    assert calls["dme_step"] == calls["hhl"] * 2 * (2 ** n["clock_bits"] - 1) * n["unit_copies"]
    assert found.log10_success_probability == pytest.approx(-4 * 34 * math.log10(2) * oracles)


def test_expected_count_retries_only_the_copies():
    found = one("repaired", w_crest=7)
    own = found.breakdown["t_count"]
    wanted = found.t_count + 6 * (own["qda_w"] + own["load_w"])
    assert found.log10_expected_t_count == pytest.approx(math.log10(wanted), abs=1e-9)


def test_free_qram_counts_its_queries_and_says_so():
    paid, free = one("qsvt"), one("qsvt", memory="qram")
    loads = paid.breakdown.loc[["load_w", "load_sigma"]]
    assert free.t_count == pytest.approx(paid.t_count - loads["t_count"].sum(), rel=0.05)
    calls = free.breakdown.loc[["load_w", "load_sigma"], "calls"].sum()
    assert free.record["log10_qram_queries"] == pytest.approx(math.log10(calls))
    assert free.record["loading_share"] == 0 and "charged nothing" in free.notes[0]


def test_unrecycled_banks_are_live_qubits():
    kept, n = one("repaired", recycle=False), one("repaired").widths
    banks = 2 * (2 ** n["clock_bits"] - 1) * n["unit_copies"] * 37
    assert kept.logical_qubits == one("repaired").logical_qubits - 37 + banks


@pytest.mark.slow
@given(scenarios, constructions)
def test_breakdowns_sum_and_probabilities_are_probabilities(chosen, construction):
    found = one(construction, **chosen)
    record = json.loads(json.dumps(found.record, allow_nan=False))
    assert found.breakdown["t_count"].sum() == found.t_count
    assert found.breakdown["qubits"].max() == found.logical_qubits
    assert max([record["log10_success_probability"], *record["log10_stage_success"].values()]) <= 0
    assert 0 <= record["loading_share"] <= 1
    assert (
        record["log10_expected_t_count"]
        >= record["log10_t_count"] - record["log10_success_probability"] * (1 - 1e-12) - 1e-9
    )


@pytest.mark.slow
@settings(max_examples=60)
@given(
    scenarios,
    constructions,
    st.sampled_from(
        [
            ("pixels", 2),
            ("pixels", 37),
            ("training", 2),
            ("training", 3),
            ("readout_bits", 2),
            ("error_budget", 0.3),
            ("margin", 0.5),
            ("clutter_to_noise", 5),
        ]
    ),
)
def test_a_harder_problem_never_costs_less(chosen, construction, change):
    key, factor = change
    assert (
        one(construction, **chosen | {key: chosen[key] * factor}).t_count
        >= one(construction, **chosen).t_count
    )


@pytest.mark.slow
@pytest.mark.parametrize("end", ["ge", "le"])
@pytest.mark.parametrize("hardest", [True, False])
def test_the_corners_of_the_limits_stay_finite(end, hardest):
    def limit(key, side):
        return next(getattr(rule, side) for rule in KEYS[key].metadata if hasattr(rule, side))

    rising = (
        "training",
        "readout_bits",
        "sigma_crest",
        "w_crest",
        "clutter_to_noise",
        "condition",
        "sigma_to_clutter",
        "dme_constant",
    )
    falling = ("margin", "error_budget", "threshold", "diagonal_floor")
    chosen = {key: limit(key, "le" if hardest else "ge") for key in rising}
    chosen |= {key: limit(key, "ge" if hardest else "le") for key in falling}
    chosen |= {"pixels": limit("pixels", end), "gap_known": not hardest, "recycle": False}
    # Counts past a float's range are slow, so the race is given one circuit.
    chosen |= {"unload": "unitary", "sigma_block_bits": 5, "w_block_bits": 5}
    if end == "le":  # the other end tries every split of the budget in those slow numbers
        chosen["split.search"] = 1
    for found in estimate(settings=chosen, hardware="superconducting"):
        assert json.loads(json.dumps(found.record, allow_nan=False))["log10_t_count"] > 0


def test_statistics_are_measured_from_a_scene():
    sigma, w, weights = gaussian(0, 6), gaussian(1, 6, 3), np.array([0.2, 0.3, 1.5])
    got = estimate(
        data=Scene(sigma, w, weights), settings={"loading": 0.5, "threshold": 2}
    ).scenario
    g = w * weights @ w.conj().T
    power, weighted = abs(sigma) ** 2, abs(w) ** 2 * weights
    wanted = {
        "pixels": 6,
        "training": 3,
        "sigma_crest": power.max() * 8 / power.sum(),
        "w_crest": weighted.max() * 32 / weighted.sum(),
        "clutter_to_noise": weighted.sum() / 8 / 0.5,
        "sigma_to_clutter": power.sum() / weighted.sum(),
        "condition": weighted.sum() / 3 / np.linalg.eigvalsh(g)[3],
        "diagonal_floor": 0.5 * np.linalg.inv(g + 0.5 * np.eye(6)).diagonal().real.min(),
    }
    assert got.model_dump(include=set(wanted)) == pytest.approx(wanted)


@pytest.mark.slow
def test_mountaintop_gives_a_finite_table(outside_data):
    found = estimate(data=outside_data("mountaintop_scene.npz"))
    assert (found.scenario.pixels, found.scenario.training) == (224, 293)
    assert np.isfinite(found.table[["log10_t_count", "log10_expected_t_count"]].to_numpy()).all()


def test_a_machine_that_cannot_do_it_says_why():
    record = one("qsvt", **{"hardware.physical_error": 0.02}).record
    assert record["log10_seconds"] is record["log10_physical_qubits"] is None
    assert "threshold" in record["infeasible"]


@pytest.mark.slow
@pytest.mark.parametrize("construction", CONSTRUCTIONS)
def test_formulas_give_the_estimate(construction):
    found, table = one(construction), formulas(construction=construction).xs(construction)
    values = {name: sympy.Integer(n) for name, n in found.widths.items()}

    def at(expression):
        return expression.xreplace({x: values[x.name] for x in expression.free_symbols})

    for name, row in table.iterrows():
        values |= {f"T_{name}": at(row["t_count_full"]), f"Q_{name}": at(row["qubits_full"])}
    assert (values["T_qstap"], values["Q_qstap"]) == (found.t_count, found.logical_qubits)
    for name, row in table.iterrows():
        assert (at(row["t_count"]), at(row["qubits"])) == (values[f"T_{name}"], values[f"Q_{name}"])
    assert at(table.loc["qstap", "t_count_leading"]) / found.t_count == pytest.approx(1, abs=0.01)


def test_leading_order_keeps_what_cannot_be_ranked():
    a, b = sympy.symbols("a b")
    assert leading_order(2**a * b + 2**b + a**5 * b + 2**a).expand() == 2**a * b + 2**b
