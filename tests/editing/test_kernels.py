from itertools import product

import numpy as np
import pytest

from scenefill.editing.bands import _cheapest_path as cheapest_path
from scenefill.editing.bands import best_band
from scenefill.editing.bidirectional import Bidirectional, Pairs, Source
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.voting import WIDE_BELL
from tests.pictures import noise, periodic


@pytest.mark.parametrize("seed", range(5))
def test_the_cheapest_path_is_the_cheapest_of_all(seed):
    costs = np.random.default_rng(seed).random((5, 4))
    paths = [p for p in product(range(4), repeat=5) if np.abs(np.diff(p)).max() <= 1]
    found = np.empty(5, np.int64)
    cheapest_path(costs.copy(), found)
    assert tuple(found) == min(paths, key=lambda path: costs[range(5), path].sum())


@pytest.mark.parametrize("is_repeated", [False, True])
def test_a_band_of_one_period_leaves_no_trace(is_repeated):
    features, worth = periodic((30, 90), (7, 11)), np.ones((30, 90))
    worth[:, :5] = worth[:, -5:] = 1e6
    bands = [best_band(features, worth, width, is_repeated=is_repeated) for width in range(8, 15)]
    best = min(bands, key=lambda band: band.cost)
    rows, columns = np.moveaxis(best.origins(90, is_repeated=is_repeated).astype(int), 2, 0)
    expected = periodic((30, 101 if is_repeated else 79), (7, 11))
    assert np.array_equal(features[rows, columns], expected)


def test_votes_are_the_weighted_mean_of_the_patches():
    rng, features = np.random.default_rng(0), noise((20, 30, 4))
    whole = patches_within(np.ones((20, 30), bool))
    fields = Bidirectional(Source(features, whole, whole), np.zeros((12, 12, 4), np.uint8))
    here, there = (rng.integers(0, most, (200, 2), np.int32) for most in (5, 13))
    pairs = Pairs(here, there, rng.random(200, np.float32))
    sums, weights = np.zeros((12, 12, 4)), np.zeros((12, 12, 1))
    for (y, x), (v, u), weight in zip(*pairs, strict=True):
        bell = weight * WIDE_BELL[..., None]
        sums[y : y + PATCH, x : x + PATCH] += bell * features[v : v + PATCH, u : u + PATCH]
        weights[y : y + PATCH, x : x + PATCH] += bell
    fields.vote(pairs)
    assert np.abs(fields.features - sums / weights).max() < 0.51
