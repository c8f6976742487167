"""Giving an enlarged fill the photo's own fine detail (after Freeman et al. 2002).

A donor has fewer pixels than the hole it fills. At the donor's resolution, each patch of the fill
is matched to a known patch of the photo, and borrows what that patch gains at full size.
"""

import threading
from dataclasses import dataclass
from functools import cache, partial

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask, Pixels
from scenefill.images.colour import convert, peak_of, to_bytes
from scenefill.images.resizing import reduce_hole, reduce_known, resize
from scenefill.kernels import kernel
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.features import features_of
from scenefill.patches.field import UNMATCHED, Patches, nearest_patches, patches_of

_FACTORS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
_CELL = PATCH // 2  # the middle of a patch, which alone lends its detail
_RIM = (PATCH - _CELL) // 2
_EDGE_GAIN = 3.0  # edges must line up; brightness and colour need only be alike
_NOISE = 2.0  # levels of contrast that count as flat
_LENDING_MARGIN = 1 / 4  # of the query's longer side: detail is borrowed from this near the hole


def factor_for(zoom: float) -> int:
    """Return the whole factor whose detail a fill enlarged by `zoom` lacks. 1 means none."""
    return max((factor for factor in _FACTORS if factor <= zoom * 1.2), default=1)


@dataclass(frozen=True)
class DetailSource:
    """A photo reduced by a factor, and what that loses."""

    detail: Ints  # at full size: the brightness, in levels, that reducing loses
    factor: int
    patches: Patches
    contrast: Floats


def detail_source(colour: Pixels, hole: Mask, factor: int) -> DetailSource | None:
    """Prepare a photo to lend its detail, unless it has no whole known patch at that factor."""
    shape = (hole.shape[0] // factor, hole.shape[1] // factor)
    if min(shape) < PATCH:
        return None
    whole = Box(0, 0, shape[0] * factor, shape[1] * factor).slices
    usable = patches_within(~reduce_hole(hole[whole], shape))
    if not usable.any():
        return None
    reduced, _ = reduce_known(colour[whole], ~hole[whole], shape)
    features, contrast = _describe(reduced)
    sharp = _brightness(colour[whole])
    detail = cv2.subtract(sharp, resize(_brightness(reduced), sharp.shape), dtype=cv2.CV_8S)
    return DetailSource(detail, factor, patches_of(features, usable), contrast)


def add_detail(fill: Pixels, region: Mask, source: DetailSource, rng: np.random.Generator) -> None:
    """Add detail to the region of a fill, in place."""
    side = _CELL * source.factor
    rows, columns = (-(-length // side) for length in region.shape)
    rim = _RIM * source.factor
    margins = (
        rim,
        rows * side - region.shape[0] + rim,
        rim,
        columns * side - region.shape[1] + rim,
    )
    shape = (rows * _CELL + 2 * _RIM, columns * _CELL + 2 * _RIM)
    padded = cv2.copyMakeBorder(fill, *margins, cv2.BORDER_REFLECT)
    features, contrast = _describe(resize(np.atleast_3d(padded), shape))
    near = cv2.copyMakeBorder(region.view(np.uint8), *margins, cv2.BORDER_CONSTANT).view(np.bool_)
    wanted = patches_within(np.ones(shape, np.bool_)) & ~patches_within(~reduce_hole(near, shape))
    field = nearest_patches(patches_of(features, wanted), source.patches, rng, stride=_CELL)
    lent = source.contrast[field.match[..., 0], field.match[..., 1]]
    # A calm part of the fill must not take on the edges of a busier match.
    gain = np.minimum((contrast[::_CELL, ::_CELL] + _NOISE) / (lent + _NOISE), 1)
    gain[field.error == UNMATCHED] = 0
    peak = peak_of(fill)
    _lend(fill, source.detail, source.factor, field.match, gain * (peak // 255), peak)


def _brightness(colour: Pixels) -> Bytes:
    return to_bytes(convert(colour, None, None, 1))[..., 0]


def _describe(reduced: Pixels) -> tuple[Bytes, Floats]:
    """Return features that stress the finest edges, and each patch's mean strength of them."""
    features = features_of(reduced, np.ones(reduced.shape[:2], np.bool_))
    brightness = features[..., 0].astype(np.float32)
    edges = brightness - cv2.GaussianBlur(brightness, (0, 0), 1.2)
    features[..., 0] //= 2
    features[..., 3] = (128 + _EDGE_GAIN * edges).clip(0, 255)
    return features, cv2.blur(abs(edges), (PATCH, PATCH), anchor=(0, 0))


@kernel
def _lend(fill: Pixels, detail: Ints, factor: int, match: Ints, gain: Floats, peak: int) -> None:
    """Add to each cell of the fill the detail of its match."""
    side = _CELL * factor
    for y in range(fill.shape[0]):
        row, down = divmod(y, side)
        for column in range(-(-fill.shape[1] // side)):
            strength = gain[row, column]
            if strength > 0:
                v = (match[row, column, 0] + _RIM) * factor + down
                u = (match[row, column, 1] + _RIM) * factor
                cell, lent = fill[y, column * side : (column + 1) * side], detail[v, u:]
                for x in range(len(cell)):
                    step = round(strength * lent[x])
                    for channel in range(cell.shape[1]):
                        cell[x, channel] = min(max(cell[x, channel] + step, 0), peak)


class DetailLender:
    """Lends the query's own fine detail to enlarged fills of one box. Threads may share it."""

    def __init__(self, colour: Pixels, hole: Mask, box: Box, seed: int) -> None:
        near = box.padded(round(_LENDING_MARGIN * max(hole.shape)), hole.shape).slices
        self._source = cache(partial(detail_source, colour[near], hole[near]))
        self._seed, self._lock = seed, threading.Lock()

    def __call__(self, fill: Pixels, region: Mask, zoom: float) -> None:
        """Add to a region, in place, the detail that it lacks for being enlarged by `zoom`."""
        with self._lock:
            source = self._source(factor) if (factor := factor_for(zoom)) > 1 else None
        if source:
            add_detail(fill, region, source, np.random.default_rng(self._seed))
