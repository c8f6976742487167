"""Splitting a hole into the parts that lie far enough apart to be filled in their own right."""

from typing import NamedTuple, Self

import cv2
import numpy as np

from scenefill.arrays import Box, Mask
from scenefill.images.regions import distance_to
from scenefill.images.resizing import fitted, reduce_hole

_GROUPING_SIZE = 1024  # px: larger holes are grouped at this size


class Part(NamedTuple):
    box: Box
    mask: Mask  # of the box's shape

    @classmethod
    def of(cls, mask: Mask, box: Box) -> Self:
        """Return the true pixels of a mask that lies over a box. There must be one."""
        tight = Box.around(mask)
        return cls(tight.moved(box.top, box.left), mask[tight.slices])

    @property
    def area(self) -> int:
        return int(np.count_nonzero(self.mask))

    def within(self, box: Box) -> Mask:
        """Return as much of the part as lies in a box, as a mask of that box."""
        mask, both = np.zeros(box.shape, np.bool_), self.box.meeting(box)
        if both.area:
            own = self.mask[both.moved(-self.box.top, -self.box.left).slices]
            mask[both.moved(-box.top, -box.left).slices] = own
        return mask


def split_hole(hole: Mask, gap: float, most: int) -> list[Part]:
    """Return up to `most` parts, largest first, that lie at least `gap` apart."""
    small = reduce_hole(hole, fitted(hole.shape, _GROUPING_SIZE))
    distance = distance_to(small)
    radius = gap / 2 * max(small.shape) / max(hole.shape) + 1
    while True:
        count, labels = cv2.connectedComponents((distance <= radius).view(np.uint8))
        if count - 1 <= most:
            break
        radius *= 1.3
    parts = []
    for label in range(1, count):
        group = labels == label
        near = Box.around(group & small).rescaled(small.shape, hole.shape)
        rows = np.arange(near.top, near.bottom) * small.shape[0] // hole.shape[0]
        columns = np.arange(near.left, near.right) * small.shape[1] // hole.shape[1]
        mask = hole[near.slices] & group[rows][:, columns]
        parts.append(Part.of(mask, near))
    return sorted(parts, key=lambda part: -part.area)
