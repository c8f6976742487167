"""Moving a region, and letting the background rearrange itself around it."""

from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box, Ints, Mask, Pixels
from scenefill.blend.poisson import fill_smoothly
from scenefill.editing.bidirectional import Bidirectional
from scenefill.editing.pins import CrowdedError, Pin
from scenefill.editing.stitching import stitched
from scenefill.editing.target import Sources, Target
from scenefill.images.changes import Change, changed
from scenefill.images.colour import as_seen
from scenefill.images.parts import Part
from scenefill.images.regions import distance_to
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.features import Pyramid, any_in_blocks, level_for

# These are in widths of a square as large as the region.
_LEEWAY = 0.35  # how far from the old and the new place the background may change
_SUPPLY = 1.5  # how far from them it may be copied from
_OUTSKIRTS = 0.1  # what lies this near the old place may be part of the object, and need not stay
_BLENDING_REACH = 0.08

_LEAST_SIZE = 40  # px: a smaller region counts as this
_COARSEST_DEPTH = 12  # px from the region's middle to its outline
_COARSEST_PIXELS = 100_000  # at most, which bounds the time for a thin or far-moved region
_LEAST_SOURCES = 400
_ROUNDS = 16


class _Start(NamedTuple):
    """The picture with the region in its new place, before anything is rearranged."""

    pixels: Pixels
    vacant: Mask  # what is still to be interpolated
    arrived: Part
    staying: Mask  # what of the region is kept in its old place too
    neighbours: Mask


def reshuffled(
    pixels: Pixels,
    region: Part,
    arrival: Change,
    start: str,
    rng: np.random.Generator,
    neighbours: Mask | None = None,
) -> Pixels:
    """Return a picture in which a region has left, and `arrival` stands in its new place.

    The old place starts by "swap", "interpolate" or "clone" (Barnes et al. 2009, section 4.2).
    The `neighbours` stay as they are, and nothing is copied from them.
    """
    size = max(np.sqrt(np.count_nonzero(region.mask)), np.sqrt(arrival.mask.sum()), _LEAST_SIZE)
    window = region.box.joined(arrival.box).padded(round(_SUPPLY * size), pixels.shape)
    before, old = pixels[window.slices], region.within(window)
    step = (np.add(arrival.box[:2], arrival.box[2:]) - np.add(region.box[:2], region.box[2:])) // 2
    is_free = ~Part(arrival.box, arrival.mask).within(window)
    begun, vacant = _swapped(before, old, step) if start == "swap" else (before, old)
    begun = changed(begun, [arrival], window.top, window.left)
    arrived = Part(arrival.box.moved(-window.top, -window.left), arrival.mask)
    staying = old & is_free & (start == "clone")
    others = np.zeros_like(old) if neighbours is None else neighbours[window.slices]
    first = _Start(begun, vacant & is_free & ~staying, arrived, staying, others)
    result = pixels.copy()
    result[window.slices] = _rearranged(before, old, first, size, rng)
    return result


def _swapped(pixels: Pixels, old: Mask, step: Ints) -> tuple[Pixels, Mask]:
    """Give the old place what the new one covers. Also return where there is none of that."""
    here = there = np.argwhere(old)
    swapped, vacant = pixels.copy(), old.copy()
    while len(here) and step.any():  # after a short move the two overlap, so look further on
        there = there + step
        is_inside = ((there >= 0) & (there < old.shape)).all(axis=1)
        here, there = here[is_inside], there[is_inside]
        is_left = old[tuple(there.T)]
        swapped[tuple(here.T)], vacant[tuple(here.T)] = pixels[tuple(there.T)], is_left
        here, there = here[is_left], there[is_left]
    return swapped, vacant


def _rearranged(
    before: Pixels, old: Mask, start: _Start, size: float, rng: np.random.Generator
) -> Pixels:
    """Make a start coherent and complete, with no patch of the region but where it is pinned.

    The source is the picture as it was, and below that the rows in which the region has arrived.
    """
    whole, new = Box(0, 0, *old.shape), start.arrived
    banned = old | start.neighbours
    arrived, level = new.within(whole), _coarsest_level(old, banned)
    is_far = distance_to(arrived | (old & ~start.staying)) > _LEEWAY * size
    is_kept = is_far | start.staying | (start.neighbours & ~arrived)
    first, _, last, _ = new.box.padded(PATCH << level, old.shape)
    source = np.vstack([before, fill_smoothly(start.pixels[first:last], start.vacant[first:last])])
    blank = np.zeros_like(old[first:last])
    usable, present = np.vstack([~banned, blank]), np.vstack([~old | is_kept, arrived[first:last]])
    wanted = np.vstack([~is_far & ~banned & (distance_to(old) > _OUTSKIRTS * size), blank])
    down = len(before) - first
    pins = [
        Pin(Part(new.box.moved(down, 0), new.mask), np.array([-down, 0])),
        Pin(Part(whole, is_kept), np.zeros(2, int)),
    ]
    sources = Sources(as_seen(source), usable, wanted, in_place=True)
    # Interpolating the colours would leave no texture, and draw the photo's dullest patches.
    features = Pyramid(as_seen(start.pixels), ~start.vacant).features(level)
    features = fill_smoothly(features, any_in_blocks(start.vacant, level))
    target = Target(Bidirectional(sources.at(level), features), level, pins)
    target.fields.search(rng, 4, both_ways=True)
    target.settle(rng, _ROUNDS, completeness=1)
    target = target.refined(sources, old.shape, rng)
    return stitched(target, source, present, old.shape, _BLENDING_REACH * size)


def _coarsest_level(old: Mask, banned: Mask) -> int:
    depth = min(distance_to(~old).max(), min(old.shape))
    wanted = int(np.ceil(np.log2(depth / _COARSEST_DEPTH)))
    for level in range(max(wanted, level_for(old.size, _COARSEST_PIXELS)), -1, -1):
        sources = np.count_nonzero(patches_within(~any_in_blocks(banned, level)))
        if sources >= (_LEAST_SOURCES if level else 1):
            return level
    raise CrowdedError
