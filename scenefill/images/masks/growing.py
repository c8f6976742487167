"""Growing a mark, since a tight one leaves an object's outline behind for the fill to continue."""

from collections.abc import Iterator
from itertools import product

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.images.colour import to_srgb
from scenefill.images.parts import joined_to
from scenefill.images.picture import Picture
from scenefill.images.regions import blur_known, distance_to, grow, usual_growth

_SMALL_GROWTH, _GROWTH_BY_SIZE = 3, 0.1  # px, and of the root of a mark's area: at most both
_BLOCK = 16  # px: lossy formats keep colour in such blocks, and an edge's colour runs through them
_BEYOND = 8  # px: a ring that shows how much the colour varies of itself
_RINGING, _DETAIL, _NEARBY = 1.5, 4.0, 8.0  # px: of Gaussians
_MARGIN, _TILE = 4, 256  # px
_NOISE, _CLEARLY = 0.4, 2.0  # levels, and times the ring's variation
_PLAIN = 6  # levels of detail in brightness; more would hide a fringe
_EDGE = 14  # levels within three pixels: the outline of a neighbour, which must stay


def growth_of(marked: Mask, shape: tuple[int, int]) -> int:
    """Return the radius for a mark in a picture of this shape. A small mark never grows by much."""
    by_size = _SMALL_GROWTH + _GROWTH_BY_SIZE * np.sqrt(np.count_nonzero(marked))
    return min(usual_growth(shape), round(by_size))


def with_fringe(marked: Mask, radius: int, picture: Picture) -> Mask:
    """Grow a mark, and take in the colour that compression has spread beyond that.

    Only pixels outside the mark are looked at.
    """
    hole = grow(marked, radius)
    if not picture.origin.is_lossy or radius >= _BLOCK or picture.colour.shape[2] == 1:
        return hole
    for tile in _tiles_over(Box.around(marked).padded(_BLOCK, hole.shape)):
        near = tile.padded(_BLOCK + _BEYOND, hole.shape)
        if marked[near.slices].any() and not hole[tile.slices].all():
            colour = to_srgb(picture.colour[near.slices], None)
            widened = _with_fringe(marked[near.slices], radius, colour)
            hole[tile.slices] |= widened[tile.moved(-near.top, -near.left).slices]
    return hole


def _tiles_over(box: Box) -> Iterator[Box]:
    """The box of a wire, or of some specks, may be the whole of a large photo."""
    for top, left in product(range(box.top, box.bottom, _TILE), range(box.left, box.right, _TILE)):
        yield Box(top, left, top + _TILE, left + _TILE).meeting(box)


def _with_fringe(marked: Mask, radius: int, srgb: Bytes) -> Mask:
    distance = distance_to(marked)
    known = distance > radius
    rim, band = (known & (distance <= reach) for reach in (radius + _MARGIN, _BLOCK))
    ring = (distance > _BLOCK) & (distance <= _BLOCK + _BEYOND)
    ycc = cv2.cvtColor(srgb, cv2.COLOR_RGB2YCrCb).astype(np.float32)
    detail = ycc - blur_known(ycc, known, _DETAIL)
    tint = np.hypot(detail[..., 1], detail[..., 2])
    usual = _CLEARLY * _mean_near(tint, ring, _NEARBY) + _NOISE
    stained = band & (_mean_near(tint, band, _DETAIL) > usual)
    stained |= rim & (_mean_near(tint, rim, _DETAIL) > usual)
    stained &= _mean_near(np.abs(detail[..., 0]), ring, _NEARBY) < _PLAIN
    ranges = cv2.morphologyEx(blur_known(ycc, known, _RINGING), cv2.MORPH_GRADIENT, np.ones((3, 3)))
    edges = (ranges > _EDGE).any(axis=2) & known & ~rim
    fringe = band & _widened(stained) & ~_widened(edges)
    return joined_to(~known, ~known | fringe)


def _widened(mask: Mask) -> Mask:
    return grow(mask, _MARGIN) if mask.any() else mask


def _mean_near(values: Floats, where: Mask, sigma: float) -> Floats:
    return blur_known(values[..., None], where, sigma)[..., 0]
