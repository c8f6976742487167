"""Telling whether a donor would bring back what was removed.

This is the only code that looks at what the hole held. It may turn a donor down, but no pixel of a
fill comes from here.
"""

import numpy as np

from scenefill.arrays import Bytes, Mask
from scenefill.images.changes import Change
from scenefill.images.colour import to_srgb
from scenefill.images.regions import dilate
from scenefill.images.resizing import fitted, reduce_hole, resize
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.features import features_of
from scenefill.patches.field import ANYWHERE, UNMATCHED, Rules, nearest_patches, patches_of
from scenefill.scene.context import WorkingCopy
from scenefill.scene.registration import correlation

_COMPARED_SIZE = 96  # px: small enough to forgive a shift of a few pixels
_SAME_CONTENT = 0.6  # correlation
_OBJECT_SIZE = 384  # px
_UNUSUAL = 1.7  # times the error that the least repeated known patches have
_OBJECT_SHARE = 0.03  # of the hole's patches


def brings_back(removed: Bytes, working: WorkingCopy, change: Change) -> bool:
    """Tell whether a fill at the working size shows the edges that the hole held."""
    hole = working.hole[change.box.slices] & change.mask
    shape = fitted(hole.shape, _COMPARED_SIZE)
    pictures = removed[change.box.slices], to_srgb(change.pixels, working.profile)
    before, after = (resize(picture, shape) for picture in pictures)
    inside = ~reduce_hole(~hole, shape)
    return correlation(before, after, inside, inside) > _SAME_CONTENT


def held_an_object(removed: Bytes, hole: Mask) -> bool:
    """Tell whether the hole held something that is found nowhere else in the picture."""
    shape = fitted(hole.shape, _OBJECT_SIZE)
    hole = reduce_hole(hole, shape)
    features = features_of(resize(removed, shape), np.ones(shape, np.bool_))
    known, rng = patches_of(features, patches_within(~hole)), np.random.default_rng(0)
    within = patches_within(dilate(hole, PATCH // 2))
    inside = nearest_patches(patches_of(features, within), known, rng, ANYWHERE).error
    outside = nearest_patches(known, known, rng, Rules(apart=3 * PATCH), stride=2).error
    inside, outside = (np.sqrt(errors[errors != UNMATCHED]) for errors in (inside, outside))
    if not len(inside) or not len(outside):
        return True
    return bool((inside > _UNUSUAL * np.percentile(outside, 90)).mean() > _OBJECT_SHARE)
