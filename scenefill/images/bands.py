"""Compressing many variants of one picture, in bands of rows that they can share.

The completions of a query differ only around the hole. PNG and TIFF both allow bands that are
compressed apart, so a band that no completion touches is compressed once for all of them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from scenefill.arrays import Box, Mask, Pixels
from scenefill.images.regions import copy_where

BAND_ROWS = 32
Packed = TypeVar("Packed")


@dataclass(frozen=True)
class Change:
    """New pixels for one box of a picture, wherever `mask` is true."""

    box: Box
    mask: Mask
    pixels: Pixels  # colour only: any alpha stays


def changed(base: Pixels, changes: Sequence[Change], top: int = 0, left: int = 0) -> Pixels:
    """Return a changed copy of `base`, which is the part of a picture from `top` and `left` on."""
    result = base.copy()
    for change in changes:
        box = change.box.moved(-top, -left)
        shared = box.padded(0, base.shape)
        if min(shared.shape) > 0:
            own = shared.moved(-box.top, -box.left).slices
            target, pixels = result[shared.slices], change.pixels[own]
            if pixels.shape != target.shape:
                pixels = np.dstack([pixels, target[..., -1]])
            copy_where(change.mask[own], pixels, target)
    return result


class Bands(Generic[Packed]):
    """The bands of one picture, each packed by `pack` no more often than it changes."""

    def __init__(self, base: Pixels, pack: Callable[[Pixels], Packed]) -> None:
        self._base, self._pack = base, pack
        self._unchanged: dict[int, Packed] = {}

    def packed(self, changes: Sequence[Change]) -> Iterator[Packed]:
        for top in range(0, len(self._base), BAND_ROWS):
            band = self._base[top : top + BAND_ROWS]
            if any(c.box.top < top + BAND_ROWS and c.box.bottom > top for c in changes):
                yield self._pack(changed(band, changes, top))
            else:
                if top not in self._unchanged:
                    self._unchanged[top] = self._pack(band)
                yield self._unchanged[top]
