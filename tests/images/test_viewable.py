"""What a viewer opens, we open. What we do not read is named."""

import zlib

import imagecodecs
import numpy as np
import pytest

import scenefill
from scenefill.errors import PictureError
from scenefill.images.colour import to_bytes
from scenefill.images.formats.reading import read_picture
from tests.images.test_looks import chunk, png_with
from tests.images.test_misreading import psd
from tests.images.test_reading import deep, pillow
from tests.pictures import landscape, noise, rms

RGB = landscape(1, (240, 320))
RGBA, GREY = np.dstack([RGB, noise((240, 320))]), RGB[..., 1].copy()
JPEG = pillow(RGB, "JPEG", quality=98, subsampling=0)
PROGRESSIVE = pillow(RGB, "JPEG", quality=98, subsampling=0, progressive=True)
LARGE = zlib.compress(b"words " * 400_000)


def at_the_end(added):
    plain = png_with(RGB)
    return plain[:-12] + added + plain[-12:]


def jxl(pixels, **options):
    return bytes(imagecodecs.jpegxl_encode(pixels, effort=1, **options))


# name: the file's content, its pixels, and some words of the notice if there must be one
VIEWABLE = {
    "JPEG with no end": (JPEG[:-2], RGB, None),
    "JPEG with half an end": (JPEG[:-1], RGB, None),
    "JPEG cut short": (JPEG[:-300], RGB, "cut short"),
    "progressive JPEG with no end": (PROGRESSIVE[:-2], RGB, "cut short"),
    "progressive JPEG cut short": (PROGRESSIVE[:-3000], RGB, "cut short"),
    "PNG with no end": (png_with(RGB)[:-12], RGB, None),
    "large text": (png_with(RGB, chunk(b"zTXt", b"Notes\0\0" + LARGE)), RGB, "'Notes'"),
    "large XMP last": (
        at_the_end(chunk(b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + LARGE)),
        RGB,
        "xmp",
    ),
    "large profile": (png_with(RGB, chunk(b"iCCP", b"a\0\0" + LARGE)), RGB, None),
    "wrong checksum": (png_with(RGB, chunk(b"tEXt", b"a\0b")[:-1] + b"?"), RGB, "tEXt"),
    "short pHYs": (png_with(RGB, chunk(b"pHYs", b"\0")), RGB, "pHYs"),
    "bad profile": (png_with(RGB, chunk(b"iCCP", b"a\0\7junk")), RGB, "iCCP"),
    "bad text in 16 bits": (png_with(deep(RGB), chunk(b"zTXt", b"a\0\0junk")), RGB, "zTXt"),
    "JPEG XL": (jxl(RGB, lossless=True), RGB, None),
    "lossy JPEG XL": (jxl(RGB, distance=0.3), RGB, None),
    "JPEG XL in boxes": (jxl(RGBA, lossless=True, usecontainer=True), RGBA, None),
    "grey JPEG XL": (jxl(GREY, lossless=True), GREY, None),
    "16-bit JPEG XL": (jxl(deep(RGB), lossless=True), RGB, None),
    "12-bit JPEG XL": (jxl(deep(RGB) >> 4, lossless=True, bitspersample=12), RGB, None),
    "JPEG within JPEG XL": (bytes(imagecodecs.jpegxl_encode_jpeg(JPEG)), RGB, None),
    "JPEG 2000": (pillow(RGBA, "JPEG2000"), RGBA, None),
    "bare JPEG 2000": (pillow(GREY, "JPEG2000", no_jp2=True), GREY, None),
    "16-bit JPEG 2000": (bytes(imagecodecs.jpeg2k_encode(deep(RGB))), RGB, None),
    "PSD": (psd(RGB), RGB, None),
}


@pytest.mark.parametrize("name", VIEWABLE)
def test_each_is_read_and_ingested(tmp_path, name):
    content, pixels, words = VIEWABLE[name]
    (tmp_path / "a").write_bytes(content)
    picture = read_picture(tmp_path / "a")
    assert rms(to_bytes(picture.stacked()).squeeze()[:224], pixels[:224]) < 4
    assert words in picture.notices[0] if words else not picture.notices
    assert picture.colour.itemsize == 1 + ("16" in name or "12" in name)
    assert scenefill.ingest_photos(tmp_path / "a", tmp_path / "db").added == 1


@pytest.mark.parametrize(
    "name", ["JPEG XL", "JPEG XL in boxes", "JPEG 2000", "PSD", "JPEG cut short"]
)
def test_the_limit_on_size_holds(tmp_path, name):
    (tmp_path / "a").write_bytes(VIEWABLE[name][0])
    with pytest.raises(PictureError, match="320×240, over the limit"):
        read_picture(tmp_path / "a", max_megapixels=0.07)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.pdf", pillow(RGB, "PDF"), "PDF document.*export"),
        ("a.svg", b'<?xml version="1.0"?>\n<svg xmlns=""/>', "SVG.*export"),
        ("a.psd", psd(deep(RGB), bits=16), "Photoshop document of 16.*export"),
        ("a.xcf", b"gimp xcf v011\0" + bytes(40), "GIMP.*export"),
        ("a.exr", b"v/1\1" + bytes(40), "OpenEXR.*export"),
        ("a.ppm", pillow(RGB, "PPM"), "Netpbm.*export"),
        ("a.tga", pillow(RGB, "TGA"), "TGA.*export"),
        ("a.ico", pillow(RGB, "ICO"), "icon.*export"),
        ("a.7z", b"7z\xbc\xaf'\x1c" + bytes(40), "7z archive; unpack"),
        ("a.jpg", JPEG[: len(JPEG) // 2], "rows are missing"),
        ("b.jpg", PROGRESSIVE[:3000], "detail is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named_with_the_remedy(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(PictureError, match=words):
        read_picture(tmp_path / name)
