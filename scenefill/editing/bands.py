"""Finding where a picture can lose or repeat a band of columns with the least harm.

The band runs from top to bottom and may wind. It costs how much its two sides differ, since they
will meet, and the worth of what lies in it. At the picture's edge, losing one is cropping.
"""

from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Ints
from scenefill.kernels import kernel

BARRED = 1e12  # the worth of a pixel that no band may hold

_JOIN = 80.0  # a step between two pixels shows in about so many pixels of patches


class Band(NamedTuple):
    width: int
    starts: Ints  # its first column in each row
    cost: float

    def origins(self, columns: int, *, is_repeated: bool) -> Floats:
        """Return, for each pixel of the new picture, its row and column in the old one."""
        change = self.width if is_repeated else -self.width
        rows, new = np.indices((len(self.starts), columns + change), np.float32)
        is_after = new >= self.starts[:, None] + max(change, 0)
        return np.dstack([rows, new - change * is_after])


def best_band(features: Bytes, worth: Floats, width: int, *, is_repeated: bool) -> Band:
    values = features.astype(np.float32)
    mismatch = cv2.blur(np.square(values[:, width:] - values[:, :-width]).sum(axis=2), (3, 3))
    mismatch = np.pad(mismatch, ((0, 0), (0, 1)), mode="edge")
    if not is_repeated:
        mismatch[:, [0, -1]] = 0
    sums = np.pad(np.cumsum(worth, axis=1, dtype=np.float64), ((0, 0), (1, 0)))
    costs = _JOIN * mismatch + sums[:, width:] - sums[:, :-width]
    starts = np.empty(len(costs), np.int64)
    _cheapest_path(costs, starts)
    return Band(width, starts, float(costs[-1, starts[-1]]))


@kernel
def _cheapest_path(costs: Floats, path: Ints) -> None:
    """Find the cheapest way down that moves at most one column a row. `costs` become the totals."""
    height, width = costs.shape
    for y in range(1, height):
        above = costs[y - 1]
        for x in range(width):
            costs[y, x] += min(above[max(x - 1, 0)], above[x], above[min(x + 1, width - 1)])
    best, first, last = 0, 0, width
    for y in range(height - 1, -1, -1):
        for x in range(first, last):
            if costs[y, x] < costs[y, best]:
                best = x
        path[y] = best
        first, last = max(best - 1, 0), min(best + 2, width)
