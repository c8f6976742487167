"""Finding the passers-by in a photo, from what is detected in it and what its other shots lack.

Each detected person, vehicle or animal goes whole or stays whole. Whatever else most shots lack
goes too, if it is a thing and not a cloud or a wave. A last cut adds shadows and missed parts.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from scenefill.arrays import Bytes, Floats, Ints, Mask
from scenefill.blend.cut import min_cut
from scenefill.images.colour import to_lab
from scenefill.images.parts import Part, joined_to, numbered_parts, pieces_of
from scenefill.images.regions import dilate, grow, usual_growth, without_gaps
from scenefill.images.resizing import resize, resize_mask, scaled
from scenefill.methods.same_place.agreement import outline_in
from scenefill.methods.same_place.occluders import Palette
from scenefill.models.things import LIKELY, patches_of
from scenefill.selection.poll import Poll, polled, things_in_the_way
from scenefill.selection.views import PEOPLE, VEHICLES, View, things_by

_SMOOTHNESS, _EDGE = 2.5, 8.0  # log odds for a cut through flat colour; an edge in L*a*b*
_KEENNESS = 2.0  # next to a thing, a difference counts so many times
_SHADE = 0.05  # of the lightness, which the faintest shadow takes
_CLEARLY = 1.25  # times stronger than in the shots, a thing's outline is in the photo
_OTHER_MATERIAL = 0.55  # the cosine of DINOv2's tokens, below which a place holds something else
_MOST_ASIDE = 0.4  # of a thing: so much may match a shot by chance
_SAME_LOOK = 0.75  # the overlap of two histograms of colour
_CARRIED = 0.2  # of its bearer's area, at most
_SHADOW = 2.0  # times a thing's height, at most
_SWAY = 0.4  # of a thing's mean width
_MATCHED_SIZE = 64  # px
_BETTER_FIT = 0.6  # of a sum of squares
# As shares of the longer side:
_LEAST_SIDE, _LEAST_SIDE_IF_SURE = 0.024, 0.006  # of a square as large as a thing
_MARGIN = 0.006  # for hair and soft edges
_REACH = 0.15  # of a shadow


def passers_by_in(
    photo: Bytes, views: Sequence[View], detected: Sequence[Part], kept: Sequence[Part] = ()
) -> list[Part]:
    """Return each passer-by with a margin, largest first. None of them overlap."""
    lab, shape = to_lab(photo), photo.shape[:2]
    margin, nothing = round(_MARGIN * max(shape)), np.zeros(shape, np.bool_)
    tokens = patches_of(photo) if views[0].patches is not None else None
    kinds = things_by(tokens, shape)
    own, theirs = kinds.sum(axis=2), [things_in_the_way(view, kinds) for view in views]
    poll = polled(lab, tokens, views, theirs)
    down, right = (
        _SMOOTHNESS * np.exp(-np.square(np.diff(lab, axis=axis) / _EDGE).sum(axis=2)) + 0.2
        for axis in (0, 1)
    )
    cut = partial(min_cut, edge_cost=(down, right))

    # Each detected thing goes whole or stays whole.
    numbers, spared = np.zeros(shape, np.int32), nothing.copy()
    for box, mask in kept:
        spared[box.slices] |= mask
    staying = spared.copy() if detected else spared | _in_every_shot(kinds, views)
    for part in sorted(detected, key=lambda each: -each.area):
        if spared[part.box.slices][part.mask].mean() < 0.5 and _has_left(part, lab, views, theirs):
            numbers[part.box.slices][part.mask] = numbers.max() + 1
        else:
            staying[part.box.slices] |= part.mask
    numbers[spared] = 0
    staying &= numbers == 0
    # The shots can restore a bit of a parked car, but not of somebody's face.
    untouched = spared | (staying & (kinds[..., PEOPLE] > LIKELY))

    # Other things are among the regions that differ.
    odds = np.where(poll.voters > 0, np.log(poll.surprise + 0.05).clip(-1.5, 1.5), -0.1)
    outside = dilate(untouched | (numbers > 0), margin) | ~dilate(poll.surprise > 1, 3)
    differs, _ = cut(pixel_cost=-odds, inside=nothing, outside=outside)
    own *= ~dilate(staying, margin)
    judge = _Judge(lab, own, dilate(staying, 4 * margin), poll, views)
    unnamed = nothing.copy()
    for part in pieces_of(differs, 1):
        if judge.is_a_thing(part):
            numbers[part.box.slices][part.mask] = _number_for(part, numbers, 3 * margin)
            unnamed[part.box.slices] |= part.mask
    if not (cores := numbers > 0).any():
        return []

    # Add the shadows, and the parts that are like what they hide or lie where no shot looks.
    odds = np.log(_KEENNESS * poll.surprise + 0.05).clip(-1.5, np.where(poll.is_aside, -0.3, 1.5))
    odds = np.maximum(odds, (3 * (poll.shade / _SHADE - 1)).clip(max=3))
    odds = np.where(poll.voters > 0, odds, -0.3) + 1.5 * own
    if unnamed.any() and tokens is None:
        usual = Palette(lab, ~dilate(differs, 3)).share_of(lab)
        odds += 0.6 * np.log((Palette(lab, unnamed).share_of(lab) + 1e-4) / usual).clip(-2, 2)
    # The outline of a parked vehicle may take in what is carried past it.
    staying &= untouched | (kinds[..., VEHICLES] < LIKELY) | poll.is_aside
    outside = ~cores & (staying | ~_within_reach(numbers) | ~dilate(odds > 0, 3))
    region, _ = cut(pixel_cost=-odds, inside=cores, outside=outside)
    region = grow(without_gaps(joined_to(cores, region, 1)), margin)
    return _shared_out(region & (cores | ~dilate(untouched, usual_growth(shape))), numbers)


def _number_for(part: Part, numbers: Ints, reach: int) -> int:
    """A small thing that touches a large one is carried by it, and any other gets a new number."""
    near = part.box.padded(reach, numbers.shape)
    contacts = np.bincount(numbers[near.slices][dilate(part.within(near), reach)], minlength=2)
    nearest = int(contacts[1:].argmax()) + 1
    is_carried = contacts[nearest] and part.area < _CARRIED * np.count_nonzero(numbers == nearest)
    return nearest if is_carried else int(numbers.max()) + 1


def _within_reach(numbers: Ints) -> Mask:
    reached = np.zeros(numbers.shape, np.bool_)
    for box, _ in numbered_parts(numbers):
        reach = min(_SHADOW * max(box.shape), _REACH * max(numbers.shape))
        reached[box.padded(round(reach), numbers.shape).slices] = True
    return reached


def _in_every_shot(kinds: Floats, views: Sequence[View]) -> Mask:
    """With no detector, a blob of the map stays if every shot has that kind in most of it."""
    own = kinds > LIKELY
    shared = np.all([things_by(view.patches, own.shape) > LIKELY for view in views], axis=0)
    found = np.zeros(own.shape[:2], np.bool_)
    for kind in range(own.shape[2]):
        for box, mask in pieces_of(own[..., kind], 1):
            found[box.slices] |= mask & (shared[box.slices][mask, kind].mean() > 0.7)
    return found & ~dilate(own.any(axis=2) & ~found, round(2 * _MARGIN * max(found.shape)))


def _has_left(part: Part, lab: Floats, views: Sequence[View], things: Sequence[Floats]) -> bool:
    """Tell whether some shot plainly lacks a thing, or else whether none of them has it."""
    still = unclear = 0
    near = part.box.padded(4, lab.shape)
    mask = part.within(near)
    for view, odds in zip(views, things, strict=True):
        seen = mask & view.covered[near.slices]
        if seen.sum() < 0.15 * part.area:
            continue
        here, there = lab[near.slices], view.lab[near.slices]
        changed = (view.surprise[near.slices][seen] > 1).mean()
        taken = (odds[near.slices][seen] > LIKELY).mean()
        has_outline = _CLEARLY * outline_in(there, seen) > outline_in(here, seen)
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


class _Judge(NamedTuple):
    """Tells things from the other regions in which a photo differs from its shots."""

    lab: Floats
    things: Floats
    beside_one_that_stays: Mask
    poll: Poll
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
        # That may be a moving hand, or a near part that parallax has put aside.
        is_small = part.area < (2 * _LEAST_SIDE * side) ** 2
        may_have_slid = not is_known and any(view.has_parallax for view in self.views)
        if mean(self.beside_one_that_stays) and (is_small or may_have_slid):
            return False
        aside = [
            mean(view.is_aside) > _MOST_ASIDE for view in self.views if mean(view.covered) > 0.5
        ]
        if 2 * sum(aside) > len(aside):
            return False
        if is_known:
            return True
        here, there = (outline_in(each[near.slices], mask) for each in (self.lab, poll.behind))
        if here <= _CLEARLY * there:
            return False
        # A cloud gives way to another cloud. A token is too large to tell this of a speck.
        is_speck = part.area < (_LEAST_SIDE * side) ** 2
        limit = (1 + _OTHER_MATERIAL) / 2 if is_speck else _OTHER_MATERIAL
        return poll.likeness is None or mean(poll.likeness) < limit


def _shared_out(region: Mask, numbers: Ints) -> list[Part]:
    """Give each pixel of a region to the nearest of the numbered things."""
    nearest = ndimage.distance_transform_edt(
        numbers == 0, return_distances=False, return_indices=True
    )
    return numbered_parts(numbers[tuple(nearest)] * region)
