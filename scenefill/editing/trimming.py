"""Trimming the background off a roughly marked object, so that it is not carried along.

To cut into the object would be far worse than to leave some background. So only what looks like the
background right beside it goes, and only if no edge lies between it and the region's outline.
"""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Mask, Pixels
from scenefill.images.colour import to_srgb
from scenefill.images.parts import Part, joined_to
from scenefill.images.regions import dilate, distance_to
from scenefill.images.resizing import fitted, resize, resize_mask

_SIZE = 160  # px; the lengths below are at this size
_CORE = 0.7  # of the region's depth: what lies deeper is the object, whatever its colour
_ALIKE = 12.0  # levels
_COMMON = 0.2  # a rarer colour out there may be a bit of the object that the mark missed
_SPECK = 60  # px: a smaller odd patch is texture
_RIM = 1  # keeps the object's soft edge, and background for the seam to lie in
_SAMPLES = 150


def trimmed(colour: Pixels, region: Part) -> Part:
    box = region.box.padded(max(region.box.shape) // 8 + 2, colour.shape)
    shape, whole = fitted(box.shape, _SIZE), region.within(box)
    marked = resize_mask(whole, shape)
    if marked.all() or not marked.any():
        return region
    depth = distance_to(~marked)
    commonness = _commonness(to_srgb(resize(colour[box.slices], shape), None), marked, depth)
    _, pieces, sizes, _ = cv2.connectedComponentsWithStats(
        (marked & (commonness < _COMMON)).view(np.uint8)
    )
    is_odd = (pieces > 0) & (sizes[pieces, cv2.CC_STAT_AREA] > _SPECK)
    is_object = dilate(is_odd, 1) | (depth > _CORE * depth.max())
    background = joined_to(~marked, ~(is_object & marked))
    kept = whole & resize_mask(dilate(~background, _RIM), box.shape)
    return Part(region.box, kept[region.box.moved(-box.top, -box.left).slices])


def _commonness(srgb: Bytes, marked: Mask, depth: Floats) -> Floats:
    """Return for each marked pixel the share of nearby unmarked ones that have its colour."""
    colours, points = cv2.blur(srgb, (3, 3)).astype(np.float32), np.argwhere(marked)
    own, reach = colours[marked], 2 * depth[marked, None] + 8
    alike, seen = np.zeros((2, len(points)))
    for step in np.random.default_rng(0).uniform(-1, 1, (_SAMPLES, 2)):
        others = np.rint(points + step * reach).astype(int).clip(0, np.subtract(marked.shape, 1))
        is_outside = ~marked[tuple(others.T)]
        alike += is_outside & (np.abs(colours[tuple(others.T)] - own).mean(axis=1) < _ALIKE)
        seen += is_outside
    commonness = np.zeros(marked.shape)
    commonness[marked] = alike / np.maximum(seen, 1)
    return commonness
