"""Keeping a line straight: fit it by RANSAC where it now lies, and bend the field onto that.

Points are rows and columns at full size, where pixel (0, 0) reaches from 0 to 1.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Floats, Ints, Mask, Shape
from scenefill.editing.bidirectional import HALF, Pairs

# These are in pixels of the level.
REACH = 5.0  # a patch this near the line shows it
_STRAY = 3 * REACH  # a copy of the line that is nearer than this is a broken piece of it
_TOLERANCE = 2.5
_GLIDE = 1.0  # how far a line may move towards its place in one round

_EDGE, _BEYOND = 0.02, 6  # of the longer side
_DRAWS = 40
_LEAST_POINTS = 12


class Segment(NamedTuple):
    start: Floats
    direction: Floats  # of length 1
    length: float

    @classmethod
    def between(cls, start: Floats, end: Floats) -> Segment:
        length = float(np.linalg.norm(end - start))
        return cls(start, (end - start) / length, length)

    @property
    def normal(self) -> Floats:
        return np.array([self.direction[1], -self.direction[0]])

    @property
    def ends(self) -> Floats:
        return np.array([self.start, self.start + self.length * self.direction])

    def prolonged(self, shape: Shape) -> Segment:
        """Return the segment, going on far beyond each end that lies at the picture's edge."""
        gaps = np.minimum(self.ends, shape[:2] - self.ends).min(axis=1)
        before, after = (gaps < _EDGE * max(shape)) * _BEYOND * max(shape)
        return Segment(
            self.start - before * self.direction, self.direction, before + self.length + after
        )

    def along(self, points: Floats) -> Floats:
        return (points - self.start) @ self.direction

    def across(self, points: Floats) -> Floats:
        return (points - self.start) @ self.normal

    def is_near(self, points: Floats, reach: float) -> Mask:
        along = self.along(points)
        return (np.abs(self.across(points)) < reach) & (along >= 0) & (along <= self.length)

    def point(self, along: Floats, across: Floats) -> Floats:
        return self.start + along[:, None] * self.direction + across[:, None] * self.normal


@dataclass(frozen=True)
class Line:
    source: Segment
    target: Segment
    keeps_slope: bool = False
    place: Floats | None = None  # a point of the result through which it must pass

    def miss(self) -> float:
        """Return how far the line still is from its place."""
        return 0.0 if self.place is None else float(self.target.across(self.place))

    def fitted(self, pairs: Pairs, level: int, rng: np.random.Generator) -> Line:
        """Return the line as the patches that show it now lie, if enough do."""
        size = 1 << level
        here, there = pairs.middles(level)
        shows = self.source.is_near(there, REACH / 2 * size)
        points = here[shows] - self.source.across(there[shows])[:, None] * self.target.normal
        points = points[np.abs(self.target.across(points)) < _STRAY * size]
        if len(points) < _LEAST_POINTS:
            return self
        inliers = self._consensus(points, _TOLERANCE * size, rng)
        middle, direction = inliers.mean(axis=0), self.source.direction
        if not self.keeps_slope:
            direction = np.linalg.eigh(np.cov(inliers.T))[1][:, 1]
            direction = direction * np.sign(direction @ self.source.direction or 1)
        first, last = (self.target.ends - middle) @ direction
        return replace(self, target=Segment(middle + first * direction, direction, last - first))

    def with_ends(self, ends: Floats) -> Line:
        """Return the line as long as these ends say. Where it lies is for the fit to find."""
        first, last = self.target.along(ends)
        start = self.target.start + first * self.target.direction
        return replace(self, target=Segment(start, self.target.direction, max(last - first, 1)))

    def _consensus(self, points: Floats, tolerance: float, rng: np.random.Generator) -> Floats:
        first, second = rng.choice(points, (2, _DRAWS))
        is_drawn = (second != first).any(axis=1, keepdims=True) & (not self.keeps_slope)
        directions = np.where(is_drawn, second - first, self.source.direction)
        normals = directions[:, ::-1] * (1, -1) / np.linalg.norm(directions, axis=1, keepdims=True)
        agrees = np.abs(points @ normals.T - (first * normals).sum(axis=1)) < tolerance
        return points[agrees[:, agrees.sum(axis=0).argmax()]]

    def glided(self, level: int, *, from_line: Line) -> Line:
        """Return the line a step nearer to its place than it was, or there. Its ends stay."""
        if self.place is None:
            return self
        left = np.sign(from_line.miss()) * max(abs(from_line.miss()) - _GLIDE * 2**level, 0)
        start = self.target.start + (self.miss() - left) * self.target.normal
        return replace(self, target=self.target._replace(start=start))

    def corrected(self, pairs: Pairs, level: int) -> Ints:
        """Return the pairs' source patches, each as far from the line as its target patch is."""
        size = 1 << level
        here, there = pairs.middles(level)
        shows = self.source.is_near(there, REACH * size)
        chosen = self.target.is_near(here, REACH * size)
        chosen |= shows & self.target.is_near(here, _STRAY * size)
        here, there = here[chosen], there[chosen]
        along, across = self.source.along(there), self.target.across(here)
        is_sound = self.source.is_near(there, _STRAY * size)
        if is_sound.any():  # a patch that has strayed takes its place along the line from others
            places = self.target.along(here)
            order = np.flatnonzero(is_sound)[np.argsort(places[is_sound])]
            along = np.where(is_sound, along, np.interp(places, places[order], along[order]))
        else:
            along = self.target.along(here) * self.source.length / self.target.length
        corrected = pairs.there.copy()
        corrected[chosen] = np.rint(self.source.point(along, across) / size - HALF)
        return corrected

    def is_touched_by(self, pairs: Pairs, level: int) -> Mask:
        here, there = pairs.middles(level)
        reach = REACH * 2**level
        return self.target.is_near(here, reach) | self.source.is_near(there, reach)

    def straightened(self, pixels: Ints, offsets: Ints, level: int) -> Ints:
        """Return the offsets of some full-size pixels, less the steps that patches leave."""
        here, size = pixels + 0.5, 1 << level
        error = self.target.across(here) - self.source.across(here + offsets)
        share = np.interp(
            np.abs(self.target.across(here)), (REACH / 2 * size, REACH * size), (1, 0)
        )
        axis = int(np.abs(self.source.normal).argmax())
        steps = np.rint(share * error / self.source.normal[axis]) * (np.abs(error) < REACH * size)
        return offsets + steps.astype(int)[:, None] * np.eye(2, dtype=int)[axis]

    def mask(self, shape: Shape, level: int, reach: float) -> Mask:
        """Return the target's pixels, at a level, that lie within `reach` of them from the line."""
        rows, columns = (
            (np.arange(side, dtype=np.float32) + 0.5) * 2**level - np.float32(start)
            for side, start in zip(shape, self.target.start, strict=True)
        )
        (down, right), length = self.target.direction.astype(np.float32), self.target.length
        is_beside = np.abs(np.subtract.outer(rows * right, columns * down)) < reach * 2**level
        return is_beside & (
            np.abs(np.add.outer(rows * down, columns * right) - length / 2) <= length / 2
        )
