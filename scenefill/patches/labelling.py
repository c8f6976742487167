"""Choosing an offset for each hole pixel: a multi-label cut at reduced size, refined at full size.

This is He and Sun (2014), sections 2.2.1 and 4.2. A node is a square block of pixels. It is
compared through a blurred picture at a finer level than its own, so offsets need not be
multiples of the block.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Ints, Mask
from scenefill.blend.expansion import Montage, Move, expand, neighbours_in
from scenefill.images.regions import dilate
from scenefill.patches.features import any_in_blocks, level_for
from scenefill.patches.site import Site

UNFILLED = -1

_CUT_NODES = 6000
_LOOKUP_PIXELS = 1_500_000
_CYCLES = 2
_SEAM_FREEDOM = 2  # nodes that a seam may move at each finer level
_UNSEEN = 40.0  # what a comparison costs when the copy has a hole of its own there
_NOISE = 4.0  # a difference that nobody sees
_EXTRA_OFFSETS = 20
_STEPS = np.array([(-1, 0), (0, -1), (0, 1), (1, 0)])


@dataclass(frozen=True)
class Labelling:
    box: Box  # of the site; a little larger than the hole
    labels: Ints  # for each pixel of the box, a row of `offsets`, or UNFILLED
    offsets: Ints
    error: float  # the seams' cost, where 1 is an outline along which the fill matches by chance


def label_hole(site: Site, offsets: Ints, rng: np.random.Generator) -> Labelling:
    """Give an offset to each hole pixel that some offset can fill."""
    top = level_for(int(np.count_nonzero(site.hole)), _CUT_NODES)
    box = _aligned(Box.around(site.hole), 1 << top, site.hole.shape)
    grid = _Grid(site, box, top)
    offsets = _with_reach(grid, offsets, rng)
    labels, energy = _cut(grid, offsets)
    error = energy / grid.chance_energy(rng)
    for level in range(top - 1, -1, -1):
        grid = _Grid(site, box, level)
        doubled = labels.repeat(2, axis=0).repeat(2, axis=1)[: grid.shape[0], : grid.shape[1]]
        labels = _refine(grid, offsets, np.where(grid.hole, doubled, UNFILLED))
    return Labelling(box, labels, offsets, error)


def _aligned(box: Box, side: int, shape: tuple[int, ...]) -> Box:
    """Return a box of whole blocks, with a rim of blocks around the given one."""
    blocks = Box(box.top // side, box.left // side, -(-box.bottom // side), -(-box.right // side))
    return Box(*(edge * side for edge in blocks)).padded(side, shape)


class _Grid:
    """The blocks of a box at one level."""

    def __init__(self, site: Site, box: Box, level: int) -> None:
        self.site, self.side = site, 1 << level
        self.hole = any_in_blocks(site.hole[box.slices], level)
        self.shape = self.hole.shape
        self._known = np.pad(~any_in_blocks(~site.known[box.slices], level), 1)
        self._origin = np.array(box[:2])
        self._lookup = min(level, level_for(site.hole.size, _LOOKUP_PIXELS))
        self._picture = site.pyramid.features(self._lookup, blur=1 << (level - self._lookup))

    def corners(self, blocks: Ints) -> Ints:
        return self._origin + blocks * self.side

    def can_copy(self, blocks: Ints, offset: Ints) -> Mask:
        return self.site.can_copy(self.corners(blocks), self.side, offset)

    def montage(self, nodes: Mask, offsets: Ints) -> Montage:
        points = self.corners(np.argwhere(nodes)) >> self._lookup
        return Montage(self._picture, points, neighbours_in(nodes), self._shifts(offsets))

    def rim_of(self, blocks: Ints) -> tuple[Ints, Ints]:
        """Return each pair of a block, by its index, and a known block beside it."""
        beside = blocks[:, None] + _STEPS
        is_known = self._known[beside[..., 0] + 1, beside[..., 1] + 1]
        return np.nonzero(is_known)[0], beside[is_known]

    def mismatch(self, blocks: Ints, offset: Ints) -> Floats:
        """Return how far each known block is from the one an offset away."""
        errors = np.full(len(blocks), _UNSEEN, np.float32)
        seen = self.can_copy(blocks, offset)
        here = self.corners(blocks[seen]) >> self._lookup
        there = np.minimum(here + self._shifts(offset), np.array(self._picture.shape[:2]) - 1)
        step = self._picture[tuple(here.T)].astype(np.float32) - self._picture[tuple(there.T)]
        errors[seen] = np.sqrt((step * step).sum(axis=1))
        return errors

    def rim_cost(self, blocks: Ints, offset: Ints) -> Floats:
        """Return what the seam between each block and its known neighbours costs."""
        owners, rim = self.rim_of(blocks)
        costs = np.bincount(owners, 2 * self.mismatch(rim, offset), minlength=len(blocks))
        return costs.astype(np.float32)

    def chance_energy(self, rng: np.random.Generator) -> float:
        """Return what the outline would cost if its known blocks met each other at random."""
        _, rim = self.rim_of(np.argwhere(self.hole))
        seen = self._picture[tuple((self.corners(rim) >> self._lookup).T)].astype(np.float32)
        return float(2 * (np.linalg.norm(seen - rng.permutation(seen), axis=1) + _NOISE).sum()) + 1

    def _shifts(self, offsets: Ints) -> Ints:
        return (offsets + (1 << self._lookup) // 2) >> self._lookup


def _with_reach(grid: _Grid, offsets: Ints, rng: np.random.Generator) -> Ints:
    """Add offsets for blocks that none reaches: multiples of dominant ones, or else any."""
    blocks = np.argwhere(grid.hole)
    for offset in offsets:
        blocks = blocks[~grid.can_copy(blocks, offset)]
    if not len(blocks):
        return offsets
    usable = np.argwhere(~any_in_blocks(~grid.site.usable, grid.side.bit_length() - 1))
    multiples = np.vstack([times * offsets[:12] for times in (-1, 2, -2, 3, -3, 4, -4)])
    for _ in range(_EXTRA_OFFSETS):
        if not len(blocks) or not len(usable):
            break
        tries = rng.choice(usable, 16) * grid.side - grid.corners(rng.choice(blocks, 16))
        sample = blocks[:: len(blocks) // 200 + 1]
        gains = [3 * grid.can_copy(sample, offset).sum() for offset in multiples]
        gains += [grid.can_copy(sample, offset).sum() + 0.5 for offset in tries]
        best = np.vstack([multiples, tries])[np.argmax(gains)]
        offsets, blocks = np.vstack([offsets, best]), blocks[~grid.can_copy(blocks, best)]
    return offsets


def _cut(grid: _Grid, offsets: Ints) -> tuple[Ints, float]:
    blocks = np.argwhere(grid.hole)
    allowed = np.array([grid.can_copy(blocks, offset) for offset in offsets], np.bool_)
    allowed = allowed.reshape(len(offsets), len(blocks))
    reached = allowed.any(axis=0)
    labels = np.full(grid.shape, UNFILLED, np.int16)
    if not reached.any():
        return labels, 0.0
    blocks, allowed = blocks[reached], allowed[:, reached]
    nodes = np.zeros(grid.shape, np.bool_)
    nodes[tuple(blocks.T)] = True
    costs = np.array([grid.rim_cost(blocks, offset) for offset in offsets])
    moves = [Move(k, np.flatnonzero(row), costs[k, row]) for k, row in enumerate(allowed)]
    first = allowed.argmax(axis=0)
    first_cost = costs[first, np.arange(len(blocks))]
    labels[nodes], energy = expand(grid.montage(nodes, offsets), first, first_cost, moves, _CYCLES)
    return labels, energy


def _refine(grid: _Grid, offsets: Ints, labels: Ints) -> Ints:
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
        takers = takers[grid.can_copy(blocks[takers], offsets[label])]
        cost = grid.rim_cost(blocks[takers], offsets[label])
        holders = first[takers] == label
        first_cost[takers[holders]] = cost[holders]
        moves.append(Move(int(label), takers, cost))
    labels[nodes], _ = expand(grid.montage(nodes, offsets), first, first_cost, moves, cycles=1)
    return labels
