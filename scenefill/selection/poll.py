"""Letting a photo's other shots vote on what lies behind each pixel.

A shot that has somebody of its own in a place has no say there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from scenefill.arrays import Bytes, Floats, Mask
from scenefill.defaults import KINDS
from scenefill.images.resizing import resize
from scenefill.models.things import LIKELY
from scenefill.selection.views import PEOPLE, View, things_by

_PARKED = 0.3  # of a vehicle or an animal: if less differs from the photo, it is part of the place


class Poll(NamedTuple):
    """What the shots that show the bare place say of each pixel."""

    voters: Bytes
    surprise: Floats  # above 1 where most of them differ from the photo
    shade: Floats  # by what share the photo is darker than most of them
    is_aside: Mask  # parallax explains the difference
    behind: Floats  # their median
    likeness: Floats | None  # the cosine of their tokens and the photo's


def things_in_the_way(view: View, own: Floats) -> Floats:
    """Map the things that hide the place in a shot, given the photo's own map of each kind."""
    theirs = things_by(view.patches, own.shape)
    # A car behind a person in the photo is that person's background.
    is_behind = (own.max(axis=2) > LIKELY) & (own.argmax(axis=2) != theirs.argmax(axis=2))
    is_changed = (view.surprise > 1) & ~is_behind
    for kind in set(range(len(KINDS))) - {PEOPLE}:
        blobs, count = ndimage.label(theirs[..., kind] > LIKELY / 2)
        changed = ndimage.mean(is_changed, blobs, np.arange(1, count + 1))
        theirs[..., kind] *= np.append(True, np.greater(changed, _PARKED))[blobs]
    return theirs.sum(axis=2) * ~is_behind


def polled(
    lab: Floats, tokens: Floats | None, views: Sequence[View], things: Sequence[Floats]
) -> Poll:
    """A pixel counts as moved by as much as the middle vote says, less the shots' own unrest."""
    bare = np.array([v.covered & (each < LIKELY) for v, each in zip(views, things, strict=True)])
    voters = bare.sum(axis=0, dtype=np.uint8)
    middle = (np.maximum(voters, 1)[None].astype(np.intp) - 1) // 2

    def median(values: Sequence[Floats]) -> Floats:
        ordered = np.sort(np.where(bare, values, np.float32(np.inf)), axis=0)
        return np.where(voters > 0, np.take_along_axis(ordered, middle, 0)[0], np.float32(0))

    behind = np.dstack([median([view.lab[..., n] for view in views]) for n in range(3)])
    gaps = [cv2.blur(np.linalg.norm(v.lab - behind, axis=2), (5, 5)) / v.noise for v in views]
    surprise = median([view.surprise for view in views]) / np.maximum(1.5 * median(gaps), 1)
    likeness = None
    if tokens is not None:
        likeness = median([resize(_cosines(tokens, v.patches), voters.shape) for v in views])
    shade = median([_shade_of(lab, view) for view in views])
    is_aside = median([view.is_aside * np.float32(view.has_parallax) for view in views]) > 0
    return Poll(voters, surprise, shade, is_aside, behind, likeness)


def _shade_of(lab: Floats, view: View) -> Floats:
    """Return by what share the photo is darker than a shot, even if that lies a little aside."""
    here, there = (cv2.GaussianBlur(each[..., 0], (0, 0), 2) + 16 for each in (lab, view.lab))
    side = 2 * round(view.parallax * max(lab.shape) / 2) + 1
    return 1 - here / cv2.erode(there, np.ones((side, side), np.uint8))


def _cosines(first: Floats, second: Floats | None) -> Floats:
    assert second is not None
    lengths = np.linalg.norm(first, axis=2) * np.linalg.norm(second, axis=2)
    return (first * second).sum(axis=2) / lengths
