"""Laying a donor over the query."""

from dataclasses import dataclass

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Pixels, Shape
from scenefill.images.resizing import crop, resize

SHARP_ZOOM = 1.25  # a donor that is enlarged less still looks sharp

_SLIGHT = 1.7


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

    def as_record(self, frame: Shape) -> dict[str, float]:
        return {**self.box_in(frame).as_record(), "scale": self.scale}

    def to_donor(self, frame: Shape, *, is_mirrored: bool) -> Floats:
        """Return the homography from x and y in the query to shares of the donor's sides."""
        across = np.array([1 / frame[1], 0, -self.left]) / self.width
        down = np.array([0, 1 / frame[0], -self.top]) / self.height
        return np.array([(0, 0, 1) - across if is_mirrored else across, down, (0, 0, 1)])


def mirror(pixels: Pixels) -> Pixels:
    return cv2.flip(pixels.view(np.uint8), 1).view(pixels.dtype)


def stretched(donor: Bytes, shape: Shape) -> Bytes:
    """Resize a donor. For a slight reduction, cubic is as good as averaging and far quicker."""
    if donor.shape[0] > _SLIGHT * shape[0]:
        return resize(donor, shape)
    return cv2.resize(donor, (shape[1], shape[0]), interpolation=cv2.INTER_CUBIC)


def lay(donor: Bytes, rectangle: Box, box: Box) -> Bytes:
    """Return what a donor that is stretched over `rectangle` shows in `box`."""
    return crop(stretched(donor, rectangle.shape), box.moved(-rectangle.top, -rectangle.left))
