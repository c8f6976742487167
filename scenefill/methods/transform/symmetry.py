"""Finding one transformation that carries the hole's whole surroundings onto another place.

A small patch matches many places by chance, and a fill that starts from such matches stays near
them. Where a picture truly repeats, some patch has found the repeat, and the ring shows which.
"""

from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Floats, Mask
from scenefill.images.regions import distance_to
from scenefill.methods.transform.warp_field import WarpField
from scenefill.methods.transform.warps import (
    LARGEST_SCALE,
    RADIUS,
    Transforms,
    Warp,
    Warpable,
    sources_of,
)

_RING_WIDTH = 2 * RADIUS
_RING_POINTS, _HOLE_POINTS = 400, 100
_LEAST_SEEN, _LEAST_COVERED = 0.5, 0.9  # shares of the ring and of the hole with a usable source
_REFINED = 10
_STEPS = 8
_NUDGES = np.diag([0.2, 0.2, 0.004, 0.004, 0])[:4]  # of row, column, angle and scale


class Symmetry(NamedTuple):
    warp: Warp  # of a patch at `centre`
    centre: Floats
    error: float  # root mean square over the ring, in levels
    contrast: float  # the error of a flat fill


def best_symmetry(
    scene: Warpable, hole: Mask, field: WarpField, allowed: Transforms, rng: np.random.Generator
) -> Symmetry:
    """Try each match of a field on the whole ring, and refine the best few."""
    ring = _Ring(scene, hole, allowed, rng)
    warps = field.carried_to(ring.centre)
    best = Symmetry(Warp(0.0, 0.0, 0.0, 1.0, 1.0), ring.centre, np.inf, ring.contrast)
    if len(warps):
        for start in warps[np.argsort(ring.errors(warps), kind="stable")[:_REFINED]]:
            warp, error = ring.refined(start)
            if error < best.error:
                best = best._replace(warp=Warp(*warp.tolist()), error=error)
    return best


class _Ring:
    """Points around and in the hole. Warps are rows of five numbers."""

    def __init__(
        self, scene: Warpable, hole: Mask, allowed: Transforms, rng: np.random.Generator
    ) -> None:
        inside, distance = np.argwhere(hole), np.where(scene.visible > 0, distance_to(hole), np.inf)
        around = rng.choice(np.argwhere(distance <= distance.min() + _RING_WIDTH), _RING_POINTS)
        self.centre = inside.mean(axis=0)
        self._around, self._inside = (
            around - self.centre,
            rng.choice(inside, _HOLE_POINTS) - self.centre,
        )
        self._picture = np.dstack([scene.features[..., :3], scene.clearance])
        self._wanted, self._allowed = scene.features[tuple(around.T)][:, :3], allowed
        self.contrast = float(np.sqrt(self._wanted.var(axis=0).sum()))

    def errors(self, warps: Floats) -> Floats:
        residuals, seen = self._residuals(warps)
        covered = self._sampled(warps, self._inside)[..., 3] > 1.5
        fits = (seen.mean(axis=1) > _LEAST_SEEN) & (covered.mean(axis=1) > _LEAST_COVERED)
        squares = (residuals**2).sum(axis=(1, 2)) / np.maximum(seen.sum(axis=1), 1)
        return np.where(fits, np.sqrt(squares), np.inf)

    def refined(self, warp: Floats) -> tuple[Floats, float]:
        """Gauss–Newton, with derivatives by differences. Each step tries several lengths."""
        nudges = _NUDGES[[True, True, self._allowed.rotation, self._allowed.scale]]
        for _ in range(_STEPS):
            residuals, seen = self._residuals(np.vstack([warp, warp + nudges]))
            residuals = residuals[:, seen.all(axis=0)].reshape(len(residuals), -1).astype(float)
            slopes = residuals[1:] - residuals[0]
            normal = np.einsum("an,bn->ab", slopes, slopes) + np.eye(len(slopes))
            step = np.linalg.solve(normal, -np.einsum("an,n->a", slopes, residuals[0])) @ nudges
            trials = warp + np.array([0, 0.4, 1, 2])[:, None] * step
            trials[:, 3] = trials[:, 3].clip(1, LARGEST_SCALE)
            errors = self.errors(trials)
            warp = trials[errors.argmin()]
            if errors.argmin() == 0:
                break
        return warp, float(errors.min())

    def _residuals(self, warps: Floats) -> tuple[Floats, Mask]:
        shown = self._sampled(warps, self._around)
        seen = shown[..., 3] > 1.5
        residuals = (shown[..., :3] - self._wanted) * seen[..., None]
        if self._allowed.brightness:
            shifts = residuals[..., 0].sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
            residuals[..., 0] -= shifts[:, None] * seen
        return residuals, seen

    def _sampled(self, warps: Floats, points: Floats) -> Floats:
        rows, columns = (each.astype(np.float32) for each in sources_of(warps[:, None], points))
        return cv2.remap(self._picture, columns, rows, cv2.INTER_LINEAR)
