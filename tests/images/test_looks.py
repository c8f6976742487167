"""A picture looks the same afterwards, or a notice says what could not be kept."""

import io
import struct
import zlib

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps
from PIL.ExifTags import IFD, Base

import scenefill
from scenefill.images.colour import to_srgb
from scenefill.images.formats.reading import read_picture
from scenefill.images.loading import load_picture
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.shards import descriptor_files, read_photos
from scenefill.index.storage.store import Store
from tests.images.test_reading import heic, pillow, tiff
from tests.pictures import landscape, load, noise, rms, save

SRGB = landscape(1, (128, 160))
LIGHT = np.where(SRGB <= 10, SRGB / 255 / 12.92, ((SRGB / 255 + 0.055) / 1.055) ** 2.4)
# From linear sRGB, as ITU-R BT.2087 and the two spaces' own specifications have them.
TO_2020 = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
TO_P3 = [[0.8225, 0.1775, 0], [0.0332, 0.9668, 0], [0.0171, 0.0724, 0.9105]]
TO_ADOBE = [[0.7152, 0.2848, 0], [0, 1, 0], [0, 0.0412, 0.9588]]


def light_in(matrix):
    return LIGHT @ np.transpose(matrix)


def pq(light):
    power = (light * 203 / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(light):
    shown = light * 203 / 1000
    scene = shown * (shown @ [0.2627, 0.6780, 0.0593])[..., None] ** (1 / 1.2 - 1)
    upper = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), upper)


def bits(signal, count=16):
    return np.rint(signal * (2**count - 1)).astype(np.uint16 if count > 8 else np.uint8)


def chunk(kind, content):
    return struct.pack(">I", len(content)) + kind + content + zlib.crc32(kind + content).to_bytes(4)


def png_with(pixels, *chunks):
    plain = imagecodecs.png_encode(pixels)
    return plain[:33] + b"".join(chunks) + plain[33:]


def avif(signal, primaries, transfer, count=10):
    content = bytearray(imagecodecs.avif_encode(bits(signal, count), bitspersample=count))
    struct.pack_into(">HH", content, content.index(b"nclx") + 4, primaries, transfer)
    return bytes(content)


def camera_jpeg(pixels, space, index):
    (exif := Image.Exif())[IFD.Exif] = {Base.ColorSpace: space, IFD.Interop: {1: index}}
    return pillow(pixels, "JPEG", exif=exif, quality=100, subsampling=0)


P3 = 1.055 * light_in(TO_P3) ** (1 / 2.4) - 0.055
ADOBE = bits(light_in(TO_ADOBE) ** (256 / 563), 8)
ADOBE_POINTS = struct.pack(">8I", 31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000)
SPACES = {
    "PQ PNG": png_with(bits(pq(light_in(TO_2020))), chunk(b"cICP", bytes([9, 16, 0, 1]))),
    "HLG PNG": png_with(bits(hlg(light_in(TO_2020))), chunk(b"cICP", bytes([9, 18, 0, 1]))),
    "PQ AVIF": avif(pq(light_in(TO_2020)), 9, 16),
    "PQ AVIF in P3": avif(pq(light_in(TO_P3)), 12, 16, 12),
    "HLG AVIF": avif(hlg(light_in(TO_2020)), 9, 18),
    "HLG HEIC": heic(bits(hlg(light_in(TO_2020))), color_primaries=9, transfer_characteristics=18),
    "P3 AVIF": avif(P3, 12, 13, 8),
    "P3 PNG": png_with(bits(P3, 8), chunk(b"cICP", bytes([12, 13, 0, 1]))),
    "linear CICP": png_with(bits(LIGHT), chunk(b"cICP", bytes([1, 8, 0, 1]))),
    "linear PNG": png_with(bits(LIGHT), chunk(b"gAMA", (100_000).to_bytes(4))),
    "gamma 1.8": png_with(bits(LIGHT ** (1 / 1.8), 8), chunk(b"gAMA", (55_556).to_bytes(4))),
    "cHRM": png_with(ADOBE, chunk(b"gAMA", (45_471).to_bytes(4)), chunk(b"cHRM", ADOBE_POINTS)),
    "sRGB outranks gAMA": png_with(
        SRGB, chunk(b"sRGB", b"\0"), chunk(b"gAMA", (100_000).to_bytes(4))
    ),
    "Adobe RGB by R03": camera_jpeg(ADOBE, 65535, "R03"),
    "Adobe RGB by 2": camera_jpeg(ADOBE, 2, "R98"),
    "sRGB camera": camera_jpeg(SRGB, 1, "R98"),
}


def look_of(picture):
    return to_srgb(picture.colour, picture.metadata.profile)


@pytest.mark.parametrize("name", SPACES)
def test_a_query_looks_the_same_in_every_format(tmp_path, name, caplog):
    (path := tmp_path / "a").write_bytes(SPACES[name])
    limit = 3 if name == "linear CICP" else 1.5  # a JPEG has only 8 bits for that light
    for options in ({}, {"format": "jpg", "quality": 100}, {"strip_metadata": True}):
        scenefill.complete(
            path, box=(9, 100, 9, 9), method="patchmatch", out=tmp_path / "out", **options
        )
        [result] = (tmp_path / "out/a").glob("01.*")
        assert rms(look_of(read_picture(result))[:90], SRGB[:90]) < limit
    assert ("tone-mapped" in caplog.text) == name.startswith(("PQ", "HLG"))


@pytest.mark.parametrize(
    "name", ["HLG HEIC", "PQ AVIF", "P3 PNG", "linear PNG", "Adobe RGB by R03"]
)
def test_a_donor_is_stored_as_it_looks(tmp_path, name):
    (tmp_path / "a").write_bytes(SPACES[name])
    scenefill.ingest_photos(tmp_path / "a", tmp_path / "db")
    store = Store.at(tmp_path / "db")
    [photo] = read_photos(store, *descriptor_files(store.manifest().shards))
    assert rms(cv2.blur(load_copy(store, photo, (999, 999)), (5, 5)), cv2.blur(SRGB, (5, 5))) < 2


def test_highlights_are_compressed_and_not_clipped(tmp_path):
    ramp = np.broadcast_to(np.linspace(0, 5, 200)[:, None], (9, 200, 3))
    (tmp_path / "a").write_bytes(png_with(bits(pq(ramp)), chunk(b"cICP", bytes([9, 16, 0, 1]))))
    tones = read_picture(tmp_path / "a").colour[0, :, 0].astype(int)
    assert (np.diff(tones) > 0).all() and tones[-1] > 65_000
    assert tones[8] / 257 == pytest.approx(124, abs=1)  # a fifth of white stays


@pytest.mark.parametrize("name", ["PQ AVIF", "P3 PNG", "linear PNG", "Adobe RGB by R03"])
@pytest.mark.parametrize("is_loaded", [False, True])
def test_a_pillow_image_is_read_as_its_file(tmp_path, name, is_loaded):
    (path := tmp_path / "a").write_bytes(SPACES[name])
    with Image.open(path) as image:
        if is_loaded:
            image.load()
        by_image, by_path = load_picture(image, 9), read_picture(path)
    assert np.array_equal(by_image.colour, by_path.colour) and by_image.metadata == by_path.metadata


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP"])
@pytest.mark.parametrize("use", [lambda i: i, Image.Image.copy, ImageOps.exif_transpose])
def test_a_pillow_image_is_turned_once_and_keeps_its_profile(kind, use):
    (exif := Image.Exif())[Base.Orientation] = 6
    profile = imagecodecs.cms_profile("adobergb")
    content = pillow(np.rot90(SRGB), kind, exif=exif, icc_profile=profile)
    picture = load_picture(use(Image.open(io.BytesIO(content))), 9)
    assert rms(picture.colour, SRGB) < 12 and picture.metadata.profile == profile


def test_a_pillow_image_that_was_drawn_on_is_not_read_from_its_file(tmp_path):
    with Image.open(save(tmp_path / "a.png", SRGB)) as image:
        image.paste((1, 2, 3), (0, 0, 9, 9))
        assert load_picture(image, 9).colour[0, 0].tolist() == [1, 2, 3]


def xmp_of(attributes):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-'
        'syntax-ns#"><rdf:Description xmlns:tiff="http://ns.adobe.com/tiff/1.0/" xmlns:GPano="http:'
        '//ns.google.com/photos/1.0/panorama/" xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" '
        f'xmlns:GCamera="http://ns.google.com/photos/1.0/camera/" {attributes}/>'
        "</rdf:RDF></x:xmpmeta>"
    ).encode()


TURNED = xmp_of('tiff:Orientation="6"')


def pages(first, second):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(first, subfiletype=1)
        writer.write(second)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        pillow(SRGB, "JPEG", xmp=TURNED, quality=99),
        pillow(SRGB, "WEBP", xmp=TURNED, lossless=True),
        png_with(SRGB, chunk(b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + TURNED)),
        tiff(SRGB, extratags=[(700, "B", len(TURNED), TURNED)]),
        pages(SRGB[::2, ::2], SRGB),
        pages(SRGB[::2, ::2], SRGB * np.uint16(257)),
    ],
    ids=["JPEG", "WebP", "PNG", "TIFF", "thumbnail first", "thumbnail before 16 bits"],
)
def test_the_frame_and_turn_are_those_that_a_viewer_shows(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    assert rms(look_of(read_picture(tmp_path / "a")), SRGB) < 9


@pytest.mark.parametrize(
    ("content", "lost"),
    [
        (pillow(SRGB, "JPEG", xmp=xmp_of('hdrgm:Version="1.0"')), "HDR gain map"),
        (pillow(SRGB, "JPEG", xmp=xmp_of('GCamera:MotionPhoto="1"')), "video"),
        (pillow(SRGB, "JPEG") + b"..urn:iso:std:iso:ts:21496:-1..", "HDR gain map"),
    ],
    ids=["Ultra HDR", "motion photo", "ISO gain map"],
)
def test_what_cannot_be_kept_gets_a_notice_and_leaves_no_tag(tmp_path, caplog, content, lost):
    (tmp_path / "a").write_bytes(content)
    scenefill.complete(tmp_path / "a", box=(9, 9, 9, 9), top=1, format="jpg", out=tmp_path / "out")
    written = (tmp_path / "out/a/01.jpg").read_bytes()
    assert f"its {lost} cannot be kept" in caplog.text
    assert b"hdrgm:V" not in written and b"MotionPhoto" not in written


def panorama(path, full_width=320):
    columns = np.linspace(0, 2 * np.pi, 320, endpoint=False)
    pixels = np.uint8(110 + 70 * np.sin(columns)[:, None] + noise((160, 320, 3)) / 12)
    tags = 'GPano:ProjectionType="equirectangular" GPano:CroppedAreaImageWidthPixels="320" '
    xmp = xmp_of(f'{tags} GPano:FullPanoWidthPixels="{full_width}"')
    return save(path, pixels, xmp=xmp, quality=98)


@pytest.mark.parametrize("columns", [np.r_[:40, -40:0], np.r_[:50], np.r_[:320]], ids=len)
def test_a_full_panorama_is_closed_across_its_edges(tmp_path, database, columns):
    hole, path = np.zeros((160, 320), bool), panorama(tmp_path / "a.jpg")
    hole[110:, columns] = True
    for result in scenefill.complete(path, hole, grow=0, db=database, keep_known=True, top=8):
        step = result.image[125:, 0].astype(int) - result.image[125:, -1]
        assert np.abs(step.mean(axis=0)).max() < 6, result
        assert (result.image[~hole] == load(path)[~hole]).all()


def test_panorama_tags_stay_only_while_they_are_true(tmp_path, caplog):
    path = panorama(tmp_path / "a.jpg")
    scenefill.complete(path, box=(9, 9, 9, 9), top=1, out=tmp_path / "same")
    assert b"GPano:Full" in (tmp_path / "same/a/01.png").read_bytes() and not caplog.text
    scenefill.complete(path, extend=(0, 0, 16, 0), top=1, out=tmp_path / "wider")
    scenefill.retarget(path, (310, 160), out=tmp_path / "narrower.png")
    for name in ("wider/a/01.png", "narrower.png"):
        assert b"GPano:Full" not in (tmp_path / name).read_bytes()
    assert caplog.text.count("panorama tags no longer fit") == 2
