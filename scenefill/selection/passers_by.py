"""Finding the passers-by in a photo, from what is detected in it and what its other shots lack.

The shots vote, and one that has somebody of its own in a place has no say there. Each detected
person, vehicle or animal goes whole or stays whole. Whatever else the shots lack goes too, if it is
a thing and not a cloud or a wave. A last cut adds shadows, and parts that were missed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask
from scenefill.blend.cut import min_cut
from scenefill.images.colour import to_lab
from scenefill.images.parts import Part
from scenefill.images.regions import dilate, distance_to, grow, usual_growth
from scenefill.images.resizing import resize, resize_mask, scaled
from scenefill.methods.same_place.occluders import Palette
from scenefill.models.things import LIKELY, patches_of
from scenefill.selection.views import View, things_by

_SMOOTHNESS, _EDGE = 2.5, 8.0  # log odds for a cut through flat colour; an edge in L*a*b*
_KEENNESS = 2.0  # next to a thing, a difference counts so many times
_SHADE = 0.05  # of the lightness, which the faintest shadow takes
_CLEARLY = 1.25  # times stronger than in the shots, a thing's outline is in the photo
_OTHER_MATERIAL = 0.55  # the cosine of DINOv2's tokens, below which a place holds something else
_MOST_ASIDE = 0.4  # of a thing: so much may match a shot by chance
_SAME_LOOK = 0.75  # the overlap of two histograms of colour
_SWAY = 0.4  # of a thing's mean width
_MATCHED_SIZE = 64  # px
_BETTER_FIT = 0.6  # of a sum of squares
# As shares of the longer side:
_LEAST_SIDE, _LEAST_SIDE_IF_SURE = 0.024, 0.006  # of a square as large as a thing
_MARGIN = 0.006  # for hair and soft edges
_REACH = 0.15  # of a shadow


class _Poll(NamedTuple):
    """What the shots that show the bare place say of each pixel."""

    voters: Bytes
    surprise: Floats  # above 1 where most of them differ from the photo
    shade: Floats  # by what share the photo is darker than most of them
    is_aside: Mask  # parallax explains the difference
    behind: Floats  # their median
    likeness: Floats | None  # the cosine of their tokens and the photo's


def passers_by_in(
    photo: Bytes, views: Sequence[View], detected: Sequence[Part], kept: Sequence[Part] = ()
) -> list[Part]:
    """Return each passer-by with a margin, largest first. None of them overlap."""
    lab, whole = to_lab(photo), Box(0, 0, *photo.shape[:2])
    tokens = patches_of(photo) if views[0].patches is not None else None
    own, theirs = things_by(tokens, lab.shape), [things_by(v.patches, lab.shape) for v in views]
    poll = _polled(lab, tokens, views, theirs)
    edges = [
        _SMOOTHNESS * np.exp(-np.square(np.diff(lab, axis=axis) / _EDGE).sum(axis=2)) + 0.2
        for axis in (0, 1)
    ]

    # The detected things.
    numbers, staying = np.zeros(whole.shape, np.int32), np.zeros(whole.shape, np.bool_)
    for part in kept:
        staying[part.box.slices] |= part.mask
    spared = staying.copy()
    for part in sorted(detected, key=lambda each: -each.area):
        if spared[part.box.slices][part.mask].mean() < 0.5 and _has_left(part, lab, views, theirs):
            numbers[part.box.slices][part.mask] = numbers.max() + 1
        else:
            staying[part.box.slices] |= part.mask
    numbers[spared] = 0
    staying &= numbers == 0

    # The others, among the regions that differ.
    odds = np.where(poll.voters > 0, np.log(poll.surprise + 0.05).clip(-1.5, 1.5), -0.1)
    near_one = dilate(staying | (numbers > 0), round(_MARGIN * max(whole.shape)))
    outside = near_one | ~dilate(poll.surprise > 1, 3)
    nothing = np.zeros_like(staying)
    differs, _ = min_cut(edge_cost=(*edges,), pixel_cost=-odds, inside=nothing, outside=outside)
    judge, unnamed = _Judge(lab, own, poll, views), nothing.copy()
    for part in _pieces(differs):
        if judge.is_a_thing(part) and not _belongs_to(staying, part):
            numbers[part.box.slices][part.mask] = numbers.max() + 1
            unnamed[part.box.slices] |= part.mask
    if not (cores := numbers > 0).any():
        return []

    # A part of a thing may be like what it hides, or lie where no shot looks.
    odds = np.log(_KEENNESS * poll.surprise + 0.05).clip(-1.5, np.where(poll.is_aside, -0.3, 1.5))
    odds = np.maximum(odds, (3 * (poll.shade / _SHADE - 1)).clip(max=3))
    odds = np.where(poll.voters > 0, odds, -0.3) + 1.5 * own
    if unnamed.any() and tokens is None:
        usual = Palette(lab, ~dilate(differs, 3)).share_of(lab)
        odds += 0.6 * np.log((Palette(lab, unnamed).share_of(lab) + 1e-4) / usual).clip(-2, 2)
    distance = distance_to(cores)
    outside = ~cores & (staying | (distance > _REACH * max(whole.shape)) | ~dilate(odds > 0, 3))
    region, _ = min_cut(edge_cost=(*edges,), pixel_cost=-odds, inside=cores, outside=outside)
    pieces, _ = ndimage.label(dilate(region, 1))
    region = ndimage.binary_fill_holes(region & np.isin(pieces, pieces[cores]))
    region = grow(region, round(_MARGIN * max(whole.shape)))
    region &= cores | ~dilate(staying, usual_growth(whole.shape))
    return _shared_out(region, numbers)


def _polled(
    lab: Floats, tokens: Floats | None, views: Sequence[View], things: Sequence[Floats]
) -> _Poll:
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
    return _Poll(voters, surprise, shade, is_aside, behind, likeness)


def _shade_of(lab: Floats, view: View) -> Floats:
    """Return by what share the photo is darker than a shot, even if that lies a little aside."""
    here, there = (cv2.GaussianBlur(each[..., 0], (0, 0), 2) + 16 for each in (lab, view.lab))
    side = 2 * round(view.parallax * max(lab.shape) / 2) + 1
    return 1 - here / cv2.erode(there, np.ones((side, side), np.uint8))


def _cosines(first: Floats, second: Floats | None) -> Floats:
    assert second is not None
    lengths = np.linalg.norm(first, axis=2) * np.linalg.norm(second, axis=2)
    return (first * second).sum(axis=2) / lengths


def _has_left(part: Part, lab: Floats, views: Sequence[View], things: Sequence[Floats]) -> bool:
    """Tell whether some shot plainly lacks a thing, or else whether none of them has it."""
    still = unclear = 0
    near = part.box.padded(4, lab.shape)
    mask = part.within(near)
    for view, odds in zip(views, things, strict=True):
        seen = mask & view.covered[near.slices]
        if seen.sum() < 0.3 * part.area:
            continue
        here, there = lab[near.slices], view.lab[near.slices]
        changed = (view.surprise[near.slices][seen] > 1).mean()
        taken = (odds[near.slices][seen] > LIKELY).mean()
        has_outline = _CLEARLY * _outline_in(there, seen) > _outline_in(here, seen)
        has_shifted = view.has_parallax and view.is_aside[near.slices][seen].mean() > 0.8
        if (changed < 0.2 and (has_outline or taken > 0.5 or changed < 0.05)) or has_shifted:
            still += 1
        elif _has_walked(part, lab, view):
            return True
        elif taken > 0.6 and _overlap(here[seen], there[seen]) > _SAME_LOOK:
            still += 1  # a friend who poses is never quite still
        elif taken < 0.3 and changed > 0.4 and not has_outline:
            return True
        else:
            unclear += 1
    return unclear > 2 * still


def _has_walked(part: Part, lab: Floats, view: View) -> bool:
    """Tell whether a shot has the very thing nearby, but further off than a pose or parallax."""
    leeway = _SWAY * part.area / part.box.shape[0] + 2 * view.parallax * max(lab.shape) + 2
    near = part.box.padded(round(2 * leeway + part.box.shape[1]), lab.shape)
    zoom = min(_MATCHED_SIZE / max(part.box.shape), 1)
    pair = (lab[part.box.slices], view.lab[near.slices])
    thing, around = (resize(each, scaled(each.shape, zoom)) for each in pair)
    mask = resize_mask(part.mask, thing.shape[:2]).view(np.uint8)
    gaps = cv2.matchTemplate(around, thing, cv2.TM_SQDIFF, mask=mask)
    rows, columns = np.indices(gaps.shape) / zoom
    steps = np.hypot(rows + near.top - part.box.top, columns + near.left - part.box.left)
    return bool(gaps.min() < _BETTER_FIT * gaps[steps <= leeway + 1 / zoom].min())


def _overlap(first: Floats, second: Floats) -> float:
    bins = [np.linspace(0, 100.1, 6), *[np.array([-129, -10, 10, 129])] * 2]
    counts = [np.histogramdd(each, bins)[0] for each in (first, second)]
    return float(np.minimum(*counts).sum() / len(first))


def _outline_in(lab: Floats, mask: Mask) -> float:
    """Return how strong a picture's edges are along the outline of a mask."""
    smooth = cv2.GaussianBlur(lab, (0, 0), 1)
    ranges = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    return float(np.linalg.norm(ranges[dilate(mask, 1) & dilate(~mask, 1)], axis=1).sum())


class _Judge(NamedTuple):
    """Tells things from the other regions in which a photo differs from its shots."""

    lab: Floats
    things: Floats
    poll: _Poll
    views: Sequence[View]

    def is_a_thing(self, part: Part) -> bool:
        side, near = max(self.lab.shape), part.box.padded(4, self.lab.shape)
        mask, poll = part.within(near), self.poll

        def mean(values: Floats | Bytes | Mask) -> float:
            return float(values[near.slices][mask].mean())

        is_known, is_agreed = mean(self.things) > 0.3, mean(poll.voters) > 1.5
        least = _LEAST_SIDE_IF_SURE if is_known or is_agreed else _LEAST_SIDE
        # A step of the camera uncovers strips as wide as the parallax.
        least = max(least, 0 if is_known else min(view.parallax for view in self.views))
        if part.area < (least * side) ** 2:
            return False
        aside = [
            mean(view.is_aside) > _MOST_ASIDE for view in self.views if mean(view.covered) > 0.5
        ]
        if 2 * sum(aside) > len(aside):
            return False
        if is_known:
            return True
        here, there = (_outline_in(each[near.slices], mask) for each in (self.lab, poll.behind))
        if here <= _CLEARLY * there:
            return False
        # A cloud gives way to another cloud. A token is too large to tell this of a speck.
        is_speck = part.area < (_LEAST_SIDE * side) ** 2
        limit = (1 + _OTHER_MATERIAL) / 2 if is_speck else _OTHER_MATERIAL
        return poll.likeness is None or mean(poll.likeness) < limit


def _belongs_to(staying: Mask, part: Part) -> bool:
    """A small region beside somebody who stays is their moving hand, or their shadow."""
    near = part.box.padded(2 * round(_MARGIN * max(staying.shape)) + 1, staying.shape)
    touched = dilate(part.within(near), near.shape[0] - part.box.shape[0]) & staying[near.slices]
    return bool(touched.any()) and part.area < (2 * _LEAST_SIDE * max(staying.shape)) ** 2


def _pieces(mask: Mask) -> list[Part]:
    numbers, _ = ndimage.label(dilate(mask, 1))
    return _parts(numbers * mask)


def _parts(numbers: Ints) -> list[Part]:
    found = ((n, near) for n, near in enumerate(ndimage.find_objects(numbers), 1) if near)
    parts = [Part(Box(y.start, x.start, y.stop, x.stop), numbers[y, x] == n) for n, (y, x) in found]
    return sorted(parts, key=lambda part: -part.area)


def _shared_out(region: Mask, numbers: Ints) -> list[Part]:
    """Give each pixel of a region to the nearest of the numbered things."""
    nearest = ndimage.distance_transform_edt(
        numbers == 0, return_distances=False, return_indices=True
    )
    return _parts(numbers[tuple(nearest)] * region)
