import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from scenefill.blend.poisson import blend, fill_smoothly
from tests.pictures import box_hole, noise

SHAPE = (37, 50)
REGIONS = {
    "inside": box_hole(SHAPE),
    "corner": box_hole(SHAPE, 0, 0, 0.5, 0.5),
    "whole side": box_hole(SHAPE, 0.4, 0, 1, 1),
    "ring": ~box_hole(SHAPE, 0.4, 0.4, 0.6, 0.6),
    "ragged": noise(SHAPE, 3) > 115,
    "one pixel": np.arange(37 * 50).reshape(SHAPE) == 700,
    "all but one pixel": np.arange(37 * 50).reshape(SHAPE) != 0,
}


def direct_solve(query, donor, region):
    """Least squares: each step that touches the region should equal the donor's."""
    index = np.arange(region.size).reshape(region.shape)
    identity = sparse.identity(region.size, format="csr")
    pairs = [(index[:-1], index[1:]), (index[:, :-1], index[:, 1:])]
    steps = sparse.vstack([identity[a.ravel()] - identity[b.ravel()] for a, b in pairs]).tocsc()
    free, result = steps[:, region.ravel()], query.astype(float)
    for channel in range(query.shape[2]):
        wanted = steps @ (donor[..., channel] - query[..., channel] * ~region).ravel()
        result[region, channel] = spsolve((free.T @ free).tocsc(), free.T @ wanted)
    return result


@pytest.mark.parametrize("name", REGIONS)
def test_blend_equals_a_direct_solve(name):
    region = REGIONS[name]
    query, donor = (noise((*SHAPE, 3), seed).astype(np.float32) for seed in (1, 2))
    blended = blend(query, donor, region)
    assert np.abs(blended - direct_solve(query, donor, region)).max() < 0.3
    assert (blended[~region] == query[~region]).all()


def test_smooth_fill_restores_a_ramp_without_reading_the_hole():
    ramp = (np.indices(SHAPE).sum(axis=0) * 700).astype(np.uint16)[..., None]
    hole = box_hole(SHAPE)
    filled = fill_smoothly(np.where(hole[..., None], np.uint16(65535), ramp), hole)
    assert np.abs(filled.astype(int) - ramp).max() < 40  # of 65535
