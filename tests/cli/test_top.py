"""`--top` chooses the same pixels in every command."""

import json

import numpy as np
import pytest

from qstap_cirq import Scene, save_scene


@pytest.fixture
def scene(tmp_path):
    """Ground that changes between dates, so that the default threshold hides both targets."""
    rng = np.random.default_rng(0)
    stack = 30 + rng.normal(size=(256, 5)) * np.where(np.arange(256) < 40, 30, 0.3)[:, None]
    stack[:, 0] = stack[:, 1:].mean(axis=1)
    stack[[100, 200], 0] += [40, 20]
    save_scene(Scene(stack[:, 0], stack[:, 1:]), tmp_path / "s.npz")
    return tmp_path / "s.npz"


@pytest.mark.slow
@pytest.mark.parametrize("top, wanted", [(1, [100]), (2, [100, 200])])
@pytest.mark.parametrize("loading", [[], ["50"]])
def test_top_is_the_same_in_every_command(top, wanted, loading, scene, qstap):
    def record(*words):
        return json.loads(qstap(*words, "--top", top, "--format", "json").out)

    flag, key = [f"--loading={mu}" for mu in loading], [f"--set=loading={mu}" for mu in loading]
    detected = record("detect", scene, *flag)
    simulated = record("simulate", scene, "--construction", "hybrid", *flag)
    (costed,) = record("estimate", "--data", scene, "--construction", "hybrid", *key)
    assert detected["detections"] == simulated["detections"] == wanted
    assert costed["assumptions"]["targets"]["value"] == top
    assert costed["assumptions"]["threshold"]["value"] == detected["threshold"]


def test_top_needs_a_scene_and_no_threshold(scene, qstap):
    assert "no scene" in qstap("estimate", "--top", 1).err
    assert "no scene" in qstap("simulate", "--top", 1).err
    assert "either --top" in qstap("simulate", scene, "--top", 1, "--threshold", 3).err
    assert "either --top" in qstap("estimate", "--data", scene, "--top=1", "--set=threshold=3").err
