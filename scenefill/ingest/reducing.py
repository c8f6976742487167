"""Decoding a file to the size of its stored copy, within a worker's memory.

Dask kills a worker that outgrows its limit, so no MemoryError would name the file. This module is
also loaded by the helper process that decodes, so it imports little.
"""

import math
import threading
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np
import psutil
from PIL import Image

from scenefill.arrays import Bytes
from scenefill.errors import PictureError
from scenefill.images.colour import as_seen, to_bytes, to_srgb
from scenefill.images.formats.guarding import guarded
from scenefill.images.formats.header import open_picture
from scenefill.images.formats.reading import bytes_to_decode, decode
from scenefill.images.metadata.credits import Credit, credit_of
from scenefill.images.resizing import fitted, resize
from scenefill.ingest.entries import IngestLimits

COPY_SIZE = 1024  # px, the longer side
_LEAST_DRAFT = 960  # px: a 12 MP JPEG decodes to a quarter, just short of the copy's size
_LEAST_REDUCED = 3e6  # pixels: a much larger picture is reduced towards this as it is decoded
_USABLE = 0.9  # of the memory limit; Dask kills at 0.95
_LARGE = 0.03  # of the memory limit: a process decodes one such picture at a time
_PLAIN_JPEG_KEYS = {
    "jfif", "jfif_version", "jfif_unit", "jfif_density", "dpi", "progressive", "progression",
}  # fmt: skip

_turn = threading.Lock()


class Reduced(NamedTuple):
    width: int  # of the original
    height: int
    memory: float  # bytes that decoding it takes
    srgb: Bytes | None = None  # upright; or None if it was not decoded
    was_turned: bool = False
    credit: Credit = (None, None)
    is_own_copy: bool = False


def reduced(file: BinaryIO, name: str, limits: IngestLimits) -> Reduced:
    """Decode a picture, unless it is too small to be kept. A large one waits for its turn."""

    def within(room: float) -> Reduced:
        read = partial(_reduced, name, limits, room)
        return guarded(read, file, name, trusts_none=limits.isolates_all)

    found = within(_LARGE * limits.memory)
    if found.srgb is not None or min(found.width, found.height) < limits.min_size:
        return found
    with _turn:
        held = psutil.Process().memory_info().rss
        if (wanted := (held + found.memory) / _USABLE) <= limits.memory:
            return within(math.inf)
    detail = (
        f"is {found.width}×{found.height}, and needs a worker with {wanted / 2**30:.1f} GiB "
        f"where this one has {limits.memory / 2**30:.1f}; use fewer workers, give each more "
        "memory, or make a smaller copy"
    )
    raise PictureError(name, "too-large", detail)


def _reduced(name: str, limits: IngestLimits, room: float, file: BinaryIO) -> Reduced:
    with open_picture(file, name, limits.max_megapixels) as image:
        width, height = image.size
        memory, is_own_copy = bytes_to_decode(image, file), _can_be_own_copy(image)
        if min(width, height) < limits.min_size or memory > room:
            return Reduced(width, height, memory)
        if image.format in ("JPEG", "MPO", "RAW") and max(image.size) > COPY_SIZE:
            image.draft(None, fitted(image.size, _LEAST_DRAFT))  # far faster than decoding it whole
        reduction = max(int(math.sqrt(image.width * image.height / _LEAST_REDUCED)), 1)
        picture = decode(image, file, reduction)
        shape = fitted(picture.shape, COPY_SIZE)
        srgb = to_srgb(resize(picture.colour, shape), picture.metadata.profile)
        if picture.alpha is not None:
            srgb = as_seen(np.dstack([srgb, to_bytes(resize(picture.alpha, shape))]))
        credit = credit_of(picture.metadata)
    if (srgb.shape[0] > srgb.shape[1]) != (height > width):
        width, height = height, width
    return Reduced(width, height, memory, srgb, picture.orientation != 1, credit, is_own_copy)


def _can_be_own_copy(image: Image.Image) -> bool:
    """A small JPEG with no profile or EXIF keeps its pixels, and is not compressed again."""
    return (
        image.format == "JPEG"
        and image.mode in ("RGB", "L")
        and max(image.size) <= COPY_SIZE
        and image.info.keys() <= _PLAIN_JPEG_KEYS
    )
