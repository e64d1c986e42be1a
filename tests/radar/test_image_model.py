"""The simulated stack of images."""

import re

import numpy as np
import pytest

from qstap_cirq import detect, load_scene, simulate_scene
from qstap_cirq.radar.image_model import simulate_image
from qstap_cirq.report.detection import format_detection


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "pixels, training", [(16, 8), (101, 8), (300, 2), (4099, 8), (5000, 3), (6000, 20), (2**15, 8)]
)
def test_the_image_presets_targets_are_hidden_and_then_clear(pixels, training, seed):
    scene, targets = simulate_image(pixels=pixels, training=training, seed=seed)
    assert (scene.pixels, scene.training) == (pixels, training) and targets
    power = abs(scene.sigma) ** 2
    assert np.mean(power > power[targets].max()) > 0.1
    found = detect(scene)
    assert found.detections.tolist() == targets
    assert abs(np.log2(found.statistic / found.threshold)).min() > 1


def test_the_image_preset_is_seeded_and_spiky():
    first, again, other = (simulate_scene("image", pixels=1e4, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.w, again.w) and not np.array_equal(first.w, other.w)
    power = abs(first.sigma) ** 2
    assert np.mean(power**2) / np.mean(power) ** 2 > 4  # Gaussian clutter gives 2
    assert not detect(simulate_scene("image", pixels=1e4, targets=0)).detections.size


@pytest.mark.parametrize("typed, pixels", [("2^10", 1024), ("1e3", 1000), ("1009", 1009)])
def test_the_command_says_where_the_targets_are(typed, pixels, qstap, tmp_path):
    run = qstap("scene", "--preset", "image", "--pixels", typed, "-o", tmp_path / "s.npz")
    scene = load_scene(tmp_path / "s.npz")
    found = detect(scene)
    said = re.findall(r"pixel (\d+) \(row (\d+), column (\d+)\)", run.out)
    assert scene.pixels == pixels and [int(at) for at, *_ in said] == found.detections.tolist()
    rows = [line.split() for line in format_detection(found, scene).splitlines()]
    assert {(row[0], *row[2:]) for row in rows[3:6]} == set(said) and len(rows) == 7
