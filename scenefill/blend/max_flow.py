"""Maximum flow by two search trees (Boykov and Kolmogorov 2004), for where PyMaxflow has no wheel.

One tree grows from the source and one from the sink, along arcs that have capacity left. Where they
meet, flow is pushed along the path. That cuts some nodes off from their tree, and each such orphan
is adopted by a neighbour or set free. When neither tree can grow, they are the sides of the cut.
"""

from typing import NamedTuple

import numpy as np

from scenefill.arrays import Floats, Ints, Mask
from scenefill.kernels import kernel, wide

_SOURCE, _SINK, _FREE = 0, 1, 2  # a node's tree; `arc ^ side` reverses an arc in the sink's
_NONE, _TERMINAL, _ORPHAN = -1, -2, -3  # in the place of an arc
_FAR = 1 << 30


class _Network(NamedTuple):
    """Edge `e` is the arcs `2e` and `2e + 1`, so `arc ^ 1` is an arc's reverse."""

    first: Ints  # for each node, one of the arcs that leave it
    following: Ints  # for each arc, the next that leaves the same node
    head: Ints  # the node that each arc leads to
    residual: Floats
    terminal: Floats  # capacity left from the source, or if negative to the sink


class _Trees(NamedTuple):
    side: Ints
    parent: Ints  # the arc from each node to its parent
    depth: Ints  # below the terminal, as it was at `checked`
    checked: Ints  # the number of the path after which the node was last seen to be rooted


class _Queue(NamedTuple):
    """Nodes, first in and first out, each at most once."""

    ring: Ints
    holds: Mask
    span: Ints  # the start and the length

    @classmethod
    def with_room_for(cls, nodes: int) -> "_Queue":
        return cls(np.empty(nodes, np.int32), np.zeros(nodes, np.bool_), np.zeros(2, np.int64))


def sink_side(preference: Floats, edges: Ints, capacity: Floats) -> Mask:
    """Return the smallest sink's side of a minimum cut. The arguments are those of `cut_graph`."""
    count = len(preference)
    graph = _Network(
        first=np.full(count, _NONE, np.int32),
        following=np.empty(edges.size, np.int32),
        head=edges[::-1].T.astype(np.int32, order="C").ravel(),
        residual=np.repeat(capacity.astype(np.float64), 2),
        terminal=preference.astype(np.float64),
    )
    trees = _Trees(*np.zeros((4, count), np.int32))
    _push_all_flow(graph, trees, _Queue.with_room_for(count), _Queue.with_room_for(count))
    return trees.side == _SINK


@kernel
def _push_all_flow(graph: _Network, trees: _Trees, active: _Queue, orphans: _Queue) -> None:
    _link_arcs(graph)
    for node, terminal in enumerate(graph.terminal):
        trees.side[node] = _SOURCE if terminal > 0 else _SINK if terminal < 0 else _FREE
        trees.parent[node], trees.depth[node] = _TERMINAL, 1
        if terminal:
            _put(active, node)
    paths = 0
    while active.span[1]:
        node = _take(active)
        while trees.side[node] != _FREE:
            bridge = _grow(graph, trees, active, node)
            if bridge == _NONE:
                break
            paths += 1
            _augment(graph, trees, orphans, bridge)
            while orphans.span[1]:
                _adopt(graph, trees, active, orphans, _take(orphans), paths)


@kernel
def _link_arcs(graph: _Network) -> None:
    """Chain each node's arcs, and push the flow of the many paths that have a single arc."""
    first, following, head, residual, terminal = graph
    for arc in range(len(head)):
        tail = head[arc ^ 1]
        following[arc], first[tail] = first[tail], arc
        flow = min(terminal[tail], residual[arc], -terminal[head[arc]])
        if flow > 0:
            terminal[tail] -= flow
            terminal[head[arc]] += flow
            residual[arc] -= flow
            residual[arc ^ 1] += flow


@kernel
def _grow(graph: _Network, trees: _Trees, active: _Queue, node: int) -> int:
    """Take free neighbours into a node's tree. Return any arc that joins source and sink."""
    side, parent, depth, checked = trees
    own, arc = side[node], wide(graph.first[node])
    while arc != _NONE:
        if graph.residual[arc ^ own]:  # flow runs away from the source, but towards the sink
            other = wide(graph.head[arc])
            if side[other] == _FREE:
                side[other], parent[other] = own, arc ^ 1
                depth[other], checked[other] = depth[node] + 1, checked[node]
                _put(active, other)
            elif side[other] != own:
                return arc ^ own
            elif checked[other] <= checked[node] and depth[other] > depth[node]:  # a shorter way
                parent[other] = arc ^ 1
                depth[other], checked[other] = depth[node] + 1, checked[node]
        arc = wide(graph.following[arc])
    return _NONE


@kernel
def _augment(graph: _Network, trees: _Trees, orphans: _Queue, bridge: int) -> None:
    """Push all that fits along the path through a bridge. Nodes below a full arc become orphans."""
    _, _, head, residual, terminal = graph
    flow = residual[bridge]
    for side in (_SOURCE, _SINK):
        node = wide(head[bridge ^ 1 ^ side])
        while trees.parent[node] != _TERMINAL:
            arc = trees.parent[node]
            flow, node = min(flow, residual[arc ^ 1 ^ side]), wide(head[arc])
        flow = min(flow, abs(terminal[node]))
    residual[bridge] -= flow
    residual[bridge ^ 1] += flow
    for side in (_SOURCE, _SINK):
        node = wide(head[bridge ^ 1 ^ side])
        while trees.parent[node] != _TERMINAL:
            arc = trees.parent[node]
            residual[arc ^ 1 ^ side] -= flow
            residual[arc ^ side] += flow
            if not residual[arc ^ 1 ^ side]:
                _orphan(trees, orphans, node)
            node = wide(head[arc])
        terminal[node] += flow if side == _SINK else -flow
        if not terminal[node]:
            _orphan(trees, orphans, node)


@kernel
def _adopt(
    graph: _Network, trees: _Trees, active: _Queue, orphans: _Queue, node: int, paths: int
) -> None:
    """Give an orphan the rooted neighbour nearest its terminal as a parent, or else free it."""
    side, parent, depth, checked = trees
    own, best, least = side[node], wide(_NONE), _FAR
    arc = wide(graph.first[node])
    while arc != _NONE:
        if graph.residual[arc ^ 1 ^ own] and side[graph.head[arc]] == own:
            distance = _depth_of(graph, trees, wide(graph.head[arc]), paths)
            if distance < least:
                best, least = arc, distance
        arc = wide(graph.following[arc])
    if best != _NONE:
        parent[node], depth[node], checked[node] = best, least + 1, paths
        return
    side[node], arc = _FREE, wide(graph.first[node])
    while arc != _NONE:
        other = wide(graph.head[arc])
        if side[other] == own:
            if graph.residual[arc ^ 1 ^ own]:
                _put(active, other)
            if parent[other] == arc ^ 1:
                _orphan(trees, orphans, other)
        arc = wide(graph.following[arc])


@kernel
def _depth_of(graph: _Network, trees: _Trees, start: int, paths: int) -> int:
    """Return a node's distance from its terminal, or `_FAR` below an orphan. Note it on the way."""
    _, parent, depth, checked = trees
    node, steps = start, 0
    while checked[node] != paths:
        if parent[node] == _ORPHAN:
            return _FAR
        if parent[node] == _TERMINAL:
            depth[node], checked[node] = 1, paths
        else:
            node, steps = wide(graph.head[parent[node]]), steps + 1
    total, node = steps + depth[node], start
    for step in range(steps):
        depth[node], checked[node] = total - step, paths
        node = wide(graph.head[parent[node]])
    return total


@kernel
def _orphan(trees: _Trees, orphans: _Queue, node: int) -> None:
    trees.parent[node] = _ORPHAN
    _put(orphans, node)


@kernel
def _put(queue: _Queue, node: int) -> None:
    ring, holds, span = queue
    if not holds[node]:
        end = span[0] + span[1]
        ring[end if end < len(ring) else end - len(ring)], holds[node] = node, True
        span[1] += 1


@kernel
def _take(queue: _Queue) -> int:
    ring, holds, span = queue
    node = wide(ring[span[0]])
    span[0] = span[0] + 1 if span[0] + 1 < len(ring) else 0
    span[1] -= 1
    holds[node] = False
    return node
