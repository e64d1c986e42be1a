"""The text and the picture of a detection."""

import re

import numpy as np
import pytest

from qstap_cirq import Scene, detect
from qstap_cirq.report.detection import format_detection, plot_detection
from tests.support import gaussian


@pytest.mark.parametrize("axes", [{"row": 300, "column": 7}, {"doppler": 7, "angle": 300}])
def test_a_maps_ring_lies_on_its_brightest_patch(axes):
    sigma = gaussian(0, 2100)
    sigma[2099] = 100
    scene = Scene(sigma, gaussian(1, 2100, 2), axes=axes)
    panel = plot_detection(scene, detect(scene, threshold=100, loading=1)).axes[1]
    image, (left, right, bottom, top) = panel.images[0].get_array(), panel.images[0].get_extent()
    ((x, y),) = panel.lines[0].get_xydata()
    patch = (y - bottom) / (top - bottom), (x - left) / (right - left)
    assert image[tuple((np.array(patch) * image.shape).astype(int))] == image.max()
    assert (y, x) == tuple(scene.coordinates(2099).values())


def test_the_detection_alone_gives_the_whole_summary():
    sigma = gaussian(0, 20, 30)
    sigma[0, 0], sigma[3, 4] = np.nan, 50
    found = detect(Scene(sigma, gaussian(1, 2, 20, 30)), sample=200, loading=1, threshold=100)
    text = format_detection(found)
    assert "1 of the 600 pixels" in text and "fitted to 200 of 600 rows" in text
    assert re.search(r"94 +[\d.]+ +3 +4\n", text)
