"""Telling whether a donor would bring back what was removed.

This is the only code that looks at what the hole held. It may turn a donor down, but no pixel of a
fill comes from here.
"""

import numpy as np
from scipy import ndimage

from scenefill.arrays import Bytes, Mask
from scenefill.images.changes import Change
from scenefill.images.colour import to_srgb
from scenefill.images.regions import dilate
from scenefill.images.resizing import fitted, reduce_hole, resize
from scenefill.scene.context import WorkingCopy, reach_in
from scenefill.scene.registration import correlation

_COMPARED_SIZE = 96  # px: small enough to forgive a shift of a few pixels
_SAME_CONTENT = 0.6  # correlation
_COLOUR_STEP = 16  # levels
_RARE = 1e-4  # of the surroundings
_OBJECT_SHARE = 0.05  # of the hole


def brings_back(removed: Bytes, working: WorkingCopy, change: Change) -> bool:
    """Tell whether a fill at the working size shows the edges that the hole held."""
    hole = working.hole[change.box.slices] & change.mask
    shape = fitted(hole.shape, _COMPARED_SIZE)
    pictures = removed[change.box.slices], to_srgb(change.pixels, working.profile)
    before, after = (resize(picture, shape) for picture in pictures)
    inside = ~reduce_hole(~hole, shape)
    return correlation(before, after, inside, inside) > _SAME_CONTENT


def held_an_object(removed: Bytes, hole: Mask) -> bool:
    """Tell whether part of the hole had colours that its surroundings lack."""
    bins = (removed // _COLOUR_STEP).astype(np.int32)
    around = dilate(hole, round(reach_in(hole.shape))) & ~hole
    counts = np.zeros((256 // _COLOUR_STEP,) * 3, np.float32)
    np.add.at(counts, tuple(bins[around].T), np.float32(1))
    is_foreign = ndimage.maximum_filter(counts, 3) < _RARE * counts.sum()
    return bool(is_foreign[tuple(bins[hole].T)].mean() > _OBJECT_SHARE)
