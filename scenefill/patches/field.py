"""The nearest-neighbour field, by PatchMatch (Barnes et al. 2009, section 3)."""

from typing import NamedTuple

import numpy as np

from scenefill.arrays import Bytes, Ints, Mask
from scenefill.kernels import kernel
from scenefill.patches.distance import patch_distance

UNMATCHED = np.iinfo(np.int32).max
_FIRST_TRIES = 8


class Patches(NamedTuple):
    """A picture, and which of its patches take part."""

    features: Bytes  # height × width × 4
    chosen: Mask  # by top left pixel; false wherever a patch would cross the edge


class Field(NamedTuple):
    """For the target's patch in every `stride`-th row and column, its match in a source."""

    match: Ints  # rows × columns × 2: the match's row and column
    error: Ints  # sum of squared differences, or UNMATCHED
    stride: int

    def offsets(self) -> tuple[Ints, Ints]:
        """Return the matched patches, one a row, and the step from each to its match."""
        matched = self.error != UNMATCHED
        patches = np.argwhere(matched) * self.stride
        return patches, self.match[matched] - patches


def nearest_patches(
    target: Patches,
    source: Patches,
    rng: np.random.Generator,
    *,
    iterations: int = 5,
    apart: float = 0,
    stride: int = 1,
) -> Field:
    """Match each chosen patch of `target` to a chosen one of `source`, at least `apart` away."""
    shape = target.chosen[::stride, ::stride].shape
    field = Field(np.zeros((*shape, 2), np.int32), np.full(shape, UNMATCHED, np.int32), stride)
    candidates = np.argwhere(source.chosen).astype(np.int32)
    if len(candidates):
        least = int(apart**2)
        _start(target, source, field, candidates, least, _seed(rng))
        for iteration in range(iterations):
            step = -1 if iteration % 2 else 1
            _improve(target, source, field, step, max(source.chosen.shape), least, _seed(rng))
    return field


def _seed(rng: np.random.Generator) -> np.uint64:
    return np.uint64(rng.integers(1, 1 << 62))


@kernel
def _next(state: np.uint64) -> np.uint64:
    """Advance a linear congruential generator (Knuth's). Only its high bits are good."""
    return state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)


@kernel
def _below(state: np.uint64, bound: int) -> int:
    return np.int64(((state >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32))  # type: ignore[return-value]


@kernel
def _start(
    target: Patches, source: Patches, field: Field, candidates: Ints, least: int, state: np.uint64
) -> None:
    for i in range(field.error.shape[0]):
        for j in range(field.error.shape[1]):
            y, x = i * field.stride, j * field.stride
            if not target.chosen[y, x]:
                continue
            for _ in range(_FIRST_TRIES):
                state = _next(state)
                pick = _below(state, len(candidates))
                v, u = candidates[pick, 0], candidates[pick, 1]
                if (v - y) ** 2 + (u - x) ** 2 >= least:
                    field.match[i, j, 0], field.match[i, j, 1] = v, u
                    field.error[i, j] = patch_distance(
                        target.features, y, x, source.features, v, u, UNMATCHED
                    )
                    break


@kernel
def _improve(
    target: Patches,
    source: Patches,
    field: Field,
    step: int,
    widest: int,
    least: int,
    state: np.uint64,
) -> None:
    """Sweep once, forwards or backwards: try the two neighbours' offsets, then search at random."""
    height, width = field.error.shape
    rows, columns = source.chosen.shape
    match, error, stride = field
    wanted, usable = target.chosen, source.chosen
    first, second = target.features, source.features
    for row in range(height):
        i = row if step > 0 else height - 1 - row
        for column in range(width):
            j = column if step > 0 else width - 1 - column
            y, x = i * stride, j * stride
            if not wanted[y, x]:
                continue
            best_v, best_u, best = match[i, j, 0], match[i, j, 1], error[i, j]
            trial, radius = 0, widest
            while radius >= 1:
                trial += 1
                if trial == 1:
                    if row == 0 or error[i - step, j] == UNMATCHED:
                        continue
                    v, u = match[i - step, j, 0] + step * stride, match[i - step, j, 1]
                elif trial == 2:
                    if column == 0 or error[i, j - step] == UNMATCHED:
                        continue
                    v, u = match[i, j - step, 0], match[i, j - step, 1] + step * stride
                else:
                    top, left = max(best_v - radius, 0), max(best_u - radius, 0)
                    state = _next(state)
                    v = top + _below(state, min(best_v + radius + 1, rows) - top)
                    state = _next(state)
                    u = left + _below(state, min(best_u + radius + 1, columns) - left)
                    radius //= 2
                if not (0 <= v < rows and 0 <= u < columns and usable[v, u]):
                    continue
                if (v == best_v and u == best_u) or (v - y) ** 2 + (u - x) ** 2 < least:
                    continue
                distance = patch_distance(first, y, x, second, v, u, best)
                if distance < best:
                    best_v, best_u, best = v, u, distance
            match[i, j, 0], match[i, j, 1], error[i, j] = best_v, best_u, best
