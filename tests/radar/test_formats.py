"""Each reader gives the values that were stored, above and below the size at which it maps."""

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from qstap_cirq import load_scene
from qstap_cirq.radar.formats import variable
from tests.radar.known_scene import SIGMA, W, check, read_array

VALUES = np.random.default_rng(0).integers(-2000, 2000, (40, 3))
FLOAT_FILL = 9.969209968386869e36


@pytest.fixture(params=[0, 2**24], ids=["mapped", "read"])
def is_large(request, monkeypatch):
    monkeypatch.setattr(variable, "MAPPED_BYTES", request.param)
    return not request.param


def is_mapped(array):
    return isinstance(array, np.memmap) or (isinstance(array, np.ndarray) and is_mapped(array.base))


def narrowed(kind, bits, offset=0):
    kind = kind.copy()
    kind.set_precision(bits)
    kind.set_offset(offset)
    return kind


def rebiased():
    kind = h5py.h5t.IEEE_F32LE.copy()
    kind.set_ebias(120)
    return kind


def pair_of(kind):
    pair = h5py.h5t.create(h5py.h5t.COMPOUND, 2 * kind.get_size())
    pair.insert(b"r", 0, kind)
    pair.insert(b"i", kind.get_size(), kind)
    return pair


HDF5_TYPES = {
    "plain": (h5py.h5t.STD_I16LE, True),
    "big-endian": (h5py.h5t.IEEE_F32BE, True),
    "12 bits": (narrowed(h5py.h5t.STD_I16LE, 12), False),
    "12 high bits": (narrowed(h5py.h5t.STD_I16BE, 12, 4), False),
    "24 bits": (narrowed(h5py.h5t.STD_I32LE, 24), False),
    "another bias": (rebiased(), False),
    "12-bit I and Q": (pair_of(narrowed(h5py.h5t.STD_I16LE, 12)), False),
}


@pytest.mark.parametrize("name", HDF5_TYPES)
@pytest.mark.parametrize("user_block", [0, 4096])
def test_hdf5_is_mapped_only_where_its_bytes_are_the_values(name, user_block, is_large, tmp_path):
    kind, can_map = HDF5_TYPES[name]
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=user_block) as file:
        made = h5py.Dataset(h5py.h5d.create(file.id, b"a", kind, h5py.h5s.create_simple((40, 3))))
        made[...] = np.rec.fromarrays([VALUES, 0 * VALUES], names="r,i") if "Q" in name else VALUES
    array = read_array(tmp_path / "a.h5")
    assert np.array_equal(array, VALUES) and is_mapped(array) == (is_large and can_map)


@pytest.mark.parametrize("user_block", [0, 512])
@pytest.mark.parametrize("layout", ["chunked", "compressed", "external", "virtual", "unwritten"])
def test_hdf5_that_is_stored_elsewhere(layout, user_block, is_large, tmp_path):
    options = {
        "chunked": {"chunks": (7, 2)},
        "compressed": {"compression": "gzip", "shuffle": True},
        "external": {"external": str(tmp_path / "a.raw")},
    }
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=user_block) as file:
        if layout == "virtual":
            view = h5py.VirtualLayout(VALUES.shape, VALUES.dtype)
            view[:] = h5py.VirtualSource(file.create_dataset("b", data=VALUES))
            file.create_virtual_dataset("a", view)
        elif layout == "unwritten":
            file.create_dataset("a", VALUES.shape, "i2", fillvalue=7)
        else:
            file.create_dataset("a", data=VALUES, **options[layout])
    wanted = np.full(VALUES.shape, 7) if layout == "unwritten" else VALUES
    assert np.array_equal(read_array(tmp_path / "a.h5", "a"), wanted)


@pytest.mark.parametrize("size", [512, 4096, 2**17])
@pytest.mark.parametrize("notes", [b"a recorder's notes\n", b"sigma,w1\n1,2\n", b"\x93NUMPY"])
def test_hdf5_behind_a_block_that_was_put_in_front(size, notes, is_large, tmp_path):
    with h5py.File(tmp_path / "s.h5", "w") as file:
        file.update({"sigma": SIGMA, "w": W})
    (tmp_path / "s.dat").write_bytes(notes.ljust(size) + (tmp_path / "s.h5").read_bytes())
    check(tmp_path / "s.dat")


@pytest.mark.parametrize("save", [np.save, np.savez, np.savez_compressed])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("word", ["<i2", ">i4", "<f2", ">f8", ">c8", "g", "pair", "turned pair"])
def test_numpy_files(word, order, save, is_large, tmp_path):
    wanted = VALUES + 1j * VALUES[::-1] if "pair" in word else VALUES
    if "pair" in word:
        fields = [("re", "<f8"), ("im", "<f8")]
        stored = np.empty(VALUES.shape, fields if word == "pair" else fields[::-1], order)
        stored["re"], stored["im"] = wanted.real, wanted.imag
    else:
        stored = VALUES.astype(word, order)
    with (tmp_path / "a").open("wb") as file:
        save(file, stored)
    assert np.array_equal(read_array(tmp_path / "a"), wanted)


def write_classic(path, values, attributes):
    with netcdf_file(path, "w") as file:
        file.createDimension("n", len(values))
        made = file.createVariable("a", values.dtype, ["n"])
        made[:] = values
        for name, value in attributes.items():
            setattr(made, name, value)


def write_netcdf_4(path, values, attributes):
    with h5py.File(path, "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        file.create_dataset("a", data=values).attrs.update(attributes)


@pytest.mark.parametrize("write", [write_classic, write_netcdf_4])
@pytest.mark.parametrize(
    "word, stored, attributes, wanted",
    [
        ("f8", [1, FLOAT_FILL, 3], {}, [1, np.nan, 3]),
        ("f4", [1, FLOAT_FILL, 3], {}, [1, np.nan, 3]),
        ("i2", [1, -32767, 3], {"scale_factor": 0.5}, [0.5, np.nan, 1.5]),
        ("i4", [1, -2147483647, 3], {}, [1, np.nan, 3]),
        ("i1", [1, -127, 3], {}, [1, -127, 3]),
        ("i2", [1, -32767, 3], {"_FillValue": np.int16(3)}, [1, -32767, np.nan]),
        ("f4", [1, -99.9, FLOAT_FILL], {"missing_value": np.float64(-99.9)}, [1, np.nan, np.nan]),
        ("i2", [-5, 1, 9], {"valid_range": np.int16([0, 8])}, [np.nan, 1, np.nan]),
        ("i2", [-5, 1, 9], {"valid_min": np.int16(0)}, [np.nan, 1, 9]),
        ("i1", [-56, 1, -1], {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [200, 1, np.nan]),
    ],
)
def test_netcdfs_conventions(word, stored, attributes, wanted, write, is_large, tmp_path):
    write(tmp_path / "a.nc", np.array(stored, word), attributes)
    np.testing.assert_array_equal(read_array(tmp_path / "a.nc"), wanted)


def test_plain_hdf5_keeps_every_integer_and_loses_only_the_fill_of_floats(is_large, tmp_path):
    with h5py.File(tmp_path / "s.h5", "w") as file:
        file.update({"sigma": [1j, 2, FLOAT_FILL * (1 + 1j)], "w": np.int16([-32767, 1, 2])})
    scene = load_scene(tmp_path / "s.h5")
    assert scene.missing.tolist() == [False, False, True] and scene.w[0, 0] == -32767
