"""Poisson blending of a patchwork, given only the unwanted steps along its seams.

A large patchwork is solved twice: on every n-th pixel as a whole, then at full size in strips
whose ends take the first answer. So memory stays bounded, however large the picture is.
"""

from typing import NamedTuple

import numpy as np

from scenefill.arrays import Floats, Ints, Mask, Pixels
from scenefill.blend.cut import NEIGHBOURS
from scenefill.blend.poisson import TOLERANCE, solver_for
from scenefill.cancellation import checkpoint
from scenefill.images.colour import from_levels, to_levels
from scenefill.images.regions import copy_where
from scenefill.kernels import kernel

PIXELS_AT_ONCE = 2_000_000
_EDGE = 70.0  # levels: a step of this size is half closed
_OVERLAP = 12  # coarse pixels, over which the error of a strip's end dies away


class Steps(NamedTuple):
    """Seams across one axis."""

    points: Ints  # the pixel before each: row and column
    excess: Floats  # for each channel, by how many levels the step to the next pixel is too large

    def without_edges(self, edge: float = _EDGE) -> "Steps":
        """Let very large steps stand. They are the edges of things, which closing would smear."""
        size = np.einsum("sc,sc->s", self.excess, self.excess) / (self.excess.shape[1] * edge**2)
        return Steps(self.points, self.excess / (1 + size**2)[:, None])


def steps_around(region: Mask, pixels: Pixels, layer: Pixels, beside: Mask) -> list[Steps]:
    """Return the seams down and right, where a region that was cut from a layer meets `beside`."""
    found = []
    for axis, (first, second) in enumerate(NEIGHBOURS):
        leaving, entering = region[first] & beside[second], beside[first] & region[second]
        points = np.argwhere(leaving | entering)
        is_leaving = leaving[tuple(points.T)][:, None]
        outside = tuple((points + is_leaving * (1 - axis, axis)).T)
        excess = to_levels(pixels[outside]) - to_levels(layer[outside])
        found.append(Steps(points, np.where(is_leaving, excess, -excess)))
    return found


def close_seams(
    pixels: Pixels, region: Mask, down: Steps, right: Steps, reach: float = np.inf
) -> None:
    """Add to the region, in place, the smoothest correction that removes the steps.

    A `reach` makes each step's correction fade over so many pixels. Without one, the slopes of
    many small pieces add up, and the colour drifts far from the outline.
    """
    height, width = region.shape
    stride = int(np.ceil(np.sqrt(region.size / PIXELS_AT_ONCE)))
    if stride == 1:
        _add(pixels, region, _solve(region, down, right, reach))
        return
    coarse = _solve(
        region[::stride, ::stride],
        _sampled(down, 0, stride),
        _sampled(right, 1, stride),
        reach / stride,
    )
    overlap = _OVERLAP * stride
    rows = max(PIXELS_AT_ONCE // width // stride * stride, 2 * overlap)
    for top in range(0, height, rows):
        first, last = max(top - overlap, 0), min(top + rows + overlap + 1, height)
        ends = {
            row - first: _row_of(coarse, row, stride, width) * region[row, :, None]
            for row in (first, last - 1)
            if 0 < row < height - 1
        }
        strip = _solve(region[first:last], _moved(down, first), _moved(right, first), reach, ends)
        own = slice(top, top + rows)
        _add(pixels[own], region[own], strip[top - first :][:rows])


def _solve(
    region: Mask, down: Steps, right: Steps, reach: float, ends: dict[int, Floats] | None = None
) -> Floats:
    """Return the correction. `ends` fixes it in the first row, the last or both."""
    checkpoint()
    source = np.zeros((*region.shape, down.excess.shape[1]), np.float32)
    _add_steps(source, *down, 1, 0)
    _add_steps(source, *right, 0, 1)
    region = region.copy()
    for row, values in (ends or {}).items():
        region[row] = False
        source[row - 1 if row else 1] += values
    solver = solver_for(region, reach)
    for channel in range(source.shape[2]):
        source[..., channel] = solver.solve(source[..., channel], TOLERANCE)
    return source


@kernel
def _add_steps(source: Floats, points: Ints, excess: Floats, down: int, right: int) -> None:
    height, width, channels = source.shape
    for seam in range(len(points)):
        y, x = points[seam, 0], points[seam, 1]
        if 0 <= y < height - down and 0 <= x < width - right:
            for channel in range(channels):
                source[y, x, channel] += excess[seam, channel]
                source[y + down, x + right, channel] -= excess[seam, channel]


def _sampled(steps: Steps, axis: int, stride: int) -> Steps:
    """Keep the steps on the lines that join every `stride`-th pixel."""
    on_line = steps.points[:, 1 - axis] % stride == 0
    return Steps(steps.points[on_line] // stride, steps.excess[on_line])


def _moved(steps: Steps, top: int) -> Steps:
    return Steps(steps.points - (top, 0), steps.excess)


def _row_of(coarse: Floats, row: int, stride: int, width: int) -> Floats:
    columns, samples = np.arange(width) / stride, coarse[row // stride]
    return np.column_stack([np.interp(columns, np.arange(len(samples)), c) for c in samples.T])


def _add(pixels: Pixels, region: Mask, correction: Floats) -> None:
    copy_where(region, from_levels(to_levels(pixels) + correction, pixels.dtype), pixels)
