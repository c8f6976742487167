"""Telling whether a donor would bring back what was removed.

This is the only code that looks at what the hole held. It may turn a donor down, but no pixel of a
fill comes from here.
"""

import cv2

from scenefill.arrays import Bytes, Mask
from scenefill.images.changes import Change
from scenefill.images.colour import to_srgb
from scenefill.images.palette import colour_shares, usual_colours
from scenefill.images.regions import dilate
from scenefill.images.resizing import fitted, reduce_hole, resize
from scenefill.scene.context import WorkingCopy, reach_in
from scenefill.scene.registration import correlation

_COMPARED_SIZE = 96  # px: small enough to forgive a shift of a few pixels
_SAME_CONTENT = 0.6  # correlation
_CHANGED = 30  # levels
_OBJECT_SHARE = 0.04  # of the hole
_STILL_THERE = 0.3  # of the object


def changes_nothing(removed: Bytes, working: WorkingCopy, change: Change) -> bool:
    """Tell whether a fill at the working size is what the hole held, all over."""
    before, after, hole = _before_and_after(removed, working, change)
    shape = fitted(hole.shape, _COMPARED_SIZE)
    before, after, inside = resize(before, shape), resize(after, shape), ~reduce_hole(~hole, shape)
    changed = cv2.absdiff(before, after).max(axis=2)[inside] > _CHANGED
    is_alike = correlation(before, after, inside, inside) > _SAME_CONTENT
    return is_alike and bool(changed.mean() < _OBJECT_SHARE)


def keeps_the_object(removed: Bytes, working: WorkingCopy, change: Change) -> bool:
    """Tell whether a fill has, wherever, the colours that set what was removed apart."""
    before, after, hole = _before_and_after(removed, working, change)
    around = dilate(working.hole, round(reach_in(working.hole.shape))) & ~working.hole
    foreign = ~usual_colours(removed[around])
    held = colour_shares(before[hole])[foreign].sum()
    kept = colour_shares(after[hole])[foreign & usual_colours(before[hole])].sum()
    return bool(held > _OBJECT_SHARE and kept > _STILL_THERE * held)


def _before_and_after(
    removed: Bytes, working: WorkingCopy, change: Change
) -> tuple[Bytes, Bytes, Mask]:
    box = change.box.slices
    return removed[box], to_srgb(change.pixels, working.profile), working.hole[box] & change.mask
