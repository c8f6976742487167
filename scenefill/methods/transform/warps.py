"""Circular patches under rotation, scale, mirroring and a change of brightness.

These are the kernels of Mansfield et al. (2011): the distance with its closed-form brightness,
and Levenberg–Marquardt refinement. A patch is named by its middle pixel.
"""

from typing import Any, NamedTuple

import numpy as np

from scenefill.arrays import Bytes, Floats
from scenefill.kernels import kernel

RADIUS = 5
FORBIDDEN = 1e30
LARGEST_SCALE = 2.0  # a source is only ever reduced, since enlarging it would blur

_SQUARE = np.argwhere(np.ones((2 * RADIUS + 1,) * 2)) - RADIUS
# Shuffled, so that the first few pixels already tell a bad match.
DISC = np.random.default_rng(0).permutation(_SQUARE[np.hypot(*_SQUARE.T) <= RADIUS])
_CHECK_EVERY = 9  # pixels between tests for early termination
_SHIFT_REFUND = 0.997  # of the error that a brightness shift removes; the rest keeps shifts small
_REFINEMENTS = 3


class Warp(NamedTuple):
    """Where a target patch's match lies, and how it is turned."""

    y: float
    x: float
    angle: float
    scale: float
    mirror: float  # 1, or −1 to swap left and right


class Transforms(NamedTuple):
    """The transformations that a match may use."""

    rotation: bool = False
    scale: bool = False
    brightness: bool = False
    mirror: bool = False


class Warpable(NamedTuple):
    """A level, with a margin of RADIUS that is neither visible nor usable."""

    features: Floats  # height × width × 4, brightness first
    visible: Floats  # 1 where the target counts, else 0
    clearance: Floats  # distance to the nearest pixel that is not usable
    wanted: Bytes  # kinds of target patches; 0 takes no part
    kinds: Bytes  # of source patches
    apart: float  # px: nearer matches are forbidden


@kernel
def source_of(warp: Warp, down: float, right: float) -> tuple[float, float]:
    """Return where a patch's pixel comes from."""
    cosine, sine = warp.scale * np.cos(warp.angle), warp.scale * np.sin(warp.angle)
    right = right * warp.mirror
    return warp.y + cosine * down + sine * right, warp.x - sine * down + cosine * right


def sources_of(warps: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Return `source_of` for arrays of warps and of steps, with their numbers in the last axis."""
    formula: Any = getattr(source_of, "py_func", source_of)
    return formula(Warp(*np.moveaxis(warps[..., :5], -1, 0)), steps[..., 0], steps[..., 1])


@kernel
def sample(picture: Floats, y: float, x: float, channel: int) -> float:
    """Interpolate bilinearly."""
    i, j = np.uint32(y), np.uint32(x)
    below, beside = np.float32(y - i), np.float32(x - j)
    upper, lower = np.float32(picture[i, j, channel]), np.float32(picture[i + 1, j, channel])
    upper += beside * (np.float32(picture[i, j + 1, channel]) - upper)
    lower += beside * (np.float32(picture[i + 1, j + 1, channel]) - lower)
    return np.float64(upper + below * (lower - upper))


@kernel
def warp_error(
    scene: Warpable, y: int, x: int, warp: Warp, shifts: bool, limit: float
) -> tuple[float, float]:
    """Return a match's squared error, or FORBIDDEN past `limit`, and its brightness shift."""
    features, visible, clearance, wanted, kinds, apart = scene
    v, u = int(warp.y + 0.5), int(warp.x + 0.5)
    if not (0 <= v < kinds.shape[0] and 0 <= u < kinds.shape[1]) or kinds[v, u] != wanted[y, x]:
        return FORBIDDEN, 0.0
    if clearance[v, u] < RADIUS * warp.scale + 2.2 or (v - y) ** 2 + (u - x) ** 2 < apart**2:
        return FORBIDDEN, 0.0
    squares, excess, count, error = 0.0, 0.0, 1e-6, 0.0
    for index in range(len(DISC)):
        i, j = y + DISC[index, 0], x + DISC[index, 1]
        if visible[i, j] > 0:
            row, column = source_of(warp, DISC[index, 0], DISC[index, 1])
            step = features[i, j, 0] - sample(features, row, column, 0)
            squares, excess, count = squares + step * step, excess + step, count + 1
            for channel in range(1, 4):
                squares += (features[i, j, channel] - sample(features, row, column, channel)) ** 2
        if index % _CHECK_EVERY == _CHECK_EVERY - 1 or index == len(DISC) - 1:
            # The best shift is the mean difference (equation 10). More pixels never lower this.
            error = squares - _SHIFT_REFUND * excess * excess / count if shifts else squares
            if error >= limit:
                return FORBIDDEN, 0.0
    return error, excess / count if shifts else 0.0


@kernel
def refined(
    scene: Warpable, y: int, x: int, warp: Warp, error: float, allowed: Transforms, system: Floats
) -> tuple[Warp, float]:
    """Return the match after a few steps of Levenberg–Marquardt. `system` is 5 × 6 of scratch."""
    damping = 0.01
    for _ in range(_REFINEMENTS):
        _linearise(scene, y, x, warp, system)
        frees = (True, True, allowed.rotation, allowed.scale, allowed.brightness)
        for index in range(5):
            system[index, index] = (
                system[index, index] * (1 + damping) + 1 if frees[index] else 1e30
            )
        _solve(system)
        scale = min(max(warp.scale + system[3, 5], 1.0), LARGEST_SCALE)
        trial = Warp(
            warp.y + system[0, 5],
            warp.x + system[1, 5],
            warp.angle + system[2, 5],
            scale,
            warp.mirror,
        )
        lower, _ = warp_error(scene, y, x, trial, allowed.brightness, error)
        if lower < error:
            warp, error, damping = trial, lower, damping / 4
        else:
            damping *= 30
    return warp, error


@kernel
def _linearise(scene: Warpable, y: int, x: int, warp: Warp, system: Floats) -> None:
    """Fill in the normal equations of brightness for row, column, angle, scale and shift."""
    features = scene.features
    for a in range(5):
        for b in range(6):
            system[a, b] = 0
    for index in range(len(DISC)):
        i, j = y + DISC[index, 0], x + DISC[index, 1]
        if scene.visible[i, j] > 0:
            row, column = source_of(warp, DISC[index, 0], DISC[index, 1])
            dy = sample(features, row + 0.5, column, 0) - sample(features, row - 0.5, column, 0)
            dx = sample(features, row, column + 0.5, 0) - sample(features, row, column - 0.5, 0)
            down, right = row - warp.y, column - warp.x
            turn, zoom = dy * right - dx * down, (dy * down + dx * right) / warp.scale
            terms = (dy, dx, turn, zoom, 1.0, features[i, j, 0] - sample(features, row, column, 0))
            for a in range(5):
                for b in range(6):
                    system[a, b] += terms[a] * terms[b]


@kernel
def _solve(system: Floats) -> None:
    """Leave the solution in the last column, by Gauss–Jordan. Damping keeps the pivots positive."""
    for pivot in range(5):
        for b in range(5, pivot - 1, -1):
            system[pivot, b] /= system[pivot, pivot]
        for a in range(5):
            if a != pivot:
                for b in range(5, pivot - 1, -1):
                    system[a, b] -= system[a, pivot] * system[pivot, b]
