"""Finding what stands in a photo but in none of some other shots of its place.

Each shot is laid over the photo. What differs is a thing in the photo or a thing in the shot,
and it belongs to the picture in which its outline is an edge.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.blend.cut import min_cut
from scenefill.images.colour import to_lab
from scenefill.images.regions import dilate, grow
from scenefill.methods.same_place.exposure import exposed, exposure_curves
from scenefill.methods.same_place.keypoints import TOLERANCE
from scenefill.methods.same_place.occluders import Palette
from scenefill.methods.same_place.registration import even_contrast, warp

SIZE = 512  # px: the photo's longer side; the lengths below are at this size

_LEAST_COVER = 0.1  # of the photo
_LEAST_DIFFERENCE, _USUAL_DIFFERENCES = 9.0, 4.0  # in L*a*b*, and in medians
_FLOW_REACH = (4, 20)  # px over which trusted flow is spread: near the pixel, and failing that
_LIGHT_REACH = 40  # px
_SMOOTHNESS, _EDGE = 2.5, 8.0  # log odds for a cut through flat colour; an edge in L*a*b*
_KEENNESS = 2.5  # next to a thing, a difference counts so many times
_LEAST_AREA = 150  # px
_MARGIN = 6  # px, for hair and soft edges
_CLEARLY = 1.25  # times stronger than in the shot, a thing's outline is in the photo
_BURNT = 252  # levels
_MOST_PARALLAX = 20  # px
_MOST_ASIDE = 0.4  # of a thing: so much may match a shot by chance


class View(NamedTuple):
    """A shot as seen from the photo's viewpoint, in its light."""

    lab: Floats
    covered: Mask
    surprise: Floats  # each pixel's difference from the photo, where 1 is more than chance
    parallax: float  # px by which near things lie aside from far ones
    is_aside: Mask  # the shot shows this part of the photo too, where parallax may have put it


def view_of(photo: Bytes, shot: Bytes, here: Floats, there: Floats) -> View | None:
    """Lay a shot over the photo by their common points, and follow parallax by optical flow."""
    homography, _ = cv2.findHomography(here, there, cv2.RANSAC, TOLERANCE * max(photo.shape))
    if homography is None:
        return None
    laid, covered = warp(shot, homography, Box(0, 0, *photo.shape[:2]))
    if covered.mean() < _LEAST_COVER:
        return None
    is_burnt = laid >= _BURNT  # which says only that a channel is at least so light
    laid = exposed(laid, exposure_curves(photo, laid, covered))
    laid = np.where(is_burnt, np.maximum(laid, photo), laid)
    own, places = to_lab(photo), _places_in(laid, photo, covered)
    views = [to_lab(laid), to_lab(cv2.remap(laid, places, None, cv2.INTER_LINEAR))]
    covered &= cv2.remap(covered.view(np.uint8), places, None, cv2.INTER_NEAREST) > 0
    covered = ~dilate(~covered, 2)
    if not covered.any():
        return None
    # Vignetting and clouds change the light from place to place.
    gaps = own - views[1]
    sizes = np.linalg.norm(gaps, axis=2)
    light = _spread(gaps, covered & (sizes <= 2 * np.median(sizes[covered])), _LIGHT_REACH)
    difference = np.min([_beyond_neighbours(own, each + light) for each in views], axis=0)
    least = max(_LEAST_DIFFERENCE, _USUAL_DIFFERENCES * float(np.median(difference[covered])))
    direction, parallax = _parallax_of(places, covered)
    gaps_aside = _least_gaps_along(direction, parallax, own, views[0] + light)
    return View(views[1] + light, covered, difference / least, parallax, gaps_aside < 2 * least)


def things_in(photo: Bytes, views: Sequence[View]) -> list[Mask]:
    """Return each thing that the photo has and no view, largest first and with a margin."""
    lab = to_lab(photo)
    surprises = np.array([np.where(each.covered, each.surprise, np.inf) for each in views])
    surprise, nearest = surprises.min(axis=0), surprises.argmin(axis=0)
    seen, nothing = surprise < np.inf, np.zeros(surprise.shape, np.bool_)
    behind = np.take_along_axis(np.array([v.lab for v in views]), nearest[None, ..., None], 0)[0]
    edges = [
        _SMOOTHNESS * np.exp(-np.square(np.diff(lab, axis=axis) / _EDGE).sum(axis=2)) + 0.2
        for axis in (0, 1)
    ]
    odds = np.where(seen, np.log(np.minimum(surprise, 9) + 0.05).clip(-1.5, 1.5), -0.1)
    outside = ~dilate(seen & (surprise > 1), 3)
    differs, _ = min_cut(edge_cost=(*edges,), pixel_cost=-odds, inside=nothing, outside=outside)
    cores = nothing.copy()
    strength, their_strength = _edge_strength(lab), _edge_strength(behind)
    for piece in _pieces(differs):
        outline = dilate(piece, 2) & dilate(~piece, 2) & seen
        is_own = strength[outline].sum() > _CLEARLY * their_strength[outline].sum()
        if is_own and not _is_parallax(piece, views):
            cores |= piece
    if not cores.any():
        return []

    # A part of a thing may be like what it hides, or lie where no shot looks. Follow its colours.
    usual = Palette(lab, seen & ~dilate(differs, 3)).share_of(lab)
    by_colour = np.log((Palette(lab, cores).share_of(lab) + 1e-4) / usual).clip(-2, 2)
    faint_odds = np.log(_KEENNESS * np.minimum(surprise, 9) + 0.05).clip(-1.5, 1.5)
    cost = np.where(seen, -0.5 * by_colour - faint_odds, 0.3 - by_colour)
    whole, _ = min_cut(
        edge_cost=(*edges,), pixel_cost=cost, inside=cores, outside=~dilate(cores, 80)
    )
    pieces = _pieces(grow(whole, _MARGIN))
    return [ndimage.binary_fill_holes(piece) for piece in pieces if cores[piece].any()]


def _places_in(laid: Bytes, photo: Bytes, covered: Mask) -> Floats:
    """Return where each pixel lies in a shot. Under a thing, the flow is that around it."""
    here, there = (even_contrast(each, covered) for each in (photo, laid))
    tracker = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    flow, back = tracker.calc(here, there, None), tracker.calc(there, here, None)
    grid = _grid_of(covered)
    returns = np.linalg.norm(flow + cv2.remap(back, grid + flow, None, cv2.INTER_LINEAR), axis=2)
    misses = cv2.blur(
        cv2.absdiff(here, cv2.remap(there, grid + flow, None, cv2.INTER_LINEAR)), (7, 7)
    )
    trusted = covered & (returns < 1) & (misses < 20)
    near, far = (_spread(flow, trusted, reach) for reach in _FLOW_REACH)
    support = cv2.GaussianBlur(trusted.astype(np.float32), (0, 0), _FLOW_REACH[0])[..., None]
    return grid + far + (near - far) * np.minimum(4 * support, 1)


def _parallax_of(places: Floats, covered: Mask) -> tuple[Floats, float]:
    """Return the main direction of the flow, and how far nearly all of it goes."""
    flows = (places - _grid_of(covered))[covered][::16]
    direction = np.linalg.svd(flows, full_matrices=False)[2][0]
    return direction, min(float(np.percentile(np.abs(flows @ direction), 95)), _MOST_PARALLAX)


def _least_gaps_along(direction: Floats, parallax: float, own: Floats, laid: Floats) -> Floats:
    """Return how near each patch comes to a shot that slides in the direction of the parallax.

    Optical flow loses thin things near the camera. They may have moved further than anything that
    it followed, but they have moved the same way.
    """
    own, laid = (cv2.GaussianBlur(each, (0, 0), 0.8) for each in (own, laid))
    least, reach = np.full(own.shape[:2], np.inf, np.float32), round(2 * parallax)
    for distance in range(-reach, reach + 1):
        shift = np.column_stack([np.eye(2), distance * direction])
        moved = cv2.warpAffine(laid, shift, least.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        gaps = cv2.transform(cv2.absdiff(own, moved), np.ones((1, 3)))
        np.minimum(least, cv2.blur(gaps, (5, 5)), out=least)
    return least


def _is_parallax(piece: Mask, views: Sequence[View]) -> bool:
    """Tell whether a step of the camera may have moved this piece, or uncovered it."""
    if np.count_nonzero(piece) < min(view.parallax for view in views) ** 2:
        return True
    return any(view.is_aside[piece].mean() > _MOST_ASIDE for view in views)


def _grid_of(mask: Mask) -> Floats:
    return np.dstack(list(np.indices(mask.shape, np.float32)[::-1]))


def _spread(values: Floats, known: Mask, reach: float) -> Floats:
    """Blur the known values widely, which is done at a quarter of the size."""
    size = tuple(side // 4 + 1 for side in known.shape[::-1])
    weighted = np.dstack([values, np.ones(known.shape, np.float32)]) * known[..., None]
    sums = cv2.GaussianBlur(
        cv2.resize(weighted, size, interpolation=cv2.INTER_AREA), (0, 0), reach / 4
    )
    return cv2.resize(sums[..., :-1] / (sums[..., -1:] + 1e-4), known.shape[::-1])


def _beyond_neighbours(own: Floats, other: Floats) -> Floats:
    """Return how far each colour is outside the range of those near it in the other picture."""
    own, other = (cv2.GaussianBlur(each, (0, 0), 0.8) for each in (own, other))
    near = np.ones((3, 3), np.uint8)
    return np.linalg.norm(own - own.clip(cv2.erode(other, near), cv2.dilate(other, near)), axis=2)


def _edge_strength(lab: Floats) -> Floats:
    smooth = cv2.GaussianBlur(lab, (0, 0), 1.5)
    return np.linalg.norm(cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3))), axis=2)


def _pieces(mask: Mask) -> list[Mask]:
    _, labels, sizes, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    areas = sizes[:, cv2.CC_STAT_AREA]
    return [labels == n for n in np.argsort(-areas, kind="stable") if n and areas[n] >= _LEAST_AREA]
