"""Measuring and growing a region, and copying the pixels in it."""

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Mask, Pixels, Shape

_GROWTH = 3 / 1024  # of the longer side
_LONGEST = 1.5  # times the shorter side
_LEAST_GROWTH = 2  # px


def distance_to(mask: Mask) -> Floats:
    """Return each pixel's Euclidean distance to the nearest true pixel."""
    rough = cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    # Its last bit depends on where the array lies in memory. The squares are whole numbers.
    return np.sqrt(np.rint(np.square(rough, out=rough), out=rough), out=rough)


def dilate(mask: Mask, radius: int) -> Mask:
    """Add the pixels that lie within `radius` rows and columns of the mask."""
    square = np.ones((2 * radius + 1, 2 * radius + 1), np.uint8)
    return cv2.dilate(np.ascontiguousarray(mask).view(np.uint8), square).view(np.bool_)


def grow(hole: Mask, radius: int) -> Mask:
    """Add the pixels that lie within a Euclidean `radius` of the hole."""
    grown = hole.copy()
    if radius > 0:
        near = Box.around(hole).padded(radius, hole.shape).slices
        grown[near] = distance_to(hole[near]) <= radius
    return grown


def without_gaps(mask: Mask) -> Mask:
    """Add the pixels that the mask encloses, many times faster than SciPy does."""
    flooded = np.pad(mask, 1).view(np.uint8)
    cv2.floodFill(flooded, None, (0, 0), 2)
    return flooded[1:-1, 1:-1] != 2


def usual_growth(shape: Shape) -> int:
    """Return how wide an outline is. A panorama is no softer than the photos within it."""
    side = min(max(shape[:2]), _LONGEST * min(shape[:2]))
    return max(round(_GROWTH * side), _LEAST_GROWTH)


def blur_known(values: Floats, known: Mask, sigma: float) -> Floats:
    """Blur a float32 picture by a Gaussian that averages its known pixels alone."""
    weight = known.astype(np.float32)
    sums = cv2.GaussianBlur(only_where(known, values), (0, 0), sigma).reshape(values.shape)
    return sums / (cv2.GaussianBlur(weight, (0, 0), sigma)[..., None] + np.float32(1e-6))


def only_where(mask: Mask, pixels: Pixels) -> Pixels:
    """Return a copy that is 0 wherever the mask is false."""
    return cv2.copyTo(pixels, np.ascontiguousarray(mask).view(np.uint8)).reshape(pixels.shape)


def copy_where(mask: Mask, source: Pixels, target: Pixels) -> None:
    """Copy the pixels under a mask, many times faster than `np.copyto` does."""
    cv2.copyTo(source, mask.view(np.uint8), target)
