"""Telling whether a donor would bring back what was removed.

This is the only code that looks at what the hole held. It may turn a donor down, but no pixel of a
fill comes from here.
"""

from collections.abc import Callable

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask
from scenefill.images.changes import Change
from scenefill.images.colour import to_srgb
from scenefill.images.palette import colour_shares, usual_colours
from scenefill.images.resizing import fitted, reduce_hole, resize
from scenefill.methods.same_place.agreement import correlation
from scenefill.query.context import Context
from scenefill.query.query import Query

_MINIATURE = (48, 48)  # px
_COMPARED_SIZE = 96  # px: small enough to forgive a shift of a few pixels
_SAME_CONTENT = 0.6  # correlation
_CHANGED = 30  # levels
_OBJECT_SHARE = 0.04  # of the hole
_STILL_THERE = 0.3  # of the object


def miniature_of(srgb: Bytes) -> Bytes:
    return resize(srgb, _MINIATURE)


def query_recogniser(query: Query) -> Callable[[Bytes], bool]:
    """Return a test of whether a miniature is of the query, however small, squashed or mirrored.

    Such a copy may have too few keypoints to be registered.
    """
    own, hole = miniature_of(query.original), reduce_hole(query.working.hole, _MINIATURE)
    return lambda miniature: any(
        _is_unchanged(own, each, np.ones_like(hole)) and _is_unchanged(own, each, hole)
        for each in (miniature, miniature[:, ::-1].copy())
    )


def is_unchanged(query: Query, context: Context, laid: Bytes, shown: Mask) -> bool:
    """Tell whether an aligned shot is what the hole held, wherever it shows the hole."""
    return _changes_nothing(query.original[context.box.slices], laid, context.hole & shown)


def has_the_colours(query: Query, context: Context, laid: Bytes, shown: Mask) -> bool:
    """Tell whether a shot has the colours that set the object apart from its surroundings.

    If none do, the hole may mark plain background, which is just what that shot should restore.
    """
    before, shown = query.original[context.box.slices], context.hole & shown
    foreign = ~usual_colours(before[context.weight > 0.5])
    held = colour_shares(before[shown])[foreign].sum()
    kept = colour_shares(laid[shown])[foreign & usual_colours(before[shown])].sum()
    return bool(held > _OBJECT_SHARE and kept > _STILL_THERE * held)


def changes_nothing(query: Query, change: Change) -> bool:
    """Tell whether a fill at the working size is what the hole held, all over."""
    box, working = change.box.slices, query.working
    after = to_srgb(change.pixels, working.profile)
    return _changes_nothing(query.original[box], after, working.hole[box] & change.mask)


def _changes_nothing(before: Bytes, after: Bytes, hole: Mask) -> bool:
    shape = fitted(hole.shape, _COMPARED_SIZE)
    return _is_unchanged(resize(before, shape), resize(after, shape), ~reduce_hole(~hole, shape))


def _is_unchanged(before: Bytes, after: Bytes, where: Mask) -> bool:
    changed = cv2.absdiff(before, after).max(axis=2)[where] > _CHANGED
    return (
        bool(where.any() and changed.mean() < _OBJECT_SHARE)
        and correlation(before, after, where, where) > _SAME_CONTENT
    )
