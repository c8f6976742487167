from itertools import product

import numpy as np
import pytest

from scenefill.blend.expansion import Montage, Move, expand, neighbours_in


def slow_energy(montage, labels, costs):
    def shown(node, label):
        return montage.picture[tuple(montage.points[node] + montage.shifts[label])].astype(float)

    total = sum(costs[label, node] for node, label in enumerate(labels))
    for p, a in enumerate(labels):
        for q in montage.neighbours[p]:
            if q > p:
                total += sum(np.linalg.norm(shown(n, a) - shown(n, labels[q])) for n in (p, q))
    return total


@pytest.mark.parametrize("seed", range(6))
def test_no_expansion_improves_the_result(seed):
    rng = np.random.default_rng(seed)
    nodes = np.array([[1, 1, 1], [1, 1, 1], [0, 1, 1]], bool)
    picture = rng.integers(0, 20, (9, 9, 4), np.uint8)
    montage = Montage(picture, np.argwhere(nodes), neighbours_in(nodes), rng.integers(0, 6, (4, 2)))
    costs = rng.random((4, 8), np.float32) * 120
    allowed = rng.random((4, 8)) < 0.8
    allowed[0] = True
    moves = [Move(k, np.flatnonzero(allowed[k]), costs[k, allowed[k]]) for k in range(4)]

    labels, energy = expand(montage, np.zeros(8, int), costs[0], moves, cycles=10)

    assert allowed[labels, np.arange(8)].all()
    assert energy == pytest.approx(slow_energy(montage, labels, costs), rel=1e-5)
    for label, takes in product(range(4), product([False, True], repeat=8)):
        moved = np.where(takes & allowed[label], label, labels)
        assert slow_energy(montage, moved, costs) > energy * 0.999
