"""The check on a whole run, as users meet it."""

import json
import warnings

import numpy as np
import pytest

from qstap_cirq import Scene, detect, save_scene, simulate
from qstap_cirq.bloqs.search.fixed_point import FixedPointSearch
from qstap_cirq.bloqs.search.grover import GroverSearch
from qstap_cirq.constructions import FixedPointProtocol
from qstap_cirq.constructions.parts import classical_fit
from qstap_cirq.errors import QstapWarning
from qstap_cirq.report.simulation import format_simulation
from tests.simulation.faults import rewritten
from tests.simulation.hybrid.scenes import with_residuals, with_targets

DETECTOR = {"loading": 1.0, "threshold": 30.0}
SMALL = with_targets("constant-modulus", 32, 1, [7])
SEARCHES = [("hybrid", "fixed-point"), ("qsvt", "fixed-point"), ("qsvt", "counting")]

pytestmark = pytest.mark.filterwarnings("error::qstap_cirq.errors.QstapWarning")


def run(scene, construction="hybrid", seed=0, **settings):
    return simulate(scene, construction=construction, settings=settings, seed=seed, **DETECTOR)


def text_of(result, brief=False):
    return " ".join(format_simulation(result, brief).split())


@pytest.mark.slow
@pytest.mark.parametrize("construction, search", [*SEARCHES, ("repaired", "counting")])
def test_a_right_run_says_so_first(construction, search):
    result = simulate(construction=construction, settings={"search": search})
    assert list(result.record.items())[:2] == [
        ("agrees_with_classical", True),
        ("meets_budget", True),
    ]
    assert 0 < result.failure_probability < 0.01
    for brief in (False, True):
        assert text_of(result, brief).startswith("The whole run passes its check")
    from_gates = {name for name, method in result.stage_methods.items() if method == "gates"}
    assert from_gates == ({"oracle", "search"} if construction == "hybrid" else {"qda"})
    assert list(result.stage_methods) == list(result.stages.index) and "run by" in text_of(result)


def test_one_stage_has_no_verdict(qstap):
    result = simulate(component="qda")
    assert result.agrees_with_classical is result.meets_budget is result.verdict is None
    refused = qstap("simulate", "--component", "qda", "--check")
    assert refused.code == 2 and "--component" in refused.err


@pytest.mark.parametrize("targets", [[77], [5, 77, 600]])
def test_a_rule_that_makes_the_search_too_short(targets):
    old = "calls_for(1 / n, failure)"
    with (
        rewritten(FixedPointProtocol, "size", old, f"0.8 * {old}"),
        pytest.warns(QstapWarning, match="over the error budget of 0.01"),
    ):
        result = run(with_targets("gaussian", 1024, 1, targets))
    assert result.meets_budget is False and result.stages["distance"].max() < 1e-9
    assert text_of(result).startswith("The whole run fails its check")
    assert "unlucky" not in result.verdict


SEARCH_FAULTS = {
    "fixed-point": (FixedPointSearch, "circuit", "betas[call])", "betas[call] * (call < 4))"),
    "counting": (GroverSearch, "circuit", "=self.iterations", "=self.iterations // 2"),
}


@pytest.mark.slow
@pytest.mark.parametrize("construction, search", SEARCHES)
def test_a_fault_in_a_search_that_no_other_check_reads(construction, search):
    with rewritten(*SEARCH_FAULTS[search]), pytest.warns(QstapWarning, match="over the error"):
        assert not run(SMALL, construction, search=search).meets_budget


def test_an_unlucky_run_is_not_called_a_fault(qstap, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        runs = ((seed, run(SMALL, seed=seed, error_budget=0.5)) for seed in range(50))
        seed, result = next(one for one in runs if not one[1].agrees_with_classical)
    assert result.meets_budget and result.detections == []
    assert "missed pixel 7" in result.verdict and "unlucky" in result.verdict

    save_scene(SMALL, path := tmp_path / "scene.npz")
    command = ["simulate", path, "--construction", "hybrid", "--loading", 1, "--threshold", 30]
    right = qstap(*command, "--check")
    assert (right.code, right.err) == (0, "")
    command += ["--set", "error_budget=0.5", "--seed", seed, "--format", "json"]
    assert qstap(*command).code == 0
    checked = qstap(*command, "--check")
    assert checked.code == 1 and "unlucky" in checked.err
    assert json.loads(checked.out)["agrees_with_classical"] is False


@pytest.mark.slow
def test_published_is_expected_to_fail():
    settings = {"data_bits": 8, "clock_bits": 3, "counting_bits": 1, "share_copies": True}
    with pytest.warns(QstapWarning, match="published is expected to fail"):
        result = simulate(construction="published", settings=settings)
    assert result.meets_budget is False and "unlucky" not in result.verdict
    assert result.failure_probability == pytest.approx(0.75**6, rel=0.05)  # six blind draws


@pytest.mark.parametrize(
    "h, fault", [(0.0, "missed pixel 7"), (99.0, "which the classical detector does not find")]
)
def test_a_wrong_classical_check_is_a_fault_and_not_bad_luck(h, fault, monkeypatch):
    monkeypatch.setattr(classical_fit.Fit, "statistic_at", lambda *_: h)
    with pytest.warns(QstapWarning, match=fault):
        result = run(with_targets("gaussian", 8, 1, [7], strength=20.0))
    assert result.failure_probability == 1 and not result.agrees_with_classical


def test_an_oracle_that_marks_too_much_fails_though_the_classical_check_hides_it():
    with pytest.warns(QstapWarning, match="The oracle misjudges pixels"):
        result = simulate(settings={"degree": 2})
    assert result.agrees_with_classical and result.failure_probability > 0.9


def test_a_pixel_that_the_oracle_is_unsure_of_is_named_as_the_cause():
    residuals = np.full(32, 0.1)
    residuals[[3, 20]] = 27**0.5, 12
    with pytest.warns(QstapWarning, match="unsure of pixel 3"):
        result = run(with_residuals("constant-modulus", residuals, 1), "qsvt")
    assert result.inside_margin == [3] and not result.meets_budget


def test_pixels_that_only_the_sampled_fit_detects_are_said_to_be_inside_the_margin():
    rng, near = np.random.default_rng(0), np.arange(100, 900, 100)
    w = 10 * rng.choice([-1.0, 1.0], 2**14)
    sigma = w + rng.normal(size=w.size)
    w[near] = [10, -10] * 4
    sigma[near] = w[near] + 10
    scene = Scene(sigma, w[:, None])
    threshold = 1.0001 * detect(scene, loading=10, threshold=10).statistic.max()
    result = simulate(scene, construction="hybrid", loading=10, threshold=threshold)
    assert result.classical_detections == [] and set() < set(result.detections) < set(near)
    assert not result.fails_check and result.stages["distance"].max() < 1e-9
    for brief in (False, True):
        assert "inside the margin" in text_of(result, brief)
        assert "fitted to a sample" in text_of(result, brief)
