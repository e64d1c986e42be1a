"""Real and imaginary parts, I and Q, and unsigned words."""

import numpy as np
import pytest

from qstap_cirq import load_scene
from tests.radar.known_scene import SIGMA, W, check, iq, says
from tests.support import gaussian

SPELLINGS = "{}_imag {}_im {}Im {}_Imaginary {}_imag_part {}_img {}_Q {}_i {}j imag_{} Im({}) {}.im"


def saved(tmp_path, **arrays):
    np.savez(tmp_path / "s.npz", **arrays)
    return tmp_path / "s.npz"


def table(path, columns):
    np.savetxt(path, np.column_stack([*columns.values()]), "%g", ",", header=",".join(columns))
    return path


@pytest.mark.parametrize("spelling", SPELLINGS.split())
def test_an_imaginary_part_beside_a_plain_name(spelling, tmp_path):
    def split(**arrays):
        imaginary = {spelling.format(name): array.imag for name, array in arrays.items()}
        return {name: array.real for name, array in arrays.items()} | imaginary

    check(saved(tmp_path, **split(sigma=SIGMA, w=W)))
    check(table(tmp_path / "s.csv", split(sigma=SIGMA, w1=W[:, 0], w2=W[:, 1])))
    check(saved(tmp_path, **split(a=SIGMA, b=W)), sigma_var="a", w_var="b")


def test_a_part_that_repeats_a_complex_array_changes_nothing(tmp_path):
    check(saved(tmp_path, sigma=SIGMA, sigma_re=SIGMA.real, sigma_im=SIGMA.imag, w=W, w0=3, wi=2))


@pytest.mark.parametrize("name", ["sigma_phase", "sigmaY", "sig_im", "sigma.1", "sigma2", "imag"])
def test_a_half_under_an_unknown_name_is_pointed_out(name, tmp_path):
    path = saved(tmp_path, sigma=SIGMA.real, w=W, **{name: SIGMA.imag})
    with says(f"--sigma-var sigma,{name}"):
        load_scene(path)
    check(path, sigma_var=f"sigma,{name}")


def test_choosing_only_the_real_part_is_pointed_out(tmp_path):
    with says("a_im beside it is not used"):
        load_scene(saved(tmp_path, a_re=SIGMA.real, a_im=SIGMA.imag, w=W), sigma_var="a_re")


@pytest.mark.parametrize(
    "sigma_header, w_header, phrases",
    [
        ("", "", ["I, Q, I, Q"]),
        ("re,im", "", ["I, Q, I, Q"]),
        ("Var1,Var2", "Var1,Var2,Var3,Var4", ["I, Q, I, Q"]),
        ("I,Q", "I1,Q1,I2,Q2", []),
        ("sigma_i,sigma_q", "w_i_1,w_q_1,w_i_2,w_q_2", []),
    ],
)
def test_iq_is_joined_in_w_as_in_sigma(sigma_header, w_header, phrases, tmp_path):
    for name, array, header in (("s", SIGMA, sigma_header), ("w", W, w_header)):
        np.savetxt(tmp_path / f"{name}.csv", iq(array).reshape(4, -1), "%g", ",", header=header)
    check(tmp_path / "s.csv", *phrases, w_file=tmp_path / "w.csv")


def test_one_training_vector_in_iq(tmp_path):
    with says("I, Q, I, Q"):
        scene = load_scene(saved(tmp_path, sigma=iq(SIGMA), w=iq(W[:, 0])))
    assert np.array_equal(scene.w, W[:, :1])


@pytest.mark.parametrize(
    "arrays",
    [
        {"sigma": SIGMA, "w": W.real},
        {"sigma": iq(SIGMA), "w": W.real, "weights": [1, 2]},
        {"sigma_re": SIGMA.real, "sigma_im": SIGMA.imag, "w1": W.real[:, 0], "w2": W.real[:, 1]},
    ],
)
def test_a_real_w_beside_a_complex_sigma_is_pointed_out(arrays, tmp_path):
    with says("W is read as real"):
        assert np.array_equal(load_scene(saved(tmp_path, **arrays)).w, W.real)


@pytest.mark.parametrize("axis", [0, 2])
@pytest.mark.parametrize("form", [np.asarray, iq, np.real])
def test_a_stack_of_two_images_is_told_from_iq(form, axis, tmp_path):
    image, stack = gaussian(0, 3, 5), gaussian(1, 2, 3, 5)
    with says():
        scene = load_scene(saved(tmp_path, sigma=form(image), w=form(np.moveaxis(stack, 0, axis))))
    wanted = stack.real if form is np.real else stack
    assert scene.shape == (3, 5) and np.array_equal(scene.w, wanted.reshape(2, 15).T)


@pytest.mark.parametrize("bits, scale", [(8, 20), (12, 30), (16, 10), (16, 6000), (32, 1000)])
@pytest.mark.parametrize("is_offset", [False, True])
def test_unsigned_words(bits, scale, is_offset, tmp_path):
    values = np.round(scale * gaussian(0, 30, 4))
    words = (iq(values, np.int64) + is_offset * 2 ** (bits - 1)) % 2**bits
    words = words.astype(np.min_scalar_type(2**bits - 1))
    with says("offset is taken off" if is_offset else f"signed {bits}-bit words"):
        scene = load_scene(saved(tmp_path, sigma=words[:, 0], w=words[:, 1:]))
    assert np.array_equal(np.column_stack([scene.sigma, scene.w]), values)


def test_only_one_of_the_two_is_unsigned(tmp_path):
    check(saved(tmp_path, sigma=iq(SIGMA, np.int16).view(np.uint16), w=W), "stored as unsigned")


@pytest.mark.parametrize("top", [1, 255, 65535])
def test_brightness_is_left_unsigned(top, tmp_path):
    rng = np.random.default_rng(0)
    for image in (rng.random((40, 4)), rng.exponential(0.1, (40, 4)), rng.random((40, 4)) > 0.5):
        words = np.round(np.minimum(image, 1) * top).astype(np.uint16)
        words[0] = top
        with says():
            scene = load_scene(saved(tmp_path, sigma=words[:, 0], w=words[:, 1:]))
        assert np.array_equal(scene.w, words[:, 1:])
