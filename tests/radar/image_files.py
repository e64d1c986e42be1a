"""Small stacks of images, writers of their files, and the check that a scene holds them."""

import warnings

import numpy as np
import pytest
from PIL import Image

from tests.support import gaussian

STACK = np.round(50 * gaussian(0, 3, 6, 9))
GREY = np.random.default_rng(0).integers(1, 256, (3, 6, 9)).astype(np.uint8)

in_scratch_folder = pytest.mark.usefixtures("scratch_folder")
no_advice_on_log = pytest.mark.filterwarnings("ignore:every image is real and non-negative")


def check(scene, stack):
    """The last image is under test, and NaN in any image leaves the pixel out."""
    missing = np.isnan(stack).any(axis=0)
    values = np.where(missing, 0, stack).reshape(len(stack), -1)
    assert scene.axes == {"row": stack.shape[1], "column": stack.shape[2]}
    assert np.array_equal(scene.missing, missing.ravel())
    assert np.array_equal(scene.sigma, values[-1]) and np.array_equal(scene.w, values[:-1].T)


def each(stack, suffix, write):
    names = [f"date{index}{suffix}" for index in range(len(stack))]
    for name, image in zip(names, stack, strict=True):
        write(name, image)
    return names


def pillow(name, image, **options):
    Image.fromarray(image).save(name, **options)


def gdal(name, image, driver="GTiff", *, mask=None, palette=None, set_to=(), **options):
    """`set_to` holds attributes of the open file, such as `scales` and `colorinterp`."""
    rasterio = pytest.importorskip("rasterio")
    bands = image.reshape(-1, *image.shape[-2:])
    sizes = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(name, "w", driver, **sizes | {"dtype": image.dtype} | options) as file,
    ):
        for attribute, value in dict(set_to).items():
            setattr(file, attribute, value)
        if palette:
            file.write_colormap(1, palette)
        file.write(bands)
        if mask is not None:
            file.write_mask(mask)


def grid(west=0, crs="EPSG:32633"):
    return {"crs": crs, "transform": pytest.importorskip("rasterio").Affine(30, 0, west, 0, -30, 9)}
