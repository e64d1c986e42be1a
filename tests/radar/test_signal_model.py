"""The signal model and the cube against the paper's closed forms."""

import json

import numpy as np
import pytest

from qstap_cirq import QstapError, detect, load_scene, scene_from_cube, simulate, simulate_scene
from qstap_cirq.radar.signal_model import LIGHT, Radar, echoes
from tests.support import gaussian

QUIET = {"clutter_db": None, "jammer_db": None, "targets": ()}
LONG = {"pulses": 1, "channels": 1, "training": 2, "guard": 0, "platform_speed": 0, "distance": 1e6}


def echo(radar, offset=0.0, angle=0.0, speed=0.0):
    return echoes(radar, *np.array([[radar.distance + offset], [angle], [speed], [1.0]]))


def match(first, second):
    """(2.8) for two unit-energy returns."""
    return abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)


def test_150_megahertz_resolves_one_metre():
    radar = Radar(bandwidth=150e6, chirp_seconds=2e-6, **LONG)
    assert match(echo(radar), echo(radar, 0.5)) == pytest.approx(2 / np.pi, abs=0.01)
    assert match(echo(radar), echo(radar, 1.0)) < 0.02


def test_a_millisecond_at_10_gigahertz_resolves_15_metres_a_second():
    radar = Radar(carrier=10e9, bandwidth=1e6, chirp_seconds=1e-3, **LONG)
    assert match(echo(radar), echo(radar, speed=7.5)) == pytest.approx(2 / np.pi, abs=0.01)
    assert match(echo(radar), echo(radar, speed=15.0)) < 0.01


def test_the_beam_is_a_wavelength_over_the_aperture():
    radar = Radar(**LONG | {"channels": 16})
    assert match(echo(radar), echo(radar, angle=np.arcsin(1 / 8))) < 0.02


def test_compression_equals_the_inner_product_2_8():
    radar = Radar(pulses=4, channels=4, training=2, guard=0, platform_speed=0)
    cube = gaussian(0, *echo(radar).shape)
    pulse = {"chirp_seconds": 3.2e-6, "bandwidth": 5e6, "sample_rate": 5e6}
    sigma = scene_from_cube(cube, cell=radar.cell, guard=0, **pulse).sigma.reshape(4, 4)
    expected = echo(radar, angle=np.arcsin(2 / 4), speed=LIGHT / 1e9 * 2000 / 2 / 4)
    assert abs(sigma[1, 1]) == pytest.approx(
        abs(np.vdot(expected, cube)) / np.linalg.norm(expected), rel=0.03
    )


@pytest.mark.slow
@pytest.mark.parametrize("slope", [1, 2])
def test_the_clutter_ridge_lies_at_the_platforms_doppler(slope):
    scene = simulate_scene(
        jammer_db=None, targets=(), platform_speed=slope * Radar().platform_speed
    )
    power = (abs(scene.w) ** 2).mean(axis=1).reshape(8, 8)
    assert power.argmax(axis=0).tolist() == [slope * angle % 8 for angle in range(8)]
    assert 10 * np.log10(power.mean()) == pytest.approx(30, abs=1.5)


def test_a_jammer_fills_one_angle_at_every_doppler():
    power = (abs(simulate_scene(**QUIET | {"jammer_db": 20}).w) ** 2).mean(axis=1).reshape(8, 8)
    assert (power[:, -2] > 300).all() and np.delete(power, -2, axis=1).mean() == pytest.approx(
        1, abs=0.1
    )


def test_a_target_has_its_stated_power_in_its_pixel():
    sigma = simulate_scene(**QUIET | {"targets": [(0, LIGHT / 1e9 * 2000 / 8, 50)]}).sigma
    assert abs(sigma).argmax() == 2 * 8 and 20 * np.log10(abs(sigma).max()) == pytest.approx(
        50, abs=0.2
    )


def test_weights_undo_the_spreading():
    scene = simulate_scene(distance=2500, jammer_db=None, targets=(), pulses=4, channels=4)
    power = (abs(scene.w) ** 2).sum(axis=0)
    near, far = (power * scene.weights).reshape(2, -1).mean(axis=1)
    assert power[:24].mean() > 10 * power[24:].mean() and near / far == pytest.approx(1, abs=0.4)


@pytest.mark.slow
def test_the_default_scenes_target_is_hidden_and_then_found():
    scene = simulate_scene()
    assert abs(scene.sigma).argmax() != 25 and detect(scene).detections.tolist() == [25]
    assert np.array_equal(scene.w, simulate_scene().w)
    assert not np.array_equal(scene.w, simulate_scene(seed=1).w)


@pytest.mark.slow
def test_the_small_preset_feeds_the_simulator():
    scene = simulate_scene("small")
    result = simulate(scene)
    assert abs(scene.sigma).argmax() != 4 and result.detections == [4]
    assert result.probabilities[4] - result.error_bar > 0.9


def test_axes_order_and_iq():
    cube = np.round(gaussian(0, 3, 9, 2) * 100)
    wanted = scene_from_cube(cube, cell=4, guard=1, training=3)
    np.testing.assert_allclose(
        wanted.w,
        np.fft.fft2(cube, axes=(0, 2), norm="ortho")[:, [1, 2, 6]].transpose(0, 2, 1).reshape(6, 3),
    )
    iq = np.stack([cube.real, cube.imag], axis=-1).astype(np.int16)
    for data, options in [
        (cube.transpose(1, 2, 0), {"axes": ("range", "channels", "pulses")}),
        (cube.reshape(27, 2, order="F"), {"shape": (3, 9, 2), "order": "F"}),
        (iq, {}),
        (iq.reshape(-1, 2), {"shape": (3, 9, 2)}),
    ]:
        np.testing.assert_allclose(
            scene_from_cube(data, cell=4, guard=1, training=3, **options).w, wanted.w
        )


@pytest.mark.parametrize(
    "options, message",
    [
        ({"cell": 9}, "outside the cube's 9 range cells"),
        ({"training": 5}, "4 cells lie beyond the guard cells"),
        ({"shape": (3, 3, 3)}, "not a cube of shape"),
        ({"axes": ("pulses", "range", "range")}, "once each"),
        ({"bandwidth": 1e6}, "needs all of"),
        ({"chirp_seconds": 1, "bandwidth": 1, "sample_rate": 1e9}, "samples long"),
    ],
)
def test_bad_cubes(options, message):
    with pytest.raises(QstapError, match=message):
        scene_from_cube(gaussian(0, 3, 9, 2), **{"cell": 4} | options)


@pytest.mark.parametrize(
    "args, message",
    [
        (["--pulses", "0"], "pulses must be a whole number"),
        (["--pulses", "1000000000"], "past the limit"),
        (["--clutter-db", "nan"], "clutter_db must lie between"),
        (["--target", "1,2"], "--target is written like"),
        (["--preset", "smal"], "did you mean 'small'"),
        (["--cell", "3"], "--cell is for a cube"),
        (["cube.npy", "--seed", "1"], "--seed is for a simulated scene"),
        (["cube.npy", "--guard", "1"], "--cell"),
    ],
)
def test_bad_scene_commands(args, message, qstap, tmp_path):
    run = qstap("scene", *args, "-o", tmp_path / "s.npz")
    assert run.code == 2 and message in run.err and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_scene_then_detect(qstap, tmp_path):
    path = tmp_path / "s.mat"
    qstap(
        "scene",
        "--pulses",
        4,
        "--channels",
        3,
        "--without",
        "jammer",
        "--target",
        "0,150,30",
        "-o",
        path,
    )
    for options in (["--channels", 3], []):
        run = qstap("detect", path, "--format", "json", "--plot", tmp_path / "d.png", *options)
        record = json.loads(run.out)
        assert len(record["statistic"]) == 12 and 6 in record["detections"]
        assert record["loading"] > 0 < record["threshold"] and (tmp_path / "d.png").stat().st_size


def test_mountaintop_from_the_raw_file(qstap, outside_data, tmp_path):
    options = (
        "--var cpi1 --shape 16,403,14 --chirp-seconds 100e-6 --bandwidth 500e3 --sample-rate 1e6"
    )
    raw = outside_data("t38pre01v1_cpi_6.mat")
    qstap("scene", raw, *options.split(), "--cell", 147, "--guard", 5, "-o", tmp_path / "m.npz")
    h = detect(load_scene(tmp_path / "m.npz"), loading=630957.34).statistic
    assert np.argsort(-h)[:3].tolist() == [58, 57, 96]
    assert [*h[[58, 57, 96]], np.median(h)] == pytest.approx(
        [98.198, 48.093, 25.887, 0.46672], rel=2e-5
    )
