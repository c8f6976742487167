"""Files that a decoder would misread in silence, or crash on."""

import io
import struct

import imagecodecs
import numpy as np
import pillow_heif
import pytest

from scenefill.errors import PictureError
from scenefill.images.colour import to_bytes
from scenefill.images.formats.boxes import heif_properties
from scenefill.images.formats.jpeg_xl import JpegXlHeader
from scenefill.images.formats.reading import read_file
from tests.images.test_looks import chunk, png_with
from tests.images.test_reading import deep, tiff
from tests.pictures import landscape, noise, rms

RGB = landscape(1, (48, 64))
ALPHA, OTHER = noise((48, 64, 1), 1) // 2 + 127, noise((48, 64, 3), 2)
RGBA, GREY = np.dstack([RGB, ALPHA]), RGB[..., 1:2]
MULTIPLIED = np.rint(RGB * (ALPHA / 255)).astype(np.uint8)
ON_WHITE = MULTIPLIED + (255 - ALPHA)
RAMP = np.arange(256, dtype=np.uint8)


def read(content):
    return read_file(io.BytesIO(content), "a", 1)


def psd(*planes, bits=8, mode=3, layers=0, packed=False, palette=b"", resources=(), width=None):
    def block(content):
        return len(content).to_bytes(4) + content

    pixels = np.moveaxis(np.dstack(planes), 2, 0)
    count, height = pixels.shape[:2]
    header = struct.pack(
        ">4sH6xHIIHH", b"8BPS", 1, count, height, width or pixels.shape[2], bits, mode
    )
    listed = b"".join(b"8BIM" + n.to_bytes(2) + bytes(2) + block(each) for n, each in resources)
    info = block(struct.pack(">h", layers)) if layers else b""
    rows = [imagecodecs.packbits_encode(row.tobytes()) for plane in pixels for row in plane]
    lengths = b"".join(len(row).to_bytes(2) for row in rows)
    content = b"\0\1" + lengths + b"".join(rows) if packed else bytes(2) + pixels.tobytes()
    return header + block(palette) + block(listed) + block(info) + content


def premultiplied_jxl():
    """The encoder cannot flag that, so find the one bit which does."""
    pixels = deep(np.dstack([MULTIPLIED, ALPHA]))
    plain = bytes(imagecodecs.jpegxl_encode(pixels, lossless=True, effort=1, usecontainer=False))
    start = plain.index(b"\xff\x0a")
    wanted = JpegXlHeader(io.BytesIO(plain)).info | {"is_premultiplied": True}
    for bit in reversed(range(8 * start + 16, 8 * start + 120)):
        (changed := bytearray(plain))[bit // 8] ^= 1 << bit % 8
        if JpegXlHeader(io.BytesIO(changed)).info == wanted:
            return bytes(changed)


def heic(pixels, mode, **options):
    heif = pillow_heif.from_bytes(mode, pixels.shape[1::-1], pixels.tobytes())
    heif.save(file := io.BytesIO(), quality=-1, chroma=444, **options)
    return file.getvalue()


def heic_with_a_second_picture_in_pq():
    heif = pillow_heif.from_bytes("RGB", (64, 48), RGB.tobytes())
    heif[0].info["icc_profile"] = imagecodecs.cms_profile("srgb")
    second = heif.add_frombytes("RGB", (64, 48), OTHER.tobytes())
    codes = {"color_primaries": 9, "transfer_characteristics": 16, "matrix_coefficients": 9}
    second.info["nclx_profile"] = codes | {"full_range_flag": 1}
    heif.save(file := io.BytesIO(), quality=-1, chroma=444)
    assert b"nclx\0\x09\0\x10" in file.getvalue()
    return file.getvalue()


def animation(bits, *more):
    frames = np.stack([deep(np.dstack([each, *more])) for each in (RGB, OTHER, OTHER)])
    return bytes(imagecodecs.avif_encode(frames >> 16 - bits, 100, bitspersample=bits, speed=10))


def narrow(pixels):
    step = 256 ** (pixels.itemsize - 1)
    levels = np.rint(step * (16 + 219 * (pixels / np.iinfo(pixels.dtype).max)))
    return png_with(levels.astype(pixels.dtype), chunk(b"cICP", bytes([1, 13, 0, 0])))


FILES = {
    "PSD with a selection": (lambda: psd(RGB, OTHER[..., 0]), RGB),
    "PSD with three, packed": (lambda: psd(RGB, OTHER, packed=True), RGB),
    "PSD with layers and a selection": (lambda: psd(RGB, ALPHA, layers=2), RGB),
    "transparent PSD": (lambda: psd(ON_WHITE, ALPHA, layers=-1), RGBA),
    "transparent PSD with more": (
        lambda: psd(ON_WHITE, ALPHA, OTHER, layers=-1, packed=True),
        RGBA,
    ),
    "grey PSD with selections": (lambda: psd(GREY, OTHER, mode=1, packed=True), GREY),
    "transparent grey PSD": (
        lambda: psd(ON_WHITE[..., 1], ALPHA, mode=1, layers=-1),
        RGBA[..., 1::2],
    ),
    "CMYK PSD with more": (lambda: psd(RGB, GREY | 255, OTHER, mode=4, packed=True), RGB),
    "bitmap PSD": (
        lambda: psd(np.packbits(GREY < 128, axis=1), bits=1, mode=0, width=64),
        255 * (GREY >= 128),
    ),
    "indexed PSD": (
        lambda: psd(
            GREY, mode=2, palette=bytes([*RAMP, *~RAMP, *RAMP]), resources=[(1047, b"\0\x80")]
        ),
        np.dstack([GREY, ~GREY, GREY, 255 * (GREY != 128)]),
    ),
    "TIFF with a selection": (lambda: tiff(RGBA, extrasamples=["unspecified"]), RGB),
    "premultiplied TIFF": (
        lambda: tiff(np.dstack([MULTIPLIED, ALPHA]), extrasamples=["assocalpha"]),
        RGBA,
    ),
    "premultiplied JPEG XL": (premultiplied_jxl, RGBA),
    "premultiplied HEIC": (lambda: heic(np.dstack([MULTIPLIED, ALPHA]), "RGBa"), RGBA),
    "premultiplied deep HEIC": (
        lambda: heic(deep(np.dstack([MULTIPLIED, ALPHA])), "RGBa;16"),
        RGBA,
    ),
    "HEIC with another item in PQ": (heic_with_a_second_picture_in_pq, RGB),
    "PNG in narrow range": (lambda: narrow(RGB), RGB),
    "deep PNG in narrow range": (lambda: narrow(deep(RGB)), RGB),
    "animated AVIF of 10 bits": (lambda: animation(10), RGB),
    "animated AVIF of 12 bits with alpha": (lambda: animation(12, ALPHA), RGBA),
}


@pytest.mark.parametrize("name", FILES)
def test_each_looks_as_in_its_own_program(name):
    content, pixels = FILES[name]
    picture = read(content())
    found = to_bytes(picture.stacked())
    assert found.shape == pixels.shape and rms(found, pixels) < 1.5
    assert not any("HDR" in notice for notice in picture.notices)
    assert "animated" not in name or "other frames" in picture.notices[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (psd(RGB | 255, resources=[(1057, b"\0\0\0\1\0\0")]), "Maximize Compatibility"),
        (psd(RGB, mode=7), "multichannel"),
        (psd(RGB, packed=True)[:-100], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_document_with_no_whole_picture_is_refused(content, words):
    with pytest.raises(PictureError, match=words):
        read(content)


def test_a_picture_in_tiles_has_their_properties_and_not_a_gain_maps():
    def box(kind, *parts):
        return (8 + sum(map(len, parts))).to_bytes(4) + kind + b"".join(parts)

    listed = box(b"ipco", box(b"colr", b"gain map"), box(b"colr", b"tile"), box(b"ispe", b"grid"))
    owners = box(b"ipma", bytes(7), b"\3", b"\0\1\1\3", b"\0\2\1\2", b"\0\3\1\1")
    links = box(b"iref", bytes(4), box(b"dimg", b"\0\4\0\2\0\1\0\3"), box(b"dimg", b"\0\1\0\1\0\2"))
    meta = box(
        b"meta", bytes(4), box(b"pitm", bytes(5), b"\1"), links, box(b"iprp", listed, owners)
    )
    assert heif_properties(io.BytesIO(meta)) == [(b"ispe", b"grid"), (b"colr", b"tile")]
