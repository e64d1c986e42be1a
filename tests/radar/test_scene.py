"""Scenes that know their axes."""

import numpy as np
import pytest

from qstap_cirq import QstapError, Scene, load_scene, save_scene
from tests.support import gaussian

IMAGE, STACK = gaussian(0, 3, 5), gaussian(1, 4, 3, 5)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("axis", [0, -1])
def test_a_stack_of_images_has_its_axis_first_or_last(axis, order):
    scene = Scene(np.array(IMAGE, order=order), np.array(np.moveaxis(STACK, 0, axis), order=order))
    assert scene.shape == (3, 5) and scene.coordinates(13) == {"row": 2, "column": 3}
    assert scene.sigma[13] == IMAGE[2, 3] and np.array_equal(scene.w[13], STACK[:, 2, 3])


def test_a_stack_whose_sizes_are_all_equal_needs_its_axis_named():
    image, stack = gaussian(0, 3, 3), gaussian(1, 3, 3, 3)
    with pytest.raises(QstapError, match=r"ambiguous.*--stack-axis"):
        Scene(image, stack)
    assert np.array_equal(Scene(image, stack, stack_axis="first").w[5], stack[:, 1, 2])
    assert np.array_equal(Scene(image, stack, stack_axis="last").w[5], stack[1, 2])


def test_an_image_beside_a_flattened_stack_is_refused():
    with pytest.raises(QstapError, match="stack of such images"):
        Scene(IMAGE, STACK.reshape(4, 15).T)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5", ".csv"])
@pytest.mark.parametrize(
    "axes",
    [
        {},
        {"row": 4, "column": 4},
        {"doppler": 5, "angle": 3},
        {"doppler": 15, "angle": 1},
        {"doppler": 3, "range": 5},
    ],
    ids=str,
)
def test_axes_survive_saving(axes, suffix, tmp_path):
    scene = Scene(IMAGE.ravel(), STACK.reshape(4, 15).T, [1, 2, 3, 4], axes=axes)
    save_scene(scene, tmp_path / f"s{suffix}")
    again = load_scene(tmp_path / f"s{suffix}")
    assert list(again.axes.items()) == list(axes.items()) and np.array_equal(again.w, scene.w)


@pytest.mark.parametrize("header", ["SIGMA,W0,ROW,COLUMN", "sigma,w0,row,column\n,-,-,-"])
def test_axes_survive_a_spreadsheet(header, tmp_path):
    (tmp_path / "s.csv").write_text(f"{header}\nNaN,0,0,0\n1.5,1,0,1\n-3,2,1,0\n0.5,2,1,1\n")
    scene = load_scene(tmp_path / "s.csv")
    assert scene.shape == (2, 2) and scene.missing.tolist() == [True, False, False, False]


@pytest.mark.parametrize("axes", [{"row": 15}, {"row": 5, "column": 4}, {"x": 3, "y": 5}])
def test_axes_that_do_not_fit(axes):
    with pytest.raises(QstapError, match=r"ax[ei]s"):
        Scene(IMAGE.ravel(), STACK.reshape(4, 15), axes=axes)
