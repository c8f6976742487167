"""Masks that are kept in their own boxes, and splitting a mask or a hole into such parts."""

from typing import NamedTuple, Self

import cv2
import numpy as np
import scipy  # which loads `ndimage` at its first use

from scenefill.arrays import Box, Ints, Mask
from scenefill.images.regions import dilate, distance_to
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


def numbered_parts(numbers: Ints) -> list[Part]:
    """Return the pixels of each number from 1, largest first."""
    found = ((n, near) for n, near in enumerate(scipy.ndimage.find_objects(numbers), 1) if near)
    parts = [Part(Box(y.start, x.start, y.stop, x.stop), numbers[y, x] == n) for n, (y, x) in found]
    return sorted(parts, key=lambda part: -part.area)


def pieces_of(mask: Mask, reach: int = 0) -> list[Part]:
    """Return the connected pieces, largest first. Those that touch if grown by `reach` are one."""
    numbers, _ = scipy.ndimage.label(dilate(mask, reach))
    return numbered_parts(numbers * mask)


def joined_to(seeds: Mask, mask: Mask, reach: int = 0) -> Mask:
    """Return the pieces of a mask that hold a seed, once they are grown by `reach`."""
    numbers, _ = scipy.ndimage.label(dilate(mask, reach))
    return mask & np.isin(numbers, numbers[seeds])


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
