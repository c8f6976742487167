"""Registering another shot of the same place to the query, from the known pixels alone.

The shot is only ever warped by homographies, which keep straight lines straight. Where the hole has
more than one plane behind it, each plane gets its own (Whyte, Sivic and Zisserman 2009).
"""

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask, Shape
from scenefill.images.regions import blur_known, dilate
from scenefill.images.resizing import fitted, reduce_hole, resize
from scenefill.methods.same_place.agreement import correlation, detail_of
from scenefill.methods.same_place.keypoints import TOLERANCE
from scenefill.query.context import Context, reach_in

_NEAR_MATCHES = 60
_NEAR = 0.15  # of the longer side, beyond the context
_MOST_ZOOM = 4.0
_MOST_PLANES = 3
_CORNERS, _LEAST_ON_A_PLANE = 500, 12
_ON_THE_PLANE = 1.0  # px
_WINDOW = 15  # px: of the tracker
_EDGE_SIZES = (80, 160, 320)  # px: of a context
_STEPS = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 20, 1e-3)
_CLEAR_GAIN = 0.1  # in correlation
_STIFFNESS = 0.05  # how many points it takes to outweigh the homography that a fit starts from


def planes_behind(context: Context, donor: Bytes, here: Floats, there: Floats) -> list[Floats]:
    """Return homographies from the query's pixels to the donor's, the best overall one first.

    Keypoints give a first homography. Under that, corners near the hole are tracked to a fraction
    of a pixel, and the planes are those that the corners lie on.
    """
    if (first := _from_keypoints(context, donor, here, there)) is None:
        return []
    laid, covered = warp(donor, first, context.box)
    points, tracked = _track(context.srgb, laid, ~context.hole, covered)
    weights = np.exp(-2 * _at(context.distance, points) / reach_in(context.frame))
    fits, left = [_fit(points, tracked, weights, context.box.shape, 2 * _ON_THE_PLANE)], weights > 0
    in_hole = np.argwhere(context.hole)[::7, ::-1].astype(np.float64)
    while len(fits) <= _MOST_PLANES and np.count_nonzero(left) >= _LEAST_ON_A_PLANE:
        _, agreed = cv2.findHomography(points[left], tracked[left], cv2.RANSAC, _ON_THE_PLANE)
        if agreed is None or agreed.sum() < _LEAST_ON_A_PLANE:
            break
        own = np.flatnonzero(left)[agreed.ravel() > 0]
        fit = _fit(points[own], tracked[own], weights[own], context.box.shape)
        left[own] = False
        if all(_gaps(fit, in_hole, _moved(other, in_hole)).max() > _ON_THE_PLANE for other in fits):
            fits.append(fit)
    planes = [first @ _in_frame(fit, context.box) for fit in fits]
    return _by_edges(context, donor, planes[0]) + planes


def inliers_near(context: Context, homography: Floats, here: Floats, there: Floats) -> int:
    """Count the matches near the hole that a homography roughly explains."""
    reach = round(_NEAR * max(context.frame))
    top, left, bottom, right = context.box.padded(reach, context.frame)
    is_near = ((here >= (left, top)) & (here < (right, bottom))).all(axis=1)
    fits = _gaps(np.linalg.inv(homography), there, here) < 2 * TOLERANCE * max(context.frame)
    return int(np.count_nonzero(is_near & fits))


def refined(query: Bytes, known: Mask, box: Box, donor: Bytes, homography: Floats) -> Floats:
    """Correct a homography that was found at a smaller size, by the known pixels of a box."""
    laid, covered = warp(donor, homography, box)
    points, tracked = _track(query, laid, known, covered)
    return homography @ _in_frame(_fit(points, tracked, np.ones(len(points)), box.shape), box)


def warp(
    donor: Bytes, homography: Floats, box: Box, *, is_final: bool = False
) -> tuple[Bytes, Mask]:
    """Return what a donor shows in a box of the query, and where it shows anything."""
    laid = cv2.warpPerspective(
        donor,
        homography @ translation(box.left, box.top),
        box.shape[::-1],
        flags=(cv2.INTER_LANCZOS4 if is_final else cv2.INTER_LINEAR) | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
    return laid, warp_mask(np.ones(donor.shape[:2], np.bool_), homography, box)


def warp_mask(mask: Mask, homography: Floats, box: Box) -> Mask:
    to_mask = homography @ translation(box.left, box.top)
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(mask.view(np.uint8), to_mask, box.shape[::-1], flags=flags) > 0


def between_sizes(old: Shape, new: Shape) -> Floats:
    """Return the homography from a picture's pixels to those of a resized copy."""
    down, across = np.divide(new[:2], old[:2])
    return np.array([(across, 0, (across - 1) / 2), (0, down, (down - 1) / 2), (0, 0, 1)])


def zoom_of(homography: Floats, box: Box) -> float:
    """Return how many of the query's pixels span one of the donor's, in the middle of a box."""
    middle = np.add(box[:2], box[2:])[::-1] / 2
    corners = _moved(homography, middle + np.array([(0, 0), (1, 0), (0, 1)]))
    area = np.linalg.det(corners[1:] - corners[0])
    return float(area**-0.5) if area > 0 else np.inf  # a mirror image is no view of a place


def _from_keypoints(context: Context, donor: Bytes, here: Floats, there: Floats) -> Floats | None:
    """The plane that most matches lie on may not be the one behind the hole, so try nearer ones."""
    middle = np.argwhere(context.hole).mean(axis=0)[::-1] + context.box[1::-1]
    nearest = np.argsort(np.hypot(*(here - middle).T), kind="stable")
    tolerance, trials = TOLERANCE * max(context.frame), []
    for chosen in (nearest, nearest[:_NEAR_MATCHES], nearest[: _NEAR_MATCHES // 3]):
        homography, _ = cv2.findHomography(here[chosen], there[chosen], cv2.RANSAC, tolerance)
        if homography is None:
            continue
        zoom = zoom_of(homography, context.box) * max(donor.shape) / max(context.frame)
        if 1 / _MOST_ZOOM < zoom < _MOST_ZOOM:
            laid, covered = warp(donor, homography, context.box)
            seen = covered & ~context.hole
            # A homography that covers little of the context could agree with it by chance.
            agreement = correlation(context.srgb, laid, seen, seen) * np.sqrt(seen.mean())
            trials.append((agreement, homography))
    return max(trials, key=lambda trial: trial[0])[1] if trials else None


def _by_edges(context: Context, donor: Bytes, homography: Floats) -> list[Floats]:
    """Return a homography that joins the edges around the hole better, if there is one.

    A sill or a kerb has no corners to track. This maximises the correlation of the pixels
    themselves, from coarse to fine (Evangelidis and Psarakis 2008).
    """
    laid, covered = warp(donor, homography, context.box)
    seen, fit = covered & ~context.hole, np.eye(3)
    for size in _EDGE_SIZES:
        shape = fitted(seen.shape, size)
        known, shown = (~reduce_hole(~each, shape) for each in (seen, covered))
        here = detail_of(resize(context.srgb, shape), known)
        there = detail_of(resize(laid, shape), shown)
        to_small = between_sizes(seen.shape, shape)
        back = to_small @ np.linalg.inv(to_small @ fit)
        back = (back / back[2, 2]).astype(np.float32)
        try:
            _, back = cv2.findTransformECC(
                there, here, back, cv2.MOTION_HOMOGRAPHY, _STEPS, known.view(np.uint8), 1
            )
        except cv2.error:  # it did not converge
            return []
        fit = np.linalg.inv(back @ to_small) @ to_small
    better = homography @ _in_frame(fit, context.box)
    moved, shown = warp(donor, better, context.box)
    near = seen & shown & (context.distance < max(context.frame) / 25)
    before, after = (correlation(context.srgb, each, near, seen & shown) for each in (laid, moved))
    return [better] if after > before + _CLEAR_GAIN else []


def _track(query: Bytes, laid: Bytes, known: Mask, covered: Mask) -> tuple[Floats, Floats]:
    """Return corners of the query, and where they lie in a donor that is nearly aligned.

    Lucas and Kanade's (1981) tracker follows each corner there and back, and it must return.
    """
    seen, none = known & covered, np.zeros((0, 2))
    there = even_contrast(laid, covered)
    here = np.where(seen, even_contrast(query, seen), there)  # the hole then hardly resists
    allowed = ~dilate(~seen, _WINDOW // 3)
    spacing = max(np.sqrt(np.count_nonzero(allowed) / _CORNERS) / 2, 3)
    points = cv2.goodFeaturesToTrack(here, _CORNERS, 0.01, spacing, mask=allowed.view(np.uint8))
    if points is None:
        return none, none
    options = {"winSize": (_WINDOW, _WINDOW), "maxLevel": 3}
    tracked, is_found, _ = cv2.calcOpticalFlowPyrLK(here, there, points, None, **options)
    back, is_back, _ = cv2.calcOpticalFlowPyrLK(there, here, tracked, None, **options)
    points, tracked, back = (each.reshape(-1, 2) for each in (points, tracked, back))
    good = (is_found & is_back).ravel().astype(bool) & (np.hypot(*(back - points).T) < 0.5)
    return points[good].astype(np.float64), tracked[good].astype(np.float64)


def even_contrast(srgb: Bytes, known: Mask) -> Bytes:
    """Take out brightness and contrast, which differ between shots and mislead the tracker."""
    grey = cv2.cvtColor(srgb, cv2.COLOR_RGB2GRAY)[..., None].astype(np.float32)
    detail = grey - blur_known(grey, known, 8)
    even = detail / (np.sqrt(blur_known(detail * detail, known, 8)) + 4)
    return (128 + 48 * even[..., 0] * known).clip(0, 255).astype(np.uint8)


def _fit(
    points: Floats, moved: Floats, weights: Floats, shape: Shape, scale: float = _ON_THE_PLANE
) -> Floats:
    """Fit a homography robustly. Where the points leave it free, it stays near the identity."""
    side = max(shape) / 2
    to_unit = np.diag([1 / side, 1 / side, 1]) @ translation(-shape[1] / 2, -shape[0] / 2)
    (x, y), (u, v) = (_moved(to_unit, each).T for each in (points, moved))
    zero, one = np.zeros_like(x), np.ones_like(x)
    across = np.column_stack([x, y, one, zero, zero, zero, -u * x, -u * y])
    down = np.column_stack([zero, zero, zero, x, y, one, -v * x, -v * y])
    system, shifts = np.vstack([across, down]), np.concatenate([u - x, v - y])
    fit, trust = np.eye(3), np.ones_like(weights)
    for narrowing in (8, 4, 2, 1, 1, 1):  # reweighted least squares, with Geman and McClure's loss
        weighted = system.T * np.tile(weights * trust, 2)
        steps = np.linalg.solve(weighted @ system + _STIFFNESS**2 * np.eye(8), weighted @ shifts)
        fit = np.linalg.inv(to_unit) @ (np.eye(3) + np.append(steps, 0).reshape(3, 3)) @ to_unit
        trust = (1 + (_gaps(fit, points, moved) / (narrowing * scale)) ** 2) ** -2
    return fit


def _moved(homography: Floats, points: Floats) -> Floats:
    projected = np.column_stack([points, np.ones(len(points))]) @ homography.T
    return projected[:, :2] / projected[:, 2:]


def _gaps(homography: Floats, points: Floats, others: Floats) -> Floats:
    return np.hypot(*(_moved(homography, points) - others).T)


def translation(right: float, down: float) -> Floats:
    return np.array([(1, 0, right), (0, 1, down), (0, 0, 1)], np.float64)


def _in_frame(homography: Floats, box: Box) -> Floats:
    """Turn a homography within a box into one within the whole picture."""
    return translation(box.left, box.top) @ homography @ translation(-box.left, -box.top)


def _at(values: Floats, points: Floats) -> Floats:
    return values[tuple(points[:, ::-1].astype(int).T)]
