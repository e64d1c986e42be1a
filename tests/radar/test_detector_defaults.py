"""The default diagonal loading and threshold, where training vectors are not clean and alike."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks._gaussian_scenes import FAULTS, independent, normal, passes, range_cells, tone
from qstap_cirq import QstapWarning, Scene, detect, estimate, scene_from_cube, simulate_scene
from qstap_cirq.radar.cfar.level import Level, censored_mean
from qstap_cirq.radar.cfar.peaks import clean
from qstap_cirq.radar.inversion import Spectrum
from qstap_cirq.radar.resampling import correlated_neighbours, held_out

pytestmark = pytest.mark.filterwarnings("ignore::qstap_cirq.errors.QstapWarning")
strict = pytest.mark.filterwarnings("error::qstap_cirq.errors.QstapWarning")


def noise_cube(seed, *shape):
    """Its power is 2."""
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def cube_with_target(seed):
    cube = noise_cube(seed, 8, 40, 4)
    cube[:, 10] += 1.5 * np.outer(tone(8, 2 / 8), tone(4, 1 / 4))  # pixel 9
    return cube


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_the_false_alarm_rate_is_within_a_factor_3_and_the_target_is_found(fault):
    rng, alarms, found = np.random.default_rng(1), 0, 0
    for _ in range(40):
        sigma, w, _ = FAULTS[fault](rng)
        alarms += len(detect(Scene(sigma, w), pfa=0.5 / len(sigma)).detections)
    for _ in range(4):
        sigma, w, target = FAULTS[fault](rng)
        found += abs(target).argmax() in detect(Scene(sigma + 30 * target, w)).detections
    assert 1 / 3 < alarms / 20 < 3 and found == 4


@pytest.mark.slow
def test_a_dead_channel_loses_the_target_in_none_of_40_scenes():
    for seed in range(40):
        cube = cube_with_target(seed)
        cube[:, :, 2] = 0
        assert 9 in detect(scene_from_cube(cube, cell=10)).detections


@pytest.mark.parametrize("training", [12, 24, 35])
@pytest.mark.parametrize("where", [np.s_[:, :, 2], np.s_[3], np.s_[:, :, :2]])
@pytest.mark.parametrize("gain, stuck", [(0, 0), (1e-4, 0), (0, 0.5)])
def test_dead_parts_leave_the_diagonal_loading_above_the_noise(gain, stuck, where, training):
    cube = noise_cube(0, 8, 40, 4)
    cube[where] = gain * cube[where] + stuck
    assert 2 < detect(scene_from_cube(cube, cell=10, training=training), threshold=1).loading < 40


@pytest.mark.slow
def test_a_dead_channel_does_not_inflate_the_cost():
    cube = cube_with_target(0)
    whole = estimate(data=scene_from_cube(cube, cell=10), construction="qsvt")[0]
    cube[:, :, 2] = 0
    dead = estimate(data=scene_from_cube(cube, cell=10), construction="qsvt")[0]
    assert abs(dead.record["log10_t_count"] - whole.record["log10_t_count"]) < 0.5


def test_an_image_that_is_mostly_blank_gives_its_target_alone():
    sigma, w, target = passes(np.random.default_rng(0), 2000, 8)
    sigma[500:], w[500:] = 0, 0
    assert detect(Scene(sigma + 10 * target, w)).detections.tolist() == [1]


@pytest.mark.slow
@pytest.mark.parametrize("channels, samples, bandwidth", [(2, 60, 5e5), (4, 70, 2.5e5)])
def test_oversampled_noise_seldom_alarms(channels, samples, bandwidth):
    chirp = {"chirp_seconds": 20e-6, "bandwidth": bandwidth, "sample_rate": 1e6}
    cubes = (noise_cube(seed, 8, samples, channels) for seed in range(50))
    scenes = (scene_from_cube(cube, cell=20, guard=5, **chirp) for cube in cubes)
    assert sum(len(detect(scene).detections) > 0 for scene in scenes) <= 2


def test_oversampled_cells_are_told_from_independent_cells_and_from_steady_ground():
    rng = np.random.default_rng(0)
    cells = [range_cells(rng, 8, 4, 48, oversampling=n, jammer=1000) for n in (1, 2, 4)]
    scenes = [Scene(sigma, w) for sigma, w, _ in [*cells, passes(rng, 512, 24)]]
    plain, twice, four_times, steady = (correlated_neighbours(s, Spectrum.of(s)) for s in scenes)
    assert plain == steady == 0 and 1 <= twice <= four_times <= 4


@pytest.mark.parametrize("doppler", [40, 40.5])
def test_an_object_in_a_training_cell_leaves_the_threshold_alone(doppler):
    cube = noise_cube(0, 64, 60, 4)
    cube[:, 20] += np.outer(tone(64, 2 / 64), tone(4, 1 / 4))
    alone = detect(scene_from_cube(cube, cell=20))
    cube[:, 45] += 4 * np.outer(tone(64, doppler / 64), tone(4, 3 / 4))
    beside = detect(scene_from_cube(cube, cell=20))
    assert beside.detections.tolist() == [9]
    assert beside.threshold == pytest.approx(alone.threshold, rel=0.15)


def test_the_ghost_of_an_object_in_another_pass_is_no_detection():
    sigma, w, target = passes(np.random.default_rng(0), 4096, 8)
    w[77, 3] += 100
    empty = detect(Scene(sigma, w))
    assert empty.statistic.argmax() == 77 and not len(empty.detections)
    assert detect(Scene(sigma + 30 * target, w)).detections.tolist() == [1]
    with pytest.warns(QstapWarning, match="1 of the detections, the first at pixel 77, may be"):
        assert detect(Scene(sigma + 6 * target, w)).detections.tolist() == [1, 77]
    sigma[77] += 200
    assert detect(Scene(sigma, w)).detections.tolist() == [77]


@strict
def test_mountaintops_beam_gives_the_targets_pixels(outside_data):
    found = detect(outside_data("mountaintop_beam.npz"))
    assert found.detections.tolist() == [1361, 1362, 1363, 1364]


def test_mountaintops_range_cell_gives_the_target_first_and_few_others(outside_data):
    found = detect(outside_data("mountaintop_scene.npz"))
    assert found.statistic.argmax() == 58 and 58 in found.detections and len(found.detections) <= 4
    assert found.loading == pytest.approx(327_013, rel=1e-5)


@pytest.mark.slow
@strict
@pytest.mark.parametrize("preset", ["default", "small", "image"])
def test_the_presets_raise_no_warning(preset):
    assert 1 <= len(detect(simulate_scene(preset)).detections) <= 3


def test_clean_scenes_raise_no_warning():
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        for shape in [(8, 4, 1), (16, 16, 3), (64, 16, 5), (1024, 8, 3)] * 10:
            detect(Scene(*independent(rng, *shape)[:2]))
    assert not raised


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_warning_says_that_the_training_vectors_are_unlike_sigma(gain):
    sigma, w, _ = independent(np.random.default_rng(0), 64, 16, 3, gain)
    with pytest.warns(QstapWarning, match="times that of the training vectors"):
        assert not len(detect(Scene(sigma, w)).detections)


def test_a_warning_says_that_too_many_pixels_exceed_the_threshold():
    rng = np.random.default_rng(0)
    sigma, w, _ = passes(rng, 4096, 8)
    sigma[:200] += 10 * normal(rng, 200)
    with pytest.warns(QstapWarning, match=r"1\d\d pixels exceed the threshold"):
        detect(Scene(sigma, w))


def test_a_warning_names_a_weak_target_that_clutter_elsewhere_hides():
    data = normal(np.random.default_rng(0), 1024, 17)
    data[-128:] *= 10
    data[5, 0] = 12
    with pytest.warns(QstapWarning, match=r"pixel 5 .* may be a weak target"):
        assert not len(detect(Scene(data[:, 0], data[:, 1:])).detections)


def test_a_warning_lists_the_strongest_pixels_when_clutter_lets_none_pass():
    data = normal(np.random.default_rng(0), 1024, 17)
    data[-128:] *= 10
    data[:40, 3] = np.nan
    with pytest.warns(QstapWarning, match="no pixel passes") as caught:
        found = detect(Scene(data[:, 0], data[:, 1:], axes={"row": 32, "column": 32}))
    (text,) = (str(one.message) for one in caught if "no pixel passes" in str(one.message))
    listed = re.findall(r"pixel (\d+) \(row (\d+), column (\d+)\)", text)
    strongest = np.argsort(-found.statistic)[:5]
    assert [tuple(map(int, one)) for one in listed] == [(at, *divmod(at, 32)) for at in strongest]
    gaussian_threshold = np.median(found.statistic[40:]) * np.log2(1 / found.pfa)
    factor = float(re.search(r"factor of (\S+)", text)[1])
    assert factor == pytest.approx(found.threshold / gaussian_threshold, rel=0.25) and factor > 10


def test_the_censored_mean_is_a_gamma_variable():
    means = censored_mean(np.random.default_rng(0).exponential(size=(5000, 8)))
    assert stats.kstest(means, stats.gamma(6, scale=1 / 6).cdf).pvalue > 0.01


@given(st.integers(2, 10**6), st.floats(-10, -1))
def test_with_no_training_level_the_threshold_is_the_mean_level_detectors(cells, exponent):
    kept = 0.75 * cells
    wanted = 3 * kept * (10 ** (-exponent / kept) - 1)
    assert Level(3, cells, None).threshold(10**exponent) == pytest.approx(wanted, rel=0.01)


def test_taking_out_peaks_equals_deleting_their_pixels():
    sigma, w, _ = independent(np.random.default_rng(0), 12, 5, 2)
    values, vectors = np.linalg.eigh(covariance := w @ w.conj().T + np.eye(12))
    inverse, kept = np.linalg.inv(covariance), list(range(12))
    for stage in clean(inverse @ sigma, inverse.diagonal().real, vectors, 1 / values, 0):
        kept.remove(stage.peak)
        smaller = np.linalg.inv(covariance[np.ix_(kept, kept)])
        wanted = abs(smaller @ sigma[kept]) ** 2 / smaller.diagonal().real
        np.testing.assert_allclose(stage.rest[kept], wanted, rtol=1e-6)
    assert not kept


@pytest.mark.parametrize("pixels", [4, 20])
def test_a_held_out_map_is_the_detectors_on_the_other_vectors(pixels):
    sigma, w, _ = independent(np.random.default_rng(0), pixels, 6, 2)
    scene = Scene(sigma, w)
    maps = held_out(scene, Spectrum.of(scene), 2.0, np.arange(pixels))
    for test, got in ((w[:, 3], maps.vectors[3]), (sigma, maps.sigma[3])):
        wanted = detect(Scene(test, np.delete(w, 3, axis=1)), loading=2, threshold=1).statistic
        np.testing.assert_allclose(got, wanted, rtol=1e-6)


@given(st.integers(1, 12), st.integers(1, 12), st.integers(0, 999), st.floats(0, 0.9))
def test_sparse_whole_number_scenes_give_finite_defaults(pixels, training, seed, blank):
    rng = np.random.default_rng(seed)
    data = rng.integers(-2, 3, (pixels, training + 1)) * (rng.random((pixels, 1)) > blank)
    data[0, :2] = 1
    for inverse in ("loaded", "pseudo"):
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            assert 0 < detect(Scene(data[:, 0], data[:, 1:]), inverse=inverse).threshold < np.inf


def test_a_negligible_diagonal_loading_gets_the_threshold_of_none():
    scene = Scene(*independent(np.random.default_rng(0), 8, 32, 2)[:2])
    unloaded = detect(scene, inverse="pseudo").threshold
    assert detect(scene, loading=1e-20).threshold == pytest.approx(unloaded, rel=1e-3)
