"""Images are turned to lie alike by their axes' names and coordinates, or are refused."""

import itertools
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

from qstap_cirq import QstapError, load_scene
from qstap_cirq.radar.images import scene_from_images
from tests.radar.image_files import (
    GREY,
    STACK,
    check,
    gdal,
    grid,
    in_scratch_folder,
    no_advice_on_log,
    pillow,
)
from tests.radar.known_scene import iq, says

pytestmark = [in_scratch_folder, no_advice_on_log]

DATES = STACK.real
MAP = {"y": -6.0 - 30 * np.arange(6), "x": 15.0 + 30 * np.arange(9)}  # the centres of `grid()`
UTM = 'PROJCS["WGS 84 / UTM zone {0}N",UNIT["metre",1],AUTHORITY["EPSG","326{0}"]]'


def classic(name, axes, variables, crs=""):
    """`variables` holds each one's dimensions and values. An axis is coordinates or a size."""
    with netcdf_file(name, "w") as file:
        file.createVariable("crs", "c", ()).crs_wkt = crs
        for axis, at in axes.items():
            file.createDimension(axis, len(at) if np.ndim(at) else at)
            if np.ndim(at):
                file.createVariable(axis, at.dtype, (axis,))[:] = at
        for key, (dimensions, values) in variables.items():
            variable = file.createVariable(key, "f8", dimensions)
            variable[:], variable.grid_mapping = values, "crs"


def hdf5(name, axes, variables, crs=""):
    with h5py.File(name, "w") as file:
        file.create_dataset("crs", (), "S1").attrs["crs_wkt"] = crs
        for axis, at in axes.items():
            file.create_dataset(
                axis, **{"data": at} if np.ndim(at) else {"shape": (at,), "dtype": "f4"}
            ).make_scale()
        for key, (dimensions, values) in variables.items():
            file[key] = values
            file[key].attrs["grid_mapping"] = "crs"
            for at, axis in enumerate(dimensions):
                file[key].dims[at].attach_scale(file[axis])


def stored(values, order, flipped=()):
    """The axes and the variable of dates x rows x columns, kept in another order and direction."""
    names = ["time", "y", "x"][-values.ndim :]
    axes = {axis: at[::-1] if axis in flipped else at for axis, at in MAP.items()}
    values = np.flip(values, [names.index(axis) for axis in flipped])
    turned = values.transpose([names.index(axis) for axis in order])
    return {"time": len(values)} | axes, {"vv": (order, turned)}


writers = pytest.mark.parametrize("write", [classic, hdf5])
FLIPS = [(), ("y",), ("x",), ("y", "x")]


@pytest.mark.slow
@writers
@given(st.permutations(["time", "y", "x"]), st.sampled_from(FLIPS), st.booleans())
def test_a_stack_in_any_order_and_direction_is_aligned(write, order, flipped, is_first):
    write("a.nc", *stored(DATES[:2], order, flipped))
    write("b.nc", *stored(DATES[2], ("y", "x")))
    names = ["a.nc", "b.nc"] if is_first else ["b.nc", "a.nc"]
    with says():
        check(scene_from_images(names, under_test=-1 if is_first else 0), DATES)


@writers
@pytest.mark.parametrize("order", [*itertools.permutations(["time", "y", "x"])], ids=",".join)
def test_a_single_file_keeps_its_orientation(write, order, hide_rasterio):
    hide_rasterio()
    write("a.nc", *stored(DATES, order, ["y"]))
    wanted = (
        DATES[:, ::-1] if order.index("y") < order.index("x") else DATES[:, ::-1].swapaxes(1, 2)
    )
    with says():
        check(scene_from_images("a.nc"), wanted)


@writers
@pytest.mark.parametrize(
    "axes, values",
    [
        ({"Latitude": 6, "longitude": 9, "pass": 12}, np.dstack([*DATES] * 4) + np.arange(12)),
        ({"a": 6, "date": 3, "b": 9}, DATES.swapaxes(0, 1)),
        ({"level": 1, "row": 6, "col": 9, "t": 3}, np.dstack(DATES)[None]),
    ],
)
def test_dates_are_found_by_other_names(write, axes, values):
    write("a.nc", axes, {"vv": (tuple(axes), values)})
    wanted = np.moveaxis(values, 2, 0) if "pass" in axes else DATES
    check(scene_from_images("a.nc"), wanted)


@writers
def test_names_alone_transpose_and_survive_joining_i_and_q(write):
    sizes = {"azimuth": 6, "range": 9, "part": 2}
    write("a.nc", sizes, {"vv": (("azimuth", "range", "part"), iq(STACK[0]))})
    turned = {part: (("range", "azimuth"), getattr(STACK[1].T, part)) for part in ("real", "imag")}
    write("b.nc", sizes, turned)
    with says("read as I and Q"):
        check(scene_from_images(["a.nc", "b.nc"]), STACK[:2])


@writers
@pytest.mark.parametrize(
    "change, zone", [({"x": MAP["x"] + 3}, 33), ({"y": MAP["y"][::-1] * 2}, 33), ({}, 34)]
)
def test_different_grids_are_refused_without_rasterio(write, change, zone, hide_rasterio):
    hide_rasterio()
    axes, variables = stored(DATES[0], ("y", "x"))
    write("a.nc", axes, variables, UTM.format(33))
    write("b.nc", axes | change, variables, UTM.format(zone))
    with pytest.raises(QstapError, match=r"a\.nc and b\.nc lie on different map grids"):
        scene_from_images(["a.nc", "b.nc"])


def test_coordinates_in_single_precision_are_the_same_grid():
    axes = {"lat": 52 - 1e-4 * np.arange(6), "lon": 170 + 1e-4 * np.arange(9)}
    for name, word, date in (("a.nc", "f8", DATES[0]), ("b.nc", "f4", DATES[1])):
        classic(name, {k: at.astype(word) for k, at in axes.items()}, {"v": (tuple(axes), date)})
    check(scene_from_images(["a.nc", "b.nc"]), DATES[:2])


def test_an_image_that_gives_no_direction_is_taken_as_stored_with_a_warning():
    classic("a.nc", *stored(DATES[1], ("y", "x"), ["y"]))
    with says("a.nc is stored south-up"):
        check(scene_from_images([DATES[0, ::-1], "a.nc"]), DATES[:2, ::-1])


@pytest.mark.parametrize("form", ["NC", "NC4"])
@pytest.mark.parametrize("is_mapped", [True, False])
def test_the_netcdf_that_gdal_writes_lies_as_its_geotiff_does(form, is_mapped):
    copy = pytest.importorskip("rasterio.shutil").copy
    gdal("a.tif", DATES[0], **grid())
    gdal("b.tif", DATES[1], **grid() if is_mapped else {})
    gdal("far.tif", DATES[1], **grid(crs="EPSG:32634"))
    for name in ("b", "far"):
        copy(f"{name}.tif", f"{name}.nc", driver="netCDF", format=form)
    with says():
        check(scene_from_images(["a.tif", "b.nc"]), DATES[:2])
    with pytest.raises(QstapError, match="different map grids"):
        scene_from_images(["a.tif", "far.nc"])


@writers
@pytest.mark.parametrize("flipped", FLIPS)
@pytest.mark.parametrize("order", [("y", "x"), ("x", "y")])
def test_a_scenes_training_images_are_turned_as_its_sigma_lies(write, order, flipped):
    write("sigma.nc", *stored(DATES[2], order, flipped))
    write("w.nc", *stored(DATES[:2], ("y", "time", "x"), ["x"]))
    wanted = np.flip(DATES, [1 + "yx".index(axis) for axis in flipped])
    scene = load_scene("sigma.nc", w_file="w.nc")
    check(scene, wanted if order[0] == "y" else wanted.swapaxes(1, 2))


@pytest.mark.parametrize("other", [{"west": 30}, {"west": 3}, {"crs": "EPSG:32634"}])
def test_grids_must_agree(other):
    gdal("a.tif", GREY[0], **grid())
    gdal("b.tif", GREY[1], **grid(west=1e-6))
    gdal("c.tif", GREY[2], **grid(**other))
    check(scene_from_images(["a.tif", "b.tif"]), GREY[:2])
    with pytest.raises(QstapError, match=r"a\.tif and c\.tif lie on different map grids"):
        scene_from_images([GREY[1], "a.tif", "c.tif"])


@pytest.mark.parametrize("sidecar", ["{}.pgw", "{}.PGW", "{}.pngw", "{}.wld", "{}.png.aux.xml"])
def test_grids_in_sidecars_must_agree(sidecar):
    pytest.importorskip("rasterio")
    for name, west, image in zip("abc", (0, 0, 90_000), GREY, strict=True):
        pillow(f"{name}.png", image)
        Path(sidecar.format(name)).write_text(
            f"<PAMDataset><GeoTransform>{west},10,0,5000,0,-10</GeoTransform></PAMDataset>"
            if sidecar.endswith("xml")
            else f"10\n0\n0\n-10\n{west}\n5000\n"
        )
    check(scene_from_images(["a.png", "b.png"]), GREY[:2])
    with pytest.raises(QstapError, match="different map grids"):
        scene_from_images(["a.png", "c.png"])


@pytest.mark.parametrize("moved", [(40, 0), (0, 0.5)], ids=["shifted", "sheared"])
def test_control_points_must_agree(moved):
    point = pytest.importorskip("rasterio.control").GroundControlPoint
    for name, (east, drift) in (("a.tif", (0, 0)), ("b.tif", moved)):
        points = [point(0, 0, east, 1), point(0, 9, east + 1, 1), point(6, 0, east + drift, 0)]
        gdal(name, GREY[0], gcps=points, crs=4326)
    with pytest.raises(QstapError, match="different map grids"):
        scene_from_images(["a.tif", "b.tif"])


@pytest.mark.parametrize("y, x", [("lat", "long"), ("y", "across"), ("along", "x")])
def test_the_axis_beside_a_known_one_is_the_other(y, x):
    classic("a.nc", MAP, {"v": (("y", "x"), DATES[0])})
    classic("b.nc", {x: MAP["x"], y: MAP["y"][::-1]}, {"v": ((x, y), DATES[1, ::-1].T)})
    check(scene_from_images(["a.nc", "b.nc"]), DATES[:2])


@pytest.mark.parametrize("y, x", [("row", "col"), ("y", "x")])
def test_equal_coordinates_run_the_same_way_whatever_their_names(y, x):
    rows, columns = np.arange(6.0), np.arange(9.0)
    classic("a.nc", {y: rows, x: columns}, {"v": ((y, x), DATES[0])})
    classic("b.nc", {"azimuth": rows, "range": columns}, {"v": (("azimuth", "range"), DATES[1])})
    check(scene_from_images(["a.nc", "b.nc"]), DATES[:2])


@pytest.mark.parametrize("is_attached", [True, False])
def test_hdf5_scales_are_found_by_their_own_name_or_by_the_label(is_attached):
    classic("a.nc", MAP, {"v": (("y", "x"), DATES[0])})
    with h5py.File("b.h5", "w") as file:
        image = file.create_dataset("v", data=DATES[1, ::-1].T)
        for axis, name, at in zip(image.dims, "xy", (MAP["x"], MAP["y"][::-1]), strict=True):
            scale = file.create_dataset(f"scale {name}" if is_attached else name, data=at)
            scale.make_scale(name)
            if is_attached:
                axis.attach_scale(scale)
            else:
                axis.label = name
    check(scene_from_images(["a.nc", "b.h5"], variable="v"), DATES[:2])


@pytest.mark.parametrize("name, numbers", [("0.tfw", "30 0 0 -30 5 5"), ("0.pgw", "1 0 0 1 .5 .5")])
def test_a_world_file_of_another_image_or_of_no_grid_is_not_damaged(name, numbers):
    pytest.importorskip("rasterio")
    for date, image in enumerate(GREY):
        pillow(f"{date}.png", image)
    Path(name).write_text(numbers.replace(" ", "\n") + "\n")
    check(scene_from_images([f"{date}.png" for date in range(len(GREY))]), GREY)
