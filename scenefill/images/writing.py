"""Encoding the variants of a picture in the format that was asked for, keeping all it can hold."""

import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from scenefill.arrays import Bytes, Pixels
from scenefill.defaults import LOSSY_FORMATS
from scenefill.errors import ScenefillError
from scenefill.images.changes import Change, changed
from scenefill.images.colour import as_seen, convert, differs_from_srgb, to_bytes
from scenefill.images.masks import Notify
from scenefill.images.metadata import Metadata, exif_with_dpi
from scenefill.images.picture import Picture, size_of
from scenefill.images.png import PngEncoder
from scenefill.images.tiff import TiffEncoder
from scenefill.settings import Encoding

Encoder = Callable[[Sequence[Change]], bytes]

_JPEG_QUALITY = 95
_LONGEST_SIDE = {"jpg": 65500, "webp": 16383}
_LONGEST_JPEG_SEGMENT = 65000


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
        notify(f"{name}: converted to sRGB, since its colour profile is not written")


def encoder_for(picture: Picture, encoding: Encoding) -> Encoder:
    """Return a function that encodes the picture with some changes. Threads may share it."""
    metadata = Metadata() if encoding.strip_metadata else picture.metadata
    if not _leaves_profile(picture, encoding):
        return _encoder(picture.stacked(), metadata, encoding)

    def in_srgb(colour: Pixels) -> Pixels:
        return convert(colour, picture.metadata.profile, None, colour.shape[2])

    base = replace(picture, colour=in_srgb(picture.colour)).stacked()
    encode = _encoder(base, replace(metadata, profile=None), encoding)
    return lambda changes: encode([replace(c, pixels=in_srgb(c.pixels)) for c in changes])


def _leaves_profile(picture: Picture, encoding: Encoding) -> bool:
    channels = picture.colour.shape[2]
    is_dropped = encoding.strip_metadata or (encoding.format == "webp" and channels == 1)
    return is_dropped and differs_from_srgb(picture.metadata.profile, channels)


def _encoder(base: Pixels, metadata: Metadata, encoding: Encoding) -> Encoder:
    if encoding.format == "png":
        return PngEncoder(base, metadata)
    if encoding.format == "tiff":
        return TiffEncoder(base, metadata)
    if encoding.format == "jpg":
        quality = encoding.quality or _JPEG_QUALITY
        return lambda changes: encode_jpeg(changed(base, changes), quality, metadata)
    return lambda changes: _encode_webp(changed(base, changes), encoding.quality, metadata)


def encode_jpeg(pixels: Pixels, quality: int, metadata: Metadata | None = None) -> bytes:
    options = _pillow_options(metadata or Metadata())
    for block in ("exif", "xmp"):
        if len(options.get(block, b"")) > _LONGEST_JPEG_SEGMENT:
            del options[block]
    subsampling = "4:4:4" if quality >= _JPEG_QUALITY else "4:2:0"
    opaque = as_seen(pixels)
    return _save(opaque, "JPEG", quality=quality, subsampling=subsampling, **options)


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
