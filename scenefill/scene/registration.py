"""Registering another shot of the same place to the query, from the known pixels alone."""

from dataclasses import dataclass

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Mask
from scenefill.blend.poisson import blend
from scenefill.images.regions import blur_known, dilate
from scenefill.scene.colour_transfer import transfer_colour
from scenefill.scene.context import Context
from scenefill.scene.keypoints import TOLERANCE

_NEAR_MATCHES = 60
_MOST_ZOOM = 4.0
_FLOW_SIZE = 32  # px: optical flow needs a picture at least this large
_LEAST_AGREEMENT = 0.6  # correlation of fine detail along the hole's outline


@dataclass(frozen=True)
class Registration:
    """A donor as it would look from the query's viewpoint, in the box of one context."""

    laid: Bytes
    covered: Mask  # where the donor shows anything
    agreement: float
    homography: Floats  # from the query's pixels to the donor's


def register(context: Context, donor: Bytes, here: Floats, there: Floats) -> Registration | None:
    """Warp a donor onto one context, or return None if it does not fit along the outline."""
    middle = np.argwhere(context.hole).mean(axis=0)[::-1] + context.box[1::-1]
    nearest = np.argsort(np.hypot(*(here - middle).T), kind="stable")
    tolerance = TOLERANCE * max(context.frame)
    best = None
    # The plane that most matches lie on may not be the one behind the hole.
    for chosen in (nearest, nearest[:_NEAR_MATCHES], nearest[: _NEAR_MATCHES // 3]):
        inverse, _ = cv2.findHomography(there[chosen], here[chosen], cv2.RANSAC, tolerance)
        if inverse is not None and _is_plausible(
            inverse, there[chosen].mean(axis=0), donor, context
        ):
            trial = _warped(context, donor, np.linalg.inv(inverse))
            if trial.covered[context.hole].all() and (not best or trial.agreement > best.agreement):
                best = trial
    return best if best and best.agreement > _LEAST_AGREEMENT else None


def _is_plausible(inverse: Floats, point: Floats, donor: Bytes, context: Context) -> bool:
    """Refuse a mapping that mirrors, collapses or blows up the donor."""
    corners = cv2.perspectiveTransform((point + np.array([(0, 0), (1, 0), (0, 1)]))[None], inverse)[
        0
    ]
    area = np.linalg.det(corners[1:] - corners[0]) * (max(donor.shape) / max(context.frame)) ** 2
    return bool(_MOST_ZOOM**-2 < area < _MOST_ZOOM**2)


def _warped(context: Context, donor: Bytes, homography: Floats) -> Registration:
    """Warp by the homography, then by the parallax that is left around the hole."""
    rows, columns = np.mgrid[context.box.slices].astype(np.float32)
    places = np.dstack([columns, rows])

    def lay(shift: Floats) -> tuple[Bytes, Mask]:
        sources = cv2.perspectiveTransform(places + shift, homography)
        laid = cv2.remap(donor, sources, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
        inside = (sources > -1).all(axis=2) & (sources < donor.shape[1::-1]).all(axis=2)
        return transfer_colour(context.srgb, laid, context.weight * inside), inside

    outline = (context.distance > 2) & (context.distance < 4 + max(context.frame) / 64)
    trials = [lay(np.zeros_like(places))]
    if min(context.box.shape) >= _FLOW_SIZE:
        trials.append(lay(_parallax(context, trials[0][0])))
    scored = [
        Registration(
            laid,
            inside,
            correlation(context.srgb, laid, outline & inside, ~context.hole),
            homography,
        )
        for laid, inside in trials
    ]
    return max(scored, key=lambda registration: registration.agreement)


def _parallax(context: Context, laid: Bytes) -> Floats:
    """Return the optical flow from the context to the donor, carried smoothly across the hole."""
    query, donor = (cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) for picture in (context.srgb, laid))
    unknown = dilate(context.hole, 4)
    flow = np.zeros((*query.shape, 2), np.float32)
    if unknown.all():
        return flow
    estimator = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    places = np.dstack(list(np.indices(query.shape, np.float32)[::-1]))
    for _ in range(3):  # the hole shows the donor as last aligned, so that it hardly resists
        aligned = cv2.remap(
            donor, places + flow, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        found = estimator.calc(np.where(context.hole, aligned, query), donor, None)
        flow = blend(found, np.zeros_like(found), unknown, tolerance=0.05)
    return flow


def correlation(first: Bytes, second: Bytes, where: Mask, known: Mask) -> float:
    """Return how alike two pictures' edges and texture are in a region, from −1 to 1."""

    def detail(picture: Bytes) -> Floats:
        values = picture.astype(np.float32)
        return (blur_known(values, known, 1) - blur_known(values, known, 5))[where].ravel()

    a, b = detail(first), detail(second)
    return float(
        (a * b).sum() / (np.sqrt((a * a).sum()) * np.sqrt((b * b).sum()) + 1e-3 + 0.1 * len(a))
    )
