"""The dominant offsets between similar patches (He and Sun 2014, sections 2.1 and 4.1)."""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Ints, Mask, Shape
from scenefill.kernels import kernel
from scenefill.patches.crop import Crop
from scenefill.patches.distance import PATCH, patch_distance, patches_within
from scenefill.patches.features import any_in_blocks, level_for
from scenefill.patches.field import UNMATCHED, Rules, nearest_patches, patches_of

PEAKS = 60

_MATCHING_PIXELS = 200_000
_NEARBY = 1 / 15  # of the region's longer side: a closer match says nothing about repetition
_SMOOTHING = 2**0.5  # bins
_PEAK_WINDOW = 9  # bins
_WITNESSES = 48


class Offset(NamedTuple):
    """An offset that was found at a reduced size."""

    level: int
    step: Ints
    witnesses: Ints  # known pixels that it suits


def dominant_offsets(crop: Crop, rng: np.random.Generator) -> list[Offset]:
    """Return up to PEAKS steps from known patches to similar usable ones, commonest first."""
    level = level_for(crop.hole.size, _MATCHING_PIXELS)
    patches, steps = similar_patches(crop, level, rng)
    peaks = peaks_of(histogram_of(steps, crop.pyramid.features(level).shape))
    down, right = np.ascontiguousarray(steps.T)
    return [
        Offset(
            level,
            peak,
            patches[(abs(down - peak[0]) <= 2) & (abs(right - peak[1]) <= 2)] + PATCH // 2,
        )
        for peak in peaks
    ]


def similar_patches(crop: Crop, level: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Return known patches at a level, and the step from each to its best distant match."""
    features = crop.pyramid.features(level)
    target, source = (
        patches_of(features, patches_within(~any_in_blocks(~mask, level)))
        for mask in (crop.known, crop.usable)
    )
    rules = Rules(apart=_NEARBY * max(features.shape[:2]))
    return nearest_patches(target, source, rng, rules, iterations=3, stride=2).offsets()


def histogram_of(steps: Ints, shape: Shape) -> Floats:
    """Count steps within a picture of this shape. The middle bin is no step."""
    counts = np.zeros((2 * shape[0] - 1, 2 * shape[1] - 1), np.float32)
    np.add.at(counts, tuple((steps + shape[:2] - 1).T), np.float32(1))
    return counts


def peaks_of(counts: Floats) -> Ints:
    """Return the steps of the highest local maxima of the smoothed histogram, highest first."""
    smooth = cv2.GaussianBlur(counts, (0, 0), _SMOOTHING, borderType=cv2.BORDER_CONSTANT)
    highest = cv2.dilate(smooth, np.ones((_PEAK_WINDOW, _PEAK_WINDOW), np.uint8))
    peaks = np.flatnonzero((smooth == highest) & (smooth > 0))
    peaks = peaks[np.argsort(-smooth.ravel()[peaks], kind="stable")[:PEAKS]]
    return np.column_stack(np.unravel_index(peaks, counts.shape)) - np.array(counts.shape) // 2


def sharpened(crop: Crop, offsets: Iterable[Offset]) -> Ints:
    """Follow each offset down to full size, where only an exact one continues a pattern."""
    whole: dict[int, Mask] = {}
    exact: dict[tuple[int, ...], None] = {}
    for top, step, witnesses in offsets:
        witnesses = witnesses[:: len(witnesses) // _WITNESSES + 1]
        for level in range(top, -1, -1):
            if level not in whole:
                whole[level] = patches_within(~any_in_blocks(~crop.known, level))
            patches = (witnesses << top - level) - PATCH // 2
            features = crop.pyramid.features(level)
            step = step + _best_nudge(features, whole[level], patches, step[0], step[1])
            step = 2 * step if level else step
        exact[tuple(step)] = None
    return np.array(list(exact), np.int64).reshape(-1, 2)


@kernel
def _best_nudge(
    features: Bytes, whole: Mask, patches: Ints, down: int, right: int
) -> tuple[int, int]:
    """Return the change of at most a pixel that makes a step fit these patches best."""
    best, least = (0, 0), 1e30
    for dy in (0, -1, 1):
        for dx in (0, -1, 1):
            total = 0.0
            for index in range(len(patches)):
                y, x = patches[index, 0], patches[index, 1]
                v, u = y + down, x + right
                if (
                    _is_whole(whole, y, x)
                    and _is_whole(whole, v - 1, u - 1)
                    and _is_whole(whole, v + 1, u + 1)
                ):
                    total += np.sqrt(
                        patch_distance(features, y, x, features, v + dy, u + dx, UNMATCHED)
                    )
            if total < least:
                best, least = (dy, dx), total
    return best


@kernel
def _is_whole(whole: Mask, y: int, x: int) -> bool:
    return 0 <= y < whole.shape[0] and 0 <= x < whole.shape[1] and whole[y, x]
