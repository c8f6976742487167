"""What a block pays for an offset, apart from its seams with other offsets.

He and Sun count only the seam along the hole's outline. That favours flat content, whose seams are
cheap, and offsets that are right somewhere else. So two softer terms reach into the hole.
"""

import numpy as np

from scenefill.arrays import Floats, Ints
from scenefill.blend.poisson import fill_smoothly
from scenefill.images.regions import blur_known, distance_to
from scenefill.kernels import kernel
from scenefill.patches.grid import Grid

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


def rim_costs(grid: Grid, blocks: Ints, offsets: Ints) -> Floats:
    """Return what the seam between each block and its known neighbours costs, and the guide."""
    owners, rim = grid.rim_of(blocks)
    # A pixel beside the hole has lost some of the neighbours that its texture is measured by.
    weights = _ALL_FEATURES if grid.level else _COLOUR_FEATURES
    errors = grid.distances(rim, offsets, grid.features(rim), weights)
    errors[~grid.can_copy(rim, offsets)] = _UNSEEN
    costs = np.zeros((len(offsets), len(blocks)), np.float32)
    np.add.at(costs.T, owners, 2 * errors.T)
    if grid.site.strokes is not None:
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
