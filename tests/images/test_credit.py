"""A photo's credit and description survive, and become its credit in a collection."""

import base64
import struct

import pytest
from PIL import Image, IptcImagePlugin, PngImagePlugin
from PIL.ExifTags import Base

import scenefill
from scenefill.images.formats.reading import read_picture
from scenefill.images.metadata.credits import credit_of
from tests.images.test_reading import pillow, tiff
from tests.pictures import landscape

PHOTO = landscape(1)
AUTHOR, RIGHTS = "Zoë Lee", "© Zoë Lee <2020>"


def iptc_block(encoding="utf-8"):
    datasets = {0: b"\0\4", 80: AUTHOR, 116: RIGHTS, 120: "A harbour", 90: "Oban", 202: b"SECRET"}
    values = {k: v.encode(encoding) if isinstance(v, str) else v for k, v in datasets.items()}
    return b"".join(struct.pack(">BBBH", 28, 2, k, len(v)) + v for k, v in values.items())


def jpeg_with(block):
    segment = (
        b"Photoshop 3.0\x008BIM\4\4\0\0" + len(block).to_bytes(4) + block + bytes(len(block) % 2)
    )
    return pillow(PHOTO, "JPEG", extra=b"\xff\xed" + (len(segment) + 2).to_bytes(2) + segment)


def png_with(**texts):
    info = PngImagePlugin.PngInfo()
    for name, text in texts.items():
        info.add_text(name, text, zip=name == "Copyright")
    return pillow(PHOTO, "PNG", pnginfo=info)


def exif_of(tags):
    (exif := Image.Exif()).update(tags)
    return exif


PICTURE = base64.b64encode(b"SECRET" * 200).decode()
XMP = f"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<r:Description xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:exif="http://ns.adobe.com/exif/1.0/"
 xmlns:digiKam="http://www.digikam.org/ns/1.0/" xmlns:plus="http://ns.useplus.org/ldf/xmp/1.0/"
 xmlns:own="http://example.org/own/" exif:GPSLatitude="10,30N" exif:PixelXDimension="7"
 own:Preview="{PICTURE}" own:Job="Wedding">
<dc:creator><r:Seq><r:li>{AUTHOR}</r:li></r:Seq></dc:creator>
<dc:rights><r:Alt><r:li xml:lang="x-default">© Zoë Lee &lt;2020&gt;</r:li></r:Alt></dc:rights>
<digiKam:TagsList><r:Seq><r:li>Places/Oban</r:li></r:Seq></digiKam:TagsList>
<plus:Licensor><r:Seq><r:li><r:Description plus:LicensorName="Agency"/></r:li></r:Seq></plus:Licensor>
</r:Description></r:RDF></x:xmpmeta>""".encode()  # noqa: E501
BLOCK = iptc_block()
CREDITED = {
    "IPTC in a JPEG": jpeg_with(BLOCK),
    "IPTC in Windows-1252": jpeg_with(iptc_block("cp1252")),
    "IPTC in a TIFF": tiff(PHOTO, extratags=[(33723, 7, len(BLOCK), BLOCK)]),
    "IPTC in a PNG": png_with(**{"Raw profile type iptc": f"\niptc\n{len(BLOCK)}\n{BLOCK.hex()}"}),
    "PNG text": png_with(Author=AUTHOR, Copyright=RIGHTS),
    "XMP": pillow(PHOTO, "JPEG", xmp=XMP),
    "XMP in a WebP": pillow(PHOTO, "WEBP", xmp=XMP),
    "EXIF": pillow(
        PHOTO, "JPEG", exif=exif_of({Base.Artist: AUTHOR.encode(), Base.Copyright: RIGHTS.encode()})
    ),
}


def written(tmp_path, content, kind, **options):
    (tmp_path / "a").write_bytes(content)
    out = tmp_path / "out"
    scenefill.complete(
        tmp_path / "a", box=(9, 9, 9, 9), method="patchmatch", out=out, format=kind, **options
    )
    return out / f"a/01.{kind}"


@pytest.mark.parametrize("kind", ["png", "jpg", "webp", "tiff"])
@pytest.mark.parametrize("name", CREDITED)
def test_the_credit_survives_in_every_format(tmp_path, name, kind):
    path = written(tmp_path, CREDITED[name], kind)
    assert credit_of(read_picture(path).metadata) == (AUTHOR, RIGHTS)
    assert not any(s in path.read_bytes() for s in (b"SECRET", b"534543524554", PICTURE.encode()))


@pytest.mark.parametrize("name", CREDITED)
def test_stripping_leaves_no_credit(tmp_path, name):
    assert b"Lee" not in written(tmp_path, CREDITED[name], "jpg", strip_metadata=True).read_bytes()


def test_another_reader_finds_all_of_the_iptc(tmp_path):
    with Image.open(written(tmp_path, CREDITED["IPTC in a TIFF"], "jpg")) as result:
        found = IptcImagePlugin.getiptcinfo(result)
    assert (found[2, 90], found[2, 120]) == (b"Oban", b"A harbour")


def test_what_stands_only_in_xmp_is_kept(tmp_path):
    with Image.open(written(tmp_path, CREDITED["XMP"], "png")) as result:
        packet = result.info["xmp"]
    assert all(each in packet for each in (b"10,30N", b"Places/Oban", b"Agency", b"Wedding"))
    assert b"PixelXDimension" not in packet


def test_png_text_is_kept_or_its_loss_is_said(tmp_path, caplog):
    texts = {"parameters": "a 山, steps 20", "Comment": "Hello"}
    content = png_with(**texts, workflow=f'{{"image": "data:,{PICTURE}"}}')
    with Image.open(written(tmp_path, content, "png")) as result:
        assert result.text == texts and not caplog.text
    with Image.open(written(tmp_path, content, "jpg")) as result:
        assert result.info["comment"] == b"Hello"
    assert "jpg has no place for its text 'parameters';" in caplog.text


def test_a_photos_own_credit_counts_where_a_list_gives_none(tmp_path):
    from scenefill.index.storage.shards import descriptor_files, read_photos
    from scenefill.index.storage.store import Store

    blank = exif_of({Base.Artist: " " * 30, Base.Copyright: "\0 \0"})
    for seed, options in enumerate([{"xmp": XMP}, {"xmp": XMP}, {"exif": blank}]):
        (tmp_path / f"{seed}.jpg").write_bytes(pillow(landscape(seed), "JPEG", **options))
    (tmp_path / "list.csv").write_text("path,author\n0.jpg,\n1.jpg,Ann\n2.jpg,\n")
    scenefill.ingest_photos(tmp_path / "list.csv", tmp_path / "db")
    store = Store.at(tmp_path / "db")
    photos = read_photos(store, *descriptor_files(store.manifest().shards))
    credits = [
        (p.facts["author"], p.facts["licence"]) for p in sorted(photos, key=lambda p: p.source)
    ]
    assert credits == [(AUTHOR, RIGHTS), ("Ann", RIGHTS), (None, None)]
