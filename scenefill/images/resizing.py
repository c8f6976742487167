"""Resizing and cropping pictures and masks."""

from functools import reduce

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask, Pixels, Shape
from scenefill.images.regions import only_where

SHARP_ZOOM = 1.25  # a donor that is enlarged less still looks sharp
_SLIGHT = 1.7
_THUMBNAIL_SIZE = 256  # px


def fitted(shape: Shape, longest: float) -> tuple[int, int]:
    """Return the shape reduced, if need be, so that no side exceeds `longest`."""
    return scaled(shape, min(1.0, longest / max(shape[:2])))


def scaled(shape: Shape, factor: float) -> tuple[int, int]:
    return max(1, round(shape[0] * factor)), max(1, round(shape[1] * factor))


def resize(pixels: Pixels, shape: Shape) -> Pixels:
    """Resize by averaging when reducing and by cubic interpolation when enlarging."""
    if pixels.shape[:2] == shape[:2]:
        return pixels
    resized = pixels
    # OpenCV halves several times faster than it averages over any other area.
    while all(old >= 4 * new and old % 2 == 0 for old, new in _sides(resized.shape, shape)):
        half = (resized.shape[1] // 2, resized.shape[0] // 2)
        resized = cv2.resize(resized, half, interpolation=cv2.INTER_AREA)
    reducing = all(old >= new for old, new in _sides(resized.shape, shape))
    method = cv2.INTER_AREA if reducing else cv2.INTER_CUBIC
    resized = cv2.resize(resized, (shape[1], shape[0]), interpolation=method)
    return resized.reshape(*shape[:2], *pixels.shape[2:])


def _sides(old: Shape, new: Shape) -> list[tuple[int, int]]:
    return [(old[0], new[0]), (old[1], new[1])]


def resize_mask(mask: Mask, shape: Shape) -> Mask:
    """Resize a mask so that its outline stays where it is."""
    soft = cv2.resize(mask.view(np.uint8) * np.uint8(255), (shape[1], shape[0]))
    return soft > 127


def reduce_hole(hole: Mask, shape: Shape) -> Mask:
    """Reduce a hole so that it holds each new pixel to which any hole pixel contributes."""
    for axis in (0, 1):
        old, new = hole.shape[axis], shape[axis]
        if old != new:
            starts = np.arange(new) * old // new
            lasts = -(-np.arange(1, new + 1) * old // new) - 1
            steps = range(int((lasts - starts).max()) + 1)
            taken = (hole.take(np.minimum(starts + step, lasts), axis) for step in steps)
            hole = reduce(np.logical_or, taken)
    return hole


def cropped(pixels: Pixels, box: Box) -> Pixels:
    """Return a copy of a box. Where it overhangs the picture, the edge is repeated."""
    inside = box.padded(0, pixels.shape)
    margins = np.abs(np.subtract(box, inside))[[0, 2, 1, 3]]
    padded = cv2.copyMakeBorder(pixels[inside.slices], *margins, cv2.BORDER_REPLICATE)
    return padded.reshape(*box.shape, *pixels.shape[2:])


def reduce_known(pixels: Pixels, known: Mask, shape: Shape) -> tuple[Pixels, Floats]:
    """Reduce a picture by averaging its known pixels alone. Also return their share of each."""
    share = resize(known * np.uint8(255), shape) / np.float32(255)
    sums = resize(only_where(known, pixels), shape)
    partial = (share > 0) & (share < 1)
    means = sums[partial] / share[partial][:, None]
    sums[partial] = np.rint(means).clip(0, np.iinfo(pixels.dtype).max)
    return sums, share


def mirror(pixels: Pixels) -> Pixels:
    return cv2.flip(pixels.view(np.uint8), 1).view(pixels.dtype)


def stretched(donor: Bytes, shape: Shape) -> Bytes:
    """Resize a donor. For a slight reduction, cubic is as good as averaging and far quicker."""
    if donor.shape[0] > _SLIGHT * shape[0]:
        return resize(donor, shape)
    return cv2.resize(donor, (shape[1], shape[0]), interpolation=cv2.INTER_CUBIC)


def thumbnail_of(donor: Bytes) -> Bytes:
    return resize(donor, fitted(donor.shape, _THUMBNAIL_SIZE))
