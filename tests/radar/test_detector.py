import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ks_2samp, unitary_group

from qstap_cirq import QstapError, QstapWarning, Scene, detect, load_scene
from qstap_cirq.radar.cfar.restricted import remixed
from qstap_cirq.radar.inversion import Spectrum
from tests.support import gaussian

pytestmark = pytest.mark.filterwarnings("ignore::qstap_cirq.errors.QstapWarning")


def clutter(seed, pixels, training, rank, power=1000):
    data = (
        gaussian((seed, 0), pixels, rank)
        @ gaussian((seed, 1), rank, training + 1)
        * np.sqrt(power / 2 / rank)
    )
    data += gaussian((seed, 2), pixels, training + 1)
    return data[:, 0], data[:, 1:]


@given(
    st.integers(1, 30),
    st.integers(1, 40),
    st.integers(0, 99),
    st.sampled_from([None, 1e-3, 2.0]),
    st.booleans(),
)
def test_equals_dense_inversion(pixels, training, seed, loading, repeated):
    sigma, w = clutter(seed, pixels, training, 3, 30)
    w[:, -1] = w[:, 0] if repeated else w[:, -1]
    weights = np.random.default_rng(seed).uniform(0.1, 2, training)
    g = w * weights @ w.conj().T
    inverse = (
        np.linalg.pinv(g, 1e-13) if loading is None else np.linalg.inv(g + loading * np.eye(pixels))
    )
    found = detect(
        Scene(sigma, w, weights),
        inverse="loaded" if loading else "pseudo",
        loading=loading,
        threshold=1,
    )
    wanted = abs(inverse @ sigma) ** 2 / inverse.diagonal().real
    np.testing.assert_allclose(found.statistic, wanted, atol=1e-8 * wanted.max())
    np.testing.assert_allclose(found.diagonal, inverse.diagonal().real, rtol=1e-8)
    assert np.array_equal(found.detections, np.flatnonzero(found.statistic > 1))
    if loading:
        left = np.linalg.norm(loading * inverse @ sigma) / np.linalg.norm(sigma)
        assert found.record["suppression_db"] == pytest.approx(-20 * np.log10(left), abs=1e-6)


@given(st.integers(1, 300), st.integers(0, 99), st.sampled_from([None, 100, "auto"]))
def test_top_takes_the_strongest_pixels(top, seed, sample):
    found = detect(Scene(*clutter(seed, 300, 4, 2)), top=top, sample=sample)
    assert found.detections.tolist() == sorted(np.argsort(-found.statistic)[:top])
    assert found.pfa is None and found.threshold > 0


def test_top_keeps_pixels_that_tie_together_and_says_so():
    with pytest.warns(QstapWarning, match="so 2 pass, not 1"):
        assert detect(Scene([5, 0, 5, 1], [0, 1, 0, 0]), top=1).detections.tolist() == [0, 2]


def test_blocks_join_up_and_working_memory_is_flat():
    beyond = []
    for pixels in (100_000, 400_000):
        scene = Scene(*clutter(0, pixels, 4, 2))
        tracemalloc.start()
        found = detect(scene, loading=3, threshold=10)
        beyond.append(tracemalloc.get_traced_memory()[1] - found.statistic.nbytes)
        tracemalloc.stop()
    assert beyond[1] < 1.1 * beyond[0]
    w = scene.w / 2
    small = np.linalg.inv(w.conj().T @ w + 3 * np.eye(4))
    filtered = scene.sigma - w @ (small @ (w.conj().T @ scene.sigma))
    diagonal = 1 - np.einsum("xk,xk->x", w @ small, w.conj()).real
    np.testing.assert_allclose(found.statistic, abs(filtered) ** 2 / diagonal / 3, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "pixels, training, rank, pfa, scenes, options",
    [
        (16, 32, 4, 1e-2, 250, {}),
        (64, 16, 5, 3e-3, 200, {}),
        (64, 16, 5, 3e-3, 200, {"loading": 1}),
        (8, 8, 2, 1e-2, 500, {"inverse": "pseudo"}),
        (16, 40, 2, 1e-2, 250, {"inverse": "pseudo"}),
        (16, 4, 2, 5e-2, 400, {"inverse": "pseudo"}),
        (8, 1, 1, 1e-1, 400, {"inverse": "pseudo"}),
        (300, 8, 20, 1e-2, 60, {"inverse": "pseudo"}),
        (256, 8, 3, 3e-3, 100, {}),
        (512, 4, 4, 3e-3, 60, {}),
        (100_000, 8, 3, 1e-3, 1, {}),
        (30_000, 4, 20, 1e-2, 1, {}),
        (10_000, 1, 1, 1e-2, 1, {}),
    ],
)
def test_the_false_alarm_rate_is_within_a_factor_2(pixels, training, rank, pfa, scenes, options):
    runs = (
        detect(Scene(*clutter(seed, pixels, training, rank)), pfa=pfa, **options)
        for seed in range(scenes)
    )
    assert 0.5 < sum(len(run.detections) for run in runs) / (scenes * pixels * pfa) < 2


@pytest.mark.slow
def test_a_mix_gives_the_h_of_the_mixed_scene():
    sigma, w = clutter(0, 7, 3, 2, 30)
    scene = Scene(sigma, w)
    maps = remixed(scene, Spectrum.of(scene), np.arange(7), 10_000)
    wanted = []
    for mixed in np.column_stack([sigma, w]) @ unitary_group.rvs(4, 10_000, random_state=0):
        g = mixed[:, 1:] @ mixed[:, 1:].conj().T / 3
        inverse = np.linalg.pinv(g, 1e-12, hermitian=True)
        wanted.append(abs(inverse @ mixed[:, 0]) ** 2 / inverse.diagonal().real)
    assert ks_2samp(maps, wanted).pvalue.min() > 1e-3


@pytest.mark.parametrize("pixels, training", [(16, 8), (64, 16), (512, 8)])
def test_a_strong_target_hides_neither_itself_nor_one_a_tenth_its_amplitude(pixels, training):
    sigma, w = clutter(0, pixels, training, 2)
    sigma[[1, 2]] += 200, 20
    assert {1, 2} <= set(detect(Scene(sigma, w)).detections)


@pytest.mark.parametrize("pixels, training, rank", [(64, 8, 3), (256, 8, 3), (5000, 8, 8)])
def test_targets_are_found_where_the_training_vectors_hold_no_noise(pixels, training, rank):
    data = gaussian(0, pixels, rank) @ gaussian(1, rank, training + 1) * 10
    sigma = data[:, 0] + gaussian(2, pixels)
    sigma[[1, 2, 3]] += 100
    assert detect(Scene(sigma, data[:, 1:])).detections.tolist() == [1, 2, 3]


def test_a_target_does_not_use_up_a_scarce_training_vector():
    found = 0
    for seed in range(20):
        sigma, w = clutter(seed, 16, 4, 2, 100)
        sigma[1] += 14
        found += 1 in detect(Scene(sigma, w)).detections
    assert found >= 18


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("scale", [1e-20, 1e20])
@pytest.mark.parametrize("training", [12, 90])
def test_scale_does_not_change_the_detections(scale, dtype, training):
    sigma, w = clutter(1, 40, training, 3)
    sigma[7] += 40
    scaled = detect(Scene((sigma * scale).astype(dtype), (w * scale).astype(dtype)))
    assert scaled.detections.tolist() == detect(Scene(sigma, w)).detections.tolist()
    assert 7 in scaled.detections and len(scaled.detections) < 5


def test_the_restricted_inverse_warns_only_when_it_drops_something():
    with pytest.warns(QstapWarning, match="keeps 3 of 6"):
        detect(Scene(*clutter(0, 6, 3, 2)), inverse="pseudo")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        detect(Scene(*clutter(0, 6, 9, 2)), inverse="pseudo")


@pytest.mark.parametrize("inverse", ["loaded", "pseudo"])
@pytest.mark.parametrize(
    "sigma, w",
    [([2], [[1]]), ([1, 2], [[1], [0]]), ([1, 1], np.ones((2, 5))), ([1, 0, 0], np.eye(3)[:, :2])],
)
def test_degenerate_scenes_give_finite_defaults(sigma, w, inverse):
    found = detect(Scene(sigma, w), inverse=inverse)
    assert np.isfinite(found.statistic).all() and 0 < found.threshold < np.inf


@pytest.mark.parametrize(
    "options, message",
    [
        ({"loading": 0}, "loading must be a positive"),
        ({"loading": 1e-300}, "largest eigenvalue"),
        ({"threshold": "nan"}, "threshold must be a positive"),
        ({"pfa": 1}, "pfa must be a positive number, below 1"),
        ({"pfa": 0.1, "threshold": 1}, "not both"),
        ({"top": 1, "pfa": 0.1}, "top sets the threshold"),
        ({"top": 0}, "top must be a whole number of at least 1"),
        ({"top": 3}, "only 2 pixels"),
        ({"inverse": "psuedo"}, "did you mean 'pseudo'"),
        ({"inverse": "pseudo", "loading": 1}, "takes no diagonal loading"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(QstapError, match=message):
        detect(Scene([1, 2], [[1], [1]]), **options)


@pytest.mark.slow
@pytest.mark.parametrize("training", [64, 128, 293])
def test_the_default_loading_puts_mountaintops_target_first(training, outside_data):
    whole = load_scene(outside_data("mountaintop_scene.npz"))
    nearest = whole.w[:, max(0, 142 - training // 2) :][:, :training]
    assert detect(Scene(whole.sigma, nearest)).statistic.argmax() == 58


def test_a_scene_with_no_noise_gets_a_threshold_of_the_targets_order():
    found = detect(Scene([0, 0, 1, 0], np.eye(4)[:, :2]))
    assert found.detections.tolist() == [2] and found.threshold == found.statistic[2] / 2
