"""One hole and the part of the photo that may fill it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Ints, Mask, Pixels
from scenefill.caching import cached_property
from scenefill.images.parts import Part
from scenefill.kernels import kernel
from scenefill.patches.features import Pyramid

_LEAST_MARGIN = 64  # px: room for statistics around even the smallest hole
_NOWHERE = Box(0, 0, 0, 0)


@dataclass(frozen=True)
class Crop:
    """The query around one part of its hole. Pixels that are not known are never read."""

    colour: Pixels
    hole: Mask  # to be filled
    known: Mask  # what the fill must agree with; other holes are neither
    usable: Mask  # what the fill may copy
    strokes: Bytes | None = None  # a number for each colour of the guide, and 0 elsewhere
    is_strict: bool = True  # every pixel under a stroke must obey it, and not only the search
    transforms: Sequence[str] | None = None  # that copies may undergo; None leaves it to the method
    has_layout: bool = False  # the hole already holds a fill, from which a method may start
    is_border: bool = False  # of an extended picture, so it has context on one side only
    front: Mask | None = None  # neighbours, which a fill of the background thinks away
    background: Mask | None = None  # and what such a fill may copy
    draft: Bytes | None = None  # a rough fill of the crop, in sRGB and at any size
    scene: Bytes | None = None  # the same part of a similar scene, likewise
    box: Box = _NOWHERE  # where it lies in the query

    @cached_property
    def pyramid(self) -> Pyramid:
        return Pyramid(self.colour, self.known)

    def can_copy(self, corners: Ints, side: int, offsets: Ints) -> Mask:
        """Tell, for each offset and square of pixels, whether the square that far off is usable."""
        allowed = np.empty((len(offsets), len(corners)), np.bool_)
        _check_squares(self._unusable_sums, corners, side, offsets, allowed)
        return allowed

    def forget(self) -> None:
        """Free what is cached, which for a large photo is as much as blending will need."""
        for name in ("pyramid", "_unusable_sums"):
            vars(self).pop(name, None)

    @cached_property
    def _unusable_sums(self) -> Ints:
        return cv2.integral((~self.usable).view(np.uint8))


class Filled(NamedTuple):
    """What a single-image method returns."""

    colour: Pixels  # the whole crop, with its hole filled
    offsets: Ints | None = None  # those that it chose among, for a method that builds on it
    copies: Ints | None = None  # for an even sample of the hole: row, column, and the source's two


def crop_around(
    colour: Pixels,
    hole: Mask,
    part: Part,
    usable: Mask | None = None,
    strokes: Bytes | None = None,
    *,
    reach: int = 1,
) -> Crop:
    """Return the crop of one part of a hole: `reach` times its size on every side.

    The crop also takes in the sample and the strokes that the part needs.
    """
    height, width = (reach * max(side, _LEAST_MARGIN) for side in part.box.shape)
    box = part.box.padded((height, width), hole.shape)
    usable = ~hole if usable is None else usable & ~hole
    if 4 * np.count_nonzero(usable[box.slices]) < np.count_nonzero(~hole[box.slices]):
        box = box.joined(Box.around(usable))
    if strokes is not None:
        for stroke in np.setdiff1d(strokes[part.box.slices][part.mask], 0):
            box = box.joined(Box.around(strokes == stroke).padded(_LEAST_MARGIN, hole.shape))
        strokes = strokes[box.slices]
    near = box.slices
    return Crop(colour[near], part.within(box), ~hole[near], usable[near], strokes, box=box)


@kernel
def _check_squares(sums: Ints, corners: Ints, side: int, offsets: Ints, allowed: Mask) -> None:
    height, width = sums.shape[0] - 1, sums.shape[1] - 1
    for label in range(len(offsets)):
        down, across = offsets[label, 0], offsets[label, 1]
        for node in range(len(corners)):
            top, left = corners[node, 0] + down, corners[node, 1] + across
            bottom = min(corners[node, 0] + side, height) + down
            right = min(corners[node, 1] + side, width) + across
            allowed[label, node] = (
                min(top, left, height - bottom, width - right) >= 0
                and sums[bottom, right] - sums[top, right] == sums[bottom, left] - sums[top, left]
            )
