"""Turning one file into a photo for the database, or into the reason why it is none."""

from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
from PIL import Image

from scenefill.defaults import MAX_MEGAPIXELS, MIN_SIZE
from scenefill.errors import PictureError
from scenefill.images.colour import to_bytes, to_srgb
from scenefill.images.header import digest_of, open_file, open_picture
from scenefill.images.reading import decode
from scenefill.images.resizing import fitted, resize
from scenefill.images.writing import encode_jpeg, on_white
from scenefill.index.descriptor import describe, fingerprint
from scenefill.index.shards import NewPhoto, Refusal
from scenefill.ingest.sources import SourceFile

COPY_SIZE = 1024  # px, the longer side
_COPY_QUALITY = 92
_PLAIN_JPEG_KEYS = {
    "jfif", "jfif_version", "jfif_unit", "jfif_density", "dpi", "progressive", "progression",
}  # fmt: skip


@dataclass(frozen=True)
class Limits:
    min_size: int = MIN_SIZE
    max_megapixels: float = MAX_MEGAPIXELS


def screen(file: SourceFile, limits: Limits) -> NewPhoto | Refusal:
    try:
        with (
            open_file(file.path) as stream,
            open_picture(stream, file.source, limits.max_megapixels) as image,
        ):
            if min(image.size) < limits.min_size:
                detail = f"is {image.width}×{image.height}; a lower --min-size would keep it"
                return Refusal(file.source, file.stamp, "too-small", detail, *image.size)
            return _prepare(file, image, stream)
    except PictureError as error:
        return Refusal(file.source, file.stamp, error.reason, error.detail)


def _prepare(file: SourceFile, image: Image.Image, stream: BinaryIO) -> NewPhoto:
    is_own_copy = _can_be_own_copy(image)
    width, height = image.size
    if image.format in ("JPEG", "MPO"):  # JPEG decodes to a half, quarter or eighth far faster
        image.draft(None, fitted((width, height), COPY_SIZE))
    picture = decode(image, stream)
    if (picture.shape[0] > picture.shape[1]) != (height > width):
        width, height = height, width
    shape = fitted((height, width), COPY_SIZE)
    srgb = to_srgb(resize(picture.colour, shape), picture.metadata.profile)
    if picture.alpha is not None:
        srgb = on_white(np.dstack([srgb, to_bytes(resize(picture.alpha, shape))]))
    digest = digest_of(stream)
    stream.seek(0)
    return NewPhoto(
        id=int.from_bytes(digest[:8]) >> 1,
        source=file.source,
        stamp=file.stamp,
        width=width,
        height=height,
        fingerprint=fingerprint(srgb),
        vector=describe(srgb).tobytes(),
        copy=stream.read() if is_own_copy else encode_jpeg(srgb, _COPY_QUALITY),
    )


def _can_be_own_copy(image: Image.Image) -> bool:
    """A small JPEG with no metadata is stored as it is, which spares it a second compression."""
    return (
        image.format == "JPEG"
        and image.mode in ("RGB", "L")
        and max(image.size) <= COPY_SIZE
        and image.info.keys() <= _PLAIN_JPEG_KEYS
    )
