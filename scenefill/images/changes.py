"""A completion as a change to the query, so that twenty need not be twenty whole pictures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenefill.arrays import Box, Mask, Pixels, Shape
from scenefill.images.parts import Part
from scenefill.images.regions import copy_where
from scenefill.images.resizing import reduce_hole, resize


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


def reduced(change: Change, base: Pixels, shape: Shape) -> Change:
    """Return what a change to `base` does to a reduced copy of it."""
    if shape[:2] == base.shape[:2]:
        return change
    small = change.box.rescaled(base.shape, shape)
    large = small.rescaled(shape, base.shape)
    pixels = changed(base[large.slices], [change], large.top, large.left)
    mask = Part(change.box, change.mask).within(large)
    return Change(small, reduce_hole(mask, small.shape), resize(pixels, small.shape))
