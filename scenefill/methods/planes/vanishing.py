"""Finding the plane around a hole from the vanishing points of its lines (Huang et al. 2014).

Points and lines are homogeneous, so a vanishing point may lie at infinity.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Floats

_POINTS, _TRIES, _NEARBY_TRIES = 3, 150, 30
_SPREADS = (0.03, 0.015, 0.008, 0.004, 0.002, 0.001, 0)
_ASKEW = 0.025  # the sine of the angle by which a segment may miss its vanishing point
_LEAST_SEGMENTS, _MOST_SEGMENTS = 6, 500
_LEAST_ANGLE = 0.35  # the sine of the angle between a plane's two directions


class VanishingPoint(NamedTuple):
    point: Floats
    support: float  # the weight of its segments


def vanishing_points(
    segments: Floats, weights: Floats, rng: np.random.Generator
) -> list[VanishingPoint]:
    """Return up to three points at which many segments meet, one after the other by RANSAC."""
    found, heaviest = [], np.argsort(-weights, kind="stable")[:_MOST_SEGMENTS]
    segments, weights = segments[heaviest], weights[heaviest]
    for _ in range(_POINTS):
        if len(segments) < _LEAST_SEGMENTS:
            break
        ends = np.dstack([segments, np.ones((len(segments), 2))])
        lines = np.cross(ends[:, 0], ends[:, 1])
        lines /= np.linalg.norm(lines[:, :2], axis=1, keepdims=True)
        tries = np.cross(*lines[rng.choice(len(lines), (2, _TRIES), p=weights / weights.sum())])
        for spread in _SPREADS:  # and then among ever nearer ones around the best
            point = tries[
                (np.minimum(_misses(tries, segments, lines), 1) * weights).sum(axis=1).argmin()
            ]
            point = point / (np.linalg.norm(point) + 1e-12)
            tries = np.vstack([point, rng.normal(point, spread, (_NEARBY_TRIES, 3))])
        own = _misses(point[None], segments, lines)[0] < 1
        if own.sum() >= _LEAST_SEGMENTS:
            found.append(VanishingPoint(point, float(weights[own].sum())))
        segments, weights = segments[~own], weights[~own]
    return found


def _misses(points: Floats, segments: Floats, lines: Floats) -> Floats:
    """Return by how much each segment misses each point, squared. Below 1 it points at it."""
    middles = segments.mean(axis=1)
    x, y = (points[:, None, k] - points[:, None, 2] * middles[:, k] for k in (0, 1))
    return ((x * lines[:, 0] + y * lines[:, 1]) ** 2 + 1e-20) / (
        _ASKEW**2 * (x * x + y * y) + 1e-30
    )


def rectifications(points: list[VanishingPoint]) -> list[tuple[Floats, float]]:
    """Return for each pair of points the homography that makes their lines parallel, best first.

    Each comes with its support. It leaves the origin and its surroundings as they are.
    """
    found = []
    for first, second in combinations(points, 2):
        horizon = np.cross(first.point, second.point)
        spread = np.linalg.norm(first.point[:2]) * np.linalg.norm(second.point[:2])
        if abs(horizon[2]) > _LEAST_ANGLE * spread:
            support = (first.support * second.support) ** 0.5
            found.append((np.array([(1, 0, 0), (0, 1, 0), horizon / horizon[2]]), support))
    return sorted(found, key=lambda each: -each[1])
