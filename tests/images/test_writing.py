import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

import scenefill
from scenefill import ScenefillError
from scenefill.arrays import Box
from scenefill.images.changes import Change
from scenefill.images.colour import convert
from scenefill.images.formats.colour_spaces import from_code_points, profile_for
from scenefill.images.formats.writing import encoder_for
from scenefill.images.picture import picture_from
from scenefill.settings import Encoding
from tests.pictures import box_hole, landscape, load, noise, rms, save

P3 = profile_for(from_code_points(12, 13), 3)
XMP = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:tiff="http://ns.adobe.com/tiff/1.0/"
 xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:GDepth="http://ns.google.com/photos/1.0/depthmap/"
 tiff:Orientation="6" GDepth:Data="SECRET"><dc:title>Harbour</dc:title>
<xmp:Thumbnails>SECRET</xmp:Thumbnails></rdf:Description></rdf:RDF></x:xmpmeta>"""


@pytest.fixture
def phone_photo(tmp_path):
    """A turned Display P3 JPEG, with everything that should and should not come back."""
    exif = Image.Exif()
    exif.update({Base.Orientation: 6, Base.Make: "Camera", Base.Artist: "José 山".encode()})
    exif[IFD.Exif] = {Base.DateTimeOriginal: "2020:01:02 03:04:05", Base.MakerNote: b"SECRET"}
    exif[IFD.GPSInfo] = {GPS.GPSLatitudeRef: "N"}
    block = bytearray(exif.tobytes()[6:])
    block += bytes(len(block) % 2)
    end_of_first = 10 + 12 * len(exif)  # where it points to the thumbnail's directory
    block[end_of_first : end_of_first + 4] = struct.pack(">I", len(block))
    block += struct.pack(">HHHIIHHIII", 2, 513, 4, 1, len(block) + 30, 514, 4, 1, 6, 0) + b"SECRET"
    options = {"exif": b"Exif\0\0" + block, "icc_profile": P3, "xmp": XMP, "dpi": (300, 200)}
    path = save(tmp_path / "phone.jpg", np.rot90(landscape(100)), quality=95, **options)
    assert path.read_bytes().count(b"SECRET") == 4
    return path


@pytest.mark.parametrize("kind", ["png", "tiff"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_other_decoders_read_each_variant_exactly(kind, channels, dtype):
    rng = np.random.default_rng(0)
    base = rng.integers(0, np.iinfo(dtype).max, (101, 37, channels), dtype)
    colours = 1 if channels < 3 else 3
    encode = encoder_for(picture_from(base), Encoding(kind))
    for box in (Box(40, 3, 70, 20), Box(0, 0, 5, 37), Box(95, 30, 101, 37)):
        mask, pixels = (
            rng.random(box.shape) < 0.5,
            rng.integers(0, 99, (*box.shape, colours), dtype),
        )
        expected = base.copy()
        expected[box.slices][mask, :colours] = pixels[mask]
        content = encode([Change(box, mask, pixels)])
        read = (
            imagecodecs.png_decode(content)
            if kind == "png"
            else tifffile.imread(io.BytesIO(content))
        )
        assert read.dtype == dtype and (np.atleast_3d(read) == expected).all()


@pytest.mark.parametrize("kind", ["png", "jpg", "webp", "tiff"])
def test_metadata_survives_and_hidden_pictures_do_not(phone_photo, tmp_path, kind):
    scenefill.complete(phone_photo, box=(60, 90, 30, 30), out=tmp_path, format=kind)
    path = tmp_path / f"phone/01.{kind}"
    with Image.open(path) as result:
        exif = result.getexif()
        assert result.size == (200, 150) and exif.get(Base.Orientation, 1) == 1
        assert exif[Base.Make] == "Camera" and exif.get_ifd(IFD.GPSInfo)[GPS.GPSLatitudeRef] == "N"
        assert exif.get_ifd(IFD.Exif)[Base.DateTimeOriginal] == "2020:01:02 03:04:05"
        assert result.info["icc_profile"] == P3
        assert (
            b"<dc:title>Harbour" in result.info["xmp"] and b"Orientation" not in result.info["xmp"]
        )
        dpi = result.info.get("dpi") or (exif[Base.XResolution], exif[Base.YResolution])
        assert dpi == pytest.approx((200, 300), abs=0.02)
    assert b"SECRET" not in path.read_bytes() and "José 山".encode() in path.read_bytes()
    assert rms(load(path)[:80], np.rot90(load(phone_photo), -1)[:80]) <= (3 if kind == "jpg" else 0)


def test_stripping_leaves_no_metadata_and_the_same_look(phone_photo, tmp_path):
    [result] = scenefill.complete(
        phone_photo, box=(60, 90, 30, 30), top=1, out=tmp_path, strip_metadata=True
    )
    with Image.open(tmp_path / "phone/01.png") as written:
        assert (np.array(written) == convert(result.image, P3, None, 3)).all()
        assert written.info == {}


def test_sixteen_bits_and_alpha_survive_a_scene_fill(database, tmp_path):
    picture = np.dstack([landscape(100), np.full((150, 200), 200, np.uint8)]) * np.uint16(256)
    picture[..., :3] += noise((150, 200, 3))
    picture[:20, :, 3] = 12345
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(picture))
    hole = box_hole(picture.shape)
    scenefill.complete(tmp_path / "a.png", hole, db=database, method="scene", top=1, out=tmp_path)
    result = imagecodecs.png_decode((tmp_path / "a/01.png").read_bytes())
    assert (result[..., 3] == picture[..., 3]).all() and (result[:60] == picture[:60]).all()
    assert (result[hole][:, :3] % 257 != 0).mean() > 0.9


@pytest.mark.parametrize("profile", [P3, imagecodecs.cms_profile("adobergb")], ids=["P3", "Adobe"])
def test_donors_take_on_the_querys_colour_space(tmp_path, profile):
    scene = landscape(100)
    scene[95:115, 75:105] = (230, 30, 30)
    save(tmp_path / "in/donor.jpg", scene, quality=100, subsampling=0)
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    wide = convert(scene, None, profile, 3)
    path = save(
        tmp_path / "wide.png", wide * ~box_hole(scene.shape)[..., None], icc_profile=profile
    )
    [result] = scenefill.complete(path, box_hole(scene.shape), db=tmp_path / "db", method="scene")
    assert (
        rms(result.image[100:110, 80:100], wide[100:110, 80:100]) < 2 < rms(scene[100], wide[100])
    )


def test_grey_with_a_profile_stays_grey(database, tmp_path):
    profile = imagecodecs.cms_profile("gray", gamma=1.8)
    path = save(tmp_path / "a.png", landscape(100)[..., 1], icc_profile=profile)
    scenefill.complete(path, box=(60, 90, 30, 30), db=database, method="scene", top=1, out=tmp_path)
    with Image.open(tmp_path / "a/01.png") as result:
        assert (result.mode, result.info["icc_profile"]) == ("L", profile)


def test_what_a_format_loses_is_said(tmp_path, caplog):
    picture = np.dstack([landscape(1), np.zeros((150, 200), np.uint8)]) * np.uint16(257)
    scenefill.complete(picture, box=(60, 90, 30, 30), out=tmp_path, format="jpg", quality=50)
    assert "only 8 bits" in caplog.text and "no transparency" in caplog.text
    assert load(tmp_path / "array/01.jpg").min() > 250


def test_what_a_format_cannot_hold_is_refused(tmp_path):
    with pytest.raises(ScenefillError, match="16384×2 is too large for webp"):
        scenefill.complete(noise((2, 16384)), box=(9, 0, 1, 1), out=tmp_path, format="webp")
    with pytest.raises(ScenefillError, match="png is lossless"):
        scenefill.complete(noise((9, 9)), box=(0, 0, 1, 1), quality=80)
