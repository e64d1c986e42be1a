"""Image files give all that they say about their pixels, whichever reader opens them."""

import itertools
import struct
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from qstap_cirq import QstapError
from qstap_cirq.radar.formats.raster.with_pillow import pillow_pages
from qstap_cirq.radar.images import scene_from_images
from tests.radar.image_files import (
    GREY,
    STACK,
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


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".tif"])
@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "P"])
def test_grey_needs_no_rasterio_however_it_is_stored(mode, suffix, hide_rasterio):
    hide_rasterio()

    def write(name, image):
        picture = Image.fromarray(255 - image if mode == "P" else image).convert(mode)
        if mode == "P":
            picture.putpalette(np.repeat(np.arange(256)[::-1], 3).tolist())
        picture.save(name)

    check(scene_from_images(each(GREY, suffix, write)), GREY)


@pytest.mark.parametrize("suffix, word", [(".png", "u2"), (".tif", "u2"), (".tif", "f4")])
def test_deep_images_need_no_rasterio(suffix, word, hide_rasterio):
    hide_rasterio()
    stack = GREY.astype(word) * 257
    check(scene_from_images(each(stack, suffix, pillow)), stack)


@pytest.mark.slow
@pytest.mark.parametrize("word", ["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8", "c8", "c16"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"endianness": "big"},
        {"endianness": "big", "compress": "deflate"},
        {"compress": "lzw", "tiled": True},
        {"bigtiff": "yes"},
        {"photometric": "miniswhite"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*shows 0 as white")
def test_every_kind_of_tiff_gives_its_values(word, options):
    stack = (STACK if "c" in word else STACK.real.astype(int)).astype(word)
    names = each(stack, ".tif", lambda name, image: gdal(name, image, **options))
    check(scene_from_images(names), stack)


def test_a_tiffs_pages_are_bands():
    first, *others = map(Image.fromarray, GREY)
    first.save("pages.tif", save_all=True, append_images=[*others, first.resize((3, 2))])
    with pytest.raises(QstapError, match="--band all"):
        scene_from_images("pages.tif")
    check(scene_from_images("pages.tif", band="all"), GREY)


def test_what_a_file_marks_as_missing_is_left_out():
    stack = GREY.copy()
    stack[0, :2], stack[2, 5, 3] = 0, 0
    wanted = np.where(stack == 0, np.nan, stack)
    writers = {
        "a.png": lambda name, x: pillow(name, np.dstack([x, 255 * (x > 0)]).astype("u1")),
        "b.png": lambda name, x: pillow(name, x, transparency=0),
        ".tif": lambda name, x: gdal(name, x, nodata=0, **grid()),
        "c.tif": lambda name, x: gdal(name, 1j * x.astype("c8"), nodata=0, dtype="complex_int16"),
        "s.tif": lambda name, x: gdal(name, 2 * x.astype("i2"), nodata=0, set_to={"scales": [0.5]}),
        ".img": lambda name, x: gdal(name, x, "ENVI", nodata=0),
    }
    with says("19 of the 54 pixels (35.2%)", "--log"):
        check(scene_from_images(stack, no_data=0), wanted)
    for suffix, write in writers.items():
        with says("19 of the 54", *["--log"] * (suffix != "c.tif")):
            scene = scene_from_images(each(stack, suffix, write))
        check(scene, 1j * wanted if suffix == "c.tif" else wanted)


def test_the_extra_is_named_when_rasterio_is_missing(hide_rasterio):
    gdal("geo.tif", GREY[0], **grid())
    gdal("complex.tif", STACK[0])
    gdal("envi.img", GREY[0], "ENVI")
    hide_rasterio()
    for name in ("geo.tif", "complex.tif", "envi.img"):
        with pytest.raises(QstapError, match=r"needs rasterio.*qstap-cirq\[geo\]"):
            scene_from_images(name, neighbours=1)


@pytest.mark.parametrize("name", ["a.png", "a.bmp", "a.tif", "geo.tif", "a.img"])
def test_truncated_images(name):
    image = np.random.default_rng(0).integers(0, 256, (64, 64), "u1")
    if name in ("geo.tif", "a.img"):
        gdal(name, image, "ENVI" if name == "a.img" else "GTiff", **grid())
    else:
        pillow(name, image)
    Path(name).write_bytes(Path(name).read_bytes()[:3000])
    with pytest.raises(QstapError, match="truncated"):
        scene_from_images(name, neighbours=1)


def test_an_envi_header_is_an_input_too(qstap):
    gdal("a.img", GREY[0], "ENVI")
    assert scene_from_images("a.hdr", neighbours=1).sigma[10] == GREY[0, 1, 1]
    Path("t.npz").symlink_to("a.img")
    assert "would replace" in qstap("scene", "a.hdr", "--neighbours", 1, "-o", "t.npz").err
    Path("s.npz").symlink_to("a.hdr")
    run = qstap("scene", "a.img", "--neighbours", 1, "-o", "s.npz")
    assert "would replace the input a.hdr" in run.err and not zipfile.is_zipfile("a.hdr")


@pytest.mark.parametrize("last", [GREY[2, :5], np.dstack(GREY)])
def test_pages_of_another_size_or_type_are_refused(last):
    first, *rest = map(Image.fromarray, [*GREY[:2], last])
    first.save("pages.tif", save_all=True, append_images=rest)
    with pytest.raises(QstapError, match="different sizes or types"):
        scene_from_images("pages.tif", band="all")


@pytest.mark.parametrize("word", ["f8", "c8", "u4"])
def test_pages_that_pillow_cannot_read_keep_their_order(word):
    stack = np.concatenate([GREY, GREY // 2, GREY // 3, GREY // 4]).astype(word) + 1
    for index, page in enumerate([*stack, stack[0, :3, :4]]):
        gdal("pages.tif", page, append_subdataset="yes" if index else "no")
    check(scene_from_images("pages.tif", band="all"), stack)
    gdal("pages.tif", stack[0], append_subdataset="yes", **grid())
    gdal("pages.tif", stack[1], append_subdataset="yes", **grid(west=30))
    with pytest.raises(QstapError, match=r"page 13 of .* and page 14 of .* different map grids"):
        scene_from_images("pages.tif", band="all")


def declare(name, text):
    Path(f"{name}.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1">{text}</PAMRasterBand></PAMDataset>'
    )


def readings(name, kind):
    """Every band of every page from each reader, as pages x bands x rows x columns."""
    pytest.importorskip("rasterio")
    from qstap_cirq.radar.formats.raster.with_rasterio import rasterio_pages

    with open(name, "rb") as file, warnings.catch_warnings(action="ignore"):
        return [
            (pages[0].is_alpha, [page.read(range(len(page.is_alpha)), []) for page in pages])
            for pages in (pillow_pages(file, kind), rasterio_pages(Path(name), kind))
        ]


def bitmap(name, words, masks, version=40):
    """A BMP whose words hold red, green, blue and alpha under these masks."""
    header = struct.pack("<IiiHHI20x4I52x", version, 8, 6, 1, 8 * words.itemsize, 3, *masks)
    header = header[: max(version, 52)]
    start = 14 + len(header)
    size = struct.pack("<I4xI", start + words.nbytes, start)
    Path(name).write_bytes(b"BM" + size + header + words.tobytes())


def generated_files(rng):
    """Writes one file after another, and yields each one's kind and what is special about it."""
    colours = rng.integers(0, 256, (6, 8, 4), "u1")
    colours[0, :3, 3], colours[1:3, :, 3] = 0, 255
    picture, grey = Image.fromarray(colours), colours[..., 0]
    key = int(grey[0, 0])
    modes = {"PNG": "1 L LA RGB RGBA P", "BMP": "1 L RGB RGBA P", "TIFF": "L LA RGB RGBA P PA"}
    for kind, names in modes.items():
        for mode in names.split():
            picture.convert(mode).save("a", kind)
            yield kind, mode
        Image.fromarray(grey).convert("P").save("a", kind)
        yield kind, "a grey palette"
    for mode, clear in {"L": key, "RGB": tuple(colours[0, 0, :3].tolist()), "P": key}.items():
        source = Image.fromarray(grey) if mode in "LP" else picture
        source.convert(mode).save("a", "PNG", transparency=clear)
        yield "PNG", f"{mode} with a transparent colour"
    for bits in (2, 4):
        gdal("a", grey % 2**bits, "PNG", nbits=bits, nodata=1)
        yield "PNG", f"{bits} bits"
    gdal("a", grey.astype("u2") * 251, "PNG", nodata=key * 251)
    yield "PNG", "16 bits"
    for word, compression in itertools.product(["u2", "i4", "f4"], [None, "tiff_lzw"]):
        first, *rest = (Image.fromarray(colours[..., at].astype(word) * 99) for at in range(3))
        first.save("a", "TIFF", save_all=True, append_images=rest, compression=compression)
        yield "TIFF", f"pages of {word}, {compression}"
    Image.fromarray(grey).save("a", "TIFF", tiffinfo={262: 0})
    yield "TIFF", "0 as white"
    dimmed = np.moveaxis(np.minimum(colours, colours[..., 3:]), -1, 0)
    for options in ({}, {"alpha": "premultiplied"}, {"interleave": "band"}, {"compress": "lzw"}):
        gdal("a", dimmed, **options)
        yield "TIFF", f"four bands, {options}"
    bitmap("a", colours.view("<u4"), (0xFF0000, 0xFF00, 0xFF, 0))
    yield "BMP", "32 bits"


def test_both_readers_agree_wherever_both_apply():
    for kind, what in generated_files(np.random.default_rng(0)):
        np.testing.assert_equal(*readings("a", kind), err_msg=f"{kind}, {what}")


def test_the_readers_differ_only_by_rounding_as_they_stretch_a_16_bit_bitmap():
    bitmap("a", np.arange(0, 48 * 1365, 1365, "<u2"), (0xF800, 0x7E0, 0x1F, 0))
    (_, one), (_, other) = readings("a", "BMP")
    assert abs(np.int16(one) - np.int16(other)).max() <= 1


@pytest.mark.parametrize("suffix", [".tif", ".png", ".bmp"])
def test_a_sidecars_no_data_and_scale_are_applied_or_the_extra_is_named(suffix, hide_rasterio):
    pytest.importorskip("rasterio")
    names, fill = each(GREY, suffix, pillow), GREY[0, 0, 0]
    for name in names:
        declare(name, f"<NoDataValue>{fill}</NoDataValue><Scale>2</Scale><Offset>3</Offset>")
    with says("are missing", "--log"):
        check(scene_from_images(names), np.where(fill == GREY, np.nan, 2.0 * GREY + 3))
    hide_rasterio()
    with pytest.raises(QstapError, match=r"described by date0.*aux\.xml.*qstap-cirq\[geo\]"):
        scene_from_images(names)


def test_files_beside_an_image_that_change_no_pixel_need_no_rasterio(hide_rasterio):
    hide_rasterio()
    names = each(GREY, ".png", pillow)
    declare(names[0], '<Metadata><MDI key="STATISTICS_MEAN">120</MDI></Metadata>')
    for name in ("date1.aux", "date1.png.ovr", "date1.prj", "date1.png.xml", "date1.tab"):
        Path(name).write_text("notes")
    check(scene_from_images(names), GREY)


@pytest.mark.filterwarnings("ignore:.*are missing")
@pytest.mark.parametrize("is_inside", [False, True])
def test_a_mask_and_a_no_data_value_both_count(is_inside):
    shown, fill = np.arange(54).reshape(6, 9) > 4, GREY[1, 3, 3]
    with pytest.importorskip("rasterio").Env(GDAL_TIFF_INTERNAL_MASK=is_inside):
        gdal("a.tif", GREY[1], mask=shown)
    wanted = np.where([GREY[0] > 0, shown], GREY[:2], np.nan)
    check(scene_from_images([GREY[0], "a.tif"]), wanted)
    declare("a.tif", f"<NoDataValue>{fill}</NoDataValue>")
    wanted[1, GREY[1] == fill] = np.nan
    check(scene_from_images([GREY[0], "a.tif"]), wanted)


def test_a_sidecar_speaks_for_every_page_or_the_file_is_refused():
    pytest.importorskip("rasterio")
    first, *rest = map(Image.fromarray, GREY)
    for name in ("a.tif", "a.png"):
        first.save(name, save_all=True, append_images=rest)
        check(scene_from_images(name, band="all"), GREY)
        declare(name, f"<NoDataValue>{GREY[2, 0, 0]}</NoDataValue>")
    with says("are missing", "--log"):
        scene = scene_from_images("a.tif", band="all")
    check(scene, np.where(GREY[2, 0, 0] == GREY, np.nan, GREY))
    with pytest.raises(QstapError, match="cannot read it all"):
        scene_from_images("a.png", band="all")


@pytest.mark.parametrize(
    "name, contents",
    [
        ("a.png.aux.xml", b'<PAMDataset><PAMRasterBand band="1"><NoDataValue>0</NoData'),
        ("a.png.aux.xml", "<PAMDataset><GeoTransform/></PAMDataset>".encode("utf-16")),
        ("a.pgw", b"10\n0\n0\n"),
    ],
)
def test_a_sidecar_that_gdal_would_pass_over_is_refused(name, contents):
    pytest.importorskip("rasterio")
    pillow("a.png", GREY[0])
    Path(name).write_bytes(contents)
    with pytest.raises(QstapError, match=f"{name} is damaged"):
        scene_from_images("a.png", neighbours=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_header_with_a_byte_order_mark_is_named(encoding):
    gdal("a.img", GREY[0], "ENVI")
    Path("a.hdr").write_text(Path("a.hdr").read_text(), encoding)
    with pytest.raises(QstapError, match=r"a\.hdr is .* byte-order mark"):
        scene_from_images("a.img", neighbours=1)


def test_a_bitmap_that_gdal_cannot_read_does_not_lose_its_sidecar():
    pytest.importorskip("rasterio")
    bitmap("a.bmp", np.full((6, 8), 0xFF070707, "<u4"), (0xFF0000, 0xFF00, 0xFF, 0xFF000000), 108)
    assert scene_from_images("a.bmp", neighbours=1).sigma[9] == 7
    declare("a.bmp", "<Scale>2</Scale>")
    with pytest.raises(QstapError, match=r"described by a\.bmp\.aux\.xml.*save it as a TIFF"):
        scene_from_images("a.bmp", neighbours=1)


def test_a_geotiffs_palette_is_expanded():
    palette = {word: (255 - word,) * 3 for word in range(256)}
    names = each(255 - GREY, ".tif", lambda name, x: gdal(name, x, palette=palette, **grid()))
    check(scene_from_images(names), GREY)


def test_grey_with_0_as_white_gives_its_brightness(hide_rasterio):
    names = each(GREY, ".tif", lambda name, image: pillow(name, image, tiffinfo={262: 0}))
    deep = each(GREY.astype("u2") * 3, "d.tif", lambda name, x: pillow(name, x, tiffinfo={262: 0}))
    pytest.importorskip("rasterio")
    check(scene_from_images(deep), 65535 - 3.0 * GREY)  # Pillow inverts only bytes as it writes
    hide_rasterio()
    check(scene_from_images(names), GREY)


def test_an_orientation_tag_is_pointed_out():
    pytest.importorskip("rasterio")
    pillow("a.tif", GREY[1], tiffinfo={274: 3})
    with says("a.tif has an Orientation tag", "--log"):
        check(scene_from_images([GREY[0], "a.tif"]), GREY[:2])


@pytest.mark.parametrize("kind", ["ROI_PAC", "ISCE"])
def test_two_bands_that_alternate_by_line_are_not_i_and_q(kind, hide_rasterio):
    def write(name, phase):
        if kind == "ISCE":
            gdal(name, np.float32([GREY[0], phase]), kind, scheme="BIL")
        else:
            np.stack([GREY[0], phase], axis=1).astype("<f4").tofile(name)
            Path(f"{name}.rsc").write_text("WIDTH 9\nFILE_LENGTH 6\n")

    pytest.importorskip("rasterio")
    names = each(STACK.real, ".unw", write)
    check(scene_from_images(names, band=2), STACK.real)
    with pytest.raises(QstapError, match=f"{kind} format.*two bands.*--band"):
        scene_from_images(names, dtype="float32", shape=(6, 9))
    Path(names[0]).write_bytes(Path(names[0]).read_bytes()[:-4])
    with pytest.raises(QstapError, match="truncated"):
        scene_from_images(names, band=2)
    hide_rasterio()
    with pytest.raises(QstapError, match=f"{kind} format, which needs rasterio"):
        scene_from_images(names, band=2)


def test_raw_words_beside_a_header_are_still_read_with_a_warning(hide_rasterio):
    hide_rasterio()
    names = each(STACK.astype("<c8"), ".slc", lambda name, image: image.tofile(name))
    Path("date1.slc.rsc").write_text("WIDTH 9\nFILE_LENGTH 6\n")
    with says("date1.slc has a header in the ROI_PAC format"):
        check(scene_from_images(names, dtype="complex64", shape=(6, 9)), STACK)
