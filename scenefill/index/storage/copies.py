"""Reading a photo's stored copy."""

import io
import zlib
from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np
from PIL import Image

from scenefill.arrays import Bytes, Shape
from scenefill.index.storage.shards import Photo
from scenefill.index.storage.store import Store

# JPEG decodes to a fraction of its size far faster than whole.
_REDUCTIONS = {
    8: cv2.IMREAD_REDUCED_COLOR_8,
    4: cv2.IMREAD_REDUCED_COLOR_4,
    2: cv2.IMREAD_REDUCED_COLOR_2,
    0: cv2.IMREAD_COLOR,
}


def read_copy(store: Store, photo: Photo) -> bytes:
    """Return a photo's JPEG copy, with one ranged read."""
    copy = store.read(photo.copy_file, photo.copy_offset, photo.copy_offset + photo.copy_length)
    if zlib.crc32(copy) != photo.copy_crc32:
        raise store.damaged(photo.copy_file, f"holds a damaged copy of {photo.source}")
    return copy


def copy_in(content: bytes, row: Mapping[str, Any]) -> bytes | None:
    """Cut a row's copy out of the content of its file, or return None if it is damaged."""
    copy = content[row["copy_offset"] : row["copy_offset"] + row["copy_length"]]
    return copy if zlib.crc32(copy) == row["copy_crc32"] else None


def load_copy(store: Store, photo: Photo, least: Shape) -> Bytes:
    """Return a photo in sRGB, perhaps reduced, but never to less than covers `least`."""
    return decode_copy(read_copy(store, photo), least)


def decode_copy(copy: bytes, least: Shape) -> Bytes:
    with Image.open(io.BytesIO(copy), formats=["JPEG"]) as header:
        spare = min(header.height / least[0], header.width / least[1])
    flag = next(flag for factor, flag in _REDUCTIONS.items() if factor <= spare)
    pixels = cv2.imdecode(np.frombuffer(copy, np.uint8), flag)
    return cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB)
