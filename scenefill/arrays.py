"""The array types that all stages share, and the rectangle that addresses them.

Arrays are indexed by row, then column. In a mask, true is the hole.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[Any]  # height × width × channels, uint8 or uint16 unless said otherwise
Bytes = NDArray[np.uint8]
Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Shape = tuple[int, ...]  # height, width and perhaps more, as in `array.shape`


class Box(NamedTuple):
    """A rectangle of pixels. `bottom` and `right` are the first row and column outside it."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def around(cls, mask: Mask) -> Box:
        """Return the smallest box that holds every true pixel. There must be one."""
        rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
        return cls(int(rows[0]), int(columns[0]), int(rows[-1]) + 1, int(columns[-1]) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def area(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def as_record(self) -> dict[str, int]:
        """Return the box as users read it, x first."""
        return {"x": self.left, "y": self.top, "width": self.shape[1], "height": self.shape[0]}

    def padded(self, margin: int | tuple[int, int], within: Shape) -> Box:
        """Add a margin (or one for rows and one for columns), but stay in a picture's bounds."""
        rows, columns = margin if isinstance(margin, tuple) else (margin, margin)
        return Box(
            max(self.top - rows, 0),
            max(self.left - columns, 0),
            min(self.bottom + rows, within[0]),
            min(self.right + columns, within[1]),
        )

    def centred(self, shape: Shape, within: Shape) -> Box:
        """Return the box of another shape with the same middle, moved into a picture's bounds."""
        corner = ((np.add(self[:2], self[2:]) - shape) // 2).clip(0, np.subtract(within, shape))
        return Box(*corner.tolist(), *(corner + shape).tolist())

    def joined(self, other: Box) -> Box:
        """Return the smallest box that holds both."""
        return Box(*map(min, self[:2], other[:2]), *map(max, self[2:], other[2:]))

    def meeting(self, other: Box) -> Box:
        """Return what both hold, which has no area if they lie apart."""
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Box(top, left, max(bottom, top), max(right, left))

    def moved(self, down: int, right: int) -> Box:
        return Box(self.top + down, self.left + right, self.bottom + down, self.right + right)

    def rescaled(self, old: Shape, new: Shape) -> Box:
        """Return the box that covers the same part of a picture after it is resized."""
        return Box(
            self.top * new[0] // old[0],
            self.left * new[1] // old[1],
            -(-self.bottom * new[0] // old[0]),
            -(-self.right * new[1] // old[1]),
        )
