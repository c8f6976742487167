"""Choosing an offset for each hole pixel: a multi-label cut at reduced size, refined at full size.

This is He and Sun (2014), sections 2.2.1 and 4.2. A node is a square block of pixels. A block is
compared through a blurred picture at a finer level than its own, so offsets need not be multiples
of the block.

Apart from the seams between offsets, the paper counts only the seam along the hole's outline. That
favours flat content, whose seams are cheap, and offsets that are right somewhere else. So two
softer terms reach into the hole.
"""

from __future__ import annotations

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask
from scenefill.blend.expansion import Montage, Move, expand, neighbours_in
from scenefill.blend.poisson import fill_smoothly
from scenefill.caching import cached_property
from scenefill.images.regions import blur_known, dilate, distance_to
from scenefill.kernels import kernel
from scenefill.patches.crop import Crop
from scenefill.patches.features import any_in_blocks, level_for
from scenefill.patches.pasting import UNFILLED, Labelling

_CUT_NODES = 6000
_CYCLES = 2
_SEAM_FREEDOM = 2  # nodes that a seam may move at each finer level
_EXTRA_OFFSETS = 20

CONTEXT_BLOCKS = 8

_UNSEEN = 40.0  # what a comparison costs when the copy has a hole of its own there
_ALL_FEATURES = np.ones(4, np.float32)
_COLOUR_FEATURES = np.array([1, 1, 1, 0], np.float32)
_EXPECTED_FEATURES = np.array([0.2, 0.4, 0.4, 1.0], np.float32)  # blending corrects brightness
_EXPECTED_SPAN = 7  # blocks: pixel by pixel, a flat copy would seem the least surprising
_EXACT = 0.7  # of the usual surprise
_CELL = 4  # blocks: the context is pooled in squares of this side
_SPREAD = 6.0  # blocks over which a piece of context has most of its weight
_DOUBT = 0.02  # an offset that sees less of the context than this counts as average
_OFF_THE_STROKE = 2000.0

_LOOKUP_PIXELS = 1_500_000
_STEPS = np.array([(-1, 0), (0, -1), (0, 1), (1, 0)])


def label_hole(crop: Crop, offsets: Ints, rng: np.random.Generator) -> Labelling:
    """Give an offset to each hole pixel that some offset can fill."""
    top = level_for(int(np.count_nonzero(crop.hole)), _CUT_NODES)
    box = grid_box(crop, top, CONTEXT_BLOCKS)
    grid = Grid(crop, box, top)
    offsets = _with_reach(grid, offsets, rng)
    labels = _cut(grid, offsets)
    for level in range(top - 1, -1, -1):
        grid = Grid(crop, box, level)
        doubled = labels.repeat(2, axis=0).repeat(2, axis=1)[: len(grid.hole), : grid.hole.shape[1]]
        labels = _refine(grid, offsets, np.where(grid.hole, doubled, UNFILLED))
    return Labelling(box, labels, offsets)


def _with_reach(grid: Grid, offsets: Ints, rng: np.random.Generator) -> Ints:
    """Add offsets for blocks that none reaches: multiples of dominant ones, or else any."""
    blocks = np.argwhere(grid.hole)
    blocks = blocks[~grid.can_copy(blocks, offsets).any(axis=0)]
    if not len(blocks):
        return offsets
    usable = np.argwhere(~any_in_blocks(~grid.crop.usable, grid.level)) << grid.level
    multiples = np.vstack([times * offsets[:12] for times in (-1, 2, -2, 3, -3, 4, -4)])
    for _ in range(_EXTRA_OFFSETS):
        if not len(blocks) or not len(usable):
            break
        tries = np.vstack(
            [multiples, rng.choice(usable, 16) - grid.corners(rng.choice(blocks, 16))]
        )
        reached = grid.can_copy(blocks, tries)
        gains = reached.sum(axis=1)
        gains[: len(multiples)] *= 3  # a multiple still follows the pattern
        offsets, blocks = (
            np.vstack([offsets, tries[gains.argmax()]]),
            blocks[~reached[gains.argmax()]],
        )
    return offsets


def _cut(grid: Grid, offsets: Ints) -> Ints:
    labels = np.full(grid.hole.shape, UNFILLED, np.int16)
    nodes = grid.hole.copy()
    allowed = grid.can_copy(np.argwhere(nodes), offsets)
    nodes[grid.hole] = allowed.any(axis=0)
    if not nodes.any():
        return labels
    allowed = allowed[:, nodes[grid.hole]]
    costs = data_costs(grid, np.argwhere(nodes), offsets)
    moves = [Move(k, np.flatnonzero(row), costs[k, row]) for k, row in enumerate(allowed)]
    first = allowed.argmax(axis=0)
    first_cost = np.take_along_axis(costs, first[None], axis=0)[0]
    labels[nodes], _ = expand(grid.montage(nodes, offsets), first, first_cost, moves, _CYCLES)
    return labels


def _refine(grid: Grid, offsets: Ints, labels: Ints) -> Ints:
    """Let each seam move a little, between the labels that meet there."""
    filled = labels != UNFILLED
    window = np.ones((2 * _SEAM_FREEDOM + 1,) * 2, np.uint8)
    lowest = cv2.erode(labels.view(np.uint16), window).view(np.int16)  # UNFILLED counts as high
    free = filled & (lowest != cv2.dilate(labels, window))
    if not free.any():
        return labels
    nodes = dilate(free, 1) & filled
    blocks, first = np.argwhere(nodes), labels[nodes]
    padded = np.pad(labels, _SEAM_FREEDOM, mode="edge")
    reach = (0, _SEAM_FREEDOM, 2 * _SEAM_FREEDOM)
    nearby = np.array([padded[blocks[:, 0] + y, blocks[:, 1] + x] for y in reach for x in reach])
    nearby[:, ~free[nodes]] = UNFILLED
    first_cost, moves = np.zeros(len(blocks), np.float32), []
    for label in np.unique(first):
        takers = np.flatnonzero((nearby == label).any(axis=0))
        takers = takers[grid.can_copy(blocks[takers], offsets[label, None])[0]]
        [cost] = rim_costs(grid, blocks[takers], offsets[label, None])
        holders = first[takers] == label
        first_cost[takers[holders]] = cost[holders]
        moves.append(Move(int(label), takers, cost))
    labels[nodes], _ = expand(grid.montage(nodes, offsets), first, first_cost, moves, cycles=1)
    return labels


def rim_costs(grid: Grid, blocks: Ints, offsets: Ints) -> Floats:
    """Return what the seam between each block and its known neighbours costs, and the guide."""
    owners, rim = grid.rim_of(blocks)
    # A pixel beside the hole has lost some of the neighbours that its texture is measured by.
    weights = _ALL_FEATURES if grid.level else _COLOUR_FEATURES
    errors = grid.distances(rim, offsets, grid.features(rim), weights)
    errors[~grid.can_copy(rim, offsets)] = _UNSEEN
    costs = np.zeros((len(offsets), len(blocks)), np.float32)
    np.add.at(costs.T, owners, 2 * errors.T)
    if grid.crop.strokes is not None:
        costs[grid.strokes(blocks, offsets) != grid.strokes(blocks, 0 * offsets[:1])] += (
            _OFF_THE_STROKE
        )
    return costs


def data_costs(grid: Grid, blocks: Ints, offsets: Ints) -> Floats:
    errors, surprises = _prediction_errors(grid, blocks, offsets), _surprises(grid, blocks, offsets)
    # Where some offset predicts the context all but exactly, a smooth guess has nothing to add.
    need = np.minimum(errors.min(axis=0) / (_EXACT * surprises.mean() + 1e-6), 1) ** 2
    return rim_costs(grid, blocks, offsets) + errors + need * surprises


def _prediction_errors(grid: Grid, blocks: Ints, offsets: Ints) -> Floats:
    """Return how badly each offset predicts the known blocks nearest to each of these."""
    distance = distance_to(grid.hole)
    is_whole = distance > (0 if grid.level else 1.5)  # as for the rim
    context = np.argwhere(grid.known & is_whole & (distance <= CONTEXT_BLOCKS))
    seen = grid.can_copy(context, offsets)
    errors = grid.distances(context, offsets, grid.features(context), _ALL_FEATURES)
    if not seen.any():
        return np.zeros((len(offsets), len(blocks)), np.float32)
    cells, member = _cells_of(context)
    # For each cell: each offset's sum of errors, then how many blocks each sees, then all blocks.
    rows = np.vstack([errors * seen, seen, np.ones(len(context))]).astype(np.float32)
    order = np.argsort(member, kind="stable")
    starts = np.searchsorted(member[order], np.arange(len(cells)))
    pooled = np.ascontiguousarray(np.add.reduceat(rows[:, order], starts, axis=1).T)
    places, place_of = _cells_of(blocks, _CELL // 2)
    sums = np.zeros((len(places), len(rows)), np.float32)
    _spread(cells, pooled, places, sums)
    error, share = np.split((sums[:, :-1] / sums[:, -1:]).T, 2)
    typical = error.sum(axis=0) / np.maximum(share.sum(axis=0), 1e-9)
    return ((error + _DOUBT * typical) / (share + _DOUBT))[:, place_of]


def _cells_of(blocks: Ints, side: int = _CELL) -> tuple[Floats, Ints]:
    """Return the middles of the squares that hold any of the blocks, and each block's square."""
    numbers, member = np.unique(blocks // side @ (1 << 20, 1), return_inverse=True)
    return (np.column_stack(np.divmod(numbers, 1 << 20)) * side + side / 2).astype(
        np.float32
    ), member


@kernel
def _spread(cells: Floats, values: Floats, places: Floats, sums: Floats) -> None:
    """Sum the cells' values at each place, by a weight that falls with distance⁴.

    A matrix product would do, but its last bits depend on the number of threads.
    """
    for place in range(len(places)):
        for cell in range(len(cells)):
            down, right = cells[cell, 0] - places[place, 0], cells[cell, 1] - places[place, 1]
            weight = np.float32(1 / (1 + (down * down + right * right) / _SPREAD**2) ** 2)
            for index in range(values.shape[1]):
                sums[place, index] += weight * values[cell, index]


def _surprises(grid: Grid, blocks: Ints, offsets: Ints) -> Floats:
    """Return how far each copy is from the colour and texture that the outline suggests."""
    features = grid.features(np.argwhere(np.ones_like(grid.known))).reshape(*grid.known.shape, 4)
    outline = blur_known(features, grid.known, sigma=2).astype(np.uint8)
    expected = fill_smoothly(outline, ~grid.known)[tuple(blocks.T)]
    return grid.distances(
        blocks, offsets, expected.astype(np.float32), _EXPECTED_FEATURES, _EXPECTED_SPAN
    )


def grid_box(crop: Crop, level: int, rim: int) -> Box:
    """Return a box of whole blocks that holds the hole and `rim` blocks around it."""
    box, side = Box.around(crop.hole), 1 << level
    blocks = Box(box.top // side, box.left // side, -(-box.bottom // side), -(-box.right // side))
    return Box(*(edge * side for edge in blocks)).padded(rim * side, crop.hole.shape)


class Grid:
    """Blocks are given as rows of row and column. Results have a row for each offset."""

    def __init__(self, crop: Crop, box: Box, level: int) -> None:
        self.crop, self.box, self.level = crop, box, level
        self.hole = any_in_blocks(crop.hole[box.slices], level)
        self.known = ~any_in_blocks(~crop.known[box.slices], level)
        self._lookup = min(level, level_for(crop.hole.size, _LOOKUP_PIXELS))
        self._picture = crop.pyramid.features(self._lookup, blur=1 << (level - self._lookup))

    def corners(self, blocks: Ints) -> Ints:
        return (blocks << self.level) + self.box[:2]

    def can_copy(self, blocks: Ints, offsets: Ints) -> Mask:
        return self.crop.can_copy(self.corners(blocks), 1 << self.level, offsets)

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
        picture = self.crop.pyramid.features(self._lookup, blur=span * side)
        points = (self.corners(blocks) >> self._lookup) - (span - 1) * side // 2
        _measure(picture, points, self._shifts(offsets), wanted, weights, distances)
        return distances

    def strokes(self, blocks: Ints, offsets: Ints) -> Bytes:
        """Return the guide's stroke in the middle of each block, when copied from an offset."""
        assert self.crop.strokes is not None
        middles = self.corners(blocks) + (1 << self.level) // 2 + offsets[:, None]
        middles = middles.clip(0, np.array(self.crop.hole.shape) - 1)
        return self.crop.strokes[middles[..., 0], middles[..., 1]]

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
