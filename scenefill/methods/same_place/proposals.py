"""What one shot of the place can give to each part of the hole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.methods.same_place.agreement import correlation, disagreeing, usual_gap
from scenefill.methods.same_place.lighting import Lighting, lighting_for
from scenefill.methods.same_place.occluders import find_occluders
from scenefill.methods.same_place.registration import (
    inliers_near,
    translation,
    warp,
    warp_mask,
    zoom_of,
)
from scenefill.methods.same_place.strangers import CERTAIN, Things, any_thing, strangers_in
from scenefill.query.context import Context

# Why a shot gives nothing.
BESIDE = "does not show what lies behind the hole"
ASKEW = "does not line up with the picture around the hole"
OCCLUDED = "has something else in front of that background"

_LEAST_CONTEXT = 200  # pixels
_ALIKE = 2.6  # in L*a*b*: a shot that is usually so near the query was taken moments apart
_LEAST_SHARE, _LEAST_SHARE_IF_UNLIKE = 0.05, 0.25  # of a part of the hole
_AGREES, _AGREES_IF_UNLIKE = 0.5, 0.6  # correlation of fine detail around the hole
_LEAST_INLIERS, _LEAST_AGREEMENT = 15, 0.3  # with so many matches near the hole, less will do


@dataclass(frozen=True)
class Proposal:
    """One plane of one shot, as it would look from the query's viewpoint in a context's box."""

    shot: int
    homography: Floats  # from the query's pixels to the shot's
    lighting: Lighting  # which `laid` has been given
    laid: Bytes
    covered: Mask  # the shot shows something there
    occluded: Mask  # that is a stranger, or something else in front of the background
    usable: Mask  # it is the background, and lines up
    possible: Mask  # it may be, and is if another shot shows the same
    zoom: float  # pixels of the query to one of the shot
    usual_gap: float  # between the shot and the query, in L*a*b*

    @property
    def is_alike(self) -> bool:
        return self.usual_gap < _ALIKE


class Offer(NamedTuple):
    """A shot's proposals for one part of the hole, with the best plane first."""

    proposals: list[Proposal]
    agreement: float = 0


def footprint(contexts: Sequence[Context], planes: Sequence[list[Floats]], shot: Bytes) -> Box:
    """Return the box of a shot that lies under some contexts."""
    boxes = []
    for context, own in zip(contexts, planes, strict=True):
        top, left, bottom, right = context.box
        corners = np.array([[(left, top), (right, top), (right, bottom), (left, bottom)]], float)
        for plane in own[:1]:
            points = cv2.perspectiveTransform(corners, plane)[0, :, ::-1].clip(0, shot.shape[:2])
            boxes.append(Box(*map(int, [*points.min(axis=0), *points.max(axis=0)])))
    return reduce(Box.joined, boxes) if boxes else Box(0, 0, 0, 0)


def offer_of(
    context: Context,
    shot: Bytes,
    planes: Sequence[Floats],
    matches: tuple[Floats, Floats],
    things: Things | None,
) -> Offer | str:
    """Lay a shot over one part of the hole, plane by plane; or say why it has nothing to give."""
    box, hole = context.box, context.hole
    if not (planes := [plane for plane in planes if zoom_of(plane, box) < np.inf]):
        return ASKEW
    views, covered = zip(*(warp(shot, plane, box) for plane in planes), strict=True)
    seen = overlap = covered[0] & ~hole
    if covered[0][hole].mean() < _LEAST_SHARE or np.count_nonzero(seen) < _LEAST_CONTEXT:
        return BESIDE

    # Only the place itself is compared, and not those who stand in either picture.
    if things:
        things = Things(things.here[box.slices], warp(things.there, planes[0], box)[0])
        bare = seen & ~any_thing(things.here) & ~any_thing(things.there)
        seen = bare if np.count_nonzero(bare) > _LEAST_CONTEXT else seen
    lighting = lighting_for(context.srgb, views[0], seen)
    views = tuple(map(lighting, views))
    gap = usual_gap(context, views[0], seen)
    is_alike = gap < _ALIKE
    occluded = certain = np.zeros_like(hole)
    if is_alike or not things:
        occluded = find_occluders(context, views, covered[0], seen)
    # What stands in both, such as a parked motorcycle, may be all that there is around the hole.
    ring = (context.distance > 2) & (context.distance < 4 + max(context.frame) / 25) & ~occluded
    agreement = max(
        correlation(context.srgb, view, ring & known, known)
        for view in views
        for known in ((seen,) if seen is overlap else (seen, overlap))
    )
    if agreement < (_AGREES if is_alike else _AGREES_IF_UNLIKE):
        inliers = inliers_near(context, planes[0], *matches)
        if agreement < _LEAST_AGREEMENT or inliers < _LEAST_INLIERS:
            return ASKEW
        occluded, is_alike = certain, False  # where so much differs, a difference means nothing
    if things:
        strangers = strangers_in(context, views[0], things, covered[0], is_alike=is_alike)
        occluded, certain = occluded | strangers, strangers & any_thing(things.there, CERTAIN)

    # An occluder's place is known under the first plane, so the others get it by way of the shot.
    to_box = translation(-box.left, -box.top) @ np.linalg.inv(planes[0])
    in_shot = warp_mask(occluded, to_box, Box(0, 0, *shot.shape[:2]))
    proposals = []
    for plane, view, shown in zip(planes, views, covered, strict=True):
        blocked = warp_mask(in_shot, plane, box)
        usable = shown & ~blocked
        if not is_alike:
            usable &= ~disagreeing(context, view, seen & usable)
        masks = (shown, blocked, usable, shown & ~certain & is_alike)
        proposals.append(Proposal(0, plane, lighting, view, *masks, zoom_of(plane, box), gap))
    least = _LEAST_SHARE if is_alike else _LEAST_SHARE_IF_UNLIKE
    if any(each.usable[hole].mean() > least for each in proposals):
        return Offer(proposals, max(agreement, 0))
    return OCCLUDED if occluded[hole].mean() > 0.5 else ASKEW
