"""What an open file says about its pixels: their colour space, and what else it holds."""

import io
import re
import struct
from contextlib import suppress
from typing import BinaryIO

from PIL import Image, JpegImagePlugin

from scenefill.images.formats.boxes import content_of, contents, heif_properties
from scenefill.images.formats.colour_spaces import ADOBE_RGB, ColourSpace, from_code_points
from scenefill.images.formats.decoders import whole
from scenefill.images.formats.psd import resources_of
from scenefill.images.metadata import xmp
from scenefill.images.metadata.inherited import names_adobe_rgb
from scenefill.images.picture import Origin

_PSD_RESOURCES = {1058: "exif", 1060: "xmp"}
_XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_EXTRAS = {
    "HDR gain map": rb"hdrgm:|HDRGainMap|hdrgainmap|urn:iso:std:iso:ts:21496|\0\0tmap",
    "depth map": rb"GDepth:|:depthData|auxid:2\0|Semantic=\"Depth|auxiliary:depth",
    "video": rb"MotionPhoto(=\"1|>1|_Data)|MicroVideo=\"1",
}
_SEARCHED = 1 << 25  # bytes
_C2PA = b"jumdc2pa"  # starts a manifest store, in whatever format it is embedded
_C2PA_SPAN = 1 << 22  # bytes


def complete_info(image: Image.Image, file: BinaryIO) -> None:
    """Add to `image.info` what Pillow leaves unread."""
    if image.format in ("AVIF", "HEIF"):
        for kind, content in heif_properties(file):
            if kind == b"colr" and content.startswith(b"nclx") and len(content) >= 8:
                image.info.setdefault("cicp", struct.unpack_from(">HH", content, 4))
    elif image.format == "JPEG2000" and whole(file, 2) != b"\xff\x4f":
        if (colour := content_of(content_of(file, b"jp2h"), b"colr"))[:1] in (b"\2", b"\3"):
            image.info["icc_profile"] = colour[3:]
        for _, content in contents(file, b"uuid"):
            if content.startswith((_XMP_UUID, b"JpgTiffExif->JP2")):
                image.info["xmp" if content.startswith(_XMP_UUID) else "exif"] = content[16:]
        image.info.pop("comment", None)  # it names the encoder
    elif image.format == "PSD":
        resources = resources_of(image)
        image.info |= {name: resources[n] for n, name in _PSD_RESOURCES.items() if n in resources}
        image.info["photoshop"] = resources


def colour_space_of(image: Image.Image) -> ColourSpace | None:
    """Return the colour space that a file names, or None if its ICC profile is to be used."""
    info = image.info
    codes = info.get("cicp")
    if nclx := info.get("nclx_profile"):
        codes = codes or (nclx["color_primaries"], nclx["transfer_characteristics"])
    space = from_code_points(*codes) if isinstance(codes, tuple) else ColourSpace()
    if space.hdr or (codes and image.format == "PNG"):  # in a PNG, they outrank all else
        return space
    if info.get("icc_profile"):
        return None
    if "srgb" not in info:
        gamma, points = info.get("gamma"), info.get("chromaticity")
        if isinstance(gamma, float) and 0.1 < gamma < 10:
            space = space._replace(gamma=1 / gamma)
        if isinstance(points, tuple) and len(points) == 8 and min(points[1::2]) > 0:
            space = space._replace(primaries=points)
    return ADOBE_RGB if space == ColourSpace() and names_adobe_rgb(image) else space


def origin_of(image: Image.Image, file: BinaryIO | None) -> Origin:
    if isinstance(image, JpegImagePlugin.JpegImageFile):
        tables = tuple(tuple(table) for _, table in sorted(image.quantization.items()))
        return Origin("JPEG", True, tables, JpegImagePlugin.get_sampling(image))
    if image.format == "WEBP":
        return Origin("WEBP", is_lossy=file is not None and b"VP8L" not in whole(file, 1 << 16))
    is_lossy = image.format in ("HEIF", "AVIF") or bool(image.info.get("is_xyb"))
    return Origin(image.format or "PNG", is_lossy)


def losses_of(image: Image.Image, file: BinaryIO) -> list[str]:
    """Say what a file holds beside its picture, which a result cannot keep."""
    lost = ["HDR gain map"] if image.info.get("gain_map") else []
    if image.format in ("JPEG", "MPO", "HEIF", "AVIF"):
        content = whole(file, _SEARCHED if image.format in ("JPEG", "MPO") else 1 << 17)
        lost += [name for name, signs in _EXTRAS.items() if re.search(signs, content)]
    if _is_signed(image, file):
        lost.append("Content Credentials")
    with suppress(Exception):  # a damaged second frame does no harm to the first
        if image.format == "PSD" and getattr(image, "n_frames", 0) > 1:
            lost.append("layers")
        elif image.format != "MPO" and not image.tell() and getattr(image, "is_animated", False):
            lost.append("other frames or pages")
    return [f"its {name} cannot be kept" for name in lost]


def _is_signed(image: Image.Image, file: BinaryIO) -> bool:
    """The credentials lie near the start or the end of a file, or on the web."""
    length = file.seek(0, io.SEEK_END)
    for start in {0, max(length - _C2PA_SPAN, 0)}:
        file.seek(start)
        if _C2PA in file.read(_C2PA_SPAN):
            return True
    return xmp.PROVENANCE in xmp.values_in(image.info.get("xmp"))
