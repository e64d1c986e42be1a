"""The race over a construction's circuits, against trying every one of them."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qstap_cirq import Scenario, simulate_scene, sweep
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.fastest import FastestCircuits, keys_at_other_sizes
from qstap_cirq.costs.race import Race
from qstap_cirq.costs.totals import Totals
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.names import MEMORIES
from qstap_cirq.scenario.keys import KEYS, OVERRIDES, PIXEL_FACTORS
from qstap_cirq.scenario.measured import resolve


def circuits(construction, **chosen):
    scenario = Scenario(**chosen)
    return FastestCircuits(Plan(scenario, construction), scenario.hardware or Hardware())


@pytest.mark.slow
@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"hardware.max_physical_qubits": 3e8},
        {"hardware.max_factories": 2},
        {"hardware.layout": "fast"},
        {"hardware.name": "trapped-ion", "hardware.max_physical_qubits": 2e7},
    ],
)
def test_the_fastest_circuit_is_the_fastest_of_all(limits):
    chosen = limits | {"pixels": 2**16}
    vary = {"adders": None, "unload": None, "rows_block_bits": "0:15"}
    frame = sweep(vary=vary, construction="hybrid", settings=chosen | {"hardware.threshold": 0.01})
    best = frame.loc[frame["log10_seconds"].astype(float).idxmin()]
    found = circuits("hybrid", **chosen).fastest()
    assert found.seconds == pytest.approx(best["log10_seconds"], abs=1e-6)
    assert found.settings == {"memory": "qroam"} | dict(best[list(vary)])
    assert 10**found.physical_qubits <= limits.get("hardware.max_physical_qubits", math.inf)


def test_two_tables_share_a_block_size_at_almost_no_cost():
    vary = {"unload": None, "sigma_block_bits": "0:5", "w_block_bits": "0:8"}
    frame = sweep(
        vary=vary, construction="qsvt", settings={"pixels": 64}, hardware="superconducting"
    )
    found = circuits("qsvt", pixels=64).fastest()
    assert found.seconds == pytest.approx(frame["log10_seconds"].min(), abs=0.005)


def test_whatever_the_user_set_is_held_at_every_size():
    held = {"adders": "ripple", "unload": "measured", "rows_block_bits": 3}
    for count in (1, 2, 3):
        for chosen in map(dict, itertools.combinations(held.items(), count)):
            race = circuits("hybrid", **chosen)
            for result in (race.fastest(), race.fastest(50)):
                assert chosen.items() <= result.settings.items()
    assert not held.items() & circuits("hybrid").fastest().settings.items()


OTHER_VALUES = {
    "version": 1,
    "training": 3,
    "data_bits": 60,
    "readout_bits": 30,
    "memory": "qrom",
    "unload": "measured",
    "adders": "tree",
    "search": "counting",
    "recycle": False,
    "share_copies": True,
    "gap_known": False,
    "sample_seed": 1,
    "targets": 5,
    "loading": 2.0,
    "deadline_seconds": 1.0,
    "rotation_t": 1000,
}


@pytest.mark.slow
@pytest.mark.parametrize("construction", ["repaired", "qsvt", "hybrid"])
def test_every_key_is_held_at_other_sizes_or_is_named(construction):
    """With all the keys set at once, another size is the estimate that keeps the unnamed ones."""
    chosen = dict.fromkeys([*OVERRIDES, *PIXEL_FACTORS], 4) | OTHER_VALUES
    numbers = [key for key in KEYS if key not in (*chosen, "pixels") and "hardware" not in key]
    chosen |= {key: 0.7 * KEYS[key].default for key in numbers} | {"hardware.name": "trapped-ion"}
    for memory in ("qroam", "qram"):
        search = circuits(construction, **chosen | {"memory": memory})
        named = keys_at_other_sizes(search.plan.scenario)
        assert named["raised_if_needed"] == ["data_bits", "rotation_t"]
        held = {key: value for key, value in chosen.items() if key not in named["not_held"]}
        there = circuits(construction, **held | {"memory": memory, "pixels": 2**20}).as_given()
        assert search.fastest(20).seconds == pytest.approx(there.seconds)
        assert search.fastest(20).counts == pytest.approx(there.counts)


def test_a_rotation_is_as_long_as_the_user_set_unless_the_budget_needs_more():
    plain, short, long = (
        circuits("hybrid", memory="qram", **chosen).fastest(58).seconds
        for chosen in ({}, {"rotation_t": 20}, {"rotation_t": 1000})
    )
    assert short == plain and 10 ** (long - plain) == pytest.approx(2.8, abs=0.3)


def test_a_fix_up_size_is_held_by_the_circuits_that_have_a_fix_up():
    search = circuits("hybrid", memory="qrom", rows_unload_bits=2)
    assert search.fastest(30).settings["rows_unload_bits"] == 2
    assert "rows_unload_bits" not in search.as_given(30).settings


def test_sizes_in_any_order_give_what_each_gives_alone():
    sizes = [40, 7, 90, 41]
    assert circuits("hybrid").at_bits(sizes) == list(map(circuits("hybrid").fastest, sizes))


def test_with_a_scene_the_fastest_circuit_has_the_scenes_widths():
    scene = simulate_scene("image", pixels=1024)
    scenario, measured = resolve(None, scene, None)
    found = FastestCircuits(Plan(scenario, "hybrid", measured), Hardware()).fastest()
    plan = Plan(scenario.updated(found.settings), "hybrid", measured)
    assert found.seconds == pytest.approx(
        Race.of(Totals(plan.budget, plan), Hardware()).result().seconds
    )


@pytest.mark.slow
@settings(max_examples=20)
@given(
    st.sampled_from(["repaired", "qsvt", "hybrid", "hybrid"]),
    st.fixed_dictionaries(
        {
            "pixels": st.integers(1, 100).map(lambda bits: 2**bits),
            "memory": st.sampled_from(MEMORIES),
        },
        optional={
            "training": st.sampled_from([1, 300]),
            "margin": st.just(0.01),
            "hardware.reaction_seconds": st.sampled_from([1e-12, 1e-3]),
            "hardware.physical_error": st.sampled_from([1e-30, 1e-4]),
            "hardware.error_per": st.just("step"),
            "hardware.layout": st.just("fast"),
            "hardware.factory": st.sampled_from(["15-to-1", "cultivation"]),
            "hardware.max_factories": st.just(1),
        },
    ),
    st.integers(1, 100),
)
def test_the_bounds_that_rule_circuits_and_sizes_out_hold(construction, chosen, bits):
    race = circuits(construction, **chosen)
    plan = Plan(race.plan.scenario.updated(race.fastest().settings), construction)
    own = Race.of(Totals(plan.budget, plan), race.hardware)
    assert own.least_seconds()[0] <= own.result().seconds + 1e-9
    assert own.qubit_floor[0] <= own.result().physical_qubits + 1e-9
    assert race.survey(np.array([bits])).best_case_seconds[0] <= race.fastest(bits).seconds
