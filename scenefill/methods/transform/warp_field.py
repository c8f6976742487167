"""Generalised PatchMatch (Barnes et al. 2010): a field of transformed matches, and its votes."""

from typing import NamedTuple

import numpy as np

from scenefill.arrays import Bytes, Floats, Ints, Pixels
from scenefill.cancellation import checkpoint
from scenefill.kernels import kernel
from scenefill.methods.transform.warps import (
    FORBIDDEN,
    LARGEST_SCALE,
    Transforms,
    Warp,
    Warpable,
    refined,
    sample,
    source_of,
    sources_of,
    warp_error,
)
from scenefill.patches.random_generator import seed_from, uniform

STRIDE = 2  # the patch in every other row and column takes part

_ERROR, _SHIFT = 5, 6  # after the five numbers of a warp
_PROMISING = 4.0  # a random match within this factor of the best is refined before it is judged
_MOST_VOTES = 64


class WarpField(NamedTuple):
    matches: Floats  # rows × columns × 7: a warp, its error and its brightness shift

    @classmethod
    def empty(cls, scene: Warpable) -> "WarpField":
        matches = np.empty((*scene.wanted[::STRIDE, ::STRIDE].shape, 7))
        matches[:] = (-1, -1, 0, 1, 1, FORBIDDEN, 0)
        return cls(matches)

    @property
    def errors(self) -> Floats:
        return self.matches[..., _ERROR]

    def carried_to(self, point: Floats) -> Floats:
        """Return each match as the warp of a patch at `point`, one a row."""
        matched = self.errors < FORBIDDEN
        warps = self.matches[matched][:, :5]
        warps[:, 0], warps[:, 1] = sources_of(warps, point - np.argwhere(matched) * STRIDE)
        return warps

    def follow(self, warp: Warp, centre: Floats) -> None:
        """Give every patch the match that one warp of the whole gives it."""
        steps = np.moveaxis(np.indices(self.errors.shape), 0, -1) * STRIDE - centre
        self.matches[..., :5] = warp
        self.matches[..., 0], self.matches[..., 1] = sources_of(np.array(warp), steps)

    def doubled(self, finer: Warpable, margin: int) -> "WarpField":
        """Return the field for the next level. Both have a margin of the same width."""
        field = WarpField.empty(finer)
        _double(self.matches, margin, field.matches)
        return field


def search(
    field: WarpField,
    scene: Warpable,
    allowed: Transforms,
    rng: np.random.Generator,
    iterations: int,
) -> None:
    places = np.argwhere(scene.kinds)
    step = int(rng.choice((1, -1)))
    for _ in range(iterations):
        checkpoint()
        _sweep(field.matches, scene, allowed, places, step, np.zeros((5, 6)), seed_from(rng))
        step = -step


class Ballot(NamedTuple):
    """A picture on whose pixels a field votes. It may be larger than the field's level."""

    picture: Pixels
    strokes: Bytes  # a pixel under a stroke takes only votes from under that stroke
    zoom: float  # its pixels to one of the level's
    margin: float  # of the level
    shifts: Floats  # what each channel gains from one level of brightness


def median_votes(field: WarpField, ballot: Ballot, pixels: Ints, reach: float) -> Floats:
    """Return each pixel's median vote among the patches within `reach`, or NaN if it has none."""
    medians = np.full((len(pixels), ballot.picture.shape[2]), np.nan, np.float32)
    _vote(field.matches, ballot, pixels, reach, np.empty((medians.shape[1], _MOST_VOTES)), medians)
    return medians


@kernel
def _warp_at(matches: Floats, i: int, j: int) -> Warp:
    match = matches[i, j]
    return Warp(match[0], match[1], match[2], match[3], match[4])


@kernel
def _carried(warp: Warp, down: float, right: float) -> Warp:
    """Return the match of a neighbouring patch under the same transformation."""
    y, x = source_of(warp, down, right)
    return Warp(y, x, warp.angle, warp.scale, warp.mirror)


@kernel
def _store(matches: Floats, i: int, j: int, warp: Warp, error: float, shift: float) -> None:
    for index in range(5):
        matches[i, j, index] = warp[index]
    matches[i, j, _ERROR], matches[i, j, _SHIFT] = error, shift


@kernel
def _double(coarse: Floats, margin: int, fine: Floats) -> None:
    for i in range(fine.shape[0]):
        for j in range(fine.shape[1]):
            y, x = (i * STRIDE + margin - 0.5) / 2, (j * STRIDE + margin - 0.5) / 2
            row = min(int(y / STRIDE + 0.5), coarse.shape[0] - 1)
            column = min(int(x / STRIDE + 0.5), coarse.shape[1] - 1)
            if coarse[row, column, _ERROR] < FORBIDDEN:
                old = _carried(_warp_at(coarse, row, column), y - row * STRIDE, x - column * STRIDE)
                v, u = 2 * old.y - margin + 0.5, 2 * old.x - margin + 0.5
                warp = Warp(v, u, old.angle, old.scale, old.mirror)
                _store(fine, i, j, warp, coarse[row, column, _ERROR], coarse[row, column, _SHIFT])


@kernel
def _sweep(
    matches: Floats,
    scene: Warpable,
    allowed: Transforms,
    places: Ints,
    step: int,
    system: Floats,
    state: np.uint64,
) -> None:
    height, width = matches.shape[0], matches.shape[1]
    for row in range(height):
        i = row if step > 0 else height - 1 - row
        for column in range(width):
            j = column if step > 0 else width - 1 - column
            y, x = i * STRIDE, j * STRIDE
            if not scene.wanted[y, x]:
                continue
            best = _warp_at(matches, i, j)
            error, _ = warp_error(scene, y, x, best, allowed.brightness, FORBIDDEN)
            for down, right in ((step, 0), (0, step)):  # the margin keeps these within the field
                trial = _carried(
                    _warp_at(matches, i - down, j - right), down * STRIDE, right * STRIDE
                )
                lower, _ = warp_error(scene, y, x, trial, allowed.brightness, error)
                if lower < error:
                    best, error = trial, lower
            state, best, error = _explore(scene, y, x, best, error, allowed, places, system, state)
            if error < FORBIDDEN:
                best, error = refined(scene, y, x, best, error, allowed, system)
            error, shift = warp_error(scene, y, x, best, allowed.brightness, FORBIDDEN)
            _store(matches, i, j, best, error, shift)


@kernel
def _explore(
    scene: Warpable,
    y: int,
    x: int,
    best: Warp,
    error: float,
    allowed: Transforms,
    places: Ints,
    system: Floats,
    state: np.uint64,
) -> tuple[np.uint64, Warp, float]:
    """Try random matches, anywhere at first and then ever nearer to the best, and refine one."""
    rival, rival_error = best, min(_PROMISING * error, FORBIDDEN)
    size = max(scene.kinds.shape)
    for attempt in range(4 + int(np.log2(size)) - 2):
        range_left = 0.5 ** max(attempt - 3, 0)
        state, a = uniform(state)
        state, b = uniform(state)
        if attempt < 4:
            place = places[int(a * len(places))]
            v, u = float(place[0]), float(place[1])
        else:
            v, u = best.y + (a - 0.5) * range_left * size, best.x + (b - 0.5) * range_left * size
        state, a = uniform(state)
        angle = best.angle + (2 * a - 1) * np.pi * range_left if allowed.rotation else 0.0
        state, a = uniform(state)
        scale = (
            min(max(best.scale + (2 * a - 1) * range_left, 1.0), LARGEST_SCALE)
            if allowed.scale
            else 1.0
        )
        mirror = -best.mirror if allowed.mirror and attempt < 4 and b < 0.5 else best.mirror
        trial = Warp(v, u, angle, scale, mirror)
        trial_error, _ = warp_error(scene, y, x, trial, allowed.brightness, rival_error)
        if trial_error < rival_error:
            rival, rival_error = trial, trial_error
    if rival != best:
        rival, rival_error = refined(scene, y, x, rival, rival_error, allowed, system)
        if rival_error < error:
            return state, rival, rival_error
    return state, best, error


@kernel
def _vote(
    matches: Floats, ballot: Ballot, pixels: Ints, reach: float, votes: Floats, medians: Floats
) -> None:
    picture, strokes, zoom, margin, shifts = ballot
    for index in range(len(pixels)):
        stroke = strokes[pixels[index, 0], pixels[index, 1]]
        y = (pixels[index, 0] + 0.5) / zoom - 0.5 + margin
        x = (pixels[index, 1] + 0.5) / zoom - 0.5 + margin
        count = 0
        for i in range(int(np.ceil((y - reach) / STRIDE)), int((y + reach) / STRIDE) + 1):
            for j in range(int(np.ceil((x - reach) / STRIDE)), int((x + reach) / STRIDE) + 1):
                down, right = y - i * STRIDE, x - j * STRIDE
                if (
                    down * down + right * right > reach * reach
                    or matches[i, j, _ERROR] >= FORBIDDEN
                ):
                    continue
                v, u = source_of(_warp_at(matches, i, j), down, right)
                v, u = (v - margin + 0.5) * zoom - 0.5, (u - margin + 0.5) * zoom - 0.5
                if not (0 <= v < picture.shape[0] - 1 and 0 <= u < picture.shape[1] - 1):
                    continue
                if stroke and strokes[int(v + 0.5), int(u + 0.5)] != stroke:
                    continue
                for channel in range(len(votes)):
                    vote = sample(picture, v, u, channel) + shifts[channel] * matches[i, j, _SHIFT]
                    _insert(votes[channel], count, vote)
                count += 1
        for channel in range(len(votes) if count else 0):
            medians[index, channel] = (
                votes[channel, (count - 1) // 2] + votes[channel, count // 2]
            ) / 2


@kernel
def _insert(ordered: Floats, count: int, value: float) -> None:
    while count and ordered[count - 1] > value:
        ordered[count] = ordered[count - 1]
        count -= 1
    ordered[count] = value
