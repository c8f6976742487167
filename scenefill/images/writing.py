"""Encoding the variants of a picture in the format that was asked for, keeping all it can hold."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from PIL import Image

from scenefill.arrays import Bytes, Pixels
from scenefill.defaults import FORMATS
from scenefill.errors import ScenefillError
from scenefill.images.bands import Change, changed
from scenefill.images.colour import convert, differs_from_srgb, to_bytes
from scenefill.images.masks import Notify
from scenefill.images.metadata import Metadata
from scenefill.images.picture import Picture, size_of
from scenefill.images.png import PngEncoder
from scenefill.images.tiff import TiffEncoder

Encoder = Callable[[Sequence[Change]], bytes]

_JPEG_QUALITY = 95
_LONGEST_SIDE = {"jpg": 65500, "webp": 16383}
_LONGEST_JPEG_SEGMENT = 65000


@dataclass(frozen=True)
class Encoding:
    """How completions are written."""

    format: str = "png"
    quality: int | None = None  # None is lossless, except in JPEG
    strip_metadata: bool = False

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise ScenefillError(f"there is no format {self.format!r}; use {', '.join(FORMATS)}")
        if self.quality is not None and self.format not in _LONGEST_SIDE:
            raise ScenefillError(
                f"{self.format} is lossless and has no --quality; add --format jpg or --format webp"
            )
        if self.quality is not None and not 1 <= self.quality <= 100:
            raise ScenefillError(f"--quality is {self.quality}; give a number from 1 to 100")

    def check(self, picture: Picture, name: str, notify: Notify) -> None:
        """Refuse a picture that the format cannot hold, and say what it would lose."""
        if max(picture.shape) > _LONGEST_SIDE.get(self.format, 1 << 31):
            raise ScenefillError(
                f"{name}: {size_of(picture.shape)} is too large for {self.format}; use --format png"
            )
        if self.format in _LONGEST_SIDE and picture.colour.dtype != np.uint8:
            notify(f"{name}: {self.format} holds only 8 bits; png and tiff keep all 16")
        if self.format == "jpg" and picture.alpha is not None:
            notify(f"{name}: jpg holds no transparency, so it is laid on white")
        if self._leaves_profile(picture):
            notify(f"{name}: converted to sRGB, since its colour profile is not written")

    def encoder(self, picture: Picture) -> Encoder:
        """Return a function that encodes the picture with some changes. Threads may share it."""
        metadata = Metadata() if self.strip_metadata else picture.metadata
        if not self._leaves_profile(picture):
            return self._encoder(picture.stacked(), metadata)

        def in_srgb(colour: Pixels) -> Pixels:
            return convert(colour, picture.metadata.profile, None, colour.shape[2])

        base = replace(picture, colour=in_srgb(picture.colour)).stacked()
        encode = self._encoder(base, replace(metadata, profile=None))
        return lambda changes: encode([replace(c, pixels=in_srgb(c.pixels)) for c in changes])

    def _leaves_profile(self, picture: Picture) -> bool:
        channels = picture.colour.shape[2]
        is_dropped = self.strip_metadata or (self.format == "webp" and channels == 1)
        return is_dropped and differs_from_srgb(picture.metadata.profile, channels)

    def _encoder(self, base: Pixels, metadata: Metadata) -> Encoder:
        if self.format == "png":
            return PngEncoder(base, metadata)
        if self.format == "tiff":
            return TiffEncoder(base, metadata)
        if self.format == "jpg":
            quality = self.quality or _JPEG_QUALITY
            return lambda changes: encode_jpeg(changed(base, changes), quality, metadata)
        return lambda changes: _encode_webp(changed(base, changes), self.quality, metadata)


def encode_jpeg(pixels: Pixels, quality: int, metadata: Metadata | None = None) -> bytes:
    options = _pillow_options(metadata or Metadata())
    for block in ("exif", "xmp"):
        if len(options.get(block, b"")) > _LONGEST_JPEG_SEGMENT:
            del options[block]
    subsampling = "4:4:4" if quality >= _JPEG_QUALITY else "4:2:0"
    opaque = on_white(to_bytes(pixels))
    return _save(opaque, "JPEG", quality=quality, subsampling=subsampling, **options)


def _encode_webp(pixels: Pixels, quality: int | None, metadata: Metadata) -> bytes:
    if pixels.shape[2] < 3:  # WebP stores grey as RGB, which a grey profile does not describe
        metadata = replace(metadata, profile=None)
    lossless = {"lossless": True, "exact": True, "quality": 0, "method": 0}
    effort = lossless if quality is None else {"quality": quality, "method": 2}
    return _save(to_bytes(pixels), "WEBP", **effort, **_pillow_options(metadata))


def on_white(pixels: Bytes) -> Bytes:
    """Remove any alpha channel by laying the picture on white."""
    if pixels.shape[2] % 2:
        return pixels
    colour = pixels[..., :-1]
    alpha = np.repeat(pixels[..., -1:], colour.shape[2], axis=2)
    return ~cv2.multiply(~colour, alpha, scale=1 / 255).reshape(colour.shape)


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
