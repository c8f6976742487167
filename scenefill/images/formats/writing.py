"""Encoding the variants of a picture in the format that was asked for, keeping all it can hold."""

import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from scenefill.arrays import Bytes, Mask, Pixels
from scenefill.defaults import LOSSY_FORMATS
from scenefill.errors import ScenefillError
from scenefill.images.changes import Change, changed
from scenefill.images.colour import as_seen, convert, differs_from_srgb, to_bytes
from scenefill.images.formats.png import PngEncoder
from scenefill.images.formats.tiff import TiffEncoder
from scenefill.images.masks.reading import Notify
from scenefill.images.metadata.credits import TEXTS, words_beside_xmp
from scenefill.images.metadata.inherited import Metadata, exif_with_dpi
from scenefill.images.metadata.iptc import as_resource
from scenefill.images.metadata.xmp import with_words
from scenefill.images.picture import Origin, Picture, size_of
from scenefill.settings import Encoding

Encoder = Callable[[Sequence[Change]], bytes]

_JPEG_QUALITY = 95
_USUAL_QUALITY = 90  # for a result that should be about as large as its lossy original
_LONGEST_SIDE = {"jpg": 65500, "webp": 16383}
_LONGEST_JPEG_SEGMENT = 65000
_EXPORTED_AS = {"JPEG": "jpg", "PNG": "png", "TIFF": "tiff", "WEBP": "webp", "RAW": "tiff"}


def check_encoding(picture: Picture, encoding: Encoding, name: str, notify: Notify) -> None:
    """Refuse a picture that the format cannot hold, and say what it would lose."""
    kind = encoding.format
    if kind in LOSSY_FORMATS and max(picture.shape) > _LONGEST_SIDE[kind]:
        size = size_of(picture.shape)
        raise ScenefillError(f"{name}: {size} is too large for {kind}; use --format png")
    if kind in LOSSY_FORMATS and picture.colour.dtype != np.uint8:
        notify(f"{name}: {kind} holds only 8 bits; png and tiff keep all 16")
    if kind == "jpg" and picture.alpha is not None:
        notify(f"{name}: jpg holds no transparency, so the picture is laid on white")
    if _leaves_profile(picture, encoding):
        notify(f"{name}: converted to sRGB, since its colour space is not written")
    if not encoding.strip_metadata and (lost := _without_place(_for(picture, encoding), kind)):
        notify(f"{name}: {kind} has no place for its {', '.join(lost)}; png keeps all metadata")


def like_original(picture: Picture, *, strip_metadata: bool = False) -> Encoding:
    """Return the picture's own format if we write it, and else one that is as compact or exact."""
    origin = picture.origin
    kind = _EXPORTED_AS.get(origin.format)
    fits_jpeg = picture.alpha is None and max(picture.shape) <= _LONGEST_SIDE["jpg"]
    kind = kind or ("jpg" if origin.is_lossy and fits_jpeg else "png")
    quality = _USUAL_QUALITY if origin.is_lossy and kind in LOSSY_FORMATS else None
    return Encoding(kind, quality, strip_metadata, is_like_original=True)


def encoder_for(picture: Picture, encoding: Encoding) -> Encoder:
    """Return a function that encodes the picture with some changes. Threads may share it."""
    metadata = _for(picture, encoding)
    origin = picture.origin if encoding.is_like_original else Origin()
    if not _leaves_profile(picture, encoding):
        return _encoder(picture.stacked(), metadata, encoding, origin)

    def in_srgb(colour: Pixels) -> Pixels:
        return convert(colour, picture.metadata.profile, None, colour.shape[2])

    base = replace(picture, colour=in_srgb(picture.colour)).stacked()
    encode = _encoder(base, replace(metadata, profile=None), encoding, origin)
    return lambda changes: encode([replace(c, pixels=in_srgb(c.pixels)) for c in changes])


def _for(picture: Picture, encoding: Encoding) -> Metadata:
    """Return the metadata to write. The credit is repeated in XMP, which every format has."""
    metadata = Metadata() if encoding.strip_metadata else picture.metadata
    return replace(metadata, xmp=with_words(metadata.xmp, words_beside_xmp(metadata)))


def _without_place(metadata: Metadata, kind: str) -> list[str]:
    if kind == "png":
        return []
    placed = {*TEXTS, "Comment"} if kind == "jpg" else {*TEXTS}
    lost = [f"text {name!r}" for name, _ in metadata.texts if name.title() not in placed]
    if kind == "jpg":
        blocks = {"EXIF": metadata.exif, "XMP": metadata.xmp, "IPTC": metadata.iptc}
        lost += [f"long {k}" for k, v in blocks.items() if len(v or b"") > _LONGEST_JPEG_SEGMENT]
    if kind == "webp" and metadata.iptc:
        lost.append("IPTC beyond the credit, caption and keywords")
    return lost


def _leaves_profile(picture: Picture, encoding: Encoding) -> bool:
    channels = picture.colour.shape[2]
    is_dropped = (
        encoding.strip_metadata
        or (encoding.format == "webp" and channels == 1)
        or (encoding.format != "png" and bool(picture.metadata.png_colour))
    )
    return is_dropped and differs_from_srgb(picture.metadata.profile, channels)


def _encoder(base: Pixels, metadata: Metadata, encoding: Encoding, origin: Origin) -> Encoder:
    if encoding.format == "png":
        return PngEncoder(base, metadata)
    if encoding.format == "tiff":
        return TiffEncoder(base, metadata)
    if encoding.format == "jpg":
        quality = encoding.quality or _JPEG_QUALITY
        return lambda changes: encode_jpeg(changed(base, changes), quality, metadata, origin)
    return lambda changes: _encode_webp(changed(base, changes), encoding.quality, metadata)


def encode_jpeg(
    pixels: Pixels, quality: int, metadata: Metadata | None = None, like: Origin | None = None
) -> bytes:
    """The tables of a JPEG that it should be `like` outrank `quality`: with them it loses least."""
    metadata = metadata or Metadata()
    options = _pillow_options(metadata)
    options["comment"] = dict(metadata.texts).get("Comment", "").encode()[:_LONGEST_JPEG_SEGMENT]
    for block in ("exif", "xmp"):
        if len(options.get(block, b"")) > _LONGEST_JPEG_SEGMENT:
            del options[block]
    if metadata.iptc and len(metadata.iptc) <= _LONGEST_JPEG_SEGMENT:
        segment = b"Photoshop 3.0\0" + as_resource(metadata.iptc)
        options["extra"] = b"\xff\xed" + (len(segment) + 2).to_bytes(2) + segment
    if like and like.jpeg_tables:
        options |= {"qtables": like.jpeg_tables, "subsampling": like.jpeg_subsampling}
    else:
        options |= {"quality": quality, "subsampling": 0 if quality >= _JPEG_QUALITY else "4:2:0"}
    return _save(as_seen(pixels), "JPEG", **options)


def _encode_webp(pixels: Pixels, quality: int | None, metadata: Metadata) -> bytes:
    if pixels.shape[2] < 3:  # WebP stores grey as RGB, which a grey profile does not describe
        metadata = replace(metadata, profile=None)
    if metadata.dpi:
        metadata = replace(metadata, exif=exif_with_dpi(metadata).tobytes())
    lossless = {"lossless": True, "exact": True, "quality": 0, "method": 0}
    effort = lossless if quality is None else {"quality": quality, "method": 2}
    return _save(to_bytes(pixels), "WEBP", **effort, **_pillow_options(metadata))


def _pillow_options(metadata: Metadata) -> dict[str, Any]:
    options = {
        "icc_profile": metadata.profile,
        "exif": metadata.exif,
        "xmp": metadata.xmp,
        "dpi": metadata.dpi,
    }
    return {name: value for name, value in options.items() if value}


def _save(pixels: Bytes, file_format: str, **options: Any) -> bytes:
    file = io.BytesIO()
    image = Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)
    image.save(file, file_format, **options)
    return file.getvalue()


def encode_mask(mask: Mask) -> bytes:
    """Return a PNG file that is white in the hole."""
    return PngEncoder(mask[..., None] * np.uint8(255), Metadata())([])
