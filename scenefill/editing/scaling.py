"""Gradual scaling: bringing a coarse target to its new shape in small steps."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Floats, Ints, Shape
from scenefill.editing.bands import BARRED, Band, best_band
from scenefill.editing.bidirectional import HALF
from scenefill.editing.pins import CrowdedError
from scenefill.editing.target import Target
from scenefill.patches.distance import PATCH
from scenefill.patches.field import UNMATCHED, Patches, Rules, nearest_patches, patches_of

_EVEN_STEP = 0.05  # of a side
_ROUNDS = 3  # of search and vote, after each step
_LEAST_BANDS = (1 / 10, 1 / 4)  # of the whole change: one run takes small steps, and one large
_NARROWEST = 3  # px: narrower bands would only squeeze
_MOST_WIDTHS, _TRIALS = 40, 5
_COMPLETENESS = 2.0  # a seam takes up less of the picture at full size than it does here
_PLAIN_WORTH = 1500.0  # even a plain patch shows if it stands there many times
_REPETITION = 0.6  # what it costs to repeat a patch, beside losing it
_LINE_WORTH = 1e5
_LINE_BREAK = 2.0  # px: the most that one step may part a line by


def scaled_evenly(target: Target, shape: Shape, rng: np.random.Generator) -> Target:
    """Scale all of it alike, as published. Outlines follow the scale, and texture does not."""
    first = np.array(target.fields.shape)
    steps = int(np.ceil(np.abs(np.log(shape / first)).max() / _EVEN_STEP))
    for step in range(1, steps + 1):
        new = np.rint(first * (shape / first) ** (step / steps)).astype(int)
        target = target.warped((_pixels_of(tuple(new)) + 0.5) * target.fields.shape / new - 0.5)
        target.settle(rng, _ROUNDS, completeness=1)
    return target


def scaled_by_bands(target: Target, shape: Shape, rng: np.random.Generator) -> Target:
    """Lose or repeat bands, and return the nearest to the source of a few ways to do so."""
    source, changes = target.fields.source, np.abs(np.subtract(shape, target.fields.shape))
    rarity = _rarity(patches_of(source.features, source.wanted), rng)
    ends = [
        end
        for share in _LEAST_BANDS[: 1 if target.lines else None]  # lines allow only small steps
        for end in _ends(target, shape, np.maximum(share * changes, _NARROWEST), rarity, rng)
    ]
    if not ends:
        raise CrowdedError
    return min(ends, key=lambda end: end.distance).target


class _Trial(NamedTuple):
    target: Target
    distance: float
    repetition: float  # its share of the distance, which cannot see that a thing is there twice
    ancestors: Ints  # for each pixel, the number of the source's pixel that it began as

    def cost_of_repeating(self, rarity: Floats) -> Floats:
        """Return what another copy of each pixel would cost, which rises with those there are."""
        copies = np.bincount(self.ancestors.ravel())[self.ancestors]
        return _REPETITION * (rarity.take(self.ancestors) + _PLAIN_WORTH) * copies**2


def _ends(
    target: Target, shape: Shape, narrowest: Floats, rarity: Floats, rng: np.random.Generator
) -> Iterator[_Trial]:
    """At each step take the band that adds least distance for its width. Yield the last target.

    Such greed can overlook that cropping the rest would be better, so yield that for each step too.
    """
    now = _Trial(target, 0, 0, np.arange(rarity.size).reshape(rarity.shape))
    while (left := np.subtract(shape, now.target.fields.shape)).any():
        target, axis = now.target, int(np.abs(left / shape).argmax())
        is_repeated = bool(left[axis] > 0)
        own = now.cost_of_repeating(rarity) if is_repeated else _rarity(target.fields.patches, rng)
        worth = own + _worth_of_constraints(target)
        if (left <= 0).all() and (window := _best_window(worth, shape)) is not None:
            yield _tried(now, window, 0, rng)
        trials = []
        for band, origins in _steps(target, worth, axis, int(left[axis]), int(narrowest[axis])):
            trial = _tried(now, origins, is_repeated * band.cost / worth.size, rng)
            trials.append(((trial.distance - now.distance) / band.width, trial))
        if not trials:
            return
        _, now = min(trials, key=lambda each: each[0])
        now.target.settle(rng, _ROUNDS - 1, completeness=1)
    yield now


def _tried(now: _Trial, origins: Floats, repetition: float, rng: np.random.Generator) -> _Trial:
    target, repetition = now.target.warped(origins), now.repetition + repetition
    target.fields.search(rng, 1, both_ways=True)
    target.settle(rng, 1, completeness=1)
    target.fields.search(rng, 1, both_ways=True)
    distance = target.fields.distance(_COMPLETENESS) + repetition
    rows, columns = np.moveaxis(origins.astype(int), 2, 0)
    return _Trial(target, distance, repetition, now.ancestors[rows, columns])


def _worth_of_constraints(target: Target) -> Floats:
    worth = BARRED * (target.pinned()[0] >= 0)
    for line in target.lines:
        worth += _LINE_WORTH * line.mask(worth.shape, target.level, reach=1.5)
    return worth


def _best_window(worth: Floats, shape: Shape) -> Floats | None:
    """Return the rows and columns of the crop that keeps most, unless that cuts into a pin."""
    sums, (height, width) = cv2.integral(worth), shape
    kept = sums[height:, width:] - sums[height:, :-width] - sums[:-height, width:]
    kept += sums[:-height, :-width]
    corner = np.unravel_index(kept.argmax(), kept.shape)
    return _pixels_of(shape) + corner if sums[-1, -1] - kept.max() < BARRED / 2 else None


def _pixels_of(shape: Shape) -> Floats:
    return np.moveaxis(np.indices(shape, np.float32), 0, 2)


def _steps(
    target: Target, worth: Floats, axis: int, change: int, narrowest: int
) -> Iterator[tuple[Band, Floats]]:
    """Yield a few of the cheapest bands, of unlike widths, and where each takes its pixels from."""
    features, side = target.fields.features, target.fields.shape[axis]
    slants = [max(abs(line.target.normal[axis]), 1e-3) for line in target.lines]
    widest = min([abs(change), side // 2, *(int(_LINE_BREAK / slant) for slant in slants)])
    if axis == 0:
        features, worth = features.swapaxes(0, 1), worth.T
    usual = np.unique(np.linspace(min(narrowest, widest), widest, _MOST_WIDTHS).astype(int))

    def allowed(widths: Iterable[int]) -> list[Band]:
        bands = (best_band(features, worth, width, is_repeated=change > 0) for width in widths)
        return [band for band in bands if band.cost < BARRED / 2]

    bands, by_half_octave = (
        allowed(usual.tolist()) or allowed(range(1, usual[0])),
        dict[int, Band](),
    )
    for band in sorted(bands, key=lambda band: band.cost / band.width):
        by_half_octave.setdefault(int(2 * np.log2(band.width)), band)
    for band in list(by_half_octave.values())[:_TRIALS]:
        origins = band.origins(side, is_repeated=change > 0)
        yield band, origins if axis else origins.swapaxes(0, 1)[..., ::-1]


def _rarity(patches: Patches, rng: np.random.Generator) -> Floats:
    """Return how unlike any other the patch around each pixel is: what losing it would cost."""
    errors = nearest_patches(patches, patches, rng, Rules(apart=PATCH), iterations=3).error
    errors = np.where(errors == UNMATCHED, 0, errors)[: 1 - PATCH, : 1 - PATCH]
    return np.pad(errors.astype(np.float32), (HALF, PATCH - 1 - HALF), mode="edge")
