"""Telling whether a photo shows the query's place, by points that both have in common.

ORB (Rublee et al. 2011) is quick enough to rule out nearly all photos. SIFT (Lowe 2004) then finds
the points that the rest are registered by.
"""

from typing import Any, NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Mask
from scenefill.images.regions import dilate
from scenefill.images.resizing import fitted, reduce_hole, resize

TOLERANCE = 0.006  # of the query's longer side

_ORB_SIZE, _SIFT_SIZE = 400, 640  # px
_RATIO = 0.8  # a match must be this much nearer than the next
_LEAST_ROUGH_MATCHES, _LEAST_MATCHES = 7, 15
_DRAWS = 400  # of RANSAC; a wrong photo uses them all


class _Keypoints(NamedTuple):
    points: Floats  # x and y, in the picture's own pixels
    descriptors: Any


class PlaceFinder:
    """Knows the points of one query, outside its hole."""

    def __init__(self, srgb: Bytes, hole: Mask) -> None:
        self._rough, self._fine = _orb(srgb, hole), _sift(srgb, hole)
        self._tolerance = TOLERANCE * max(hole.shape)

    def common_points(self, photo: Bytes) -> tuple[Floats, Floats] | None:
        """Return points of the query and their matches, if too many agree for chance."""
        here, there = _matches(self._rough, _orb(photo), cv2.NORM_HAMMING)
        if len(here) < _LEAST_ROUGH_MATCHES:
            return None
        loosely = {"ransacReprojThreshold": 4 * self._tolerance, "maxIters": _DRAWS}
        _, agreed = cv2.estimateAffinePartial2D(there, here, **loosely)
        if agreed is None or agreed.sum() < _LEAST_ROUGH_MATCHES:
            return None
        here, there = _matches(self._fine, _sift(photo), cv2.NORM_L2)
        if len(here) < _LEAST_MATCHES:
            return None
        _, on_plane = cv2.findHomography(there, here, cv2.RANSAC, self._tolerance, maxIters=_DRAWS)
        if on_plane is None or on_plane.sum() < _LEAST_MATCHES:
            return None
        # Parallax moves other matches off that plane, but only along their epipolar lines.
        _, in_depth = cv2.findFundamentalMat(there, here, cv2.FM_RANSAC, self._tolerance / 2)
        agreed = (on_plane if in_depth is None else on_plane | in_depth).ravel() > 0
        return here[agreed], there[agreed]


def _orb(srgb: Bytes, hole: Mask | None = None) -> _Keypoints:
    detector = cv2.ORB_create(500, nlevels=5, edgeThreshold=15, patchSize=21, fastThreshold=10)
    return _detect(detector, srgb, hole, _ORB_SIZE)


def _sift(srgb: Bytes, hole: Mask | None = None) -> _Keypoints:
    return _detect(cv2.SIFT_create(1500, contrastThreshold=0.02), srgb, hole, _SIFT_SIZE)


def _detect(detector: Any, srgb: Bytes, hole: Mask | None, size: int) -> _Keypoints:
    shape = fitted(srgb.shape, size)
    descriptors = None
    if min(shape) >= 32:
        grey = cv2.cvtColor(resize(srgb, shape), cv2.COLOR_RGB2GRAY)
        where = None if hole is None else ~dilate(reduce_hole(hole, shape), 3) * np.uint8(255)
        keys, descriptors = detector.detectAndCompute(grey, where)
    if descriptors is None or not len(descriptors):
        return _Keypoints(np.zeros((0, 2), np.float32), None)
    points = (cv2.KeyPoint_convert(keys) + 0.5) * (srgb.shape[1] / shape[1]) - 0.5
    order = np.lexsort([*descriptors.T[:4], *points.T])  # OpenCV's threads find them in any order
    return _Keypoints(points[order], descriptors[order])


def _matches(query: _Keypoints, photo: _Keypoints, norm: int) -> tuple[Floats, Floats]:
    """Return the unambiguous matches, with only the best for each point of the photo."""
    best = {}
    if min(len(query.points), len(photo.points)) >= 2:
        nearest = cv2.BFMatcher(norm).knnMatch(query.descriptors, photo.descriptors, k=2)
        clear = [first for first, second in nearest if first.distance < _RATIO * second.distance]
        for match in sorted(clear, key=lambda match: -match.distance):
            best[tuple(photo.points[match.trainIdx])] = match.queryIdx, match.trainIdx
    pairs = np.array(list(best.values()), np.int64).reshape(-1, 2)
    return query.points[pairs[:, 0]], photo.points[pairs[:, 1]]
