"""Multi-label cuts among shifted copies of one picture, by α-expansion (Boykov et al. 2001).

A seam between two neighbours costs how much their two copies differ at both of them (Kwatra et
al. 2003). The differences are not squared, since expansion needs a metric.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Bytes, Floats, Ints, Mask
from scenefill.blend.cut import cut_graph
from scenefill.cancellation import checkpoint
from scenefill.kernels import kernel

_LEAST_GAIN = 1e-4  # of the energy: less is rounding


class Montage(NamedTuple):
    """Nodes, and what each shows under each label: `picture[points[node] + shifts[label]]`."""

    picture: Bytes  # height × width × 4
    points: Ints  # nodes × 2
    neighbours: Ints  # nodes × 4; −1 for none
    shifts: Ints  # labels × 2


class Move(NamedTuple):
    """The nodes that may take a label, and what each pays for it apart from seams."""

    label: int
    nodes: Ints
    cost: Floats


class _Graph(NamedTuple):
    """Space for the graph of one move, which all moves reuse."""

    slots: Ints  # each node's place in the move; −1 if it takes no part, and between moves
    own: Floats  # by slot: how much the node's label and the move's differ there
    edges: Ints
    capacity: Floats

    @classmethod
    def with_room_for(cls, nodes: int) -> "_Graph":
        slots, own = np.full(nodes, -1, np.int32), np.empty(nodes, np.float32)
        return cls(slots, own, np.empty((2, 2 * nodes), np.int32), np.empty(2 * nodes, np.float32))


def neighbours_in(nodes: Mask) -> Ints:
    """Return the four neighbours of each true pixel, numbering those in reading order."""
    rows, columns = np.nonzero(nodes)
    number = np.full((nodes.shape[0] + 2, nodes.shape[1] + 2), -1, np.int32)
    number[rows + 1, columns + 1] = np.arange(len(rows))
    steps = ((0, 1), (1, 0), (1, 2), (2, 1))
    return np.stack([number[rows + down, columns + right] for down, right in steps], axis=1)


def expand(
    montage: Montage, labels: Ints, cost: Floats, moves: Sequence[Move], cycles: int
) -> tuple[Ints, float]:
    """Return better labels and their energy. `cost` is what each node pays for its first label."""
    labels, cost = labels.astype(np.int32), cost.astype(np.float32)
    graph = _Graph.with_room_for(len(labels))
    total = energy(montage, labels, cost)
    for _ in range(cycles):
        before = total
        for label, nodes, price in moves:
            checkpoint()
            others = labels[nodes] != label
            nodes, price = nodes[others], price[others]
            preference = price - cost[nodes]
            count = _build_graph(montage, labels, label, nodes, preference, graph)
            taken = cut_graph(preference, graph.edges[:, :count], graph.capacity[:count])
            labels[nodes[taken]], cost[nodes[taken]] = label, price[taken]
        total = energy(montage, labels, cost)
        if total > before * (1 - _LEAST_GAIN):
            break
    return labels, total


def energy(montage: Montage, labels: Ints, cost: Floats) -> float:
    return float(cost.sum(dtype=np.float64)) + _seam_total(montage, labels)


@kernel
def _difference(montage: Montage, node: int, first: int, second: int) -> np.float32:
    """Return how much two labels differ at a node. Beyond its edge, the picture repeats it."""
    picture, points, _, shifts = montage
    last_row, last_column = picture.shape[0] - 1, picture.shape[1] - 1
    y1 = min(max(points[node, 0] + shifts[first, 0], 0), last_row)
    x1 = min(max(points[node, 1] + shifts[first, 1], 0), last_column)
    y2 = min(max(points[node, 0] + shifts[second, 0], 0), last_row)
    x2 = min(max(points[node, 1] + shifts[second, 1], 0), last_column)
    total = np.float32(0)
    for channel in range(4):
        step = np.float32(picture[y1, x1, channel]) - np.float32(picture[y2, x2, channel])
        total += step * step
    return np.sqrt(total)


@kernel
def _seam(montage: Montage, p: int, q: int, first: int, second: int) -> np.float32:
    if first == second:
        return np.float32(0)
    return _difference(montage, p, first, second) + _difference(montage, q, first, second)


@kernel
def _seam_total(montage: Montage, labels: Ints) -> float:
    total = 0.0
    for p in range(len(labels)):
        for q in montage.neighbours[p]:
            if q > p:
                total += float(_seam(montage, p, q, labels[p], labels[q]))
    return total


@kernel
def _build_graph(
    montage: Montage, labels: Ints, label: int, nodes: Ints, preference: Floats, graph: _Graph
) -> int:
    """Express the seams of one move as edges and additions to `preference`. Count the edges."""
    slots, own, edges, capacity = graph
    for slot, p in enumerate(nodes):
        slots[p] = slot
        own[slot] = _difference(montage, p, labels[p], label)
    count = 0
    for slot, p in enumerate(nodes):
        for q in montage.neighbours[p]:
            if q < 0 or 0 <= slots[q] < slot:
                continue
            other = slots[q]
            if other >= 0 and labels[p] == labels[q]:
                stay, q_moves = np.float32(0), own[slot] + own[other]
                p_moves = q_moves
            else:
                stay = _seam(montage, p, q, labels[p], labels[q])
                q_moves = _seam(montage, p, q, labels[p], label)
                p_moves = _seam(montage, p, q, label, labels[q])
            if other < 0:
                preference[slot] += p_moves - stay
                continue
            # Splitting the pair's cost evenly leaves the least flow to push.
            shared = max((p_moves + q_moves - stay) / 2, 0)
            preference[slot] += p_moves - stay - shared
            preference[other] += q_moves - stay - shared
            edges[0, count], edges[1, count] = slot, other
            capacity[count] = shared
            count += 1
    for p in nodes:
        slots[p] = -1
    return count
