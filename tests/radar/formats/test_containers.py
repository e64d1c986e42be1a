"""MATLAB's cells and struct arrays, Octave's text, and NetCDF."""

import gzip
import itertools

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file, savemat

from qstap_cirq import QstapError, load_scene
from tests.radar.known_scene import SIGMA, TABLE, W, check, iq, read_array, says
from tests.support import gaussian


class Structs(list):
    """A struct array, as a list of dictionaries. A plain list is a cell."""


def write_v5(path, variables):
    def converted(value):
        if isinstance(value, Structs):
            fields = [(name, object) for name in value[0]]
            return np.array([tuple(element.values()) for element in value], fields)
        return np.fromiter(value, object) if isinstance(value, list) else value

    savemat(path, {name: converted(value) for name, value in variables.items()})


def write_v73(path, variables):
    names = map(str, itertools.count())

    def references(values):
        group = file.require_group("#refs#")
        return np.array([[put(group, next(names), v).ref] for v in values], h5py.ref_dtype)

    def put(group, name, value):
        if isinstance(value, Structs):
            item, kind = group.create_group(name), "struct"
            item.update({key: references([one[key] for one in value]) for key in value[0]})
        elif isinstance(value, list):
            item, kind = group.create_dataset(name, data=references(value)), "cell"
        else:
            array = np.atleast_2d(value).T
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            item, kind = group.create_dataset(name, data=array), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)


def write_octave(path, variables):
    def text(name, value):
        head = f"# name: {name}\n# type: "
        if isinstance(value, Structs):
            fields = "".join(text(key, [one[key] for one in value]) for key in value[0])
            return f"{head}struct\n# ndims: 2\n 1 {len(value)}\n# length: {len(value[0])}\n{fields}"
        if isinstance(value, list):
            elements = "".join(text("<cell-element>", element) for element in value)
            return f"{head}cell\n# rows: 1\n# columns: {len(value)}\n{elements}\n"
        array = np.atleast_2d(value)
        if array.ndim > 2:
            head += f"complex matrix\n# ndims: 3\n {' '.join(map(str, array.shape))}\n"
            array = array.reshape(-1, 1, order="F")
        else:
            head += "complex matrix\n# rows: {}\n# columns: {}\n".format(*array.shape)
        lines = ("".join(f" ({z.real},{z.imag})" for z in row) + "\n" for row in array)
        return head + "".join(lines) + "\n\n"

    note = "# name: note\n# type: string\n# elements: 1\n# length: 5\nhello\n\n\n"
    path.write_text(
        "# Created by Octave\n" + note + "".join(map(text, variables, variables.values()))
    )


@pytest.fixture(params=[write_v5, write_v73, write_octave])
def mat(request, tmp_path):
    def write(**variables):
        request.param(tmp_path / "s.mat", variables)
        return tmp_path / "s.mat"

    return write


def test_plain_variables(mat):
    check(mat(sigma=SIGMA, w=W))


def test_a_lone_matrix(mat):
    check(mat(data=TABLE, fs=np.array(1e6)), "first column")


def test_a_cell_of_training_vectors(mat):
    check(mat(sigma=[SIGMA], w=[W[:, :1], W[:, 1]]))
    check(mat(data=list(TABLE.T)), "first column")


def test_a_cell_of_unlike_things_is_listed(mat):
    path = mat(c=[SIGMA, W])
    with pytest.raises(QstapError, match=r"c\{1\} \(1, 4\), c\{2\} \(4, 2\)"):
        load_scene(path)
    check(path, sigma_var="c{1}", w_var="c{2}")


def test_one_scene_of_a_struct_array_is_chosen(mat):
    other = {"sigma": 2 * SIGMA, "w": 3 * W, "weights": np.array([1.0, 3.0])}
    path = mat(cpi=Structs([other, {"sigma": SIGMA, "w": W, "weights": np.full(2, 0.5)}]))
    with pytest.raises(QstapError, match=r"more than one sigma.*cpi\(2\)\.sigma.*--sigma-var"):
        load_scene(path)
    check(path, sigma_var="cpi(2).sigma")
    check(path, w_var="cpi(2).w")
    assert load_scene(path, sigma_var="cpi(1).sigma").weights.tolist() == [1, 3]


def test_a_field_of_every_element(mat):
    check(mat(sigma=SIGMA, run=Structs([{"x": w} for w in W.T])), w_var="run(:).x")


def test_a_stack_of_images_keeps_matlabs_axes(mat):
    image, stack = gaussian(0, 3, 5), gaussian(1, 3, 5, 4)
    for w in (stack, list(np.moveaxis(stack, -1, 0))):
        scene = load_scene(mat(sigma=image, w=w))
        assert np.array_equal(scene.w, stack.reshape(15, 4)) and scene.shape == (3, 5)


def test_another_scenes_weights_are_not_borrowed(tmp_path):
    scenes = {"a": {"sigma": SIGMA, "w": W}, "b": {"sigma": SIGMA, "w": W, "weights": [1, 3]}}
    savemat(tmp_path / "s.mat", scenes)
    check(tmp_path / "s.mat", sigma_var="a.sigma")


def test_octaves_other_types(tmp_path):
    (tmp_path / "s.txt").write_text(
        "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
        "# name: sigma\n# type: double_range\n# base, limit, increment\n1 5 2\n\n\n"
        "# name: w\n# type: diagonal matrix\n# rows: 3\n# columns: 2\n7\n8\n\n\n"
        "# name: weights\n# type: global int16 matrix\n# ndims: 2\n 1 2\n  4\n  5\n"
    )
    scene = load_scene(tmp_path / "s.txt")
    assert scene.sigma.tolist() == [1, 3, 5] and scene.weights.tolist() == [4, 5]
    assert scene.w.tolist() == [[7, 0], [0, 8], [0, 0]]


@pytest.mark.parametrize("line_end, encoding", [("\r\n", "utf-16"), ("\r", "utf-8-sig")])
def test_octave_text_from_an_editor(line_end, encoding, tmp_path):
    path = tmp_path / "s.mat"
    write_octave(path, {"sigma": SIGMA, "w": W})
    path.write_text(path.read_text(), encoding, newline=line_end)
    check(path)


def test_octave_text_that_is_cut_short(tmp_path):
    write_octave(tmp_path / "s.mat", {"sigma": SIGMA, "w": W})
    (tmp_path / "s.mat").write_text((tmp_path / "s.mat").read_text()[:-25])
    with pytest.raises(QstapError, match="truncated"):
        load_scene(tmp_path / "s.mat")


def test_a_loop_of_hdf5_links_ends(tmp_path):
    with h5py.File(tmp_path / "s.h5", "w") as file:
        file.update({"sigma": SIGMA, "w": W})
        file.create_group("a")["up"] = file
    check(tmp_path / "s.h5")


@pytest.mark.parametrize("version", [1, 2])
def test_classic_netcdf_with_packed_values(version, tmp_path):
    def write(w):
        with netcdf_file(tmp_path / "s.nc", "w", version=version) as file:
            for name, size in {"pixel": 4, "k": 2, "iq": 2}.items():
                file.createDimension(name, size)
            file.createVariable("pixel", "i", ["pixel"])[:] = range(4)
            file.createVariable("sigma", "f", ["pixel", "iq"])[:] = iq(SIGMA)
            packed = file.createVariable("w", "h", ["pixel", "k", "iq"])
            packed[:], packed.scale_factor, packed._FillValue = w, 0.5, np.int16(-999)
        return tmp_path / "s.nc"

    check(write(iq(2 * W)))
    filled = load_scene(write(np.where(iq(W) == 2, -999, iq(2 * W))))
    assert filled.missing.tolist() == [True, False, True, False]


def test_netcdf_4s_dimensions_are_no_data(tmp_path):
    with h5py.File(tmp_path / "s.nc", "w") as file:
        file.update({"data": TABLE, "pixel": np.arange(4)})
        file["pixel"].make_scale()
    with says():
        assert np.array_equal(read_array(tmp_path / "s.nc"), TABLE)


@pytest.mark.parametrize(
    "start, message",
    [(gzip.compress(b"sigma,w1"), "unpack it"), (b"Octave-1-L\0", "-v7"), (b"CDF\x05\0", "CDF-5")],
    ids=["gzip", "Octave", "CDF-5"],
)
def test_formats_that_are_not_read_are_named(start, message, tmp_path):
    (tmp_path / "s.mat").write_bytes(start)
    with pytest.raises(QstapError, match=message):
        load_scene(tmp_path / "s.mat")
