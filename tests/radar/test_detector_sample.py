"""`detect` with the filter fitted to a sample of the rows, and what it records."""

import json

import numpy as np
import pytest

from qstap_cirq import QstapError, Scene, detect, save_scene, simulate_scene
from qstap_cirq.radar.inversion import Spectrum


@pytest.fixture(scope="module")
def image():
    return simulate_scene("image", pixels=2**17, training=2)


@pytest.fixture(scope="module")
def full(image):
    return detect(image)


@pytest.mark.slow
@pytest.mark.parametrize("sample", [20_000, "auto"])
def test_a_sample_finds_what_the_full_detector_finds(sample, image, full):
    found = detect(image, sample=sample, seed=1)
    assert full.sample is None and 20_000 <= found.sample < image.pixels
    assert (found.loading, found.threshold) == (full.loading, full.threshold)
    assert found.detections.tolist() == full.detections.tolist()
    assert found.suppression_db == pytest.approx(full.suppression_db, abs=0.01)
    error = abs(np.sqrt(found.statistic) - np.sqrt(full.statistic)).max()
    assert 0 < error < 0.1 * np.sqrt(full.threshold)


def test_the_seed_picks_the_sample_and_g_is_not_formed(image, full, monkeypatch):
    given = {"loading": full.loading, "threshold": full.threshold, "sample": 5000}
    with monkeypatch.context() as patch:
        patch.delattr(Spectrum, "of")
        first, again, other = (detect(image, seed=seed, **given) for seed in (0, 0, 1))
    assert np.array_equal(first.statistic, again.statistic)
    assert not np.array_equal(first.statistic, other.statistic)
    np.testing.assert_allclose(first.eigenvalues, full.eigenvalues)


@pytest.mark.parametrize("sample", [8, 10**6, "auto"])
def test_a_sample_as_large_as_the_scene_is_exact(sample):
    scene = simulate_scene("small")
    found = detect(scene, sample=sample)
    assert found.sample is None
    np.testing.assert_allclose(found.statistic, detect(scene).statistic, rtol=1e-8)
    assert found.suppression_db == pytest.approx(detect(scene).suppression_db)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"sample": 0}, "sample must be a whole number of at least 1"),
        ({"sample": 2.5}, "sample must be a whole number"),
        ({"sample": "some"}, "a number of rows, or auto"),
        ({"sample": 2}, "2 rows cannot fit 2 training vectors"),
        ({"sample": 3, "seed": -1}, "seed must be a whole number"),
        ({"sample": 3, "inverse": "pseudo"}, "needs the loaded inverse"),
    ],
)
def test_bad_samples(options, message):
    with pytest.raises(QstapError, match=message):
        detect(Scene([1, 2, 3, 4], [[1, 0], [1, 2], [0, 1], [3, 1]]), **options)


def test_the_command_takes_a_sample_and_places_the_detections(qstap, tmp_path):
    scene, path = simulate_scene("image", pixels=4096), tmp_path / "image.npz"
    save_scene(scene, path)
    record = json.loads(
        qstap("detect", path, "--sample", "2e3", "--seed", 4, "--format", "json").out
    )
    assert record["statistic"] == detect(scene, sample=2000, seed=4).statistic.tolist()
    assert record["sample"] == 2000 and record["axes"] == {"row": 64, "column": 64}
    places = [{"row": pixel // 64, "column": pixel % 64} for pixel in record["detections"]]
    assert places and record["coordinates"] == places
    text = qstap("detect", path, "--sample", 2000).out
    assert "column" in text and "fitted to 2,000 of 4,096 rows" in text
    assert "or auto" in qstap("detect", path, "--sample", "1.5").err
