"""Choosing an offset for each hole pixel: a multi-label cut at reduced size, refined at full size.

This is He and Sun (2014), sections 2.2.1 and 4.2. A node is a square block of pixels.
"""

import cv2
import numpy as np

from scenefill.arrays import Ints
from scenefill.blend.expansion import Move, expand
from scenefill.images.regions import dilate
from scenefill.patches.costs import CONTEXT_BLOCKS, data_costs, rim_costs
from scenefill.patches.features import any_in_blocks, level_for
from scenefill.patches.grid import Grid, grid_box
from scenefill.patches.pasting import UNFILLED, Labelling
from scenefill.patches.site import Site

_CUT_NODES = 6000
_CYCLES = 2
_SEAM_FREEDOM = 2  # nodes that a seam may move at each finer level
_EXTRA_OFFSETS = 20


def label_hole(site: Site, offsets: Ints, rng: np.random.Generator) -> Labelling:
    """Give an offset to each hole pixel that some offset can fill."""
    top = level_for(int(np.count_nonzero(site.hole)), _CUT_NODES)
    box = grid_box(site, top, CONTEXT_BLOCKS)
    grid = Grid(site, box, top)
    offsets = _with_reach(grid, offsets, rng)
    labels = _cut(grid, offsets)
    for level in range(top - 1, -1, -1):
        grid = Grid(site, box, level)
        doubled = labels.repeat(2, axis=0).repeat(2, axis=1)[: len(grid.hole), : grid.hole.shape[1]]
        labels = _refine(grid, offsets, np.where(grid.hole, doubled, UNFILLED))
    return Labelling(box, labels, offsets)


def _with_reach(grid: Grid, offsets: Ints, rng: np.random.Generator) -> Ints:
    """Add offsets for blocks that none reaches: multiples of dominant ones, or else any."""
    blocks = np.argwhere(grid.hole)
    blocks = blocks[~grid.can_copy(blocks, offsets).any(axis=0)]
    if not len(blocks):
        return offsets
    usable = np.argwhere(~any_in_blocks(~grid.site.usable, grid.level)) << grid.level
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
