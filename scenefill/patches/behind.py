"""Filling a hole as if its neighbours were not there, and then laying them back on top."""

from dataclasses import replace

import cv2
import numpy as np

from scenefill.arrays import Box, Mask, Pixels
from scenefill.blend.seams import close_seams, steps_around
from scenefill.images.regions import copy_where, distance_to
from scenefill.patches.crop import Crop, Filled
from scenefill.patches.levels import levels_of
from scenefill.patches.synthesis import FINEST_PIXELS, coarse_to_fine

# These are in widths of a square as large as the hole.
_BEHIND = 0.25  # how far the background is carried on behind a neighbour
_CLOSING = 0.04  # how far a neighbour's outline may bulge into the hole
_FADING = 0.06  # how far a step along a neighbour is blended away
_BULGE = 0.22  # of the blurred mask of the neighbours
_EDGE = 25.0  # levels: a larger step along a neighbour is its outline
_ROUNDS = (3, 2)


def behind(crop: Crop) -> Crop:
    """Return a crop in which only the background is known, and only that may be copied."""
    if crop.front is None or crop.background is None:
        return replace(crop)
    hidden = crop.front & crop.known
    reach = _BEHIND * _width_of(crop.hole)
    near = Box.around(crop.hole).padded(round(reach), crop.hole.shape).slices
    hole = crop.hole.copy()
    hole[near] |= hidden[near] & (distance_to(crop.hole[near]) <= reach)
    usable = crop.usable & crop.background & ~hidden
    if not usable.any():
        return replace(crop)
    return replace(crop, hole=hole, known=crop.known & ~hidden, usable=usable)


def in_front(crop: Crop, filled: Filled, rng: np.random.Generator) -> Filled:
    """Lay the neighbours back over a fill of `behind(crop)`, and close those that the hole cuts."""
    if crop.front is None:
        return filled
    width = _width_of(crop.hole)
    near = Box.around(crop.hole).padded(round(_BEHIND * width) + 16, crop.hole.shape).slices
    hole, front = crop.hole[near], crop.front[near] & crop.known[near]
    colour, background = crop.colour[near].copy(), filled.colour[near]
    copy_where(hole, background, colour)
    # The masks err on the large side, so what lies back on top has a rim of true background.
    down, right = (
        each.without_edges(_EDGE) for each in steps_around(hole, colour, background, front)
    )
    close_seams(colour, hole, down, right, _FADING * width)
    if (cap := _cap(hole, front, _CLOSING * width)).any():
        known = crop.known[near] | hole
        colour = _redrawn(Crop(colour, cap, known & ~cap, known & ~cap), rng)
    filled.colour[near] = colour
    return filled


def _cap(hole: Mask, front: Mask, depth: float) -> Mask:
    """Return the rounded piece of the hole in which each neighbour's outline closes."""
    zoom = min(4 / depth, 1)
    small = cv2.resize(front.astype(np.float32), None, None, zoom, zoom, cv2.INTER_AREA)
    blurred = cv2.GaussianBlur(small, (0, 0), max(depth * zoom, 2))
    return hole & (cv2.resize(blurred, hole.shape[::-1]) > _BULGE)


def _redrawn(crop: Crop, rng: np.random.Generator) -> Pixels:
    filled = coarse_to_fine(
        crop,
        levels_of(crop, FINEST_PIXELS, len(_ROUNDS)),
        _ROUNDS,
        rng,
        first_search=lambda synthesis: synthesis.search(rng, iterations=4),
        search=lambda synthesis: synthesis.search(rng),
    )
    return filled.colour if filled else crop.colour


def _width_of(hole: Mask) -> float:
    return max(float(np.count_nonzero(hole)) ** 0.5, 32)
