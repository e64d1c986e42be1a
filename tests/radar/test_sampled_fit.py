import numpy as np
import pytest

from qstap_cirq import QstapError, Scene
from qstap_cirq.constructions.parts.classical_fit import _spread, reach_bound
from qstap_cirq.radar.sampled_fit import Spread, fit_scene, rows_for, rows_needed, spread_of
from qstap_cirq.scenario.arrays import ScenarioArrays
from tests.simulation.hybrid.scenes import KINDS, dense_statistic, plan_of, with_targets
from tests.support import gaussian


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("pixels", "training"), [(37, 5), (6, 6), (5, 12)])
def test_reading_every_row_gives_the_dense_statistic(kind, pixels, training):
    scene = with_targets(kind, pixels, training, [2])
    fit, expected = fit_scene(scene, 2.0), dense_statistic(scene, 2.0)
    np.testing.assert_allclose(fit.statistic(scene), expected, rtol=1e-5, atol=1e-9)
    assert fit.statistic_at(scene, 2) == pytest.approx(expected[2], rel=1e-5)
    assert not fit.is_sampled and not fit_scene(scene, 2.0, rows=pixels).is_sampled


def test_a_column_far_weaker_than_the_rest_is_still_fitted():
    w = gaussian(0, 200, 2) * [1e10, 1e1]
    scene = Scene(w[:, 1], w)
    assert fit_scene(scene, 1.0).statistic(scene).max() < 1e-4


def worst_errors(scene, rows, seeds):
    exact = np.sqrt(fit_scene(scene, 1.0).statistic(scene) / 30)
    found = (np.sqrt(fit_scene(scene, 1.0, rows, seed).statistic(scene) / 30) for seed in seeds)
    return np.array([(abs(one - exact) / np.maximum(exact, 1)).max() for one in found])


@pytest.mark.parametrize(
    ("kind", "strength"), [("gaussian", 12), ("spiky", 12), ("gaussian", 400), ("rank-one", 12)]
)
def test_the_rule_holds_over_many_seeds(kind, strength):
    scene = with_targets(kind, 2**16, 2, [7], strength)
    rows = rows_for(scene, 1.0, 30, error=0.2, failure=0.01)
    assert rows < scene.pixels
    assert worst_errors(scene, rows, range(40)).max() < 0.2


def test_a_strong_target_needs_the_rules_second_term():
    scene = with_targets("constant-modulus", 2**15, 2, [7], strength=3000)
    spread = spread_of(scene, fit_scene(scene, 1.0), 30)
    without, whole = (
        int(rows_needed(one, scene.pixels, 2, 0.3, 0.5))
        for one in (spread._replace(peak=0), spread)
    )
    assert without < whole < scene.pixels
    assert worst_errors(scene, without, range(60)).max() > 0.3
    assert worst_errors(scene, whole, range(60)).max() < 0.3


def test_the_sample_does_not_grow_with_the_scene():
    rows = rows_needed(Spread(30, 0.3, 20), 2.0 ** np.array([10, 20, 40, 90]), 8, 0.1, 0.001)
    assert rows[0] == 2**10 and rows[1] == rows[2] == rows[3] < 2**20


def test_one_pixel_that_holds_a_whole_training_vector_forbids_sampling():
    scene = with_targets("gaussian", 2**16, 2, [])
    scene.w[5, 0] = 1e5
    assert rows_for(scene, 1.0, 30) == scene.pixels


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("pixels", "training"), [(300, 3), (5, 12)])
def test_the_bounds_that_need_no_scene_cover_what_is_measured(kind, pixels, training):
    scene = with_targets(kind, pixels, training, [2], strength=100)
    at, fit = ScenarioArrays.of(plan_of(scene, 1.0, 30).scenario), fit_scene(scene, 1.0)
    assert all(np.less_equal(spread_of(scene, fit, 30), np.multiply(_spread(at), 1 + 1e-9)))
    reach = abs(scene.sigma).max() + abs(fit.coefficients) @ abs(scene.w).max(axis=0)
    assert reach / np.sqrt(30) <= reach_bound(at)


@pytest.mark.parametrize("options", [{"rows": 0}, {"rows": 2.5}, {"rows": 3, "seed": -1}])
def test_a_bad_sample_is_refused(options):
    with pytest.raises(QstapError, match="whole number"):
        fit_scene(with_targets("gaussian", 8, 2, []), 1.0, **options)
