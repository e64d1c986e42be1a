"""The paper's own clutter: other patches cancel none of it, and the image's own shifts do."""

import re

import numpy as np
import pytest

from qstap_cirq import QstapError, Scene, detect, load_scene, simulate, simulate_scene
from qstap_cirq.radar.patch_model import simulate_patches
from tests.radar.known_scene import says
from tests.support import gaussian

quiet = pytest.mark.filterwarnings("ignore::qstap_cirq.errors.QstapWarning")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_patches_miss_the_target_with_a_warning_and_neighbours_find_it(seed):
    scene, targets = simulate_patches(seed=seed)
    with says("--neighbours"):
        assert not detect(scene).detections.size
    scene, same_targets = simulate_patches(seed=seed, neighbours=1)
    with says():
        assert detect(scene).detections.tolist() == targets == same_targets


@quiet
def test_the_edges_of_an_image_raise_no_false_alarms():
    alarms, expected = np.zeros((32, 32)), 0
    for seed in range(40):
        scene = simulate_scene("patches", pixels=1024, neighbours=1, targets=0, seed=seed)
        alarms.flat[detect(scene, pfa=0.01).detections] += 1
        expected += 0.01
    ring = alarms[1:-1, 1:-1].sum() - alarms[2:-2, 2:-2].sum()
    assert alarms.sum() == alarms[1:-1, 1:-1].sum() == pytest.approx(900 * expected, rel=0.3)
    assert ring == pytest.approx(116 * expected, rel=0.4)


def test_the_warning_needs_both_correlation_and_a_useless_filter():
    given = {"loading": 10, "threshold": 1e3}
    scene = simulate_scene("patches", pixels=2**14)
    with says("--neighbours"):
        detect(Scene(scene.sigma, scene.w), **given)
    streaks = np.repeat(gaussian(0, 1, 128), 128, axis=0)
    with says("--neighbours"):
        detect(Scene(streaks.ravel(), scene.w, axes=scene.axes), sample=500, **given)
    with says():
        detect(simulate_scene("patches", pixels=2**14, clutter_db=None), **given)
        detect(Scene(scene.sigma, scene.sigma + gaussian(0, 2**14), axes=scene.axes), **given)
        detect(Scene(scene.sigma, scene.w, axes={"doppler": 128, "range": 128}), **given)


@pytest.mark.slow
@pytest.mark.parametrize("construction, pixels", [("hybrid", 256 * 256), ("qsvt", 8 * 8)])
def test_the_circuit_finds_the_target(construction, pixels):
    scene, targets = simulate_patches(pixels=pixels, neighbours=1)
    result = simulate(scene, construction=construction)
    assert result.marked == result.detections == targets and result.probabilities[targets] > 0.98


def test_the_advice_of_the_warning_works_on_the_scenes_own_file(qstap, tmp_path):
    first, second = tmp_path / "patches.npz", tmp_path / "neighbours.npz"
    made = qstap("scene", "--preset", "patches", "--pixels", "2^14", "-o", first)
    assert "--neighbours 1" in qstap("detect", first).err
    assert qstap("scene", first, "--neighbours", 1, "-o", second).err == ""
    target = int(re.search(r"target at pixel (\d+)", made.out)[1])
    assert detect(load_scene(second)).detections.tolist() == [target]


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"neighbours": 6}, "at most 5"),
        ({"neighbours": 0}, "at least 1"),
        ({"neighbours": 1, "training": 3}, "leave out --training"),
        ({"neighbours": 2, "pixels": 16}, "do not fit"),
        ({"pixels": 101}, "try 100"),
        ({"pixels": 2**40}, "past the limit"),
        ({"pulses": 3}, "unknown setting of the patches preset"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(QstapError, match=message):
        simulate_scene("patches", **settings)
