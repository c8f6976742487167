"""The metadata that a completion inherits: all that describes the photo, nothing that shows it.

Thumbnails, previews and depth maps would give away what was removed, so they are left behind,
and with them the maker's private notes, which often hold a preview.
"""

import math
import struct
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from PIL import Image
from PIL.ExifTags import IFD, Base

# The first directory also says how the pixels were stored, which is no longer true.
_DESCRIPTIVE_TAGS = {
    Base.DocumentName, Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime,
    Base.XResolution, Base.YResolution, Base.ResolutionUnit, Base.Artist, Base.HostComputer,
    Base.Copyright, Base.Rating, Base.RatingPercent, Base.WhitePoint, Base.PrimaryChromaticities,
    Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject,
    Base.DateTimeOriginal, Base.DateTimeDigitized, Base.UserComment,
}  # fmt: skip
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_BASIC_XMP = "http://ns.adobe.com/xap/1.0/"
_DESCRIPTIVE_XMP = (
    _RDF,
    "http://purl.org/dc/",
    "http://iptc.org/std/",
    "http://creativecommons.org/",
    "http://www.w3.org/2000/xmlns/",
    "http://ns.adobe.com/xap/1.0/rights/",
    "http://ns.adobe.com/photoshop/",
    "http://ns.adobe.com/lightroom/",
    "http://ns.google.com/photos/1.0/panorama/",
)
_BROKEN_TAG = (ValueError, TypeError, KeyError, OSError, SyntaxError, AttributeError, struct.error)


@dataclass(frozen=True)
class Metadata:
    profile: bytes | None = None  # ICC; without one, the pixels are sRGB
    exif: bytes | None = None  # as Pillow writes it, starting with "Exif\0\0"
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None  # across, down
    png_colour: tuple[tuple[bytes, bytes], ...] = ()  # a PNG's gAMA, cHRM and sRGB chunks


def read_orientation(image: Image.Image) -> int:
    """Return the EXIF orientation, 1 to 8. A missing or senseless one counts as upright."""
    with suppress(*_BROKEN_TAG):
        orientation = image.getexif().get(Base.Orientation, 1)
        if orientation in range(1, 9):
            return int(orientation)
    return 1


def read_metadata(image: Image.Image, orientation: int) -> Metadata:
    """Return an open picture's metadata, made true of its pixels once they are upright."""
    return Metadata(
        profile=image.info.get("icc_profile") or None,
        exif=_read_exif(image, orientation),
        xmp=_clean_xmp(image.info.get("xmp")),
        dpi=_read_dpi(image, orientation),
        png_colour=_png_colour_chunks(image.info) if image.format == "PNG" else (),
    )


def with_size(metadata: Metadata, shape: tuple[int, ...]) -> Metadata:
    """Return metadata that is true of the picture at a new height and width."""
    exif, new = _tags_of(metadata), {Base.ExifImageHeight: shape[0], Base.ExifImageWidth: shape[1]}
    camera = exif.get_ifd(IFD.Exif) if IFD.Exif in exif else {}
    stale = {int(tag): side for tag, side in new.items() if camera.get(tag, side) != side}
    camera.update(stale)
    return replace(metadata, exif=exif.tobytes()) if stale else metadata


def exif_with_dpi(metadata: Metadata) -> Image.Exif:
    """Return the EXIF tags for a format that has no other place for the resolution."""
    exif = _tags_of(metadata)
    if metadata.dpi:
        exif[Base.XResolution], exif[Base.YResolution] = metadata.dpi
        exif[Base.ResolutionUnit] = 2  # inches
    return exif


def _tags_of(metadata: Metadata) -> Image.Exif:
    exif = Image.Exif()
    exif.load(metadata.exif or b"")
    exif.update(with_text_as_stored(exif))
    for group in {IFD.Exif, IFD.GPSInfo} & set(exif):
        exif.get_ifd(group).update(with_text_as_stored(exif.get_ifd(group)))
    return exif


def _read_exif(image: Image.Image, orientation: int) -> bytes | None:
    clean = Image.Exif()
    with suppress(*_BROKEN_TAG):  # a broken block is no reason to refuse the picture
        exif = image.getexif()
        clean.update(_writable({tag: exif[tag] for tag in exif if tag in _DESCRIPTIVE_TAGS}))
        if Base.Orientation in exif:
            clean[Base.Orientation] = 1
        camera = dict(exif.get_ifd(IFD.Exif))
        camera.pop(Base.MakerNote, None)
        if camera.pop(IFD.Interop, None):
            with suppress(*_BROKEN_TAG):
                camera[IFD.Interop] = exif.get_ifd(IFD.Interop)
        if orientation >= 5:
            _swap(clean, Base.XResolution, Base.YResolution)
            _swap(camera, Base.ExifImageWidth, Base.ExifImageHeight)
        for group, tags in ((IFD.Exif, camera), (IFD.GPSInfo, exif.get_ifd(IFD.GPSInfo))):
            if kept := _writable(tags, group):
                clean[group] = kept
    return clean.tobytes() if len(clean) else None


def with_text_as_stored(tags: Mapping[int, Any]) -> dict[int, Any]:
    """Turn text back into its bytes. Pillow reads them as Latin-1, but would write only ASCII."""
    return {
        tag: value.encode("latin-1", "replace")
        if isinstance(value, str) and not value.isascii()
        else value
        for tag, value in tags.items()
    }


def _writable(tags: Mapping[int, Any], group: int | None = None) -> dict[int, Any]:
    """Leave out tags whose value has the wrong type: one would make Pillow refuse them all."""
    kept = {}
    for tag, value in with_text_as_stored(tags).items():
        trial = Image.Exif()
        trial.update({tag: value} if group is None else {group: {tag: value}})
        with suppress(*_BROKEN_TAG):
            trial.tobytes()
            kept[tag] = value
    return kept


def _swap(tags: Image.Exif | dict[int, Any], first: int, second: int) -> None:
    if first in tags and second in tags:
        tags[first], tags[second] = tags[second], tags[first]


def _clean_xmp(packet: bytes | str | None) -> bytes | None:
    """Keep the schemas that describe the photo in words. Others may embed whole pictures."""
    try:
        document = minidom.parseString(
            packet.strip(b"\0") if isinstance(packet, bytes) else packet or ""
        )
    except (ExpatError, ValueError, LookupError):
        return None

    def is_kept(node: minidom.Element | minidom.Attr) -> bool:
        schema = node.namespaceURI or ""
        is_basic = schema == _BASIC_XMP and node.localName != "Thumbnails"
        return is_basic or schema.startswith(_DESCRIPTIVE_XMP)

    for description in document.getElementsByTagNameNS(_RDF, "Description"):
        for child in list(description.childNodes):
            if isinstance(child, minidom.Element) and not is_kept(child):
                description.removeChild(child)
        for attribute in list(description.attributes.values()):
            if not is_kept(attribute):
                description.removeAttributeNode(attribute)
    return "".join(node.toxml() for node in document.childNodes).encode()


def _read_dpi(image: Image.Image, orientation: int) -> tuple[float, float] | None:
    try:
        exif = image.getexif() if image.format in ("TIFF", "WEBP", "HEIF", "AVIF") else None
        if exif is None:
            across, down = map(float, image.info["dpi"])
        else:
            per_unit = {2: 1, 3: 2.54}[exif.get(Base.ResolutionUnit, 2)]
            across, down = (per_unit * float(exif[t]) for t in (Base.XResolution, Base.YResolution))
    except _BROKEN_TAG:
        return None
    if not all(math.isfinite(dpi) and 0 < dpi < 65536 for dpi in (across, down)):
        return None
    return (down, across) if orientation >= 5 else (across, down)


def _png_colour_chunks(info: Mapping[Any, Any]) -> tuple[tuple[bytes, bytes], ...]:
    def fixed_point(*values: float) -> bytes:
        return b"".join(struct.pack(">I", round(value * 100_000)) for value in values)

    chunks = []
    if "srgb" in info:
        chunks.append((b"sRGB", bytes([info["srgb"]])))
    if "gamma" in info:
        chunks.append((b"gAMA", fixed_point(info["gamma"])))
    if "chromaticity" in info:
        chunks.append((b"cHRM", fixed_point(*info["chromaticity"])))
    return tuple(chunks)
