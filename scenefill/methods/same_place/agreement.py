"""Where an aligned shot agrees with the query, judged by edges, which light changes little."""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Mask
from scenefill.images.colour import to_lab
from scenefill.images.regions import blur_known, dilate
from scenefill.images.resizing import reduce_hole, resize, resize_mask, scaled
from scenefill.query.context import Context

_SIZE = 320  # px: the whole query's longer side; the lengths below are at this size
_BAND = (1, 5)  # the blurs whose difference is compared
_FADING = 12.0  # from the hole, over which a pixel's say falls by e
_ROWS = 4.0  # above and below, that share a verdict
_PLAIN = 3.0  # in L*a*b*: weaker edges agree in any case
_FIRM, _DISAGREES = 0.5, 0.75  # 0 for the same edges, and 1 for unrelated ones


def disagreeing(context: Context, laid: Bytes, seen: Mask) -> Mask:
    """Return the pixels of the hole beside which the shot's edges are not the query's.

    What lies at one height is mostly at one distance, so each row of the hole is judged by the
    context to its left and right. The building then stays, and ground that has slid aside goes.
    Parallax grows towards the camera, so nothing is trusted below the last row that firmly agrees.
    """
    shape = scaled(seen.shape, min(_SIZE / max(context.frame), 1))
    known, zoom = ~reduce_hole(~seen, shape), shape[0] / len(seen)
    own, theirs = (
        np.subtract(*(blur_known(to_lab(resize(each, shape)), known, sigma) for sigma in _BAND))
        for each in (context.srgb, laid)
    )
    gap, *strengths = (np.square(each).sum(axis=2) for each in (own - theirs, own, theirs))
    weight = known * np.exp(-resize(context.distance, shape) * zoom / _FADING)
    sums = np.dstack([gap * weight, sum(strengths) * weight, _PLAIN**2 * weight]).astype(np.float32)
    across = float(context.depth.max()) * zoom + _FADING
    spread = cv2.GaussianBlur(sums, (0, 0), across, sigmaY=_ROWS)
    spread += 0.05 * cv2.GaussianBlur(sums, (0, 0), across)
    gap, strength, plain = cv2.split(spread)
    is_firm = resize_mask(context.hole, shape) & (gap + plain < _FIRM * (strength + plain))
    is_ground = ~np.logical_or.accumulate(is_firm.any(axis=1)[::-1])[::-1, None]
    differs = is_ground | (gap > _DISAGREES * (strength + plain))
    return context.hole & resize_mask(differs, seen.shape)


def usual_gap(context: Context, laid: Bytes, seen: Mask) -> float:
    """Return the median distance in L*a*b* between the query and a shot, at a small size."""
    shape = scaled(seen.shape, min(_SIZE / max(context.frame), 1))
    own, theirs = (to_lab(resize(each, shape)) for each in (context.srgb, laid))
    known = resize_mask(seen, shape)
    gaps = np.linalg.norm(blur_known(own - theirs, known, 1), axis=2)[known]
    return float(np.median(gaps)) if known.any() else np.inf


def detail_of(picture: Bytes, known: Mask) -> Floats:
    """Return a picture's edges and texture, without its finest noise."""
    values = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)[..., None].astype(np.float32)
    return blur_known(values, known, 1) - blur_known(values, known, 5)


def correlation(first: Bytes, second: Bytes, where: Mask, known: Mask) -> float:
    """Return how alike two pictures' edges and texture are in a region, from −1 to 1."""
    a, b = (detail_of(picture, known)[where].ravel() for picture in (first, second))
    return float(
        (a * b).sum() / (np.sqrt((a * a).sum()) * np.sqrt((b * b).sum()) + 1e-3 + 0.1 * len(a))
    )


def correlation_nearby(first: Bytes, second: Bytes, where: Mask, known: Mask, reach: int) -> float:
    """Return the best correlation as the second picture slides by up to `reach` pixels."""
    a, b = (detail_of(picture, known) for picture in (first, second))
    a, b = a * where[..., None], cv2.copyMakeBorder(b, *[reach] * 4, cv2.BORDER_CONSTANT)
    products = cv2.matchTemplate(b, a, cv2.TM_CCORR)
    squares = cv2.matchTemplate(b * b, where.astype(np.float32), cv2.TM_CCORR).clip(min=0)
    return float((products / (np.sqrt((a * a).sum() * squares) + 1e-3 + 0.1 * where.sum())).max())


def outline_in(lab: Floats, mask: Mask, known: Mask | bool = True) -> float:
    """Return how strong a picture's edges are along the outline of a mask."""
    smooth = cv2.GaussianBlur(lab, (0, 0), 1)
    ranges = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    return float(np.linalg.norm(ranges[dilate(mask, 1) & dilate(~mask, 1) & known], axis=1).sum())
