"""Adding a border to a picture and to what was painted for it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenefill.arrays import Box, Mask, Pixels, Shape
from scenefill.images.metadata import with_size
from scenefill.images.picture import Picture

Border = Sequence[int]  # left, top, right, bottom


def extended_shape(shape: Shape, border: Border) -> tuple[int, int]:
    left, top, right, bottom = border
    return top + shape[0] + bottom, left + shape[1] + right


def extent_of(shape: Shape, border: Border) -> Box:
    """Return the extended picture's box, in the pixels of the picture itself."""
    return Box(0, 0, *extended_shape(shape, border)).moved(-border[1], -border[0])


def extended(picture: Picture, border: Border) -> Picture:
    """Return a picture whose edge is repeated over the border."""

    def padded(pixels: Pixels) -> Pixels:
        return np.pad(pixels, [*_widths(border), (0, 0)][: pixels.ndim], mode="edge")

    if not any(border):
        return picture
    colour, alpha = padded(picture.colour), None if picture.alpha is None else padded(picture.alpha)
    return replace(
        picture, colour=colour, alpha=alpha, metadata=with_size(picture.metadata, colour.shape)
    )


def extended_mask(mask: Mask, border: Border, *, is_set: bool) -> Mask:
    return np.pad(mask, _widths(border), constant_values=is_set) if any(border) else mask


def _widths(border: Border) -> list[tuple[int, int]]:
    left, top, right, bottom = border
    return [(top, bottom), (left, right)]
