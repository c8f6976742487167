"""The nearest-neighbour field, by PatchMatch (Barnes et al. 2009, section 3)."""

from typing import NamedTuple

import numpy as np

from scenefill.arrays import Bytes, Ints, Mask
from scenefill.cancellation import checkpoint
from scenefill.kernels import kernel, wide
from scenefill.patches.distance import PATCH, patch_distance, row_distance
from scenefill.patches.random_generator import near, seed_from

UNMATCHED = np.iinfo(np.int32).max
_RISE = 3  # things look alike along a row, at one depth and height, so rows cost this much more

# A patch's traits: the layout where it lies, its mean colour, and how far that layout is trusted.
LAYOUT, MEAN, TRUST, TRAITS = 0, 8, 11, 12


class Patches(NamedTuple):
    """A picture, and which of its patches take part."""

    features: Bytes  # height × width × 4
    kinds: Bytes  # by top left pixel; 0 takes no part, and a patch matches only its own kind
    bias: Ints  # by top left pixel: added to the error of any match to this patch
    traits: Bytes | None = None  # by top left pixel, for a fill that follows a layout


def patches_of(features: Bytes, chosen: Mask) -> Patches:
    """Return patches of a single kind. None that is chosen may cross the edge."""
    return Patches(
        features, np.ascontiguousarray(chosen).view(np.uint8), np.zeros(chosen.shape, np.int32)
    )


class Rules(NamedTuple):
    """Where a match may lie, when target and source are the same picture."""

    apart: float = 0.0  # px: nearer matches are forbidden
    pull: float = 0.0  # added to a match's error for each pixel of its distance
    radius: int = 1 << 30  # px: how far from its match a patch looks for a better one at random
    shift: float = 0.0  # the share of a difference in mean colour that a match may make up for


ANYWHERE = Rules()


class Field(NamedTuple):
    """For the target's patch in every `stride`-th row and column, its match in a source."""

    match: Ints  # rows × columns × 2: the match's row and column
    error: Ints  # sum of squared differences and any biases, or UNMATCHED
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
    rules: Rules = ANYWHERE,
    *,
    iterations: int = 5,
    stride: int = 1,
) -> Field:
    """Match the target's patches in the source, from a random start."""
    field = empty_field(target, stride)
    draw_missing(field, target, source, rng)
    improve(field, target, source, rng, rules, iterations=iterations)
    return field


def empty_field(target: Patches, stride: int) -> Field:
    shape = target.kinds[::stride, ::stride].shape
    return Field(np.full((*shape, 2), -1, np.int32), np.full(shape, UNMATCHED, np.int32), stride)


def draw_missing(field: Field, target: Patches, source: Patches, rng: np.random.Generator) -> None:
    """Give a random match to each patch that lacks an allowed one."""
    kinds = target.kinds[:: field.stride, :: field.stride]
    wanted = np.flatnonzero(kinds)
    match, kinds = field.match.reshape(-1, 2), kinds.ravel()[wanted]
    found = match[wanted]
    inside = np.logical_and.reduce((found >= 0) & (found < source.kinds.shape), axis=1)
    missing = ~inside | (source.kinds[tuple((found * inside[:, None]).T)] != kinds)
    for kind in np.unique(kinds[missing]):
        places, lacking = np.flatnonzero(source.kinds == kind), wanted[missing & (kinds == kind)]
        if len(places):
            drawn = rng.choice(places, len(lacking))
            match[lacking] = np.column_stack(np.divmod(drawn, source.kinds.shape[1]))


def improve(
    field: Field,
    target: Patches,
    source: Patches,
    rng: np.random.Generator,
    rules: Rules,
    *,
    iterations: int,
) -> None:
    """Measure the matches anew, since the target may have changed, and sweep to and fro."""
    _measure(field, target, source, rules)
    step = int(rng.choice((1, -1)))
    for _ in range(iterations):
        checkpoint()
        _sweep(field, target, source, rules, step, seed_from(rng))
        step = -step


def try_offsets(
    field: Field, target: Patches, source: Patches, offsets: Ints, rules: Rules
) -> None:
    """Measure the matches anew, and try each of a few offsets for every patch."""
    _measure(field, target, source, rules)
    _try_offsets(field, target, source, offsets, rules)


@kernel
def _error(
    target: Patches, y: int, x: int, source: Patches, v: int, u: int, rules: Rules, limit: int
) -> int:
    """Return a match's error, or no less than `limit` if it gets there or is forbidden."""
    if not (0 <= v < source.kinds.shape[0] and 0 <= u < source.kinds.shape[1]):
        return UNMATCHED
    length = np.sqrt(np.float32((v - y) ** 2 + (u - x) ** 2))
    if source.kinds[v, u] != target.kinds[y, x] or length < rules.apart:
        return UNMATCHED
    bias = source.bias[v, u] + int(rules.pull * (length + _RISE * abs(v - y)))
    bias += _trait_error(target.traits, y, x, source.traits, v, u, rules.shift)
    if bias >= limit:
        return UNMATCHED
    return bias + patch_distance(target.features, y, x, source.features, v, u, limit - bias)


@kernel
def _trait_error(
    first: Bytes | None, y: int, x: int, second: Bytes | None, v: int, u: int, shift: float
) -> int:
    """Charge for a difference in layout, and refund what shifting the match's colour would save."""
    if first is None or second is None:
        return 0
    layout, mean = 0, 0
    for trait in range(LAYOUT, MEAN):
        layout += (wide(first[y, x, trait]) - wide(second[v, u, trait])) ** 2
    for trait in range(MEAN, TRUST):
        mean += (wide(first[y, x, trait]) - wide(second[v, u, trait])) ** 2
    return wide(first[y, x, TRUST]) * layout - int(shift * PATCH**2 * mean)


@kernel
def _measure(field: Field, target: Patches, source: Patches, rules: Rules) -> None:
    match, error, stride = field
    for i in range(error.shape[0]):
        for j in range(error.shape[1]):
            if target.kinds[i * stride, j * stride]:
                v, u = wide(match[i, j, 0]), wide(match[i, j, 1])
                error[i, j] = _error(target, i * stride, j * stride, source, v, u, rules, UNMATCHED)


@kernel
def _try_offsets(
    field: Field, target: Patches, source: Patches, offsets: Ints, rules: Rules
) -> None:
    match, error, stride = field
    for i in range(error.shape[0]):
        for j in range(error.shape[1]):
            y, x = i * stride, j * stride
            if target.kinds[y, x]:
                for index in range(len(offsets)):
                    v, u = y + offsets[index, 0], x + offsets[index, 1]
                    trial = _error(target, y, x, source, v, u, rules, wide(error[i, j]))
                    if trial < error[i, j]:
                        match[i, j, 0], match[i, j, 1], error[i, j] = v, u, trial


@kernel
def _sweep(
    field: Field, target: Patches, source: Patches, rules: Rules, step: int, state: np.uint64
) -> None:
    """Visit each patch, forwards or backwards: propagate from its neighbours, then search."""
    height, width = field.error.shape
    for row in range(height):
        i = row if step > 0 else height - 1 - row
        for column in range(width):
            j = column if step > 0 else width - 1 - column
            if target.kinds[i * field.stride, j * field.stride]:
                if row > 0:
                    _propagate_vertically(field, target, source, rules, i, j, step)
                state = _search(field, target, source, rules, i, j, step if column else 0, state)


@kernel
def _propagate_vertically(
    field: Field, target: Patches, source: Patches, rules: Rules, i: int, j: int, step: int
) -> None:
    """Try the offset of the patch before. They share most rows, so only the others are measured."""
    match, error, stride = field
    y, x = i * stride, j * stride
    v, u = match[i - step, j, 0] + step * stride, wide(match[i - step, j, 1])
    if error[i - step, j] == UNMATCHED or not 0 <= v < source.kinds.shape[0]:
        return
    if source.kinds[v, u] != target.kinds[y, x] or (v == match[i, j, 0] and u == match[i, j, 1]):
        return
    back = step * stride
    trial = wide(error[i - step, j]) + source.bias[v, u] - source.bias[v - back, u]
    trial += _trait_error(target.traits, y, x, source.traits, v, u, rules.shift)
    trial -= _trait_error(target.traits, y - back, x, source.traits, v - back, u, rules.shift)
    for row in range(stride):
        leaving = row - stride if step > 0 else PATCH + row
        entering = leaving + step * PATCH
        trial += row_distance(target.features, y + entering, x, source.features, v + entering, u)
        trial -= row_distance(target.features, y + leaving, x, source.features, v + leaving, u)
    if trial < error[i, j]:
        match[i, j, 0], match[i, j, 1], error[i, j] = v, u, trial


@kernel
def _search(
    field: Field,
    target: Patches,
    source: Patches,
    rules: Rules,
    i: int,
    j: int,
    step: int,
    state: np.uint64,
) -> np.uint64:
    """Try the offset of the patch beside, then random places in windows that halve in size."""
    match, error, stride = field
    rows, columns = source.kinds.shape
    y, x = i * stride, j * stride
    best_v, best_u, best = wide(match[i, j, 0]), wide(match[i, j, 1]), wide(error[i, j])
    v, u = wide(match[i, j - step, 0]), wide(match[i, j - step, 1] + step * stride)
    radius = min(max(rows, columns), rules.radius)
    while True:
        if v != best_v or u != best_u:
            trial = _error(target, y, x, source, v, u, rules, best)
            if trial < best:
                best_v, best_u, best = v, u, trial
        if radius < 1:
            match[i, j, 0], match[i, j, 1], error[i, j] = best_v, best_u, best
            return state
        state, v = near(state, best_v, radius, rows)
        state, u = near(state, best_u, radius, columns)
        radius //= 2
