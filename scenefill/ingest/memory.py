"""Keeping the decoding of a picture within a worker's memory.

Dask kills a worker that outgrows its limit, so no MemoryError would name the file.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import psutil
from PIL import Image

from scenefill.errors import PictureError
from scenefill.images.formats.reading import bytes_to_decode

_USABLE = 0.9  # of the limit; Dask kills at 0.95
_LARGE = 0.03  # of the limit: a process decodes one such picture at a time

_turn = threading.Lock()


@contextmanager
def room_to_decode(image: Image.Image, file: BinaryIO, name: str, limit: float) -> Iterator[None]:
    """Wait until no other large picture is being decoded, or refuse one that would not fit."""
    needed = bytes_to_decode(image, file)
    if needed < _LARGE * limit:
        yield
        return
    with _turn:
        wanted = (psutil.Process().memory_info().rss + needed) / _USABLE
        if wanted > limit:
            detail = (
                f"is {image.width}×{image.height}, and needs a worker with {wanted / 2**30:.1f} "
                f"GiB where this one has {limit / 2**30:.1f}; use fewer workers, give each more "
                "memory, or make a smaller copy"
            )
            raise PictureError(name, "too-large", detail)
        try:
            yield
        finally:
            image.im = None  # type: ignore[assignment]  # frees the pixels for the next in turn
