"""Scenes from images, as users have them."""

import re
import struct
import tracemalloc
import warnings
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.io import savemat

from qstap_cirq import QstapError, QstapWarning, detect, load_scene, save_scene
from qstap_cirq.radar.images import scene_from_images
from tests.radar.image_files import (
    GREY,
    STACK,
    check,
    each,
    in_scratch_folder,
    no_advice_on_log,
    pillow,
)
from tests.radar.known_scene import iq, says
from tests.support import gaussian

pytestmark = [in_scratch_folder, no_advice_on_log]


@given(st.integers(1, 3), st.integers(7, 12), st.integers(7, 12))
def test_the_training_vectors_are_the_nearest_shifts(radius, rows, columns):
    image = gaussian(0, rows, columns)
    scene, span = scene_from_images(image, neighbours=radius), range(-radius, radius + 1)
    for pixel, (row, column) in enumerate(np.ndindex(rows, columns)):
        is_inside = radius <= row < rows - radius and radius <= column < columns - radius
        assert scene.missing[pixel] != is_inside
        if is_inside:
            wanted = [image[row + i, column + j] for i in span for j in span if i or j]
            assert scene.w[pixel].tolist() == wanted and scene.sigma[pixel] == image[row, column]


def test_dates_and_shifts_combine_and_a_gap_takes_its_neighbours_with_it():
    stack = STACK.copy()
    stack[2, 2, 2] = stack[0, 4, 7] = np.nan
    with says("2 of the 54 pixels"):
        scene = scene_from_images(stack, neighbours=1)
    assert scene.training == 2 + 8 and np.count_nonzero(~scene.missing) == 4 * 7 - 9 - 1


@pytest.mark.parametrize("under_test, order", [(0, [1, 2, 0]), (-2, [0, 2, 1]), (None, [0, 1, 2])])
def test_any_date_may_be_tested(under_test, order):
    for images in (STACK, list(STACK), STACK.tolist(), [STACK[:2], STACK[2]]):
        check(scene_from_images(images, under_test=under_test), STACK[order])


def test_arrays_in_files():
    check(scene_from_images(each(STACK, ".npy", np.save)), STACK)
    savemat("s.mat", {"other": np.ones((4, 4)), "slc": np.moveaxis(STACK, 0, -1)})
    check(scene_from_images("s.mat", variable="slc", stack_axis="last"), STACK)
    with says("read as I and Q"):
        check(scene_from_images(iq(STACK, np.int16)), STACK)


@pytest.mark.parametrize(
    "stored, options",
    [
        (lambda image: image.astype("<c8"), {"dtype": "complex64"}),
        (lambda image: image.T.astype(">c8"), {"dtype": "complex64be", "order": "F"}),
        (lambda image: iq(image, "<i2")[..., ::-1], {"dtype": "int16", "iq_order": "qi"}),
    ],
)
def test_raw_images(stored, options):
    names = each(STACK, ".slc", lambda name, image: stored(image).tofile(name))
    with says():
        check(scene_from_images(names, shape=(6, 9), **options), STACK)
    with pytest.raises(QstapError, match="54 values, which is not 6 x 8"):
        scene_from_images(names, shape=(6, 8), **options)


def test_what_looks_wrong_is_pointed_out():
    with says("--no-data 0", "--log"):
        scene_from_images(GREY * (np.arange(9) > 2))
    with says("also a training image", "--log"):
        scene_from_images(GREY[[2, 0, 2]])
    with says("--stack-axis last"):
        scene_from_images(gaussian(0, 9, 8, 7))


def test_a_saved_scene_of_dark_and_saturated_pixels_is_not_taken_for_signed_words():
    stack = np.where(GREY % 2, GREY // 32, 255 - GREY // 32)
    save_scene(scene_from_images(stack), "s.npz")
    with says():
        check(load_scene("s.npz"), stack)


def test_a_huge_image_is_refused_before_it_is_decoded():
    """None of these files holds its pixels, so decoding one would give another error."""
    pillow("a.png", GREY[0])
    data = bytearray(Path("a.png").read_bytes())
    data[16:24] = struct.pack(">II", 50_000, 50_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    Path("a.png").write_bytes(data)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("a", (10**6, 10**6), "f4", chunks=(64, 64))
    with h5py.File("b.h5", "w") as file:
        file.create_dataset("a", (10**4, 8000, 8000), "f4", chunks=(1, 64, 64))
    for name in ("a.png", "a.h5", "b.h5"):
        with pytest.raises(QstapError, match="past the limit of 2"):
            scene_from_images(name, neighbours=1)
    with pytest.raises(QstapError, match=r"the scene has 121 images.*2\^29"):
        scene_from_images(np.broadcast_to(1.0, (4000, 4000)), neighbours=5)


def test_memory_is_in_proportion_to_the_images():
    stack = np.random.default_rng(0).random((10, 300, 400), "f4")
    stack[3, :200] = np.nan
    names = each(stack, ".tif", pillow)
    tracemalloc.start()
    with says("80,000 of the 120,000", "--log"):
        scene_from_images(names)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3.5 * stack.nbytes


@pytest.mark.parametrize(
    "line, message",
    [
        ("date0.png", "--neighbours 1"),
        ("date0.png small.npy", "differ in size: date0.png is 6 x 9, and small.npy is 2 x 9"),
        ("small.npy --neighbours 1", "no pixel of the 2 x 9"),
        ("date0.png date1.png --under-test 2", "no image 2"),
        ("date0.png --neighbours 9", "at most 5"),
        ("date0.png date1.png --cell 1", "a cube is one file"),
        ("date0.png date1.png --remove-still", "--remove-still is for a cube"),
        ("date0.png --cell 1", "is an image (PNG), not a scene or a cube"),
        ("date0.png --neighbours 1 --dtype uint8", "--dtype is for raw binary"),
        ("date0.png --neighbours 1 --shape 6,9", "takes none of"),
        ("date0.png --neighbours 1 --band red", "band must be a whole number"),
        ("small.npy --band 1", "is an array"),
        ("colour.npy --neighbours 1", "dates or colours"),
        ("blank.npy date0.png", "every pixel of blank.npy is missing"),
        ("a.jpg --neighbours 1", "is a JPEG"),
        ("a.sigmf-meta --neighbours 1", "is SigMF"),
        ("a.sigmf-data --cell 1", "is SigMF"),
        ("small.npy --cell 1 --log", "--log is for images, not for a cube"),
        ("--neighbours 1", "--neighbours is for images or the patches preset"),
        ("--preset image --neighbours 1", "not for the image preset"),
    ],
)
def test_commands_that_are_refused(line, message, qstap):
    each(GREY, ".png", pillow)
    pillow("a.jpg", GREY[0])
    np.save("small", GREY[0, :2])
    np.save("colour", np.moveaxis(GREY, 0, -1))
    np.save("blank", np.full((6, 9), np.nan))
    Path("a.sigmf-meta").write_text('{"global": {"core:datatype": "cf32_le"}}')
    STACK.astype("c8").tofile("a.sigmf-data")
    run = qstap("scene", *line.split(), "-o", "s.npz")
    assert run.code == 2 and message in run.err and not Path("s.npz").exists()


def test_the_command_takes_files_or_one_array(qstap):
    np.save("stack", GREY)
    for words in (each(GREY, ".png", pillow), ["stack.npy", "--under-test", "-1"], ["stack.npy"]):
        run = qstap("scene", *words, "-o", "s.h5")
        assert "6 rows by 9 columns" in run.out and ("--cell" in run.err) == (len(words) == 1)
        check(load_scene("s.h5"), GREY)


def test_sentinel_1_geotiffs(outside_data):
    pytest.importorskip("rasterio")
    names = [
        outside_data(f"images/opera_2024{day}.tif") for day in ("0404", "0416", "0428", "0522")
    ]
    with says("57,374 of the 87,500 pixels", "--log"):
        scene = scene_from_images(names)
    check(scene, np.array([Image.open(name) for name in names]))
    with says("--pfa", "no pixel passes"):
        assert not detect(scene).detections.size


def test_a_sentinel_1_envi_image(outside_data):
    pytest.importorskip("rasterio")
    with says("--no-data 0", "--log"):
        scene = scene_from_images(outside_data("images/C11.img"), neighbours=1)
    stored = np.fromfile(outside_data("images/C11.img"), ">f4")
    assert scene.shape == (206, 500) and np.array_equal(scene.sigma, stored * ~scene.missing)


def test_no_data_matches_both_parts_of_a_complex_pixel_and_warns_if_it_matches_nothing():
    stack = GREY[:2] * (1 + 0.5j)
    stack[0, 3] = -32768 - 32768j
    with pytest.warns(QstapWarning, match="9 of"):
        assert scene_from_images(stack, no_data=-32768).missing.sum() == 9
    with says("no pixel equals"):
        scene_from_images(stack, no_data=-9999)


def test_logarithms_find_a_darkened_patch_that_the_amplitudes_hide(qstap):
    """The figures of docs/radar.md: speckle of four looks, and a patch that darkens by 10 dB."""
    ground = np.full((2, 128, 128), 100.0)
    ground[1, 40:70, 40:70] = 30
    speckle = np.sqrt(np.random.default_rng(0).gamma(4, 1 / 4, ground.shape))
    names, inside = each(np.minimum(ground * speckle, 200), ".npy", np.save), []
    for flags in ([], ["--log"]):
        with warnings.catch_warnings(action="always"):
            run = qstap("scene", *names, *flags, "-o", "s.npz")
        assert ("give --log" in run.err) == (not flags)
        inside.append(np.count_nonzero(ground[1].flat[detect("s.npz", top=100).detections] == 30))
    assert inside == [39, 98]


@pytest.mark.parametrize("word", ["u1", "i4", "f2", "f8", "c8"])
def test_logarithms_are_taken_after_no_data_and_a_zero_is_the_least_positive_value(word):
    stack = np.clip(GREY, 3, 254).astype(word)
    stack[0, 0, 0], stack[1, 1, :2], stack[2, 2, 2] = 2, 0, 255
    wanted = np.log(np.where(stack == 0, 2, stack).real.astype(float)).reshape(3, -1)
    wanted[:, 20], given = 0, stack.copy()
    with says("least positive value, 2 (zeros: 2)", "1 of the 54"):
        scene = scene_from_images(given, log=True, no_data=255)
    np.testing.assert_allclose([*scene.w.T, scene.sigma], wanted, rtol=1e-6)
    assert np.array_equal(given, stack)
    with says("2 of the 54"):
        scene_from_images(stack, log=True, no_data=0)


@pytest.mark.parametrize(
    "other, cause", [(STACK[0], "is complex"), (STACK[0].real, "has negative")]
)
def test_other_values_have_no_logarithm_and_get_no_advice(other, cause):
    with pytest.raises(QstapError, match=f"--log is for amplitudes or powers, and image 1 {cause}"):
        scene_from_images([GREY[0], other], log=True)
    with says():
        scene_from_images([GREY[0], other])


@pytest.mark.parametrize("options", [{}, {"pfa": 1e-3}, {"inverse": "pseudo"}], ids=str)
@pytest.mark.parametrize("log", [False, True])
def test_power_images_are_told_that_the_false_alarm_rate_does_not_hold(log, options):
    scene = scene_from_images(np.random.default_rng(0).exponential(size=(2, 128, 128)), log=log)
    with pytest.warns(QstapWarning) as caught:
        found = detect(scene, **options)
    text = " ".join(str(warning.message) for warning in caught)
    assert re.search("--pfa.* does not hold.*--top", text) and "--threshold" not in text
    assert options or len(found.detections) > 100 * found.pfa * scene.pixels
    with says():
        detect(scene, top=5)
