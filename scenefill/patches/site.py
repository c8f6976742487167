"""One hole and the part of the photo that may fill it."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from scenefill.arrays import Ints, Mask, Pixels
from scenefill.images.parts import Part
from scenefill.patches.features import Pyramid

_LEAST_MARGIN = 64  # px: room for statistics around even the smallest hole


@dataclass(frozen=True)
class Site:
    """A crop of the query. Pixels that are not known are never read."""

    colour: Pixels
    hole: Mask  # to be filled
    known: Mask  # what the fill must agree with; other holes are neither
    usable: Mask  # what the fill may copy

    @cached_property
    def pyramid(self) -> Pyramid:
        return Pyramid(self.colour, self.known)

    def can_copy(self, corners: Ints, side: int, offset: Ints) -> Mask:
        """Tell for each square of pixels whether the one an offset away is wholly usable."""
        shape = np.array(self.hole.shape)
        first, last = corners + offset, np.minimum(corners + side, shape) + offset
        inside = (first >= 0).all(axis=1) & (last <= shape).all(axis=1)
        (top, left), (bottom, right) = first[inside].T, last[inside].T
        sums = self._unusable_sums
        inside[inside] = (
            sums[bottom, right] - sums[top, right] == sums[bottom, left] - sums[top, left]
        )
        return inside

    @cached_property
    def _unusable_sums(self) -> Ints:
        return cv2.integral((~self.usable).view(np.uint8))


def site_of(colour: Pixels, hole: Mask, part: Part) -> Site:
    """Return the site of one part of a hole, three times the part's box."""
    height, width = part.box.shape
    box = part.box.padded((max(height, _LEAST_MARGIN), max(width, _LEAST_MARGIN)), hole.shape)
    known = ~hole[box.slices]
    return Site(colour[box.slices], part.within(box), known, known)
