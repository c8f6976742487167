from itertools import product

import numpy as np
import pytest

from scenefill.blend.cut import min_cut


def cost_of(region, down, right, pixel_cost):
    parted = down[region[:-1] != region[1:]].sum() + right[region[:, :-1] != region[:, 1:]].sum()
    return parted + pixel_cost[region].sum()


@pytest.mark.parametrize("seed", range(12))
def test_cut_is_the_cheapest_of_all_regions(seed):
    rng = np.random.default_rng(seed)
    down, right, pixel_cost = rng.random((3, 4)), rng.random((4, 3)), rng.random((4, 4)) / 4
    kind = rng.permutation([1] * 3 + [2] * 3 + [0] * 10).reshape(4, 4)
    inside, outside = kind == 1, kind == 2

    def brute_force():
        for choice in product([False, True], repeat=10):
            region = inside.copy()
            region[kind == 0] = choice
            yield cost_of(region, down, right, pixel_cost)

    region, cost = min_cut(
        edge_cost=(down, right), pixel_cost=pixel_cost, inside=inside, outside=outside
    )
    assert region[inside].all() and not region[outside].any()
    assert cost == pytest.approx(cost_of(region, down, right, pixel_cost))
    assert cost == pytest.approx(min(brute_force()), abs=1e-5)


def test_cut_with_no_free_pixel():
    inside = np.eye(2, dtype=bool)
    edges = (np.ones((1, 2)), np.ones((2, 1)))
    region, cost = min_cut(
        edge_cost=edges, pixel_cost=np.ones((2, 2)), inside=inside, outside=~inside
    )
    assert (region == inside).all() and cost == 6
