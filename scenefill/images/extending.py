"""Adding a border to a picture and to what was painted for it."""

from collections.abc import Sequence

import numpy as np

from scenefill.arrays import Box, Mask, Shape
from scenefill.images.picture import Picture, reshaped

Border = Sequence[int]  # left, top, right, bottom


def extended_shape(shape: Shape, border: Border) -> tuple[int, int]:
    left, top, right, bottom = border
    return top + shape[0] + bottom, left + shape[1] + right


def extent_of(shape: Shape, border: Border) -> Box:
    """Return the extended picture's box, in the pixels of the picture itself."""
    return Box(0, 0, *extended_shape(shape, border)).moved(-border[1], -border[0])


def extended(picture: Picture, border: Border) -> Picture:
    """Return a picture whose edge is repeated over the border."""
    if not any(border):
        return picture
    pixels = np.pad(picture.stacked(), [*_widths(border), (0, 0)], mode="edge")
    return reshaped(picture, pixels, extent_of(picture.shape, border))


def extended_mask(mask: Mask, border: Border, *, is_set: bool) -> Mask:
    return np.pad(mask, _widths(border), constant_values=is_set) if any(border) else mask


def _widths(border: Border) -> list[tuple[int, int]]:
    left, top, right, bottom = border
    return [(top, bottom), (left, right)]
