"""Missing pixels are left out of everything, and every other pixel keeps its place."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qstap_cirq import (
    QstapError,
    Scene,
    detect,
    estimate,
    load_scene,
    save_scene,
    simulate,
    simulate_scene,
)
from qstap_cirq.radar.sampled_fit import fit_scene
from qstap_cirq.report.detection import plot_detection
from qstap_cirq.report.simulation import plot_simulation
from qstap_cirq.scenario.examples import hidden_targets
from tests.support import gaussian

pytestmark = pytest.mark.filterwarnings("ignore::qstap_cirq.errors.QstapWarning")

WHOLE = simulate_scene("image", pixels=1024, training=4)


def with_gaps(scene, mask):
    """Each missing pixel is NaN in just one of the images."""
    table = np.column_stack([scene.sigma, scene.w])
    table[mask, np.flatnonzero(mask) % table.shape[1]] = np.nan
    return Scene(table[:, 0], table[:, 1:], axes=scene.axes)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.floats(0.01, 0.9),
    st.sampled_from([{}, {"top": 3}, {"sample": 50}, {"sample": "auto"}, {"inverse": "pseudo"}]),
)
def test_the_result_is_that_of_the_scene_without_them(share, options):
    mask = np.random.default_rng(0).random(WHOLE.pixels) < share
    found = detect(with_gaps(WHOLE, mask), **options)
    wanted = detect(Scene(WHOLE.sigma[~mask], WHOLE.w[~mask]), **options)
    for name in ("loading", "threshold", "pfa", "suppression_db"):
        assert getattr(found, name) == getattr(wanted, name)
    assert np.array_equal(found.detections, np.flatnonzero(~mask)[wanted.detections])
    assert not found.statistic[mask].any() and found.record["missing_pixels"] == mask.sum()
    np.testing.assert_allclose(found.eigenvalues, wanted.eigenvalues)
    np.testing.assert_allclose(found.diagonal[~mask], wanted.diagonal)


def test_a_sample_is_drawn_from_the_pixels_that_are_there():
    mask = np.arange(WHOLE.pixels) < 900
    fit = fit_scene(with_gaps(WHOLE, mask), 10.0, 40)
    wanted = fit_scene(Scene(WHOLE.sigma[~mask], WHOLE.w[~mask]), 10.0, 40)
    np.testing.assert_allclose(fit.coefficients, wanted.coefficients)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5", ".csv"])
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_they_survive_saving(part, suffix, tmp_path):
    mask = np.isin(np.arange(12), [0, 1, 7, 11])
    whole = Scene(part(gaussian(0, 3, 4)), part(gaussian(1, 2, 3, 4)))
    save_scene(with_gaps(whole, mask), tmp_path / f"s{suffix}")
    scene = load_scene(tmp_path / f"s{suffix}")
    assert np.array_equal(scene.missing, mask) and scene.shape == (3, 4)
    assert np.array_equal(scene.sigma, whole.sigma * ~mask)
    assert np.array_equal(scene.w, whole.w * ~mask[:, None])


def test_masks_count_and_the_users_arrays_are_left_alone():
    sigma, w = np.ma.masked_equal([1, -9, 3, 4], -9), np.array([1, 2, np.nan, 4])
    scene = Scene(sigma, w, missing=[True, False, False, False])
    assert scene.missing.tolist() == [True, True, True, False] and "(3 missing)" in repr(scene)
    assert sigma.data[1] == -9 and w[1] == 2


@pytest.mark.parametrize(
    "sigma, w, options, message",
    [
        ([1, np.nan], [np.nan, 1], {}, "every pixel is missing"),
        ([1, 0], [np.nan, 1], {}, "sigma is all zero"),
        ([1, 2], [1, 1], {"weights": [np.nan]}, "weights holds NaN"),
        ([1, 2], [1, 1], {"missing": [1]}, "True or False for each of 2 pixels"),
    ],
)
def test_scenes_that_are_refused(sigma, w, options, message):
    with pytest.raises(QstapError, match=message):
        Scene(sigma, w, **options)


@pytest.mark.slow
def test_the_commands_say_how_many(qstap, tmp_path):
    path = tmp_path / "s.npz"
    save_scene(with_gaps(WHOLE, np.arange(1024) < 96), path)
    hybrid = ["--construction", "hybrid"]
    for words in (["detect"], ["estimate", *hybrid, "--data"], ["simulate", *hybrid]):
        assert "96 of the 1,024 pixels (9.4%) are missing" in qstap(*words, path).out
    assert "NaN" not in (text := qstap("detect", path, "--format", "json").out)
    assert len(json.loads(text)["statistic"]) == 1024


def test_they_are_blank_on_the_maps():
    scene = with_gaps(WHOLE, np.arange(1024) < 96)
    simulated = plot_simulation(simulate(scene, construction="hybrid", component="oracle"))
    for panel in plot_detection(scene, detect(scene)).axes[:2] + simulated.axes[:3]:
        assert np.array_equal(panel.images[0].get_array().mask.ravel(), scene.missing)


def test_they_cost_what_the_padding_of_the_pixel_register_costs():
    mask = np.arange(1024) >= 600
    found, wanted = (
        estimate(data=scene, construction="qsvt")[0].record["assumptions"]
        for scene in (with_gaps(WHOLE, mask), Scene(WHOLE.sigma[:600], WHOLE.w[:600]))
    )
    assert found.pop("pixels")["value"] == 1024 and wanted.pop("pixels")["value"] == 600
    for key in found:
        assert found[key]["value"] == pytest.approx(wanted[key]["value"]), key


@pytest.mark.slow
@pytest.mark.parametrize("construction", ["repaired", "qsvt", "hybrid"])
def test_no_circuit_marks_one_however_bright_it_was(construction):
    example = hidden_targets(8, 2)
    chosen = {"loading": example.loading, "threshold": example.threshold}
    (target,) = detect(example.scene, **chosen).detections
    mask = np.isin(np.arange(8), (target + np.array([1, 4])) % 8)
    bright = Scene(example.scene.sigma + 100 * mask, example.scene.w)
    result = simulate(with_gaps(bright, mask), construction=construction, **chosen)
    assert result.marked == result.detections == [target]


def test_a_list_of_masked_images_keeps_its_masks():
    stack = np.ma.masked_greater(gaussian(0, 3, 16, 24).real, 1)
    assert Scene(stack[-1], list(stack[:-1])).missing.sum() == stack.mask.any(axis=0).sum()
