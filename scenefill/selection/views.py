"""Laying another shot over a photo, so that the two can be compared pixel by pixel."""

from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask, Shape
from scenefill.defaults import KINDS
from scenefill.images.colour import to_lab
from scenefill.images.regions import dilate
from scenefill.images.resizing import fitted, resize, resize_mask
from scenefill.methods.same_place.keypoints import TOLERANCE
from scenefill.methods.same_place.lighting import exposure_curves
from scenefill.methods.same_place.registration import even_contrast, warp
from scenefill.models.things import LIKELY, firm_things_from, patches_of

PEOPLE, VEHICLES = KINDS.index("people"), KINDS.index("vehicles")

_SIZE = 512  # px: motion is followed at this size, and the lengths below are at it too
_LEAST_COVER = 0.1  # of the photo
_LEAST_DIFFERENCE, _USUAL_DIFFERENCES = 7.0, 4.0  # in L*a*b*, and in medians
_FLOW_REACH = (4, 20)  # px over which trusted flow is spread: near the pixel, and failing that
_LIGHT_REACH = 40  # px
_BURNT = 252  # levels
_LEAST_PARALLAX, _MOST_PARALLAX = 2, 20  # px
_FIRM_EDGE = 20  # levels: clouds, which drift, have weaker ones
_MOST_TILT = 0.01  # by which the scale of a copy changes from side to side
_WINDOW = 11  # px, in which an edit is taken to be a linear change of the colours
_NEW_EDGE, _MOST_NEW = 14.0, 12  # levels, and how many pixels of an edit may differ by more


class View(NamedTuple):
    """A shot as seen from the photo's viewpoint, in its light."""

    lab: Floats
    covered: Mask
    surprise: Floats  # its difference from the photo, as a multiple of `noise`
    noise: float  # the largest difference in L*a*b* that is only chance
    parallax: float  # the share of the longer side by which near things lie aside from far ones
    is_aside: Mask  # the shot shows this part of the photo too, where parallax may have put it
    patches: Floats | None  # DINOv2's tokens

    @property
    def has_parallax(self) -> bool:
        return self.parallax * _SIZE > _LEAST_PARALLAX


def view_of(
    photo: Bytes, shot: Bytes, matches: tuple[Floats, Floats], *, has_model: bool
) -> View | None:
    """Lay a shot over the photo by their common points, and follow parallax by optical flow.

    Return None if it covers too little, or if it is only an edit of the photo itself.
    """
    shape, small = photo.shape[:2], fitted(photo.shape, _SIZE)
    homography, _ = cv2.findHomography(*matches, cv2.RANSAC, TOLERANCE * max(shape))
    if homography is None:
        return None
    laid, covered = warp(shot, homography, Box(0, 0, *shape))
    pair, seen = (resize(laid, small), resize(photo, small)), resize_mask(covered, small)
    may_be_an_edit = np.abs(homography[2, :2]).max() * max(shape) < _MOST_TILT
    if covered.mean() < _LEAST_COVER or (may_be_an_edit and _is_an_edit(*pair, seen)):
        return None
    patches = patches_of(np.where(covered[..., None], laid, photo)) if has_model else None
    living = np.delete(things_by(patches, small), VEHICLES, axis=2).sum(axis=2)
    flow, is_firm = _flow_to(*pair, seen & (living < LIKELY / 2))
    places = _grid_of(covered) + resize(flow, shape) * (max(shape) / max(small))
    followed = cv2.remap(laid, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    covered &= cv2.remap(covered.view(np.uint8), places, None, cv2.INTER_NEAREST) > 0
    covered = ~dilate(~covered, 2)
    seen = resize_mask(covered, small)
    if not seen.any():
        return None

    curves, own = exposure_curves(photo, followed, covered), to_lab(photo)
    # A burnt-out channel says only that the place is at least so light.
    exposed = [(each >= _BURNT, cv2.LUT(each, curves)) for each in (laid, followed)]
    still, moved = (to_lab(np.where(b, np.maximum(v, photo), v)) for b, v in exposed)
    # Vignetting and clouds change the light from place to place.
    gaps = resize(own - moved, small)
    sizes = np.linalg.norm(gaps, axis=2)
    light = resize(_spread(gaps, seen & (sizes <= 2 * np.median(sizes[seen])), _LIGHT_REACH), shape)
    still, moved = still + light, moved + light
    difference = np.minimum(_beyond_neighbours(own, still), _beyond_neighbours(own, moved))
    noise = max(_LEAST_DIFFERENCE, _USUAL_DIFFERENCES * float(np.median(difference[covered])))
    direction, parallax = _parallax_of(flow[is_firm])
    aside = _least_gaps_along(direction, parallax, resize(own, small), resize(still, small))
    is_aside = resize_mask(aside < 2.5 * noise, shape)
    surprise = difference / noise
    return View(moved, covered, surprise, noise, parallax / max(small), is_aside, patches)


def things_by(patches: Floats | None, shape: Shape) -> Floats:
    """Return how likely each pixel is to show each kind. With no model, none is known to."""
    if patches is None:
        return np.zeros((*shape[:2], len(KINDS)), np.float32)
    return firm_things_from(patches, shape)


def _is_an_edit(laid: Bytes, photo: Bytes, covered: Mask) -> bool:
    """However a copy is recoloured, its edges are the photo's, and the photo's are its own."""

    def mean(values: Floats) -> Floats:
        return cv2.blur(values, (_WINDOW, _WINDOW))

    def unexplained(picture: Bytes, other: Bytes) -> Floats:
        """Return what is left of a picture's brightness by the best of the other's channels."""
        grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY).astype(np.float32)
        values = np.dstack([other, cv2.cvtColor(other, cv2.COLOR_RGB2GRAY)]).astype(np.float32)
        grey, values = (cv2.GaussianBlur(each, (0, 0), 1) for each in (grey, values))
        joint = mean(values * grey[..., None]) - mean(values) * mean(grey)[..., None]
        explained = joint**2 / (mean(values**2) - mean(values) ** 2 + 1)
        return mean(grey**2) - mean(grey) ** 2 - explained.max(axis=2)

    left = np.maximum(unexplained(photo, laid), unexplained(laid, photo))
    return bool(((left > _NEW_EDGE**2) & ~dilate(~covered, _WINDOW)).sum() <= _MOST_NEW)


def _flow_to(laid: Bytes, photo: Bytes, is_bare: Mask) -> tuple[Floats, Mask]:
    """Return how far each pixel lies aside in a shot, and where that is known from firm edges.

    The place and its vehicles are followed. Those who walk through it get the flow around them.
    """
    here, there = (even_contrast(each, np.ones_like(is_bare)) for each in (photo, laid))
    tracker = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    flow, back = tracker.calc(here, there, None), tracker.calc(there, here, None)
    places = _grid_of(is_bare) + flow
    returns = np.linalg.norm(flow + cv2.remap(back, places, None, cv2.INTER_LINEAR), axis=2)
    misses = cv2.blur(cv2.absdiff(here, cv2.remap(there, places, None, cv2.INTER_LINEAR)), (7, 7))
    trusted = is_bare & (cv2.remap(is_bare.view(np.uint8), places, None, cv2.INTER_NEAREST) > 0)
    trusted &= (returns < 1) & (misses < 20)
    near, far = (_spread(flow, trusted, reach) for reach in _FLOW_REACH)
    support = cv2.GaussianBlur(trusted.astype(np.float32), (0, 0), _FLOW_REACH[0])[..., None]
    ranges = cv2.morphologyEx(photo[..., 1], cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    return far + (near - far) * np.minimum(4 * support, 1), trusted & (ranges > _FIRM_EDGE)


def _parallax_of(flows: Floats) -> tuple[Floats, float]:
    """Return the main direction of the flow, and how far nearly all of it goes."""
    if not len(flows):
        return np.array([1.0, 0.0]), 0
    direction = np.linalg.eigh(flows.T @ flows)[1][:, -1]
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
