"""Telling whether a photo shows the query's place, by points that both have in common.

ORB (Rublee et al. 2011) is quick enough to rule out photos that are unlikely anyway. SIFT (Lowe
2004) finds the points that the rest are registered by. Its descriptors are compared by their square
roots, which holds up better in other light (Arandjelović and Zisserman 2012). Most photos are
level, and descriptors that are not turned find about twice as many matches in those.
"""

from typing import Any, NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Ints, Mask
from scenefill.images.regions import dilate
from scenefill.images.resizing import fitted, reduce_hole, stretched

TOLERANCE = 0.006  # of the query's longer side
ROUGH_SIZE = 400  # px

_PLENTY = 150  # matches: with fewer, a closer look is taken
_RATIO = 0.8  # a match must be this much nearer than the next
_LEAST_ROUGH_MATCHES, _LEAST_HALF_MATCHES, _LEAST_MATCHES = 7, 5, 12
_DRAWS = 400  # of RANSAC; a wrong photo uses them all


class _Keypoints(NamedTuple):
    points: Floats  # x and y, in the picture's own pixels
    descriptors: Any  # ORB's bits, or SIFT's unit vectors


class _Look(NamedTuple):
    size: int  # px
    most_points: int
    is_upright: bool


_GLANCE, _USUAL, _CLOSE = _Look(320, 2000, True), _Look(640, 2000, False), _Look(900, 6000, True)


class PlaceFinder:
    """Knows the points of one query, outside its hole."""

    def __init__(self, srgb: Bytes, hole: Mask) -> None:
        self._grey, self._hole = cv2.cvtColor(srgb, cv2.COLOR_RGB2GRAY), hole
        self._rough = _orb(self._grey, hole)
        self._sifts: dict[_Look, _Keypoints] = {}
        self._tolerance = TOLERANCE * max(hole.shape)

    def may_show(self, photo: Bytes, *, is_likely: bool = False) -> bool:
        """Rule out most photos, from a copy that need be no larger than ROUGH_SIZE.

        ORB fails in other light or from another angle, so a likely photo gets a second chance.
        """
        grey = cv2.cvtColor(photo, cv2.COLOR_RGB2GRAY)
        if self._count_agreeing(self._rough, _orb(grey)) >= _LEAST_ROUGH_MATCHES:
            return True
        if not is_likely:
            return False
        query, own = self._own(_GLANCE), _sift(grey, _GLANCE)
        return self._count_agreeing(query, own) >= _LEAST_HALF_MATCHES

    def common_points(self, photo: Bytes) -> tuple[Floats, Floats] | None:
        """Return points of the query and their matches, if too many agree for chance."""
        grey = cv2.cvtColor(photo, cv2.COLOR_RGB2GRAY)
        found = self._agreeing(grey, _USUAL)
        if len(found[0]) < _PLENTY:
            found = max(found, self._agreeing(grey, _CLOSE), key=lambda each: len(each[0]))
        return found if len(found[0]) else None

    def _agreeing(self, grey: Bytes, look: _Look) -> tuple[Floats, Floats]:
        here, there = _matches(self._own(look), _sift(grey, look))
        if len(here) < _LEAST_MATCHES:
            return here[:0], there[:0]
        _, on_plane = cv2.findHomography(there, here, cv2.USAC_DEFAULT, self._tolerance)
        if on_plane is None or on_plane.sum() < _LEAST_MATCHES:
            return here[:0], there[:0]
        # Parallax moves other matches off that plane, but only along their epipolar lines.
        _, in_depth = cv2.findFundamentalMat(there, here, cv2.FM_RANSAC, self._tolerance / 2)
        agreed = (on_plane if in_depth is None else on_plane | in_depth).ravel() > 0
        return here[agreed], there[agreed]

    def _own(self, look: _Look) -> _Keypoints:
        if look not in self._sifts:  # on a worker, and only if needed
            self._sifts[look] = _sift(self._grey, look, self._hole)
        return self._sifts[look]

    def _count_agreeing(self, query: _Keypoints, photo: _Keypoints) -> int:
        """Return how many matches roughly agree on one shift, turn and scale."""
        here, there = _matches(query, photo)
        if len(here) < _LEAST_HALF_MATCHES:
            return 0
        loosely = {"ransacReprojThreshold": 4 * self._tolerance, "maxIters": _DRAWS}
        _, agreed = cv2.estimateAffinePartial2D(there, here, **loosely)
        return 0 if agreed is None else int(agreed.sum())


def _orb(grey: Bytes, hole: Mask | None = None) -> _Keypoints:
    detector = cv2.ORB_create(500, nlevels=5, edgeThreshold=15, patchSize=21, fastThreshold=10)
    return _detect(detector, grey, hole, ROUGH_SIZE)


def _sift(grey: Bytes, look: _Look, hole: Mask | None = None) -> _Keypoints:
    detector = cv2.SIFT_create(look.most_points, contrastThreshold=0.01)
    points, counts = _detect(detector, grey, hole, look.size, is_upright=look.is_upright)
    return _Keypoints(points, np.sqrt(counts / (counts.sum(axis=1, keepdims=True) + 1e-6)))


def _detect(
    detector: Any, grey: Bytes, hole: Mask | None, size: int, *, is_upright: bool = False
) -> _Keypoints:
    shape = fitted(grey.shape, size)
    descriptors = None
    if min(shape) >= 32:
        where = None if hole is None else ~dilate(reduce_hole(hole, shape), 3) * np.uint8(255)
        small = stretched(grey, shape)
        if is_upright:
            keys = list({(key.pt, key.size): key for key in detector.detect(small, where)}.values())
            for key in keys:
                key.angle = 0
            keys, descriptors = detector.compute(small, keys)
        else:
            keys, descriptors = detector.detectAndCompute(small, where)
    if descriptors is None or not len(descriptors):
        return _Keypoints(np.zeros((0, 2), np.float32), np.zeros((0, 1), np.uint8))
    points = (cv2.KeyPoint_convert(keys) + 0.5) * (grey.shape[1] / shape[1]) - 0.5
    order = np.lexsort([*descriptors.T[:4], *points.T])  # OpenCV's threads find them in any order
    return _Keypoints(points[order], descriptors[order])


def _matches(query: _Keypoints, photo: _Keypoints) -> tuple[Floats, Floats]:
    """Return the unambiguous matches, with only the best for each point of the photo."""
    if min(len(query.points), len(photo.points)) < 2:
        return query.points[:0], photo.points[:0]
    is_binary = query.descriptors.dtype == np.uint8
    search = _two_nearest_by_bits if is_binary else _two_nearest
    nearest, best, second = search(query.descriptors, photo.descriptors)
    clear = np.flatnonzero(best < _RATIO * second)
    clear = clear[np.argsort(best[clear], kind="stable")]
    _, firsts = np.unique(photo.points[nearest[clear]] @ (1, 1j), return_index=True)
    chosen = clear[np.sort(firsts)]
    return query.points[chosen], photo.points[nearest[chosen]]


def _two_nearest(query: Floats, photo: Floats) -> tuple[Ints, Floats, Floats]:
    """Return each unit vector's nearest, and its distances to that and to the next."""
    cosines = query @ photo.T
    rows, nearest = np.arange(len(cosines)), cosines.argmax(axis=1)
    best = cosines[rows, nearest]
    cosines[rows, nearest] = -1
    return nearest, *np.sqrt((2 - 2 * np.array([best, cosines.max(axis=1)])).clip(min=0))


def _two_nearest_by_bits(query: Bytes, photo: Bytes) -> tuple[Ints, Floats, Floats]:
    import faiss

    faiss.omp_set_num_threads(1)  # for this thread, since each task has one
    distances, nearest = faiss.knn_hamming(query, photo, 2)
    return nearest[:, 0], *distances.T
