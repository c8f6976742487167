"""Moving a region, and letting the background rearrange itself around it."""

from dataclasses import replace

import numpy as np

from scenefill.arrays import Box, Ints, Mask, Pixels
from scenefill.blend.poisson import fill_smoothly
from scenefill.editing.bidirectional import Bidirectional
from scenefill.editing.pins import CrowdedError, Pin
from scenefill.editing.stitching import stitched
from scenefill.editing.target import Sources, Target
from scenefill.images.changes import Change, changed
from scenefill.images.parts import Part
from scenefill.images.picture import colour_of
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


def reshuffled(
    pixels: Pixels, region: Part, arrival: Change, start: str, rng: np.random.Generator
) -> Pixels:
    """Return a picture in which a region has left, and `arrival` stands in its new place.

    The old place starts by "swap", "interpolate" or "clone" (Barnes et al. 2009, section 4.2).
    """
    size = max(np.sqrt(np.count_nonzero(region.mask)), np.sqrt(arrival.mask.sum()), _LEAST_SIZE)
    window = region.box.joined(arrival.box).padded(round(_SUPPLY * size), pixels.shape)
    inward = (-window.top, -window.left)
    before, old = pixels[window.slices], region.within(window)
    step = (np.add(arrival.box[:2], arrival.box[2:]) - np.add(region.box[:2], region.box[2:])) // 2
    arrival = replace(arrival, box=arrival.box.moved(*inward))
    begun = before if start == "clone" else fill_smoothly(before, old)
    begun = changed(_swapped(begun, old, step) if start == "swap" else begun, [arrival])
    result = pixels.copy()
    result[window.slices] = _rearranged(
        before, begun, old, Part(arrival.box, arrival.mask), size, rng, stays=start == "clone"
    )
    return result


def _swapped(pixels: Pixels, old: Mask, step: Ints) -> Pixels:
    """Give the old place what the new one covers, where that is in the picture."""
    here = there = np.argwhere(old)
    swapped = pixels.copy()
    while len(here) and step.any():  # after a short move the two overlap, so look further on
        there = there + step
        is_inside = ((there >= 0) & (there < old.shape)).all(axis=1)
        here, there = here[is_inside], there[is_inside]
        swapped[tuple(here.T)] = pixels[tuple(there.T)]
        is_left = old[tuple(there.T)]
        here, there = here[is_left], there[is_left]
    return swapped


def _rearranged(
    before: Pixels,
    begun: Pixels,
    old: Mask,
    new: Part,
    size: float,
    rng: np.random.Generator,
    *,
    stays: bool,
) -> Pixels:
    """Make `begun` coherent and complete, with no patch of the region but at its new place.

    The source is the picture as it was, and below that the rows in which the region has arrived.
    """
    whole = Box(0, 0, *old.shape)
    arrived, level = new.within(whole), _coarsest_level(old)
    is_far = distance_to(arrived if stays else arrived | old) > _LEEWAY * size
    is_kept = is_far | (old & ~arrived) if stays else is_far
    first, _, last, _ = new.box.padded(PATCH << level, old.shape)
    source = np.vstack([before, begun[first:last]])
    blank = np.zeros_like(old[first:last])
    usable, present = np.vstack([~old, blank]), np.vstack([~old | is_kept, arrived[first:last]])
    wanted = np.vstack([~is_far & (distance_to(old) > _OUTSKIRTS * size), blank])
    down = len(before) - first
    pins = [
        Pin(Part(new.box.moved(down, 0), new.mask), np.array([-down, 0])),
        Pin(Part(whole, is_kept), np.zeros(2, int)),
    ]
    sources = Sources(colour_of(source), usable, wanted)
    features = Pyramid(colour_of(begun), np.ones_like(old)).features(level)
    target = Target(Bidirectional(sources.at(level), features), level, pins)
    target.fields.search(rng, 4, both_ways=True)
    target.settle(rng, _ROUNDS, completeness=1)
    target = target.refined(sources, old.shape, rng)
    return stitched(target, source, present, old.shape, _BLENDING_REACH * size)


def _coarsest_level(old: Mask) -> int:
    depth = min(distance_to(~old).max(), min(old.shape))
    wanted = int(np.ceil(np.log2(depth / _COARSEST_DEPTH)))
    for level in range(max(wanted, level_for(old.size, _COARSEST_PIXELS)), -1, -1):
        sources = np.count_nonzero(patches_within(~any_in_blocks(old, level)))
        if sources >= (_LEAST_SOURCES if level else 1):
            return level
    raise CrowdedError
