"""The metadata that a completion inherits: all that describes the photo, nothing that shows it.

Thumbnails, previews and depth maps would give away what was removed, so they are left behind,
and with them the maker's private notes, which often hold a preview.
"""

import math
import re
import struct
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD, Base

from scenefill.images.metadata import iptc, xmp

# The first directory also says how the pixels were stored, which is no longer true.
_DESCRIPTIVE_TAGS = {
    Base.DocumentName, Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime,
    Base.XResolution, Base.YResolution, Base.ResolutionUnit, Base.Artist, Base.HostComputer,
    Base.Copyright, Base.Rating, Base.RatingPercent, Base.WhitePoint, Base.PrimaryChromaticities,
    Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject,
    Base.DateTimeOriginal, Base.DateTimeDigitized, Base.UserComment,
}  # fmt: skip
_SUBJECT_TAGS = (0x9214, 0xA214)  # where the camera focused, in stored pixels
_PHOTOSHOP_IPTC = 0x0404
_RAW_PROFILE = "Raw profile type "  # how ImageMagick and ExifTool put other blocks into a PNG
_BROKEN_TAG = (ValueError, TypeError, KeyError, OSError, SyntaxError, AttributeError, struct.error)


@dataclass(frozen=True)
class Metadata:
    profile: bytes | None = None  # ICC; without one, the pixels are sRGB
    exif: bytes | None = None  # as Pillow writes it, starting with "Exif\0\0"
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None  # across, down
    png_colour: tuple[tuple[bytes, bytes], ...] = ()  # gAMA, cHRM and sRGB, in place of a profile
    iptc: bytes | None = None
    texts: tuple[tuple[str, str], ...] = ()  # a PNG's, by keyword; or a JPEG's "Comment"


def read_orientation(image: Image.Image) -> int:
    """Return the EXIF orientation, 1 to 8. A missing or senseless one counts as upright."""
    with suppress(*_BROKEN_TAG):
        exif, stored = image.getexif(), getattr(image, "tag_v2", None)
        if stored is None and image.format == "TIFF":  # read by other means, and with no fallback
            stored = exif
        elif stored is None and (block := image.info.get("exif")):
            (stored := Image.Exif()).load(block)
        # Pillow falls back on XMP's orientation, which viewers do not obey.
        has_xmp = image.info.get("xmp") or image.info.get("XML:com.adobe.xmp")
        if has_xmp and Base.Orientation not in (stored or ()) and not _raw_profile(image, "exif"):
            exif.pop(Base.Orientation, None)
        if (orientation := exif.get(Base.Orientation, 1)) in range(1, 9):
            return int(orientation)
    return 1


def read_metadata(image: Image.Image, orientation: int, sidecar: bytes | None) -> Metadata:
    """Return an open picture's metadata, made true of its pixels once they are upright."""
    packet = xmp.descriptive(image.info.get("xmp") or _raw_profile(image, "xmp"))
    profile = image.info.get("icc_profile")
    has_png_colour = image.format == "PNG" and not profile and "cicp" not in image.info
    return Metadata(
        profile=profile if profile and isinstance(profile, bytes) else None,
        exif=_read_exif(image, orientation),
        xmp=xmp.merged(packet, xmp.descriptive(sidecar)),
        dpi=_read_dpi(image, orientation),
        png_colour=_png_colour_chunks(image.info) if has_png_colour else (),
        iptc=iptc.descriptive(_iptc_block(image)),
        texts=_read_texts(image),
    )


def names_adobe_rgb(image: Image.Image) -> bool:
    """Tell whether a camera has marked a picture as Adobe RGB, for which it embeds no profile."""
    with suppress(*_BROKEN_TAG):
        camera = (exif := image.getexif()).get_ifd(IFD.Exif)
        space = camera.get(Base.ColorSpace)
        return space == 2 or (space != 1 and exif.get_ifd(IFD.Interop).get(1) == "R03")
    return False


def with_size(metadata: Metadata, shape: tuple[int, ...]) -> Metadata:
    """Return metadata that is true of the picture at a new height and width."""
    metadata = replace(metadata, xmp=xmp.descriptive(metadata.xmp, without=xmp.PANORAMA))
    exif, new = _tags_of(metadata), {Base.ExifImageHeight: shape[0], Base.ExifImageWidth: shape[1]}
    camera = exif.get_ifd(IFD.Exif) if IFD.Exif in exif else {}
    stale = {int(tag): side for tag, side in new.items() if camera.get(tag, side) != side}
    camera.update(stale)
    places = [camera.pop(tag) for tag in _SUBJECT_TAGS if tag in camera]
    return replace(metadata, exif=exif.tobytes()) if stale or places else metadata


def without_keywords(metadata: Metadata, names: Collection[str]) -> Metadata:
    """Take people out of all keywords, where programs repeat the names of tagged faces."""
    if not names:
        return metadata

    def is_gone(keyword: str) -> bool:
        """It may be a path, such as People|Ann, or a whole tree of them in XML."""
        words = (keyword, *re.split(r"\s*[|/\\<>]\s*", keyword))
        return not set(map(_folded, names)).isdisjoint(map(_folded, words))

    exif = _tags_of(metadata)
    if isinstance(stored := exif.get(Base.XPKeywords), bytes):
        words = stored.decode("utf-16-le", "replace").rstrip("\0").split(";")
        kept = ";".join(word for word in words if not is_gone(word.strip()))
        exif[Base.XPKeywords] = f"{kept}\0".encode("utf-16-le")
        metadata = replace(metadata, exif=exif.tobytes())
    packet = xmp.without_keywords(metadata.xmp, is_gone)
    return replace(metadata, xmp=packet, iptc=iptc.descriptive(metadata.iptc, is_gone))


def mentions(metadata: Metadata, name: str) -> bool:
    texts = [word for each in xmp.values_in(metadata.xmp).values() for word in each]
    texts += dict(metadata.texts).values()
    for block in filter(None, (metadata.exif, metadata.iptc)):
        texts += [block.decode(encoding, "replace") for encoding in ("utf-8", "cp1252")]
        texts += [block[start:].decode("utf-16-le", "replace") for start in (0, 1)]
    return any(_folded(name) in _folded(text) for text in texts)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()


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
        for tag in _SUBJECT_TAGS if orientation != 1 else ():
            camera.pop(tag, None)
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


def _iptc_block(image: Image.Image) -> bytes | None:
    if (tags := getattr(image, "tag_v2", None)) is not None:
        return tags._tagdata.get(Base.IPTCNAA)  # Photoshop declares these bytes to be numbers
    if resources := _raw_profile(image, "iptc") or _raw_profile(image, "8bim"):
        return iptc.from_resources(resources)
    return image.info.get("photoshop", {}).get(_PHOTOSHOP_IPTC)


def _raw_profile(image: Image.Image, kind: str) -> bytes | None:
    with suppress(*_BROKEN_TAG):
        return bytes.fromhex("".join(image.info[_RAW_PROFILE + kind].split()[2:]))
    return None


def _read_texts(image: Image.Image) -> tuple[tuple[str, str], ...]:
    """Pillow puts a PNG's texts into `info`, where no other value is a string."""
    texts = {k: str(v) for k, v in image.info.items() if isinstance(k, str) and isinstance(v, str)}
    if image.format not in ("PNG", None):
        texts = {}
    if isinstance(comment := image.info.get("comment"), bytes) and comment.strip(b"\0"):
        texts["Comment"] = iptc.decoded(comment.strip(b"\0"))
    return tuple(
        (name, text)
        for name, text in texts.items()
        if not name.startswith((_RAW_PROFILE, "XML:", "Thumb::", "exif:", "mxfile"))
        and 0 < len(name) < 80
        and not xmp.may_be_a_picture(text)
    )


def _read_dpi(image: Image.Image, orientation: int) -> tuple[float, float] | None:
    try:
        exif = (
            image.getexif()
            if image.format in ("TIFF", "WEBP", "HEIF", "AVIF", "JXL", "PSD")
            else None
        )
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
    if isinstance(info.get("srgb"), int):
        chunks.append((b"sRGB", bytes([info["srgb"]])))
    if isinstance(info.get("gamma"), float):
        chunks.append((b"gAMA", fixed_point(info["gamma"])))
    if isinstance(info.get("chromaticity"), tuple):
        chunks.append((b"cHRM", fixed_point(*info["chromaticity"])))
    return tuple(chunks)
