"""A photo's words stay true of it: tagged regions, sidecars, keywords and credentials."""

import base64
import re

import numpy as np
import pytest
from PIL import Image

import scenefill
from scenefill.images.formats.reading import read_picture
from scenefill.images.metadata import iptc, xmp
from scenefill.images.metadata.regions import without_regions
from tests.images.test_looks import chunk, png_with
from tests.images.test_reading import pillow
from tests.pictures import landscape, noise
from tests.stored import stored

PHOTO = landscape(1, (100, 160))
PHOTO[20:40, 30:46] = 255  # the face
SCHEMAS = {
    "dc": xmp.DC,
    "lr": "http://ns.adobe.com/lightroom/1.0/",
    "digiKam": "http://www.digikam.org/ns/1.0/",
    "terms": "http://purl.org/dc/terms/",
    "rs": "http://www.metadataworkinggroup.com/schemas/regions/",
    "a": "http://ns.adobe.com/xmp/sType/Area#",
    "d": "http://ns.adobe.com/xap/1.0/sType/Dimensions#",
    "acd": "http://ns.acdsee.com/regions/",
    "acdArea": "http://ns.acdsee.com/sType/Area#",
    "MP": "http://ns.microsoft.com/photo/1.2/",
    "RI": "http://ns.microsoft.com/photo/1.2/t/RegionInfo#",
    "Reg": "http://ns.microsoft.com/photo/1.2/t/Region#",
    "i": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "crs": "http://ns.adobe.com/camera-raw-settings/1.0/",
}
WHOLE = ' rdf:parseType="Resource"'


def packet(*properties):
    prefixes = " ".join(f'xmlns:{name}="{address}"' for name, address in SCHEMAS.items())
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        f'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" {prefixes}>'
        f'<rdf:Description rdf:about="">{"".join(properties)}</rdf:Description>'
        "</rdf:RDF></x:xmpmeta>"
    ).encode()


def bag(name, *items, kind=""):
    listed = "".join(f"<rdf:li{kind}>{item}</rdf:li>" for item in items)
    return f"<{name}><rdf:Bag>{listed}</rdf:Bag></{name}>"


def fields(prefix, **values):
    return "".join(f"<{prefix}:{name}>{value}</{prefix}:{name}>" for name, value in values.items())


def mwg(region, size=""):
    return f"<rs:Regions{WHOLE}>{size}{bag('rs:RegionList', region, kind=WHOLE)}</rs:Regions>"


def iptc_region(boundary):
    region = (
        f"<i:RegionBoundary{WHOLE}>{boundary}</i:RegionBoundary>{bag('i:PersonInImage', 'Ann')}"
    )
    return bag("i:ImageRegion", region, kind=WHOLE)


CENTRE = {"x": 0.2375, "y": 0.3, "w": 0.1, "h": 0.2}
CORNERS = [fields("i", rbX=x, rbY=y) for x, y in ((30, 20), (46, 20), (38, 40))]
REGIONS = {
    "MWG in elements": mwg(
        f"<rs:Name>Ann</rs:Name><rs:Area{WHOLE}>{fields('a', **CENTRE)}</rs:Area>"
    ),
    "MWG in attributes": mwg(
        '<rdf:Description rs:Name="Ann"><rs:Area a:x="0.2375" a:y="0.3" a:w="0.1" a:h="0.2"/>'
        "</rdf:Description>",
        '<rs:AppliedToDimensions d:w="160" d:h="100"/>',
    ),
    "MWG circle": mwg('<rs:Name>Ann</rs:Name><rs:Area a:x="0.2375" a:y="0.3" a:d="0.16"/>'),
    "ACDSee": f"<acd:Regions{WHOLE}>"
    + bag(
        "acd:RegionList",
        f"<acd:Name>Ann</acd:Name><acd:DLYArea{WHOLE}>{fields('acdArea', **CENTRE)}</acd:DLYArea>",
        kind=WHOLE,
    )
    + "</acd:Regions>",
    "Microsoft": f"<MP:RegionInfo{WHOLE}>"
    + bag(
        "RI:Regions",
        fields("Reg", Rectangle="0.1875, 0.2, 0.1, 0.2", PersonDisplayName="Ann"),
        kind=WHOLE,
    )
    + "</MP:RegionInfo>",
    "IPTC": iptc_region(fields("i", rbUnit="relative", rbX=0.1875, rbY=0.2, rbW=0.1, rbH=0.2)),
    "IPTC circle": iptc_region(fields("i", rbUnit="pixel", rbX=38, rbY=30, rbRx=8)),
    "IPTC polygon": iptc_region(
        fields("i", rbUnit="pixel") + bag("i:rbVertices", *CORNERS, kind=WHOLE)
    ),
}


def tagged(folder, *properties, orientation=1, **options):
    (exif := Image.Exif())[0x0112] = orientation
    exif[0x9C9E] = "Ann;sea\0".encode("utf-16-le")
    content = pillow(PHOTO, "JPEG", quality=98, xmp=packet(*properties), exif=exif, **options)
    (folder / "a.jpg").write_bytes(content)
    return folder / "a.jpg"


def filled(path, **options):
    out = path.with_name("out")
    scenefill.complete(path, method="patchmatch", top=1, no_models=True, out=out, **options)
    return read_picture(out / path.stem / "01.png")


def faces_in(picture):
    """Return how white each region is."""
    boxes = []
    without_regions(picture.metadata, picture.shape, boxes.append, are_gone=False)
    assert all(16 * 16 <= box.area <= 22 * 18 for box in boxes)
    return [(picture.colour[box.slices].min(axis=2) > 235).mean() > 0.75 for box in boxes]


@pytest.mark.parametrize("schema", REGIONS)
def test_a_region_stays_on_its_face_and_goes_with_it(tmp_path, schema):
    for orientation in range(1, 9):
        path = tagged(tmp_path, REGIONS[schema], orientation=orientation)
        assert faces_in(read_picture(path)) == [True], orientation
    assert faces_in(filled(path, extend=(12, 7, 0, 3))) == [True]
    path = tagged(tmp_path, REGIONS[schema])
    assert faces_in(filled(path, box=(30, 26, 3, 3), grow=0)) == [True]
    assert b"Ann" not in filled(path, box=(28, 18, 20, 24)).metadata.xmp


def test_regions_that_were_drawn_on_the_upright_picture_are_not_turned_again(tmp_path):
    area = '<rs:Name>Ann</rs:Name><rs:Area a:x="0.7" a:y="0.2375" a:w="0.2" a:h="0.1"/>'
    region = mwg(area, '<rs:AppliedToDimensions d:w="100" d:h="160"/>')
    assert faces_in(read_picture(tagged(tmp_path, region, orientation=6))) == [True]


def test_a_removed_name_leaves_all_keywords_and_a_caption_gets_a_notice(tmp_path, caplog):
    lists = [
        bag("dc:subject", "Ann", "Annecy"), bag("lr:hierarchicalSubject", "People|Ann", "Sea"),
        bag("digiKam:TagsList", "People/Ann"), bag("i:PersonInImage", "ann", "Bo"),
    ]  # fmt: skip
    segment = b"Photoshop 3.0\0" + iptc.as_resource(b"\x1c\2\x19\0\3Ann\x1c\2\x19\0\3sea")
    extra = b"\xff\xed" + (len(segment) + 2).to_bytes(2) + segment
    path = tagged(tmp_path, REGIONS["Microsoft"], *lists, extra=extra)
    metadata = filled(path, box=(28, 18, 20, 24)).metadata
    words = {word for each in xmp.values_in(metadata.xmp).values() for word in each}
    assert {"Annecy", "Sea", "Bo"} <= words and not re.search(rb"[Aa]nn\b", metadata.xmp)
    assert iptc.words_in(metadata.iptc) == {"subject": ["sea"]}
    assert b"A\0n\0n\0" not in metadata.exif and b"s\0e\0a\0" in metadata.exif
    caplog.clear()
    filled(
        tagged(tmp_path, REGIONS["IPTC"], fields("dc", title="Ann at sea")), box=(28, 18, 20, 24)
    )
    assert "were left out" in caplog.text and "still names" in caplog.text


def test_regions_go_when_their_pixels_are_rearranged(tmp_path, caplog):
    path, out = tagged(tmp_path, REGIONS["IPTC"], bag("dc:subject", "Ann")), tmp_path / "b.png"
    scenefill.retarget(path, (150, 100), out=out)
    assert faces_in(read_picture(out)) == [] and b"Ann" in read_picture(out).metadata.xmp
    assert "no longer fit" in caplog.text
    for rows, columns, faces in (((18, 42), (28, 48), []), ((80, 90), (120, 130), [True])):
        (mask := np.zeros(PHOTO.shape[:2], bool))[slice(*rows), slice(*columns)] = True
        scenefill.reshuffle(path, mask, (22, 0), out=out, no_models=True)
        assert faces_in(read_picture(out)) == faces


@pytest.mark.parametrize("name", ["a.jpg.xmp", "a.xmp", "a.XMP"])
def test_a_sidecars_words_join_the_photos_own(tmp_path, name):
    path = tagged(tmp_path, bag("dc:subject", "old"), fields("dc", title="Sea"))
    words = [bag("dc:subject", "new"), bag("dc:creator", "Bo"), REGIONS["IPTC"]]
    (tmp_path / name).write_bytes(packet(*words))
    picture = filled(path, box=(100, 70, 9, 9))
    found = {key: each for (_, key), each in xmp.values_in(picture.metadata.xmp).items()}
    assert (found["subject"], found["title"], found["creator"]) == (["new"], ["Sea"], ["Bo"])
    assert faces_in(picture) == [True]
    scenefill.ingest_photos(path, tmp_path / "db", min_size=1, no_models=True)
    assert list(stored(tmp_path / "db").author) == ["Bo"]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.xmp", b"<broken", "cannot be read"),
        ("a.xmp", packet(fields("crs", HasCrop="True")), "not applied"),
        ("a.jpg.json", b"{}", "a.jpg.json is not read"),
        ("a.AAE", b"<plist/>", "a.AAE is not read"),
    ],
    ids=["broken", "edits", "Takeout", "Apple"],
)
def test_what_a_sidecar_loses_gets_a_notice(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    [notice] = read_picture(tagged(tmp_path)).notices
    assert words in notice


STORE = b"\0\0\0\x26jumb\0\0\0\x1ejumdc2pa" + bytes(18)
SIGNED = {
    "JPEG": pillow(PHOTO, "JPEG", extra=b"\xff\xeb\0\x30JP\0\1\0\0\0\1" + STORE),
    "PNG": png_with(PHOTO, chunk(b"caBX", STORE)),
    "TIFF": pillow(PHOTO, "TIFF", tiffinfo={0xCD41: STORE}),
    "on the web": pillow(
        PHOTO, "WEBP", xmp=packet(fields("terms", provenance="https://example.org"))
    ),
}


@pytest.mark.parametrize("kind", SIGNED)
def test_content_credentials_get_a_notice_and_leave_no_pointer(tmp_path, kind):
    (tmp_path / "a").write_bytes(SIGNED[kind])
    picture = read_picture(tmp_path / "a")
    assert picture.notices == ("its Content Credentials cannot be kept",)
    assert b"provenance" not in (picture.metadata.xmp or b"")


def test_many_keywords_are_not_taken_for_a_picture_but_a_picture_in_lines_is():
    keywords = [f"keyword{number}" for number in range(200)]
    lines = base64.encodebytes(noise((30, 30)).tobytes()).decode().split()
    for items, is_kept in ((keywords, True), (lines, False), (["\n  ".join(lines)], False)):
        assert bool(xmp.values_in(xmp.descriptive(packet(bag("dc:subject", *items))))) == is_kept
    assert not xmp.may_be_a_picture("\n".join(keywords))
