"""Which bands of a file are images, and which are transparency."""

import numpy as np
import pytest

from qstap_cirq import QstapError, QstapWarning
from qstap_cirq.radar.images import scene_from_images
from tests.radar.image_files import (
    GREY,
    check,
    each,
    gdal,
    grid,
    in_scratch_folder,
    no_advice_on_log,
    pillow,
)
from tests.radar.known_scene import says

pytestmark = [in_scratch_folder, no_advice_on_log]

FOUR = np.concatenate([GREY, GREY[:1] // 2 + 1])
FOUR[3, 0, 0] = 0


@pytest.mark.parametrize("driver, suffix", [("GTiff", ".tif"), ("PNG", ".png"), ("ENVI", ".img")])
@pytest.mark.parametrize("word", ["u1", "u2"])
def test_a_band_must_be_chosen_unless_three_are_equal(word, driver, suffix):
    stack, name = GREY.astype(word) * (np.iinfo(word).max // 255), f"colour{suffix}"
    gdal(name, stack, driver)
    with pytest.raises(QstapError, match="3 colours or bands; choose one with --band"):
        scene_from_images(name, neighbours=1)
    check(scene_from_images(name, band="all"), stack)
    assert scene_from_images(name, band=2, neighbours=1).sigma[10] == stack[1, 1, 1]
    with pytest.raises(QstapError, match="no band 4"):
        scene_from_images(name, band=4, neighbours=1)
    names = each(stack, suffix, lambda name, image: gdal(name, np.stack([image] * 3), driver))
    check(scene_from_images(names), stack)


@pytest.mark.parametrize("how", ["GeoTIFF", "a.tif", "a.png", "two.png"])
def test_a_date_that_is_labelled_as_alpha_is_read_as_a_date(how, hide_rasterio):
    stack, name = FOUR[2:] if how == "two.png" else FOUR, how.replace("GeoTIFF", "a.tif")
    if how == "GeoTIFF":
        gdal(name, stack, **grid())
    else:
        hide_rasterio()
        pillow(name, np.dstack(stack))
    with says("so it is read as a date", "--log"):
        check(scene_from_images(name, band="all"), stack)
    with says(
        f"band {len(stack)} of {name} is labelled as alpha, and is read as an image", "--log"
    ):
        assert scene_from_images(name, band=len(stack), neighbours=1).sigma[10] == stack[-1, 1, 1]
    with says("if it is a date, give --band all", "1 of the 54", "--log"):
        assert scene_from_images(name, band=1, neighbours=1).sigma[12] == stack[0, 1, 3]


@pytest.mark.slow
@pytest.mark.parametrize("no_data", [None, 0, 255])
@pytest.mark.parametrize("dates, place", [(1, 1), (3, 3), (4, 4), (4, 1)])
@pytest.mark.parametrize("word", ["u1", "u2", "f4"])
def test_transparent_pixels_are_missing(word, dates, place, no_data):
    roles = pytest.importorskip("rasterio.enums").ColorInterp
    stack, alpha = np.clip(FOUR[:dates], 1, 254).astype(word), np.full((6, 9), 255, word)
    alpha[0], alpha[1, :4] = 0, [30, 60, 120, 240]  # a soft edge
    labels = [roles.gray, *[roles.undefined] * (dates - 1)]
    labels.insert(place, roles.alpha)
    options = {"photometric": "minisblack", "nodata": no_data, "set_to": {"colorinterp": labels}}
    gdal("a.tif", np.insert(stack, place, alpha, axis=0), **options)
    gdal("b.tif", GREY[2] // 2 + 1)
    with says(f"band {place + 1} of a.tif is labelled as alpha and holds a mask", "9 of", "--log"):
        scene = scene_from_images(["b.tif", "a.tif"], band="all")
    check(scene, np.where(alpha > 0, [GREY[2] // 2 + 1, *stack], np.nan))
    with says("9 of the 54", "--log"):
        scene_from_images(["b.tif", "a.tif"], band=None if dates == 1 else 1)


def test_a_list_of_bands_overrides_the_guess_about_alpha():
    gdal("four.tif", FOUR)
    check(scene_from_images("four.tif", band="1,2,3,4"), FOUR)
    with pytest.warns(QstapWarning, match="are missing"):
        assert scene_from_images("four.tif", band=[1, 2, 3]).missing.sum() == (FOUR[3] == 0).sum()
    for wrong, message in (("3,1", "rising order"), ([1, 5], "no band 5"), ([0, 1], "at least 1")):
        with pytest.raises(QstapError, match=message):
            scene_from_images("four.tif", band=wrong)
