"""Poisson's equation on a region of any shape, in time proportional to its area.

Conjugate gradients, preconditioned by a multigrid V-cycle. Each coarser grid merges 2×2 pixels
and adds up their links, so thin and ragged regions need no special care. All arrays carry a rim
of zeros, which keeps the inner loops free of tests.
"""

from typing import NamedTuple

import numpy as np

from scenefill.arrays import Floats, Mask
from scenefill.kernels import kernel

_DAMPING = (np.float32(0.56), np.float32(1.39))  # a pair of Jacobi steps, at Chebyshev's roots
_MAX_ITERATIONS = 100


class _Grid(NamedTuple):
    down: Floats  # the strength of each pixel's link to the one below
    right: Floats
    diagonal: Floats  # all of a pixel's links, and its anchor
    inverse: Floats  # of the diagonal; 0 outside the region


class PoissonSolver:
    """Solves `anchor[p]·u[p] + Σ (u[p] − u[q]) = source[p]` for each pixel p of a region.

    The sum is over p's four neighbours q within the region. Each connected part of the region
    needs a positive anchor somewhere.
    """

    def __init__(self, region: Mask, anchor: Floats) -> None:
        inside = _with_rim(region)
        down, right = np.zeros_like(inside), np.zeros_like(inside)
        down[:-1], right[:, :-1] = inside[:-1] * inside[1:], inside[:, :-1] * inside[:, 1:]
        anchor = _with_rim(anchor) * inside
        self._region = region
        self._grids = [_grid(down, right, anchor)]
        while max(down.shape) > 4:
            # Merged pixels lie twice as far apart, which halves each link.
            down = _with_rim((down[2:-1:2, 1:-1:2] + down[2:-1:2, 2:-1:2]) / 2)
            right = _with_rim((right[1:-1:2, 2:-1:2] + right[2:-1:2, 2:-1:2]) / 2)
            pairs = anchor[1:-1:2] + anchor[2:-1:2]
            anchor = _with_rim((pairs[:, 1:-1:2] + pairs[:, 2:-1:2]) * 0.65)
            self._grids.append(_grid(down, right, anchor))
        self._scratch = [np.zeros((3, *grid.down.shape), np.float32) for grid in self._grids]

    def solve(self, source: Floats, tolerance: float) -> Floats:
        """Return u, to within about `tolerance`, and 0 outside the region."""
        grid = self._grids[0]
        residual, guess, spare = self._scratch[0]
        height, width = source.shape
        np.multiply(source, self._region, out=residual[1 : height + 1, 1 : width + 1])
        solution, direction = np.zeros_like(residual), np.zeros_like(residual)
        previous = 1.0
        for _ in range(_MAX_ITERATIONS):
            self._cycle(0)
            alignment = _dot(residual, guess)
            if alignment <= 1e-20:
                break
            _turn(direction, guess, np.float32(alignment / previous))
            _apply(grid, direction, spare)
            step = np.float32(alignment / _dot(direction, spare))
            if _advance(solution, residual, direction, spare, step, np.float32(tolerance)) == 0:
                break
            previous = alignment
        return solution[1 : height + 1, 1 : width + 1]

    def _cycle(self, level: int) -> None:
        """Estimate the solution for one level's source, from zero."""
        grid = self._grids[level]
        source, guess, spare = self._scratch[level]
        _relax_from_zero(grid, source, spare, _DAMPING[0])
        _relax(grid, source, spare, guess, _DAMPING[1])
        if level + 1 < len(self._grids):
            _apply(grid, guess, spare)
            _restrict(source, spare, self._scratch[level + 1][0])
            self._cycle(level + 1)
            _prolong(self._scratch[level + 1][1], guess)
        _relax(grid, source, guess, spare, _DAMPING[1])
        _relax(grid, source, spare, guess, _DAMPING[0])


def _with_rim(values: Floats | Mask) -> Floats:
    """Pad with zeros: one pixel all round, and another where a side is odd."""
    height, width = values.shape
    padded = np.zeros((height + 2 + height % 2, width + 2 + width % 2), np.float32)
    padded[1 : height + 1, 1 : width + 1] = values
    return padded


def _grid(down: Floats, right: Floats, anchor: Floats) -> _Grid:
    diagonal = anchor + down + right
    diagonal[1:] += down[:-1]
    diagonal[:, 1:] += right[:, :-1]
    inverse = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
    return _Grid(down, right, diagonal, inverse)


@kernel
def _apply(grid: _Grid, u: Floats, out: Floats) -> None:
    down, right, diagonal, _ = grid
    for y in range(u.shape[0] - 2):
        for x in range(u.shape[1] - 2):
            out[y + 1, x + 1] = (
                diagonal[y + 1, x + 1] * u[y + 1, x + 1]
                - down[y, x + 1] * u[y, x + 1]
                - down[y + 1, x + 1] * u[y + 2, x + 1]
                - right[y + 1, x] * u[y + 1, x]
                - right[y + 1, x + 1] * u[y + 1, x + 2]
            )


@kernel
def _relax_from_zero(grid: _Grid, source: Floats, out: Floats, damping: np.float32) -> None:
    inverse = grid.inverse
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            out[y, x] = damping * inverse[y, x] * source[y, x]


@kernel
def _relax(grid: _Grid, source: Floats, u: Floats, out: Floats, damping: np.float32) -> None:
    down, right, diagonal, inverse = grid
    for y in range(u.shape[0] - 2):
        for x in range(u.shape[1] - 2):
            balanced = inverse[y + 1, x + 1] * (
                source[y + 1, x + 1]
                + down[y, x + 1] * u[y, x + 1]
                + down[y + 1, x + 1] * u[y + 2, x + 1]
                + right[y + 1, x] * u[y + 1, x]
                + right[y + 1, x + 1] * u[y + 1, x + 2]
            )
            kept = u[y + 1, x + 1] if diagonal[y + 1, x + 1] > 0 else np.float32(0)
            out[y + 1, x + 1] = kept + damping * (balanced - kept)


@kernel
def _restrict(source: Floats, applied: Floats, coarse: Floats) -> None:
    for y in range(source.shape[0] // 2 - 1):
        for x in range(source.shape[1] // 2 - 1):
            total = np.float32(0)
            for row in (2 * y + 1, 2 * y + 2):
                total += source[row, 2 * x + 1] - applied[row, 2 * x + 1]
                total += source[row, 2 * x + 2] - applied[row, 2 * x + 2]
            coarse[y + 1, x + 1] = total


@kernel
def _prolong(coarse: Floats, u: Floats) -> None:
    for y in range(u.shape[0] - 2):
        for x in range(u.shape[1] // 2 - 1):
            correction = coarse[y // 2 + 1, x + 1]
            u[y + 1, 2 * x + 1] += correction
            u[y + 1, 2 * x + 2] += correction


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for y in range(first.shape[0]):
        row = np.float32(0)
        for x in range(first.shape[1]):
            row += first[y, x] * second[y, x]
        total += float(row)
    return total


@kernel
def _turn(direction: Floats, guess: Floats, inertia: np.float32) -> None:
    for y in range(guess.shape[0]):
        for x in range(guess.shape[1]):
            direction[y, x] = guess[y, x] + inertia * direction[y, x]


@kernel
def _advance(
    solution: Floats,
    residual: Floats,
    direction: Floats,
    applied: Floats,
    step: np.float32,
    tolerance: np.float32,
) -> int:
    """Take one step, and count the pixels that it moved by more than the tolerance."""
    moving = 0
    for y in range(solution.shape[0]):
        for x in range(solution.shape[1]):
            move = step * direction[y, x]
            solution[y, x] += move
            residual[y, x] -= step * applied[y, x]
            moving += abs(move) > tolerance
    return moving
