from itertools import product
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenefill
from scenefill.blend import cut
from scenefill.blend.cut import min_cut

needs_pymaxflow = pytest.mark.skipif(not cut.maxflow, reason="PyMaxflow is not installed")


def cost_of(region, down, right, pixel_cost):
    parted = down[region[:-1] != region[1:]].sum() + right[region[:, :-1] != region[:, 1:]].sum()
    return parted + pixel_cost[region].sum()


@pytest.mark.parametrize("solver", [cut.maxflow, None], ids=["installed", "fallback"])
@pytest.mark.parametrize("seed", range(12))
def test_cut_is_the_cheapest_of_all_regions(seed, solver, monkeypatch):
    monkeypatch.setattr(cut, "maxflow", solver)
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


@st.composite
def graphs(draw):
    """Few distinct costs make many cuts equally cheap, and a wide range makes rounding matter."""
    rng = np.random.default_rng(draw(st.integers(0, 1 << 30)))
    nodes, levels = draw(st.integers(1, 400)), draw(st.sampled_from([2, 5, 1 << 24]))
    edges = rng.integers(nodes, size=(2, nodes * draw(st.integers(0, 4))), dtype=np.int32)
    edges = edges[:, edges[0] != edges[1]]
    spread = draw(st.sampled_from([0, 12]))

    def costs(count, least):
        values = rng.integers(least, levels, count) * 10.0 ** rng.integers(-spread, 1, count)
        return (values / levels).astype(np.float32)

    is_tied = rng.random(nodes) < draw(st.sampled_from([0.05, 0.5, 1]))
    return costs(nodes, 1 - levels) * is_tied, edges, costs(edges.shape[1], 0)


@needs_pymaxflow
@settings(max_examples=400)
@given(graphs())
def test_both_solvers_give_the_same_cut(graph):
    expected = cut.cut_graph(*graph)
    with mock.patch.object(cut, "maxflow", None):
        assert np.array_equal(cut.cut_graph(*graph), expected)


@needs_pymaxflow
def test_both_solvers_give_the_same_completions(database, query):
    def results():
        found = scenefill.complete(*query, db=database)
        return [(each.method, each.score, each.image.tobytes()) for each in found]

    expected = results()
    with (
        mock.patch.object(cut, "maxflow", None),
        mock.patch.object(cut, "sink_side", wraps=cut.sink_side) as fallback,
    ):
        assert results() == expected
    assert fallback.called and {"scene", "offsets-vote"} <= {method for method, _, _ in expected}
