"""Redrawing a fill from the photo's own patches, with the donor as the layout.

A donor is blurred, and its grass is not this photo's grass. Where the photo has patches that are
close to the donor's, they take over. What only the donor has, a boat or a horizon, stays.
"""

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Mask, Pixels
from scenefill.images.colour import to_bytes
from scenefill.images.regions import distance_to
from scenefill.images.resizing import reduce_hole, resize, scaled
from scenefill.patches.levels import levels_of
from scenefill.patches.site import Site
from scenefill.patches.synthesis import coarse_to_fine

_ROUNDS = (2, 1)  # of search and vote, at half size and at full size
_STRIDE = 4
_CLOSE_AT_OUTLINE, _CLOSE_WITHIN = 50.0, 14.0  # levels: a redrawing that differs more is dropped
_WITHIN = 0.15  # of the query's longer side: from this depth on, the donor has its way
_COMPARED_AT = 0.25  # of the size


def redrawn(site: Site, query_size: int, rng: np.random.Generator) -> Pixels:
    """Return a site whose hole already holds a fill, with that fill redrawn where that is close."""
    colour = coarse_to_fine(
        site,
        levels_of(site, site.hole.size, len(_ROUNDS)),
        _ROUNDS,
        rng,
        first_search=lambda synthesis: synthesis.search(rng, iterations=4),
        search=lambda synthesis: synthesis.search(rng, iterations=1),
        layout=site.colour,
        stride=_STRIDE,
    )
    if colour is None:
        return site.colour
    box = Box.around(site.hole).padded(4, site.hole.shape).slices
    own, donor = colour[box], site.colour[box]
    share = _share_of(own, donor, site.hole[box], query_size)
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
