"""Fetching a donor's pixels, and laying them over the query."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from scenefill.arrays import Box, Bytes, Pixels, Shape
from scenefill.images.colour import to_srgb
from scenefill.images.resizing import crop, resize
from scenefill.index.shards import Photo, read_copy
from scenefill.index.store import Store


@dataclass(frozen=True)
class Placement:
    """Where a whole donor lies over the query, in shares of the query's height and width."""

    top: float
    left: float
    height: float
    width: float
    scale: float  # 1 is the size at which the donor just covers the query

    def box_in(self, frame: Shape) -> Box:
        """Return the donor's rectangle in the pixels of a query of this shape."""
        height, width = max(1, round(self.height * frame[0])), max(1, round(self.width * frame[1]))
        return Box(0, 0, height, width).moved(
            round(self.top * frame[0]), round(self.left * frame[1])
        )


def load_donor(store: Store, photo: Photo, frame: Shape, *, grey: bool = False) -> Bytes:
    """Return a donor in sRGB, perhaps reduced, but never to less than covers `frame`."""
    with Image.open(io.BytesIO(read_copy(store, photo)), formats=["JPEG"]) as image:
        image.draft(None, (frame[1], frame[0]))
        pixels = np.asarray(image.convert("L") if grey else image)
    return to_srgb(np.atleast_3d(pixels), None)


def mirror(pixels: Pixels) -> Pixels:
    return np.ascontiguousarray(pixels[:, ::-1])


def lay(donor: Bytes, rectangle: Box, box: Box) -> Bytes:
    """Return what a donor that is stretched over `rectangle` shows in `box`."""
    return crop(resize(donor, rectangle.shape), box.moved(-rectangle.top, -rectangle.left))
