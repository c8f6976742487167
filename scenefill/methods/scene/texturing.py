"""Giving a composite the query's own texture, at the working size.

A donor is blurred, and its grass is not this photo's grass. Where the photo has patches that are
close to the donor's, they take over. What only the donor has, a boat or a horizon, stays.
"""

from dataclasses import replace

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Mask, Pixels
from scenefill.images.changes import Change, changed
from scenefill.images.colour import to_bytes
from scenefill.images.regions import distance_to
from scenefill.images.resizing import SHARP_ZOOM, reduce_hole, resize, scaled
from scenefill.patches.crop import Crop
from scenefill.patches.detail import add_detail, detail_source, factor_for
from scenefill.patches.levels import levels_of
from scenefill.patches.synthesis import coarse_to_fine
from scenefill.query.context import WorkingCopy

_MARGIN = 1 / 8  # of the longer side: patches are taken from this near the fill

_ROUNDS = (2, 1)  # of search and vote, at half size and at full size
_STRIDE = 4
_CLOSE_AT_OUTLINE, _CLOSE_WITHIN = 50.0, 14.0  # levels: a redrawing that differs more is dropped
_WITHIN = 0.15  # of the query's longer side: from this depth on, the donor has its way
_COMPARED_AT = 0.25  # of the size


def with_own_texture(
    query: WorkingCopy, change: Change, taken: Mask, donor_zoom: float, seed: int, *, redraw: bool
) -> Change:
    """Lend a donor the detail that it lacks, and perhaps redraw what the query has patches for."""
    if donor_zoom < SHARP_ZOOM:
        return change
    size, rng = max(query.hole.shape), np.random.default_rng(seed)
    box = change.box.padded(max(round(_MARGIN * size), 64), query.hole.shape)
    colour, unknown = query.colour[box.slices], query.hole[box.slices]
    unknown = unknown if query.banned is None else unknown | query.banned[box.slices]
    factor = factor_for(donor_zoom)
    if factor > 1 and (source := detail_source(colour, unknown, factor)):
        change = replace(change, pixels=change.pixels.copy())
        add_detail(change.pixels, taken, source, rng)
    if not redraw:
        return change
    place = change.box.moved(-box.top, -box.left)
    hole = np.zeros_like(unknown)
    hole[place.slices] = taken
    crop = Crop(changed(colour, [change], box.top, box.left), hole, ~hole, ~(unknown | hole))
    return replace(change, pixels=redrawn(crop, size, rng)[place.slices].copy())


def redrawn(crop: Crop, query_size: int, rng: np.random.Generator) -> Pixels:
    """Return a crop whose hole already holds a fill, with that fill redrawn where that is close."""
    filled = coarse_to_fine(
        crop,
        levels_of(crop, crop.hole.size, len(_ROUNDS)),
        _ROUNDS,
        rng,
        first_search=lambda synthesis: synthesis.search(rng, iterations=4),
        search=lambda synthesis: synthesis.search(rng, iterations=1),
        layout=crop.colour,
        stride=_STRIDE,
    )
    if not filled:
        return crop.colour
    colour = filled.colour
    box = Box.around(crop.hole).padded(4, crop.hole.shape).slices
    own, donor = colour[box], crop.colour[box]
    share = _share_of(own, donor, crop.hole[box], query_size)
    mixed = cv2.blendLinear(own.astype(np.float32), donor.astype(np.float32), share, 1 - share)
    own[:] = np.rint(mixed).reshape(own.shape)
    return colour


def _share_of(own: Pixels, donor: Pixels, hole: Mask, query_size: int) -> Floats:
    """Return how much of the redrawing to take at each pixel, from 0 to 1."""
    shape = scaled(hole.shape, _COMPARED_AT)
    difference = resize(to_bytes(own), shape).astype(np.float32) - resize(to_bytes(donor), shape)
    gap = np.sqrt(cv2.GaussianBlur((difference**2).mean(axis=2), (0, 0), 2))
    depth = distance_to(reduce_hole(~hole, shape)) / (_WITHIN * _COMPARED_AT * query_size)
    close = np.interp(depth, (0, 1), (_CLOSE_AT_OUTLINE, _CLOSE_WITHIN))
    share = (2 - 2 * gap / close).clip(0, 1).astype(np.float32)
    return cv2.resize(share, hole.shape[::-1])
