"""The dominant offsets between similar patches (He and Sun 2014, sections 2.1 and 4.1)."""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Ints, Shape
from scenefill.kernels import kernel
from scenefill.patches.distance import PATCH, patch_distance, patches_within
from scenefill.patches.features import any_in_blocks, level_for
from scenefill.patches.field import UNMATCHED, Patches, nearest_patches
from scenefill.patches.site import Site

PEAKS = 60

_MATCHING_PIXELS = 200_000
_NEARBY = 1 / 15  # of the region's longer side: a closer match says nothing about repetition
_SMOOTHING = 2**0.5  # bins
_PEAK_WINDOW = 9  # bins
_SUPPORTERS = 64


def dominant_offsets(site: Site, rng: np.random.Generator) -> Ints:
    """Return up to PEAKS steps, in pixels, from known patches to similar usable ones."""
    level = level_for(site.hole.size, _MATCHING_PIXELS)
    patches, offsets = similar_patches(site, level, rng)
    peaks = peaks_of(histogram_of(offsets, site.pyramid.features(level).shape))
    return np.array(
        [_sharpen(site, level, peak, _supporters(patches, offsets, peak)) for peak in peaks], int
    ).reshape(-1, 2)


def similar_patches(site: Site, level: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Return known patches at a level, and the step from each to its best distant match."""
    features = site.pyramid.features(level)
    target, source = (
        Patches(features, patches_within(~any_in_blocks(~mask, level)))
        for mask in (site.known, site.usable)
    )
    apart = _NEARBY * max(features.shape[:2])
    return nearest_patches(target, source, rng, iterations=3, apart=apart, stride=2).offsets()


def histogram_of(offsets: Ints, shape: Shape) -> Floats:
    """Count offsets within a picture of this shape. The middle bin is no offset."""
    counts = np.zeros((2 * shape[0] - 1, 2 * shape[1] - 1), np.float32)
    np.add.at(counts, tuple((offsets + shape[:2] - 1).T), np.float32(1))
    return counts


def peaks_of(counts: Floats) -> Ints:
    """Return the offsets of the highest local maxima of the smoothed histogram, highest first."""
    smooth = cv2.GaussianBlur(counts, (0, 0), _SMOOTHING, borderType=cv2.BORDER_CONSTANT)
    highest = cv2.dilate(smooth, np.ones((_PEAK_WINDOW, _PEAK_WINDOW), np.uint8))
    peaks = np.argwhere((smooth == highest) & (smooth > 0))
    order = np.argsort(-smooth[tuple(peaks.T)], kind="stable")[:PEAKS]
    return peaks[order] - np.array(counts.shape) // 2


def _supporters(patches: Ints, offsets: Ints, peak: Ints) -> Ints:
    """Return some of the patches whose offsets make up a peak."""
    near = np.flatnonzero(abs(offsets[:, 0] - peak[0]) <= 2)
    near = near[abs(offsets[near, 1] - peak[1]) <= 2]
    return patches[near[:: len(near) // _SUPPORTERS + 1]]


def _sharpen(site: Site, level: int, offset: Ints, patches: Ints) -> Ints:
    """Follow a peak down to full size, where a pattern is continued only by an exact offset."""
    for finer in range(level, -1, -1):
        offset = offset + _best_step(site.pyramid.features(finer), patches, offset[0], offset[1])
        if finer:
            offset, patches = 2 * offset, 2 * patches + PATCH // 2
    return offset


@kernel
def _best_step(features: Bytes, patches: Ints, down: int, right: int) -> tuple[int, int]:
    """Return the step of at most a pixel that makes an offset fit these patches best."""
    rows, columns = features.shape[0] - PATCH, features.shape[1] - PATCH
    best, least = (0, 0), np.inf
    for dy in (0, -1, 1):
        for dx in (0, -1, 1):
            total = 0.0
            for index in range(len(patches)):
                y, x = min(patches[index, 0], rows), min(patches[index, 1], columns)
                v, u = min(max(y + down + dy, 0), rows), min(max(x + right + dx, 0), columns)
                total += np.sqrt(patch_distance(features, y, x, features, v, u, UNMATCHED))
            if total < least:
                best, least = (dy, dx), total
    return best
