"""Finding the object within a rough mark, by OpenCV's GrabCut."""

import cv2
import numpy as np

from scenefill.arrays import Pixels
from scenefill.images.colour import to_srgb
from scenefill.images.parts import Part
from scenefill.images.regions import distance_to, without_gaps
from scenefill.images.resizing import fitted, resize, resize_mask

_SIZE = 240  # px
_CORE = 0.85  # of the mark's depth: what lies deeper is the object, whatever its colour
_ROUNDS = 4
_LEAST_SHARE, _MOST_SHARE = 0.15, 0.97  # of the mark
_SPECK = 0.02  # of the object


def object_in(colour: Pixels, mark: Part) -> Part | None:
    """Return what stands out from the mark's surroundings, or None if nothing clearly does."""
    box = mark.box.padded(max(mark.box.shape) // 6 + 4, colour.shape)
    shape, whole = fitted(box.shape, _SIZE), mark.within(box)
    marked = resize_mask(whole, shape)
    if min(np.count_nonzero(marked), np.count_nonzero(~marked)) < 50:
        return None
    depth = distance_to(~marked)
    labels = np.where(marked, cv2.GC_PR_FGD, cv2.GC_BGD).astype(np.uint8)
    labels[marked & (depth < 0.15 * depth.max())] = cv2.GC_PR_BGD
    labels[depth > _CORE * depth.max()] = cv2.GC_FGD
    srgb = np.ascontiguousarray(to_srgb(resize(colour[box.slices], shape), None))
    cv2.setRNGSeed(0)  # its colour models start from k-means
    cv2.grabCut(srgb, labels, None, None, None, _ROUNDS, cv2.GC_INIT_WITH_MASK)
    _, pieces, sizes, _ = cv2.connectedComponentsWithStats(labels & 1)
    areas = sizes[:, cv2.CC_STAT_AREA]
    found = without_gaps((pieces > 0) & (areas[pieces] > _SPECK * areas[1:].sum()))
    if not _LEAST_SHARE < np.count_nonzero(found) / np.count_nonzero(marked) < _MOST_SHARE:
        return None
    return Part.of(whole & resize_mask(found, box.shape), box)
