"""The costs, and the error budget as the gates show it."""

import numpy as np
import pytest

from qstap_cirq import QstapError, Scene, estimate
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.radar.sampled_fit import fit_scene
from tests.simulation.hybrid.runs import oracle_signs
from tests.simulation.hybrid.scenes import KINDS, across_threshold, plan_of, with_targets


def at_the_papers_size(**settings):
    return estimate(construction="hybrid", settings=settings)[0]


def test_costs_at_the_papers_size():
    free, paid = at_the_papers_size(memory="qram"), at_the_papers_size()
    assert free.t_count <= 2e10 and paid.t_count <= 2e13
    assert at_the_papers_size(unload="measured").t_count <= 1e13
    record = free.record
    assert record["log10_least_oracle_calls"] < record["log10_oracle_calls"] <= np.log10(4 * 2**17)
    assert 0.5 <= record["exponents"]["without_loading"]["pixels"] <= 0.55
    assert record["log10_fit_rows"] < 8.1 and not record["fit_reads_every_pixel"]
    one_pass = 10 ** record["log10_classical_operations"] - 10 ** record["log10_fit_operations"]
    assert one_pass == pytest.approx(8 * 1e10 * 8, rel=0.1)
    assert any("not charged for writing its table" in note for note in free.notes)


def test_it_says_when_the_fit_has_read_every_pixel():
    def says_so(pixels):
        return any("read every pixel" in note for note in at_the_papers_size(pixels=pixels).notes)

    assert says_so("2^20") and not says_so("2^30")


def furthest_misjudged(plan, scene, loading, threshold):
    """As a share of the threshold's amplitude. The padding has an amplitude of 0."""
    signs = oracle_signs(plan)
    amplitudes = np.zeros(len(signs))
    amplitudes[: scene.pixels] = np.sqrt(fit_scene(scene, loading).statistic(scene) / threshold)
    assert 0 < (amplitudes > 1).sum() < scene.pixels
    return abs(amplitudes - 1)[(signs.real < 0) != (amplitudes > 1)].max(initial=0)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("margin", [1, 0.01])
def test_rounding_stays_within_its_share_of_the_margin(kind, margin):
    scene = across_threshold(kind, 1000, 2)
    plan = plan_of(scene, 1.0, 1.0, margin=margin)
    allowed = plan.budget.slack["data"] + plan.budget.slack["sums"]
    assert furthest_misjudged(plan, scene, 1.0, 1.0) <= allowed < plan.budget.room


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["gaussian", "repeated", "constant-modulus", "wide-range"])
def test_the_rules_that_need_no_scene_are_enough_for_one(kind):
    scene = across_threshold(kind, 500, 2)
    measured = plan_of(scene, 1.0, 1.0)
    blind = Plan(measured.scenario, "hybrid")
    keys = ("data_bits", "headroom_bits", "square_bits", "guard_bits")
    assert all(blind.widths[key] >= measured.widths[key] for key in keys)
    plan = plan_of(scene, 1.0, 1.0, **{key: blind.widths[key] for key in keys})
    assert furthest_misjudged(plan, scene, 1.0, 1.0) <= plan.budget.room


def test_the_whole_budget_holds_with_a_sampled_fit():
    scene = across_threshold("constant-modulus", 2**16, 1)
    plans = [plan_of(scene, 1.0, 1.0, sample_seed=seed, memory="qram") for seed in range(3)]
    assert plans[0].widths["sample_rows"] < scene.pixels
    assert len({plan.bloq().stages["oracle"] for plan in plans}) == 1
    assert plans[0].scene_constants().shares != plans[1].scene_constants().shares
    for plan in plans:
        assert 0 < furthest_misjudged(plan, scene, 1.0, 1.0) <= plan.budget.room


def test_too_few_bits_are_reported_and_do_misjudge():
    scene = across_threshold("nearly-parallel", 500, 2)
    plan = plan_of(scene, 1.0, 1.0, data_bits=16)
    assert "data_bits is 16, not" in plan.shortfalls[0]
    assert furthest_misjudged(plan, scene, 1.0, 1.0) > plan.budget.room


@pytest.mark.parametrize("strength", [2**k * 30**0.5 for k in (1, 2, 7, 25)])
def test_a_strong_target_does_not_wrap_the_sum(strength):
    w = np.ones((8, 1)) * 1e-6
    scene = Scene(np.array([1, -1, 1j, -1j, 0, 0, 0, 0]) * strength, w)
    assert np.flatnonzero(oracle_signs(plan_of(scene, 1.0, 30)).real < 0).tolist() == [
        0,
        1,
        2,
        3,
    ]


def test_a_sum_that_would_wrap_is_refused():
    scene = with_targets("gaussian", 64, 2, [3], strength=100)
    with pytest.raises(QstapError, match="would wrap; set headroom_bits to 5"):
        plan_of(scene, 1.0, 30, headroom_bits=4).scene_constants()
    assert plan_of(scene, 1.0, 30, headroom_bits=5).scene_constants().rows
