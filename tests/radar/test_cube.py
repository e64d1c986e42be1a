"""One cube with one target, in every way that it may be stored."""

import numpy as np
import pytest
from scipy.io import netcdf_file, savemat

from qstap_cirq import (
    QstapError,
    QstapWarning,
    __version__,
    detect,
    load_scene,
    save_scene,
    scene_from_cube,
)
from qstap_cirq.radar.cube import chirp
from tests.radar.known_scene import iq, says
from tests.support import gaussian

SHAPE = (8, 40, 4)
CUBE = np.round(20 * gaussian(0, *SHAPE))
CUBE[:, 20] += np.round(80 * np.outer(1j ** np.arange(8), 1j ** np.arange(4)))
WORDS = iq(CUBE, np.int16)
FRAMES = np.stack([CUBE[::-1], CUBE, 2 * CUBE])


def check(cube, *phrases, **options):
    with says(*phrases):
        scene = scene_from_cube(cube, cell=20, **options)
    np.testing.assert_allclose(
        scene.sigma, np.fft.fft2(CUBE[:, 20], norm="ortho").ravel(), atol=1e-9
    )
    np.testing.assert_allclose(scene.w, scene_from_cube(CUBE, cell=20).w, atol=1e-9)
    assert scene.axes == {"doppler": 8, "angle": 4}


def test_the_target_is_found_with_its_doppler_and_angle():
    scene = scene_from_cube(CUBE, cell=20)
    assert detect(scene).detections.tolist() == [9]
    assert scene.coordinates(9) == {"doppler": 2, "angle": 1}


@pytest.mark.parametrize(
    "real, imaginary, variable",
    [
        ("data", "data_im", "data"),
        ("data", "data_im", None),
        ("cpi1", "cpi1_imag", "cpi1"),
        ("re_data", "im_data", None),
        ("I", "Q", None),
        ("a", "b", "a,b"),
    ],
)
def test_parts_in_two_variables(real, imaginary, variable, tmp_path):
    savemat(tmp_path / "c.mat", {real: CUBE.real, imaginary: CUBE.imag, "prf": 2e3})
    check(tmp_path / "c.mat", variable=variable)


LAYOUTS = {
    "reordered by shape": (CUBE.transpose(1, 2, 0), {"shape": SHAPE}, "reordered and not reshaped"),
    "its own shape": (CUBE, {"shape": SHAPE}),
    "other names": (CUBE.transpose(0, 2, 1), {"axes": ["chirps", "RX", "samples"]}),
    "merged axes": (CUBE.reshape(8, 40, 2, 2), {"shape": SHAPE}),
    "unsigned": (WORDS.view(np.uint16), {}, "stored as unsigned"),
    "unsigned, complex": (WORDS.view(np.uint16) @ [1, 1j], {}, "stored as unsigned"),
    "columns in pairs": (WORDS.reshape(320, 8), {"shape": SHAPE}, "I, Q, I, Q"),
    "pairs along channels": (WORDS.reshape(8, 40, 8), {"iq_order": "iq"}),
    "Q first": (WORDS[..., ::-1], {"iq_order": "QI"}),
    "planes": (np.moveaxis(WORDS, -1, 0), {"iq_order": "planar"}),
    "dechirped": (np.fft.ifft(CUBE, axis=1, norm="ortho"), {"range_fft": True}),
    "frames first": (FRAMES, {"frame": 1}, "read as frames x pulses"),
    "frames last": (np.moveaxis(FRAMES, 0, 3), {"frame": 1}, "channels x frames"),
    "frames by shape": (np.moveaxis(FRAMES, 0, 3), {"frame": 1, "shape": SHAPE}),
    "frames named": (
        iq(np.moveaxis(FRAMES, 0, 1)),
        {"frame": 1, "axes": ["pulses", "frames", "range", "channels"]},
    ),
    "flat frames": (FRAMES.ravel(), {"frame": 1, "shape": SHAPE}),
    "a single frame": (CUBE[None], {}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    cube, options, *phrases = LAYOUTS[name]
    check(cube, *phrases, **options)


RAW = {
    "int16": (WORDS, {"dtype": "int16"}),
    "big-endian": (WORDS.astype(">i2"), {"dtype": "int16be"}),
    "numpy's spelling": (WORDS.astype(">f4"), {"dtype": ">f4"}),
    "complex": (CUBE.astype("<c8"), {"dtype": "complex64"}),
    "unsigned": (WORDS, {"dtype": "uint16"}, "stored as unsigned"),
    "Q first": (WORDS[..., ::-1], {"dtype": "int16", "iq_order": "qi"}),
    "in twos": (WORDS.reshape(-1, 2, 2).swapaxes(1, 2), {"dtype": "int16", "iq_order": "iiqq"}),
    "planes": (np.moveaxis(WORDS, -1, 0), {"dtype": "int16", "iq_order": "planar"}),
    "MATLAB's order": (iq(CUBE.T, "<f8"), {"dtype": "double", "order": "F"}),
    "frames": (iq(FRAMES, "<i2"), {"dtype": "int16", "frame": 1}),
    "MATLAB's frames": (
        iq(FRAMES.transpose(0, 3, 2, 1), "<i2"),
        {"dtype": "int16", "frame": 1, "order": "F"},
    ),
}


@pytest.mark.parametrize("name", RAW)
def test_raw_binary(name, tmp_path):
    words, options, *phrases = RAW[name]
    words.tofile(tmp_path / "c.bin")
    check(tmp_path / "c.bin", *phrases, shape=SHAPE, **options)


@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_the_wrong_byte_order_is_pointed_out(dtype, tmp_path):
    WORDS.astype(dtype).byteswap().tofile(tmp_path / "c.bin")
    with says(f"--dtype {dtype}be"):
        scene_from_cube(tmp_path / "c.bin", cell=20, shape=SHAPE, dtype=dtype)


@pytest.mark.parametrize("gain", [1, 60])
@pytest.mark.parametrize("stored, right", [("<u2", "uint16"), (">u2", "uint16be")])
def test_offset_binary_is_named(stored, right, gain, tmp_path):
    (gain * WORDS.astype(int) + 2**15).astype(stored).tofile(tmp_path / "c.bin")
    if gain == 1 or stored == "<u2":
        with pytest.warns(QstapWarning, match=f"give --dtype {right}$"):
            scene_from_cube(tmp_path / "c.bin", cell=20, shape=SHAPE, dtype="int16")
    with says("centred on 32768"):
        scene = scene_from_cube(tmp_path / "c.bin", cell=20, shape=SHAPE, dtype=right)
    np.testing.assert_allclose(scene.w, gain * scene_from_cube(CUBE, cell=20).w, atol=1e-8)


@pytest.mark.parametrize("name", RAW)
@pytest.mark.parametrize("padding", [16, 1008])
def test_padding_after_the_last_frame_is_ignored(name, padding, tmp_path):
    words, options, *phrases = RAW[name]
    (tmp_path / "c.bin").write_bytes(words.tobytes() + bytes(padding))
    check(
        tmp_path / "c.bin",
        f"last {padding:,} bytes",
        *phrases,
        shape=SHAPE,
        **{"frame": 0} | options,
    )
    with pytest.raises(QstapError, match="padding, give --frame 0"):
        scene_from_cube(tmp_path / "c.bin", cell=20, shape=SHAPE, **options | {"frame": None})


def test_padding_need_not_be_whole_words(tmp_path):
    (tmp_path / "c.bin").write_bytes(WORDS.tobytes() + b"end")
    check(tmp_path / "c.bin", "no whole number", "padding", shape=SHAPE, dtype="int16", frame=0)


def test_removing_what_is_still_uncovers_a_mover(qstap, tmp_path):
    cube = gaussian(0, 32, 64, 8)
    cube[:, ::5] += 300 * gaussian(1, 13, 8)
    cube[:, 40] += 3 * np.outer(np.exp(2j * np.pi * 7 * np.arange(32) / 32), 1j ** np.arange(8))
    with says("no pixel passes the threshold", "may be a weak target"):
        assert not detect(scene_from_cube(cube, beam=2)).detections.size
    np.save(tmp_path / "c.npy", cube)
    qstap("scene", tmp_path / "c.npy", "--beam", 2, "--remove-still", "-o", tmp_path / "s.npz")
    scene = load_scene(tmp_path / "s.npz")
    assert detect(scene).detections.tolist() == [7 * 64 + 40]
    np.testing.assert_allclose(scene.w, scene_from_cube(cube - cube.mean(0), beam=2).w, atol=1e-9)
    with pytest.raises(QstapError, match="leaves nothing"):
        scene_from_cube(cube[:1], cell=3, remove_still=True)


@pytest.mark.parametrize(
    "names, axes", [("p r c q", (0, 1, 2, 3)), ("rx chirp sample q", (2, 0, 1, 3))]
)
def test_netcdf_may_name_its_axes(names, axes, tmp_path):
    words = WORDS.transpose(axes)
    with netcdf_file(tmp_path / "c.cdf", "w") as file:
        for name, size in zip(names.split(), words.shape, strict=True):
            file.createDimension(name, size)
        file.createVariable("adc_data", "h", names.split())[:] = words
    check(tmp_path / "c.cdf")


def test_a_cell_of_channels(tmp_path):
    savemat(tmp_path / "c.mat", {"rx": np.fromiter(np.moveaxis(CUBE, 2, 0), object)})
    check(tmp_path / "c.mat", "read as the last axis")


def test_a_last_axis_of_2_is_one_channels_iq():
    with says("I and Q of one channel"):
        scene = scene_from_cube(WORDS[:, :, 0], cell=20)
    assert scene.pixels == 8 and detect(scene).detections.tolist() == [2]
    with says():
        assert scene_from_cube(WORDS[:, :, 0], cell=20, shape=(8, 40, 1)).pixels == 8
        assert scene_from_cube(WORDS[:, :, 0], cell=20, iq_order="none").pixels == 16


@pytest.mark.parametrize(
    "cube, options, phrase",
    [
        (CUBE.real, {}, "mirror image"),
        (np.fft.ifft(CUBE, axis=1), {}, "add --range-fft"),
        (gaussian(0, 5, 256), {"shape": SHAPE}, "would scramble"),
    ],
)
def test_what_looks_wrong_is_pointed_out(cube, options, phrase):
    with says(phrase):
        scene_from_cube(cube, cell=20, **options)


def test_real_dechirped_samples_keep_the_positive_ranges():
    pulse, sample, channel = np.indices((8, 128, 4))
    tone = np.cos(2 * np.pi * (20 * sample / 128 + 2 * pulse / 8 + channel / 4))
    with says():
        scene = scene_from_cube(tone + gaussian(0, 8, 128, 4).real, cell=20, range_fft=True)
    assert scene.training == 65 - 5 and detect(scene).detections.tolist() == [9]


@pytest.mark.parametrize(
    "cube, options, message",
    [
        (CUBE.reshape(16, 20, 4), {"shape": SHAPE}, "would scramble; name their order with --axes"),
        (gaussian(0, 40, 4, 4), {"shape": (4, 40, 4)}, "--axes"),
        (CUBE.transpose(1, 2, 0), {}, "--axes"),
        (FRAMES, {}, "choose one with --frame"),
        (FRAMES, {"frame": 3, "shape": SHAPE}, "outside the data's 3 frames"),
        (CUBE, {"frame": 1}, "there is no frame 1"),
        (WORDS, {"frame": 0}, "ambiguous whether its last axis is I/Q"),
        (CUBE, {"iq_order": "qi"}, "the data is complex"),
        (CUBE, {"beam": 1}, "either"),
        (CUBE, {"cell": None, "beam": 4}, "outside the cube's 4 beams"),
        (CUBE, {"cell": None, "beam": 1, "guard": 0}, "all the other beams"),
        (CUBE[:, :, :1], {"cell": None, "beam": 0}, "at least 2 channels"),
        (CUBE, {"range_fft": True, "bandwidth": 1}, "needs no chirp"),
    ],
)
def test_cubes_that_are_refused(cube, options, message):
    with pytest.raises(QstapError, match=message):
        scene_from_cube(cube, **{"cell": 20} | options)


@pytest.mark.parametrize(
    "args, message",
    [
        ("--shape 8,40,4", "--dtype int16"),
        ("--dtype int16", "--shape"),
        ("--dtype object --shape 8,40,4", "unknown dtype"),
        ("--dtype int16 --shape 8,41,4", "not a cube of shape"),
    ],
)
def test_raw_binary_that_is_not_described(args, message, qstap, tmp_path):
    WORDS.tofile(tmp_path / "c.bin")
    run = qstap("scene", tmp_path / "c.bin", *args.split(), "--cell", 20, "-o", tmp_path / "s.npz")
    assert run.code == 2 and message in run.err and not (tmp_path / "s.npz").exists()


@pytest.mark.parametrize("beam", [1, -1])
def test_a_beam_equals_a_direct_correlation(beam):
    pulse = chirp(np.arange(6) + 0.5, 6, 0.5) / np.sqrt(6)
    cells = np.apply_along_axis(np.correlate, 1, CUBE, pulse)
    wanted = np.fft.fft2(cells, axes=(0, 2), norm="ortho").reshape(8 * 35, 4)
    scene = scene_from_cube(CUBE, beam=beam, chirp_seconds=6, bandwidth=0.5, sample_rate=1)
    np.testing.assert_allclose(scene.sigma, wanted[:, beam], atol=1e-9)
    np.testing.assert_allclose(scene.w, np.delete(wanted, beam, axis=1), atol=1e-9)


def test_a_beam_is_searched_at_every_range(qstap, tmp_path):
    dechirped = np.fft.ifft(FRAMES, axis=2).astype(np.complex64)
    dechirped.tofile(tmp_path / "c.bin")
    args = "--dtype complex64 --shape 8,40,4 --frame 1 --range-fft --beam 1"
    run = qstap("scene", tmp_path / "c.bin", *args.split(), "-o", tmp_path / "s.h5")
    scene = load_scene(tmp_path / "s.h5")
    assert "8 Doppler bins by 40 range cells" in run.out and not run.err
    assert [*map(scene.coordinates, detect(scene).detections)] == [{"doppler": 2, "range": 20}]


def test_mountaintops_beam(outside_data):
    pulse = {"chirp_seconds": 100e-6, "bandwidth": 500e3, "sample_rate": 1e6}
    raw = outside_data("t38pre01v1_cpi_6.mat")
    with says():
        scene = scene_from_cube(raw, variable="cpi1", shape=(16, 403, 14), beam=2, **pulse)
    h = detect(scene, loading=630957.34, threshold=10).statistic
    assert h[1361:1365] == pytest.approx([29.926, 81.862, 82.785, 29.744], rel=1e-4)
    assert scene.coordinates(1363) == {"doppler": 4, "range": 147}
    wanted = load_scene(outside_data("mountaintop_beam.npz"))
    np.testing.assert_allclose(abs(scene.w), abs(wanted.w), atol=1e-6 * abs(wanted.w).max())


@pytest.mark.parametrize("flat", [(-1, 1), (320, 4)])
@pytest.mark.parametrize("stored, other", ["CF", "FC"])
def test_the_wrong_order_is_noticed(flat, stored, other):
    array = CUBE.reshape(flat, order=stored)
    check(array, shape=SHAPE, order=stored)
    with says(f"try --order {stored}"):
        scene_from_cube(array, cell=20, shape=SHAPE, order=other)


@pytest.mark.parametrize("channel", [0, 2, 3])
def test_a_dead_channel_does_not_cancel_the_target_of_a_beam(channel):
    cube = CUBE.copy()
    cube[:, :, channel] = 0
    with says(f"very weak channels: {channel}"):
        scene = scene_from_cube(cube, beam=1)
    wanted = np.fft.fft2(cube, axes=(0, 2), norm="ortho")[:, :, 1].ravel() * np.sqrt(4 / 3)
    np.testing.assert_allclose(scene.sigma, wanted, atol=1e-9)
    assert scene.training == 2 and detect(scene).detections.tolist() == [2 * 40 + 20]


def test_a_detection_names_the_version(qstap, tmp_path):
    save_scene(scene_from_cube(CUBE, cell=20), tmp_path / "s.npz")
    for format in ("text", "json"):
        assert __version__ in qstap("detect", tmp_path / "s.npz", "--format", format).out
