import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qualtran.surface_code import BeverlandEtAlRotationCost

from benchmarks.physical_references import BABBUSH_SECONDS, babbush_break_even
from qstap_cirq import Scenario, estimate, simulate_scene, sweep
from qstap_cirq.bloqs.search.fixed_point import calls_for
from qstap_cirq.bloqs.stages import stages_of
from qstap_cirq.constructions.catalogue import NAMED
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.break_even import break_even_of
from qstap_cirq.costs.fastest import FastestCircuits
from qstap_cirq.costs.hardware_figures import physical_figures
from qstap_cirq.costs.sensitivity import IMAGE_STATISTICS
from qstap_cirq.costs.totals import Totals
from qstap_cirq.errors import QstapError
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.number_text import scientific
from tests.constructions.parts.test_fixed_point import exact_run

DAY = math.log10(86_400)
FAST = {"hardware.cycle_seconds": 1e-15, "hardware.reaction_seconds": 1e-15}


def record(construction, chosen, **more):
    return estimate(construction=construction, settings=chosen, hardware="superconducting", **more)[
        0
    ].record


def table(construction, chosen):
    """The figures of the circuit that the settings give, with no race over other circuits."""
    plan = Plan(Scenario(**chosen), construction)
    totals, hardware = Totals(plan.budget, plan), plan.scenario.hardware or Hardware()
    return totals.record() | physical_figures(
        totals.workload(), hardware, plan.scenario.error_budget
    )


def at_break_even(construction, chosen, verdict):
    pixels = 2 ** round(verdict["log10_pixels"] / math.log10(2))
    return table(construction, chosen | verdict["settings"] | {"pixels": pixels})


def wins(found):
    return not found["infeasible"] and found["log10_seconds"] < found["log10_classical_seconds"]


def own_verdict(found):
    return found["break_even"]["without_loading" if found["memory"] == "qram" else "with_loading"]


def test_qsvt_never_overtakes_and_says_why():
    paid, free = record("qsvt", {})["break_even"].values()
    assert paid["log10_pixels"] is free["log10_pixels"] is free["log10_seconds"] is None
    assert paid["reason"].startswith("With QROAM look-ups on superconducting hardware, qsvt never")
    assert "N^1.0" in paid["reason"] and "N^1.0" in free["reason"]
    held = record("qsvt", {"sigma_block_bits": 15, "w_block_bits": 16})["break_even"]
    assert "N^2.0" in held["with_loading"]["reason"]


def test_hybrid_overtakes_with_a_free_qram_in_months_with_trees_and_in_years_without():
    ripple = record("hybrid", {"adders": "ripple"})["break_even"]["without_loading"]
    assert ripple["settings"]["adders"] == "ripple"
    assert 10 ** (ripple["log10_seconds"] - DAY) / 365.25 == pytest.approx(137, abs=1)
    free = record("hybrid", {})["break_even"]["without_loading"]
    assert free["settings"]["adders"] == "tree" and "adders=tree" in free["reason"]
    assert 30 < 10 ** (free["log10_seconds"] - DAY) < 365
    assert "one target, and a classical computer of 1.00e12" in free["reason"]
    assert "hollow" not in free["reason"]
    before = {"pixels": 2 ** round(free["log10_pixels"] / math.log10(2) - 1)}
    assert not wins(table("hybrid", free["settings"] | before))
    # With sqrt(N) against N, the run at the break-even shortens as the square of the speed-up.
    square_root = (free["log10_seconds"] - DAY) / 2
    assert free["log10_speedup_to_win_in_a_day"] == pytest.approx(square_root, abs=0.2)


def test_the_run_includes_the_classical_fit():
    found = record("hybrid", FAST | {"memory": "qram", "pixels": 64, "classical_flops": 1})
    assert found["fit_reads_every_pixel"]
    assert found["log10_seconds"] >= found["log10_fit_operations"] > found["log10_machine_seconds"]


def test_a_readout_that_was_set_is_said_to_bind():
    def bound(**chosen):
        (found,) = estimate(construction="qsvt", settings=chosen)
        return any("binds the exponents" in note for note in found.notes)

    assert bound(readout_bits=10) and not bound(readout_bits=2) and not bound()


@pytest.mark.slow
def test_a_quick_reaction_alone_is_no_win():
    chosen = {"memory": "qram", "classical_flops": 1, "hardware.reaction_seconds": 1e-12}
    found = record("qsvt", chosen)
    assert not wins(found)
    assert own_verdict(found)["log10_pixels"] is None and "never" in own_verdict(found)["reason"]


@pytest.mark.slow
@settings(max_examples=10)
@given(
    st.sampled_from(list(NAMED)),
    st.fixed_dictionaries(
        {
            "pixels": st.integers(2, 70).map(lambda bits: 2**bits + bits % 3 - 1),
            "memory": st.sampled_from(["qroam", "qram", "qram", "bucket-brigade"]),
            "classical_flops": st.integers(-3, 12).map(lambda digits: 10.0**digits),
            "hardware.cycle_seconds": st.sampled_from([1e-15, 1e-12, 1e-6]),
            "hardware.reaction_seconds": st.sampled_from([1e-15, 1e-12, 1e-5]),
        },
        optional={
            "hardware.max_factories": st.just(1),
            "hardware.max_seconds": st.just(1e6),
            "hardware.layout": st.just("fast"),
            "targets": st.just(3),
        },
    ),
)
def test_the_verdict_agrees_with_the_table_here_and_at_the_break_even(construction, chosen):
    found = record(construction, chosen)
    verdict = own_verdict(found)
    here = table(construction, chosen | verdict["here"]["settings"])
    assert here["log10_seconds"] == pytest.approx(verdict["here"]["log10_seconds"])
    assert (here["log10_seconds"] or math.inf) <= (found["log10_seconds"] or math.inf) + 1e-6
    size = verdict["log10_pixels"]
    assert wins(here) == (size is not None and size <= math.log10(chosen["pixels"]) + 1e-12)
    speedup = verdict["log10_speedup_to_win"]
    assert wins(here) == (speedup is not None and speedup < 0)
    if size is not None and not math.isclose(size, math.log10(chosen["pixels"]), abs_tol=1e-12):
        there = at_break_even(construction, chosen, verdict)
        assert wins(there)
        for key in ("log10_seconds", "log10_physical_qubits"):
            assert verdict[key] == pytest.approx(there[key])


def test_widths_that_the_user_set_count_at_the_scenarios_own_size():
    chosen = FAST | {"memory": "qram", "classical_flops": 1}
    assert wins(record("qsvt", chosen))
    found = record("qsvt", chosen | {"degree": 10**20, "pixels": 2**100})
    assert not wins(found) and own_verdict(found)["log10_pixels"] is None
    assert "only at smaller sizes" in own_verdict(found)["reason"]


def test_a_win_that_does_not_last_says_so():
    found = record("qsvt", FAST | {"classical_flops": 1e-3, "hardware.max_physical_qubits": 1e12})
    assert wins(found) and "behind again at 2^" in own_verdict(found)["reason"]


def test_the_free_verdict_is_that_of_a_free_qram():
    paid, free = (record("repaired", {"memory": memory}) for memory in ("qroam", "qram"))
    assert paid["break_even"] == free["break_even"]


@pytest.mark.slow
@pytest.mark.parametrize("construction", [name for name in NAMED if NAMED[name].oracle.amplifies])
@pytest.mark.parametrize("flops", [1e6, 1e12])
def test_the_speedups_close_the_gaps_that_they_name(construction, flops):
    slow = {"memory": "qram", "pixels": 2**30, "classical_flops": flops, "adders": "tree"}
    verdict = own_verdict(record(construction, slow))

    def faster(log10_factor, pixels):
        there = table(construction, slow | {"pixels": pixels})
        fit = 10 ** there.get("log10_fit_operations", -math.inf) / flops
        machine = 10 ** there["log10_machine_seconds"]
        assert there["log10_seconds"] == pytest.approx(math.log10(machine + fit))
        return math.log10(machine / 10**log10_factor + fit), there["log10_classical_seconds"]

    ours, theirs = faster(verdict["log10_speedup_to_win"], 2**30)
    assert ours == pytest.approx(theirs)
    pixels = 2 ** round(verdict["log10_pixels_in_a_day"] / math.log10(2))
    ours, theirs = faster(verdict["log10_speedup_to_win_in_a_day"], pixels)
    assert pixels >= 2**30 and ours == pytest.approx(min(theirs, DAY))


def test_a_faster_machine_is_one_whose_cycle_and_reaction_both_shrink():
    chosen = {"memory": "qram", "classical_flops": 100}
    factor = 10 ** own_verdict(record("qsvt", chosen))["log10_speedup_to_win"]
    for margin in (0.99, 1.01):
        times = {"hardware.cycle_seconds": 1e-6, "hardware.reaction_seconds": 1e-5}
        faster = {key: seconds / (factor * margin) for key, seconds in times.items()}
        assert wins(table("qsvt", chosen | faster)) == (margin > 1)


@pytest.mark.slow
def test_the_growth_is_that_of_the_machine_that_is_allowed():
    chosen = {"memory": "bucket-brigade"}
    assert "reads the whole table" in own_verdict(record("hybrid", chosen))["reason"]
    starved = own_verdict(record("hybrid", chosen | {"hardware.max_factories": 1}))
    assert "never overtakes" in starved["reason"] and "N^1.5" in starved["reason"]


def test_without_a_machine_there_is_no_win():
    found = record("qsvt", FAST | {"classical_flops": 1, "hardware.physical_error": 0.02})
    verdict = own_verdict(found)
    assert verdict["log10_pixels"] is verdict["log10_speedup_to_win"] is None
    assert "threshold" in verdict["here"]["infeasible"] and "No machine" in verdict["reason"]
    hurried = record("hybrid", {"memory": "qram", "pixels": 2**100, "hardware.max_seconds": 60})
    assert "max_seconds = 60" in own_verdict(hurried)["reason"]


@pytest.mark.slow
@pytest.mark.parametrize("cores", BABBUSH_SECONDS)
def test_babbushs_break_even_to_the_published_digits(cores):
    seconds = 10 ** babbush_break_even(cores).seconds
    assert seconds == pytest.approx(0.01705**2 * cores / 33e-9, rel=0.005)
    assert seconds == pytest.approx(BABBUSH_SECONDS[cores], rel=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("flops", [1e3, 1e12])
def test_a_users_stage_is_raced_at_a_few_sizes_and_finds_the_same_break_even(flops):
    built = set()

    def the_same(stage):
        built.add(stage)
        return stage

    chosen = {"memory": "qram", "classical_flops": flops, "pixels": 2**24}
    own = own_verdict(record("hybrid", chosen))
    users = own_verdict(record("hybrid", chosen, exchange={"oracle": the_same}))
    assert users["log10_pixels"] == pytest.approx(own["log10_pixels"])
    assert users["log10_seconds"] == pytest.approx(own["log10_seconds"])
    sizes = {stage.table.address_bits for stage in built}
    assert len(sizes) < 30 and len(built) < 2 * 60  # two circuits are built at each size


def test_a_stage_of_one_size_leaves_the_break_even_unknown():
    (plain,) = estimate(construction="qsvt")
    found = record("qsvt", {}, exchange={"oracle": stages_of(plain.bloq)["oracle"]})
    assert all("not known" in verdict["reason"] for verdict in found["break_even"].values())
    assert own_verdict(found)["log10_speedup_to_win"] > 0


def test_the_curves_of_the_race_are_those_of_estimates():
    (found,) = estimate(construction="qsvt", hardware="superconducting")
    row = found.race(step=33).set_index("pixel_bits").loc[34]
    for case, memory in (("with_loading", "qroam"), ("without_loading", "qram")):
        there = record("qsvt", {"pixels": 2**34, "memory": memory})
        assert row[case] == pytest.approx(there["fastest"]["log10_seconds"])
        assert row["classical"] == pytest.approx(there["log10_classical_seconds"])
    with pytest.raises(QstapError, match="step"):
        found.race(step=0)


@pytest.mark.slow
@pytest.mark.parametrize("construction", ["repaired", "qsvt"])
def test_a_set_data_width_moves_neither_the_exponents_nor_the_other_sizes(construction):
    chosen = {"margin": 1e-3}
    free, bound = (
        estimate(construction=construction, settings=chosen | more)[0]
        for more in ({}, {"data_bits": 24})
    )
    assert free.widths["data_bits"] > bound.widths["data_bits"]
    for case, slopes in free.record["exponents"].items():
        assert slopes == pytest.approx(bound.record["exponents"][case], abs=1e-3)
    assert free.race(step=50).equals(bound.race(step=50))


@pytest.mark.slow
@pytest.mark.parametrize(
    "chosen", [{"pixels": 2**68, "rows_block_bits": 62}, {"memory": "bucket-brigade"}, {}]
)
def test_a_win_with_a_memory_of_gates_has_its_qubits_and_is_called_hollow(chosen):
    verdict = own_verdict(record("hybrid", chosen))
    assert wins(at_break_even("hybrid", chosen, verdict))
    assert chosen.get("rows_block_bits") in (None, verdict["settings"].get("rows_block_bits"))
    assert f"{scientific(verdict['log10_physical_qubits'])} physical qubits" in verdict["reason"]
    assert "hollow" in verdict["reason"] and "reads the whole table" in verdict["reason"]
    assert "never" not in verdict["reason"] and "only" not in verdict["reason"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, chosen, word",
    [
        ("repaired", {}, "never"),
        ("qsvt", {}, "never"),
        ("qsvt", {"memory": "bucket-brigade"}, "never"),
        ("qsvt", {"memory": "qram", "search": "fixed-point"}, "never"),
        ("hybrid", {"memory": "qrom"}, "never"),
        ("hybrid", {"hardware.max_physical_qubits": 1e20}, "never"),
        ("hybrid", {"hardware.max_factories": 1000}, "never"),
        ("qsvt", FAST | {"classical_flops": 1e-3, "memory": "qrom", "pixels": 2**60}, "only at"),
    ],
)
def test_no_setting_wins_where_the_verdict_says_never_or_only(construction, chosen, word):
    assert word in own_verdict(record(construction, chosen))["reason"]
    tables = ["rows"] if construction == "hybrid" else ["sigma", "w"]
    vary = {"unload": None} | ({"adders": None} if construction == "hybrid" else {})
    for bits in (2, 60, 100) if word == "never" else (60, 100):
        has_blocks = "memory" not in chosen
        for block in {bits // 2, max(bits - 20, 0), bits - 1} if has_blocks else {0}:
            held = {"pixels": 2**bits} | {f"{name}_block_bits": block for name in tables}
            frame = sweep(
                vary=vary,
                construction=construction,
                settings=chosen | held,
                hardware="superconducting",
            )
            assert not (
                frame["log10_seconds"].astype(float) < frame["log10_classical_seconds"]
            ).any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, chosen, quantum, classical",
    [
        ("hybrid", {"deadline_seconds": 1e-3}, False, False),
        ("hybrid", {"deadline_seconds": 10}, False, True),
        ("hybrid", {"deadline_seconds": 1e6}, True, True),
        ("hybrid", {"deadline_seconds": 1e10, "pixels": 2**70}, True, False),
        ("published", {"deadline_seconds": 1e30, "pixels": 2}, False, True),
    ],
)
def test_which_side_meets_the_deadline(construction, chosen, quantum, classical):
    found = record(construction, chosen | {"memory": "qram"})
    assert (found["meets_deadline"], found["classical_meets_deadline"]) == (quantum, classical)


@pytest.mark.slow
@pytest.mark.parametrize("chosen", [{}, {"training": 64}, {"pixels": 2**70}, {"targets": 30}])
def test_the_lower_bound_is_where_the_fewest_calls_of_the_same_length_first_win(chosen):
    chosen = chosen | {"memory": "qram", "adders": "tree"}
    verdict = own_verdict(record("hybrid", chosen))
    assert verdict["log10_least_pixels"] < verdict["log10_pixels"]

    def lead(bits):
        there = table("hybrid", chosen | {"pixels": 2**bits})
        a_call = there["log10_machine_seconds"] - there["log10_oracle_calls"]
        return there["log10_classical_seconds"] - a_call - math.log10(math.pi / 4 * 2 ** (bits / 2))

    bits = round(verdict["log10_least_pixels"] / math.log10(2))
    # A shorter run may also have a smaller code distance, which saves up to a tenth of a call.
    assert lead(bits - 1) < 0 < lead(bits) + 0.05


@pytest.mark.slow
def test_each_row_of_the_sensitivity_table_is_an_estimates_break_even():
    rows = estimate(construction="hybrid")[0].sensitivity()
    changes = [{}, {"classical_flops": 1e14}, {"classical_flops": 1e10}, {"targets": 100}]
    changes += [IMAGE_STATISTICS, {"hardware.name": "trapped-ion"}]
    changes += [{"training": k} for k in (1, 64, 1024)]
    changes += [{"error_budget": budget} for budget in (0.3, 0.00033)]
    circuit = {"memory": "qram", "adders": "tree"}
    for (_, row), change in zip(rows.iterrows(), changes, strict=True):
        there = at_break_even("hybrid", change, {**row, "settings": circuit})
        assert wins(there)
        for key in ("log10_seconds", "log10_physical_qubits"):
            assert there[key] == pytest.approx(row[key])
        pixels = 2 ** round(row["log10_pixels"] / math.log10(2))
        assert not wins(table("hybrid", change | circuit | {"pixels": pixels // 2}))
        values = pixels * (change.get("training", 8) + 1)
        assert 10 ** row["log10_data_bytes"] == pytest.approx(3 * values)
    moves = rows["log10_pixels"] - rows["log10_pixels"].iloc[0]
    assert (moves < 0).sum() >= 3 and (moves > 0).sum() >= 3


def free_break_even(**chosen):
    plan = Plan(Scenario(memory="qram", **chosen), "hybrid")
    return break_even_of(FastestCircuits(plan, Hardware()))


@pytest.mark.slow
def test_the_break_even_needs_over_1e16_bytes_whatever_k():
    sizes = [*(2**bits for bits in (*range(17), 20, 24, 30)), 3, 900, 1300, 1750, 1800, 2500, 3000]
    data = {k: 3 * (k + 1) * 10 ** free_break_even(training=k).pixels for k in sizes}
    assert min(data.values()) == pytest.approx(5e16, rel=0.1)
    assert min(data, key=data.get) in (1750, 1800)


def test_the_figures_that_the_manual_gives_for_other_searches():
    plan = Plan(Scenario(), "hybrid")
    search = plan.widths["iterations"], plan.constants["search_failure"]
    assert exact_run(2**34, 28, *search)[2] == pytest.approx(0.022, abs=5e-4)
    assert exact_run(2**34, 1, *search)[0] == pytest.approx(398_000, abs=500)
    unpadded = math.pi / 4 * 1e5 + calls_for(1e-10, search[1])
    assert unpadded == pytest.approx(231_000, abs=500)


def test_the_figures_that_the_manual_gives_for_mixed_fallback_synthesis(monkeypatch):
    cost = BeverlandEtAlRotationCost
    monkeypatch.setattr(
        "qstap_cirq.constructions.budget.synthesis_t",
        lambda log10_error: cost.overhead - cost.slope * log10_error / math.log10(2),
    )
    assert Plan(Scenario(), "hybrid").widths["rotation_t"] == 22
    assert 10 ** free_break_even().pixels == pytest.approx(2**57)


def test_the_image_statistics_are_those_of_the_preset():
    measured = estimate(data=simulate_scene("image"), construction="hybrid").scenario
    assert measured.model_dump(include=set(IMAGE_STATISTICS)) == pytest.approx(
        IMAGE_STATISTICS, rel=0.03
    )


@pytest.mark.parametrize("floor", [0.5, 0.25, 0.01])
def test_the_rival_is_not_slowed_by_pixels_that_the_circuit_is_assumed_not_to_have(floor):
    chosen = {"pixels": 2**30, "training": 2**30, "memory": "qram", "search": "fixed-point"}
    chosen |= {"sigma_crest": 2, "w_crest": 2, "condition": 1, "clutter_to_noise": 1}
    assert not record("qsvt", chosen | {"diagonal_floor": floor})["fastest"]["wins"]


@pytest.mark.parametrize("chosen", [{"pixels": 64}, {"pixels": 2**24, "training": 2**24}])
def test_a_search_that_saves_nothing_does_not_win_on_any_machine(chosen):
    found = record("hybrid", FAST | chosen | {"memory": "qram", "diagonal_floor": 0.1})
    assert found["fit_reads_every_pixel"] and not found["fastest"]["wins"]


def test_a_circuit_that_misses_the_error_budget_is_not_raced():
    verdict = own_verdict(record("hybrid", {"memory": "qram", "pixels": 2**60, "iterations": 1}))
    assert "miss the error budget" in verdict["reason"] and "as fast" not in verdict["reason"]
    assert not verdict["here"]["wins"] and verdict["log10_speedup_to_win"] is None


@pytest.mark.slow
def test_never_names_the_settings_that_were_held_and_the_size_that_meets_a_limit():
    held = own_verdict(record("hybrid", {"rows_block_bits": 10}))["reason"]
    assert "never" in held and "with rows_block_bits=10, search=fixed-point." in held
    hurried = own_verdict(record("hybrid", {"memory": "qram", "hardware.max_seconds": 86_400}))
    assert "never" in hurried["reason"] and "at 2^5" in hurried["reason"]
