"""Turning a target's field into a sharp picture of any size and depth.

The mean of the votes is blurred wherever they disagree. So it serves only as the guide of a graph
cut among the field's commonest offsets, whose pieces are copied at full size and blended.
"""

import numpy as np

from scenefill.arrays import Box, Floats, Ints, Mask, Pixels, Shape
from scenefill.blend.expansion import Montage, Move, expand, neighbours_in
from scenefill.editing.bidirectional import HALF, corners_of
from scenefill.editing.lines import REACH
from scenefill.editing.target import Target
from scenefill.images.regions import dilate
from scenefill.patches.crop import Crop
from scenefill.patches.distance import PATCH
from scenefill.patches.pasting import Labelling, paste

_MOST_MOVES = 400
_FREEDOM = 6  # nodes by which an offset may spread
_GUIDANCE = 0.2  # the cost of straying from the votes, beside that of a seam
_FORBIDDEN = 1e4


def stitched(target: Target, pixels: Pixels, usable: Mask, shape: Shape, reach: float) -> Pixels:
    """Return the target at full size, from the source's pixels. Seams fade over `reach` pixels."""
    labels, offsets = _cut(target)
    size = target.fields.forward.stride << target.level
    labels = labels[np.arange(shape[0]) // size][:, np.arange(shape[1]) // size]
    offsets = offsets << target.level
    for line in target.lines:
        near = line.mask(shape, 0, REACH * 2**target.level)
        straight = line.straightened(np.argwhere(near), offsets[labels[near]], target.level)
        offsets = _relabelled(labels, offsets, near, straight)
    for pin in target.pins:
        pin = pin.at(0, shape)
        labels[pin.placed.box.slices][pin.part.mask] = len(offsets)
        offsets = np.vstack([offsets, -pin.shift])
    offsets = _kept_inside(labels, offsets, usable.shape)
    return _pasted(pixels, usable, labels, offsets, reach)


def _cut(target: Target) -> tuple[Ints, Ints]:
    """Return a label for each node, a block of `stride` pixels, and the labels' offsets."""
    fields = target.fields
    match, _, stride = fields.forward
    points = corners_of(fields.forward)
    last = np.subtract(fields.shape, PATCH) // stride
    patches = ((points - HALF) // stride).clip(0, last)  # those whose middles the nodes are
    own = (match - points)[patches[..., 0], patches[..., 1]].reshape(-1, 2)
    _, firsts, first, counts = np.unique(own @ (1 << 16, 1), True, True, True)
    offsets, points = own[firsts], points.reshape(-1, 2)
    is_free = target.pinned()[0] < 0
    for line in target.lines:
        is_free &= ~line.mask(fields.shape, target.level, REACH / 2)
    is_free, grid = is_free[::stride, ::stride], first.reshape(match.shape[:2])
    moves = []
    for label in np.argsort(-counts, kind="stable")[:_MOST_MOVES]:
        nodes = _around(grid, label, is_free)
        costs = _straying(target, points[nodes], offsets[label])
        moves.append(Move(int(label), nodes[costs < _FORBIDDEN], costs[costs < _FORBIDDEN]))
    neighbours = neighbours_in(np.ones(grid.shape, np.bool_))
    montage = Montage(
        fields.source.features, points.astype(np.int64), neighbours, offsets.astype(np.int64)
    )
    labels, _ = expand(montage, first, _straying(target, points, own), moves, cycles=1)
    return labels.reshape(grid.shape), offsets


def _around(grid: Ints, label: int, is_free: Mask) -> Ints:
    """Return the numbers of the free nodes near those that have a label."""
    has = grid == label
    box = Box.around(has).padded(_FREEDOM, grid.shape)
    rows, columns = np.nonzero(dilate(has[box.slices], _FREEDOM) & is_free[box.slices])
    return (rows + box.top) * grid.shape[1] + columns + box.left


def _straying(target: Target, points: Ints, offsets: Ints) -> Floats:
    """Return what it costs to show some nodes by these offsets, in place of their votes."""
    source, there = target.fields.source, points + offsets
    inside = there.clip(0, np.subtract(source.usable.shape, target.fields.forward.stride))
    shown = source.features[tuple(inside.T)].astype(np.float32)
    costs = _GUIDANCE * np.linalg.norm(shown - target.fields.features[tuple(points.T)], axis=1)
    patches = (inside - HALF).clip(0, np.subtract(source.usable.shape, PATCH))
    is_allowed = (inside == there).all(axis=1) & source.usable[tuple(patches.T)]
    return (costs + _FORBIDDEN * ~is_allowed).astype(np.float32)


def _relabelled(labels: Ints, offsets: Ints, chosen: Mask, new: Ints) -> Ints:
    """Give some pixels new offsets, in place. Return the table with those added."""
    distinct, numbers = np.unique(new, axis=0, return_inverse=True)
    labels[chosen] = len(offsets) + numbers.ravel()
    return np.vstack([offsets, distinct])


def _kept_inside(labels: Ints, offsets: Ints, source: Shape) -> Ints:
    """Make the pixels that would come from beyond the source's edge repeat that edge."""
    is_outside = np.zeros(labels.shape, np.bool_)
    for axis, side in enumerate(labels.shape):
        there = offsets[:, axis].astype(np.int32)[labels]
        there += np.expand_dims(np.arange(side, dtype=np.int32), 1 - axis)
        is_outside |= (there < 0) | (there >= source[axis])
    here = np.argwhere(is_outside)
    there = (here + offsets[labels[is_outside]]).clip(0, np.subtract(source, 1))
    return _relabelled(labels, offsets, is_outside, there - here)


def _pasted(pixels: Pixels, usable: Mask, labels: Ints, offsets: Ints, reach: float) -> Pixels:
    """Fill the target as a hole that lies below the source, and touches nothing that is known."""
    below = Box(0, 0, *labels.shape).moved(len(pixels), 0)
    shape = (below.bottom, max(below.right, pixels.shape[1]))
    canvas, nowhere = np.zeros((*shape, pixels.shape[2]), pixels.dtype), np.zeros(shape, np.bool_)
    above, allowed = Box(0, 0, *usable.shape).slices, nowhere.copy()
    canvas[above], allowed[above] = pixels, usable
    # Equal offsets must have one label, or there would be a seam between them.
    distinct, numbers = np.unique(offsets, axis=0, return_inverse=True)
    labelling = Labelling(
        below, numbers.ravel().astype(np.int32)[labels], distinct - (below.top, 0)
    )
    paste(canvas, Crop(canvas, nowhere, nowhere, allowed), labelling, reach)
    return canvas[below.slices].copy()
