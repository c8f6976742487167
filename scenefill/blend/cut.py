"""Minimum cuts (Boykov and Kolmogorov 2004), by PyMaxflow where it is installed."""

import math

import numpy as np

from scenefill.arrays import Floats, Ints, Mask
from scenefill.blend.max_flow import sink_side

try:
    import maxflow
except ImportError:  # it has no wheel for this Python or processor
    maxflow = None

_BITS = 44  # of the largest cost, once rounded. A double then holds every residual exactly.


def cut_graph(preference: Floats, edges: Ints, capacity: Floats) -> Mask:
    """Return the cheapest choice of nodes, and of several such the smallest.

    Choosing node `n` costs `preference[n]`, which may be negative. Each column of `edges` is
    a pair of nodes, and choosing one without the other costs the pair's `capacity`.
    """
    if not len(preference):
        return np.zeros(0, np.bool_)
    # With whole numbers no flow is rounded, so both solvers find the same one of equal cuts.
    largest = max(float(np.abs(preference).max()), float(capacity.max(initial=0)))
    scale = 2.0 ** (_BITS - math.frexp(largest)[1])
    preference, capacity = (
        np.rint(np.multiply(costs, scale, dtype=np.float64)) for costs in (preference, capacity)
    )
    if maxflow is None:
        return sink_side(preference, edges, capacity)
    graph = maxflow.Graph[float](len(preference), edges.shape[1])
    nodes = graph.add_grid_nodes(len(preference))
    if edges.size:
        graph.add_edges(edges[0], edges[1], capacity, capacity)
    graph.add_grid_tedges(nodes, np.maximum(preference, 0), np.maximum(-preference, 0))
    graph.maxflow()
    return graph.get_grid_segments(nodes)  # true is the sink's side, which pays the source's edge


def min_cut(
    *, edge_cost: tuple[Floats, Floats], pixel_cost: Floats, inside: Mask, outside: Mask
) -> tuple[Mask, float]:
    """Return the cheapest region that holds `inside` and avoids `outside`, and what it costs.

    `edge_cost` is what it costs to part each pixel from the one below (H−1 × W) and from the one
    to its right (H × W−1). `pixel_cost` is paid for each pixel of the region. Only pixels that
    are free to go either way become nodes, so a narrow band makes a small graph.
    """
    free = ~(inside | outside)
    node = np.cumsum(free, dtype=np.int32).reshape(free.shape) - 1
    pull = np.where(inside, np.float32(-1), ~free)  # a fixed neighbour draws a pixel to its side
    preference = pixel_cost.astype(np.float32)
    edges, costs = [], []
    for cost, (first, second) in zip(edge_cost, NEIGHBOURS, strict=True):
        preference[first] += cost * pull[second]
        preference[second] += cost * pull[first]
        both = free[first] & free[second]
        edges.append(np.stack([node[first][both], node[second][both]]))
        costs.append(cost[both])
    region = inside.copy()
    region[free] = cut_graph(preference[free], np.hstack(edges), np.concatenate(costs))
    total = pixel_cost[region].sum(dtype=np.float64)
    for cost, (first, second) in zip(edge_cost, NEIGHBOURS, strict=True):
        total += cost[region[first] != region[second]].sum(dtype=np.float64)
    return region, float(total)


# Index pairs that address each pixel and the one below it, then each and the one to its right.
NEIGHBOURS = ((np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:]))
