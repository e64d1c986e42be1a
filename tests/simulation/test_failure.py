"""The fixed-point protocol's probability of failure, against a recursion and against many runs."""

from functools import cache

import numpy as np
import pytest

from qstap_cirq import QstapWarning, Scene, simulate
from qstap_cirq.bloqs import Exclusion
from qstap_cirq.simulation import protocol
from qstap_cirq.simulation.fixed_point import find_all
from tests.constructions.parts.test_fixed_point import exact_run
from tests.simulation.hybrid.scenes import plan_of, with_residuals, with_targets

DETECTOR = {"loading": 1.0, "threshold": 30.0}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the filter removes only")
@pytest.mark.parametrize(
    "construction, pixels, count, options",
    [
        ("hybrid", 200, 1, {}),
        ("hybrid", 200, 2, {"method": "gates"}),
        ("hybrid", 200, 5, {"exchange": {"exclusion": lambda old: old}}),
        ("hybrid", 1000, 20, {}),
        ("hybrid", 8, 8, {}),
        ("qsvt", 64, 5, {}),
    ],
)
def test_it_is_that_of_the_closed_form(construction, pixels, count, options):
    targets = range(0, pixels, pixels // count)[:count]
    scene = with_targets("constant-modulus", pixels, 1, targets, strength=20.0)
    settings = {"search": "fixed-point"}
    result = simulate(scene, construction=construction, settings=settings, **DETECTOR, **options)
    assert result.detections == list(targets)
    plan = plan_of(scene, 1.0, 30.0, construction, **settings)
    full = plan.widths["iterations"], plan.constants["search_failure"]
    *_, wanted = exact_run(2 ** plan.widths["pixel_bits"], count, *full)
    tolerance = 1e-6 + count * result.error_bar
    assert result.failure_probability == pytest.approx(wanted, abs=tolerance)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the simulation fails its check")
def test_with_an_unsure_pixel_it_is_the_share_of_runs_that_miss_a_target(monkeypatch):
    missed = []

    def many_runs(plan, search, statistic, rng):
        known = cache(search)
        runs = [find_all(plan, known, statistic, rng) for _ in range(4000)]
        missed.extend(not {9, 20} <= set(run.detections) for run in runs)
        return runs[0]

    monkeypatch.setattr(protocol, "find_all", many_runs)
    residuals = np.full(32, 0.1)
    residuals[[3, 9, 20]] = 27**0.5, 12, 12
    scene = with_residuals("constant-modulus", residuals, 1)
    failure = simulate(scene, settings={"search": "fixed-point"}, **DETECTOR).failure_probability
    assert failure > 0.02
    assert np.mean(missed) == pytest.approx(failure, abs=3 * (failure / len(missed)) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_users_stage_that_fails_in_one_order_fails_the_check_whatever_the_seed(seed):
    def also_hides_5(old):
        pixels = {*old.pixels, *([5] if 4 in old.pixels else [])}
        return Exclusion(old.pixel_bits, old.slots + 1, tuple(sorted(pixels)))

    w = 10 * np.exp(2j * np.pi * np.arange(32) / 32)
    scene = Scene(w + 12 * np.isin(np.arange(32), [4, 5]), w[:, None])
    options = {"construction": "hybrid", "exchange": {"exclusion": also_hides_5}, "seed": seed}
    with pytest.warns(QstapWarning, match="over the error budget"):
        assert not simulate(scene, **options, **DETECTOR).meets_budget
