"""The blocks of pixels around a hole at one level, and what each would show under an offset.

A block is compared through a blurred picture at a finer level than its own, so offsets need not
be multiples of the block.
"""

from functools import cached_property

import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask
from scenefill.blend.expansion import Montage, neighbours_in
from scenefill.kernels import kernel
from scenefill.patches.features import any_in_blocks, level_for
from scenefill.patches.site import Site

_LOOKUP_PIXELS = 1_500_000
_STEPS = np.array([(-1, 0), (0, -1), (0, 1), (1, 0)])


def grid_box(site: Site, level: int, rim: int) -> Box:
    """Return a box of whole blocks that holds the hole and `rim` blocks around it."""
    box, side = Box.around(site.hole), 1 << level
    blocks = Box(box.top // side, box.left // side, -(-box.bottom // side), -(-box.right // side))
    return Box(*(edge * side for edge in blocks)).padded(rim * side, site.hole.shape)


class Grid:
    """Blocks are given as rows of row and column. Results have a row for each offset."""

    def __init__(self, site: Site, box: Box, level: int) -> None:
        self.site, self.box, self.level = site, box, level
        self.hole = any_in_blocks(site.hole[box.slices], level)
        self.known = ~any_in_blocks(~site.known[box.slices], level)
        self._lookup = min(level, level_for(site.hole.size, _LOOKUP_PIXELS))
        self._picture = site.pyramid.features(self._lookup, blur=1 << (level - self._lookup))

    def corners(self, blocks: Ints) -> Ints:
        return (blocks << self.level) + self.box[:2]

    def can_copy(self, blocks: Ints, offsets: Ints) -> Mask:
        return self.site.can_copy(self.corners(blocks), 1 << self.level, offsets)

    def features(self, blocks: Ints) -> Floats:
        return self._picture[tuple((self.corners(blocks) >> self._lookup).T)].astype(np.float32)

    def distances(
        self, blocks: Ints, offsets: Ints, wanted: Floats, weights: Floats, span: int = 1
    ) -> Floats:
        """Return how far from the `wanted` features each block is, when copied from an offset.

        The copy is first averaged over `span` blocks.
        """
        distances = np.empty((len(offsets), len(blocks)), np.float32)
        side = 1 << (self.level - self._lookup)
        picture = self.site.pyramid.features(self._lookup, blur=span * side)
        points = (self.corners(blocks) >> self._lookup) - (span - 1) * side // 2
        _measure(picture, points, self._shifts(offsets), wanted, weights, distances)
        return distances

    def strokes(self, blocks: Ints, offsets: Ints) -> Bytes:
        """Return the guide's stroke in the middle of each block, when copied from an offset."""
        assert self.site.strokes is not None
        middles = self.corners(blocks) + (1 << self.level) // 2 + offsets[:, None]
        middles = middles.clip(0, np.array(self.site.hole.shape) - 1)
        return self.site.strokes[middles[..., 0], middles[..., 1]]

    def rim_of(self, blocks: Ints) -> tuple[Ints, Ints]:
        """Return each pair of a block, by its index, and a known block beside it."""
        beside = blocks[:, None] + _STEPS
        is_known = self._padded_known[beside[..., 0] + 1, beside[..., 1] + 1]
        return np.nonzero(is_known)[0], beside[is_known]

    @cached_property
    def _padded_known(self) -> Mask:
        return np.pad(self.known, 1)

    def montage(self, nodes: Mask, offsets: Ints) -> Montage:
        points = self.corners(np.argwhere(nodes)) >> self._lookup
        return Montage(self._picture, points, neighbours_in(nodes), self._shifts(offsets))

    def _shifts(self, offsets: Ints) -> Ints:
        return (offsets + (1 << self._lookup) // 2) >> self._lookup


@kernel
def _measure(
    picture: Bytes, points: Ints, shifts: Ints, wanted: Floats, weights: Floats, out: Floats
) -> None:
    for label in range(len(shifts)):
        for node in range(len(points)):
            y = min(max(points[node, 0] + shifts[label, 0], 0), picture.shape[0] - 1)
            x = min(max(points[node, 1] + shifts[label, 1], 0), picture.shape[1] - 1)
            total = np.float32(0)
            for channel in range(4):
                step = weights[channel] * (
                    np.float32(picture[y, x, channel]) - wanted[node, channel]
                )
                total += step * step
            out[label, node] = np.sqrt(total)
