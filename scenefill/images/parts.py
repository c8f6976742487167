"""Splitting a hole into the parts that lie far enough apart to be filled in their own right."""

from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Mask
from scenefill.images.regions import distance_to
from scenefill.images.resizing import fitted, reduce_hole

_GROUPING_SIZE = 1024  # px: larger holes are grouped at this size


class Part(NamedTuple):
    box: Box
    mask: Mask  # of the box's shape

    def within(self, box: Box) -> Mask:
        """Return the part as a mask of a box that holds it."""
        mask = np.zeros(box.shape, np.bool_)
        mask[self.box.moved(-box.top, -box.left).slices] = self.mask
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
        tight = Box.around(mask)
        parts.append(Part(tight.moved(near.top, near.left), mask[tight.slices]))
    return sorted(parts, key=lambda part: -np.count_nonzero(part.mask))
