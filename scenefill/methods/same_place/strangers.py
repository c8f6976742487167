"""The people, vehicles and animals in another shot, which must not come into the hole."""

from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Mask
from scenefill.defaults import KINDS
from scenefill.images.parts import pieces_of
from scenefill.images.regions import dilate, grow
from scenefill.methods.same_place.agreement import correlation_nearby
from scenefill.models.things import firm_things_from, patches_of
from scenefill.query.context import Context

_POSSIBLE, _LIKELY, CERTAIN = 64, 128, 180  # of 255

_MARGIN = 0.006  # of the query's longer side, for hair, bags and soft edges
# With less of a thing outside the hole, it cannot be recognised there.
_LEAST_OUTSIDE, _LEAST_OUTSIDE_OF_A_FIXTURE, _LEAST_PIXELS = 0.2, 0.04, 100
_SAME_THING = 0.5  # correlation


class Things(NamedTuple):
    """The maps of things in the query and in a shot, in 255ths."""

    here: Bytes
    there: Bytes


def things_within(srgb: Bytes, box: Box) -> Bytes:
    """Return how likely each kind of thing is, in 255ths. Only a box is looked at, but closely."""
    odds = np.zeros_like(srgb)
    if box.area:
        found = firm_things_from(patches_of(srgb[box.slices]), box.shape)
        odds[box.slices] = cv2.convertScaleAbs(found, alpha=255)
    return odds


def any_thing(odds: Bytes, least: int = _POSSIBLE) -> Mask:
    return cv2.transform(odds, np.ones((1, odds.shape[2]))) > least


def strangers_in(
    context: Context, laid: Bytes, things: Things, covered: Mask, *, is_alike: bool
) -> Mask:
    """Return the things in an aligned shot, but not those that the query shows too.

    A parked van or a friend who has not moved may reach into the hole, and should be restored.
    Parallax or a breath may have put it a little aside.
    A small part is proof enough, except among people moments apart, whose blobs run together.
    """
    seen, found = covered & ~context.hole, np.zeros_like(covered)
    margin, kinds = round(_MARGIN * max(context.frame)), things.there.argmax(axis=2)
    possible = any_thing(things.there) & dilate(any_thing(things.there, _LIKELY), 2 * margin)
    certain = any_thing(things.there, CERTAIN)
    in_both = seen & certain & any_thing(things.here)  # half hidden, it is harder to recognise
    for kind, name in enumerate(KINDS):
        least = _LEAST_OUTSIDE if is_alike and name == "people" else _LEAST_OUTSIDE_OF_A_FIXTURE
        for box, piece in pieces_of(possible & (kinds == kind)):
            near = box.slices
            outside = piece & in_both[near]
            is_at_home = (
                outside.sum() > max(least * (piece & certain[near]).sum(), _LEAST_PIXELS)
                and correlation_nearby(
                    context.srgb[near], laid[near], outside, seen[near], 2 * margin
                )
                > _SAME_THING
            )
            found[near] |= piece & (not is_at_home)
    return grow(found, margin) if found.any() else found
