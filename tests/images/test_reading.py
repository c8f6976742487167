import io
import resource
import struct
import zlib

import cv2
import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image, ImageOps

import scenefill
from scenefill.errors import PictureError
from scenefill.images.colour import to_bytes, to_srgb
from scenefill.images.formats.reading import read_picture
from tests.pictures import box_hole, landscape, noise, rms, save

pillow_heif.register_heif_opener()

RGB = landscape(1, (48, 64))
GREY = RGB[..., 1]
ALPHA = noise((48, 64), 2)
RGBA, GREY_ALPHA = np.dstack([RGB, ALPHA]), np.dstack([GREY, ALPHA])
LAB = cv2.cvtColor(RGB / np.float32(255), cv2.COLOR_RGB2Lab) * (655.35, 256, 256)
FEW = Image.fromarray(RGB).quantize(16)


def deep(pixels):
    return pixels * np.uint16(256) + noise(pixels.shape, 3)


def pillow(pixels, kind, mode=None, **options):
    image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)
    if options.get("save_all"):
        options["append_images"] = [Image.fromarray(255 - RGB)]
    (image.convert(mode) if mode else image).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def tiff(pixels, **options):
    tifffile.imwrite(file := io.BytesIO(), pixels, **options)
    return file.getvalue()


def heic(pixels, **options):
    heif = pillow_heif.from_bytes("RGB;16", pixels.shape[1::-1], pixels.tobytes())
    heif.save(file := io.BytesIO(), quality=-1, chroma=444, **options)
    return file.getvalue()


# name: the file's content, the pixels that it holds, and the loss allowed in levels
FORMS = {
    "JPEG": (pillow(RGB, "JPEG", quality=98, subsampling=0), RGB, 3),
    "progressive JPEG": (pillow(RGB, "JPEG", quality=98, subsampling=0, progressive=True), RGB, 3),
    "grey JPEG": (pillow(GREY, "JPEG", quality=98), GREY, 2),
    "CMYK JPEG": (pillow(RGB, "JPEG", "CMYK", quality=98), RGB, 3),
    "MPO": (pillow(RGB, "MPO", quality=98, subsampling=0, save_all=True), RGB, 3),
    "1-bit PNG": (pillow(GREY > 128, "PNG"), (GREY > 128) * np.uint8(255), 0),
    "palette PNG": (pillow(FEW, "PNG", bits=4), np.array(FEW.convert("RGB")), 0),
    "palette PNG with transparency": (
        pillow(FEW, "PNG", transparency=3),
        np.dstack([FEW.convert("RGB"), (np.array(FEW) != 3) * np.uint8(255)]),
        0,
    ),
    "animated PNG": (pillow(RGB, "PNG", save_all=True), RGB, 0),
    "WebP": (pillow(RGBA, "WEBP", lossless=True, exact=True), RGBA, 0),
    "lossy WebP": (pillow(RGB, "WEBP", quality=98), RGB, 9),
    "BMP": (pillow(RGB, "BMP"), RGB, 0),
    "GIF": (pillow(FEW, "GIF", save_all=True), np.array(FEW.convert("RGB")), 0),
    "grey GIF": (pillow(GREY, "GIF"), GREY, 0),
    "HEIC": (pillow(RGB, "HEIF", quality=-1, chroma=444), RGB, 1),
    "10-bit HEIC": (heic(deep(RGB)), deep(RGB), 0.5),
    "AVIF": (pillow(RGB, "AVIF", quality=100, subsampling="4:4:4"), RGB, 1),
    "12-bit AVIF": (imagecodecs.avif_encode(deep(RGB) >> 4, bitspersample=12), deep(RGB), 0.1),
    "TIFF of two pages": (pillow(RGB, "TIFF", compression="tiff_lzw", save_all=True), RGB, 0),
    "CMYK TIFF": (pillow(RGB, "TIFF", "CMYK"), RGB, 0),
    "16-bit TIFF": (tiff(deep(RGB), compression="lzw"), deep(RGB), 0),
    "16-bit grey TIFF, big-endian": (tiff(deep(GREY), byteorder=">"), deep(GREY), 0),
    "16-bit TIFF, white as 0": (tiff(~deep(GREY), photometric="miniswhite"), deep(GREY), 0),
    "16-bit RGBA TIFF": (tiff(deep(RGBA), extrasamples=["unassalpha"]), deep(RGBA), 0),
    "16-bit grey TIFF with alpha": (
        tiff(deep(GREY_ALPHA), photometric="minisblack", extrasamples=["unassalpha"]),
        deep(GREY_ALPHA),
        0,
    ),
    "16-bit TIFF in planes": (
        tiff(np.moveaxis(deep(RGB), 2, 0), photometric="rgb", planarconfig="separate"),
        deep(RGB),
        0,
    ),
    "float TIFF": (tiff(GREY / np.float32(255)), GREY * np.uint16(257), 0),
    "float TIFF up to 255": (tiff(GREY.astype(np.float32)), GREY * np.uint16(257), 0),
    "32-bit TIFF up to 255": (tiff(GREY.astype(np.int32)), GREY * np.uint16(257), 0),
    "big-endian BigTIFF": (tiff(RGB, bigtiff=True, byteorder=">"), RGB, 0),
    "TIFF with WebP inside": (
        tiff(RGB, compression="webp", compressionargs={"lossless": True}),
        RGB,
        0,
    ),
    "16-bit TIFF with a spare channel": (
        tiff(deep(RGBA), extrasamples=["unspecified"]),
        deep(RGBA)[..., :3],
        0,
    ),
    "16-bit palette TIFF": (
        tiff(
            deep(GREY),
            photometric="palette",
            colormap=np.tile(~np.arange(65536, dtype="u2"), (3, 1)),
        ),
        np.dstack([~deep(GREY)] * 3),
        0,
    ),
    "16-bit L*a*b* TIFF": (
        tiff(LAB.astype(int).astype("u2"), photometric="cielab"),
        RGB * np.uint16(257),
        1,
    ),
    "CMYK TIFF with alpha": (
        tiff(
            np.dstack([~RGB, 0 * GREY, ALPHA]),
            photometric="separated",
            planarconfig="contig",
            extrasamples=["unassalpha"],
        ),
        RGBA,
        0,
    ),
    "float RGB TIFF": (tiff(RGB / np.float32(255), photometric="rgb"), RGB * np.uint16(257), 0),
}
for pixels in (GREY, GREY_ALPHA, RGB, RGBA):
    for version in (pixels, deep(pixels)):
        name = f"{version.dtype} PNG of shape {version.shape}"
        FORMS[name] = (imagecodecs.png_encode(np.ascontiguousarray(version)), version, 0)


@pytest.mark.parametrize("name", FORMS)
def test_each_form_reads_and_completes_as_its_pixels_do(tmp_path, name):
    content, pixels, loss = FORMS[name]
    path = tmp_path / "picture.JPG"
    path.write_bytes(content)
    read = read_picture(path).stacked().squeeze()
    assert (read.shape, read.dtype) == (pixels.shape, pixels.dtype)
    assert rms(read, pixels) <= loss * (257 if pixels.itemsize == 2 else 1)
    hole = box_hole(pixels.shape)
    options = {"top": 1, "grow": 2}  # or only a lossy file's hole would take a colour fringe
    [from_file], [clean] = (scenefill.complete(each, hole, **options) for each in (path, read))
    assert (from_file.image == clean.image).all()


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "WEBP", "TIFF", "16-bit TIFF", "HEIF", "AVIF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_each_orientation_comes_upright(tmp_path, kind, orientation):
    stored = Image.fromarray(RGB)
    stored.getexif()[0x0112] = orientation
    shown = np.array(ImageOps.exif_transpose(stored))
    if kind == "16-bit TIFF":
        content = tiff(deep(RGB), extratags=[(0x0112, "H", 1, orientation)])
    else:
        quality = {} if kind == "TIFF" else {"quality": 100}
        content = pillow(RGB, kind, exif=stored.getexif().tobytes(), **quality)
    (tmp_path / "a").write_bytes(content)
    picture = read_picture(tmp_path / "a")
    assert picture.orientation == orientation
    assert picture.shape == shown.shape[:2] and rms(to_bytes(picture.colour), shown) < 9


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.cr2", b"II*\0\x10\0\0\0CR\2\0" + bytes(30), "RAW file; export"),
        ("a.jpg", b"FUJIFILMCCD-RAW 0201" + bytes(30), "RAW file; export"),
        ("a.NEF", pillow(RGB, "TIFF"), "RAW file; export"),
        ("a.tif", tiff(RGB, extratags=[(50706, "B", 4, (1, 4, 0, 0))]), "RAW file; export"),
        ("a.mp4", b"\0\0\0\x18ftypmp42" + bytes(30), "video; export a frame"),
        ("a.jpg", b"\x1a\x45\xdf\xa3" + bytes(30), "video; export a frame"),
        ("a.jpg", b"", "is empty"),
        ("a.jpg", b"<html>", "is not a picture"),
        *[(name, FORMS[name][0][: len(FORMS[name][0]) * 2 // 3], "damaged") for name in (
            "JPEG", "WebP", "HEIC", "AVIF", "16-bit TIFF", "uint16 PNG of shape (48, 64, 3)"
        )],
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_a_refusal_names_the_file_and_the_cause(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(PictureError, match=words) as caught:
        read_picture(tmp_path / name)
    assert name in str(caught.value) and "\n" not in str(caught.value)


def test_a_huge_header_is_refused_within_a_gigabyte(run, tmp_path):
    content = bytearray(pillow(RGB, "PNG"))
    content[16:24] = struct.pack(">II", 40_000, 40_000)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    (tmp_path / "huge.png").write_bytes(content)

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    done = run("complete", "huge.png", "--box", "0,0,9,9", "--out", "out", status=1, preexec_fn=cap)
    assert "40000×40000, over the limit of 300 megapixels" in done.stderr


def test_the_limit_can_be_raised_and_pillows_own_is_restored(tmp_path, monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    path = save(tmp_path / "a.tiff", RGB)
    with pytest.raises(PictureError, match="--max-megapixels"):
        read_picture(path, max_megapixels=0.003)
    assert read_picture(path, max_megapixels=0.004).shape == (48, 64)
    assert Image.MAX_IMAGE_PIXELS == 100


@pytest.mark.parametrize("profile", [b"not a profile", imagecodecs.cms_profile("gray")])
def test_a_useless_profile_or_exif_is_ignored(tmp_path, profile):
    picture = read_picture(save(tmp_path / "a.png", RGB, icc_profile=profile, exif=b"Exif\0\0II*?"))
    assert picture.metadata.profile is None and (picture.colour == RGB).all()


def test_wide_gamut_heic_without_a_profile(tmp_path):
    colour = np.full((32, 32, 3), (200, 100, 50), np.uint16) * 257
    (tmp_path / "a.heic").write_bytes(heic(colour, color_primaries=12, transfer_characteristics=13))
    picture = read_picture(tmp_path / "a.heic")
    in_srgb = to_srgb(picture.colour, picture.metadata.profile)[16, 16]
    assert np.abs(in_srgb.astype(int) - (215, 93, 31)).max() <= 3


def test_public_samples_ingest_and_complete(shared, tmp_path):
    paths = [p for p in (shared / "formats").glob("*/*") if not p.name.startswith("LICENSE")]
    report = scenefill.ingest_photos(shared / "formats", tmp_path / "db", min_size=1)
    assert (report.added + report.duplicates, report.refused) == (len(paths), [])
    with scenefill.Database(tmp_path / "db") as database:
        for path in paths:
            before = read_picture(path)
            box = (0, 0, before.shape[1] // 8, before.shape[0] // 8)
            options = {"top": 2, "no_models": True, "out": tmp_path / path.name}
            scenefill.complete(path, box=box, db=database, **options)
            after = read_picture(tmp_path / path.name / path.stem / "02.png")
            half = before.shape[0] // 2
            assert (after.stacked()[half:] == before.stacked()[half:]).all(), path.name
            assert after.metadata.profile == before.metadata.profile, path.name
