import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from scenefill.index.descriptors.gist import MaskedDescriptor
from scenefill.index.descriptors.table import GIST


@given(
    seed=st.integers(0, 1000),
    rows=st.integers(1, 300),
    count=st.integers(1, 40),
    values=st.sampled_from([(0, 255), (7, 8), tuple(range(256))]),
    weights=st.sampled_from([(1024,), (0, 1), (1, 15, 1024), tuple(range(1025))]),
)
def test_the_scan_equals_plain_sums(seed, rows, count, values, weights):
    rng = np.random.default_rng(seed)
    vectors, ids = rng.choice(values, (rows, 528)).astype(np.uint8), rng.permutation(rows) << 53
    vectors[rng.integers(rows, size=rows // 3)] = 255
    queries = [
        MaskedDescriptor(vector, np.append(rng.choice(weights, 15), weights[-1]))
        for vector in (np.zeros(528, np.uint8), vectors[0])
    ]
    found = GIST.nearest(GIST.packed(vectors), ids, queries, count)
    for number, query in enumerate(queries):
        sums = (vectors.astype(int) - query.vector) ** 2 @ np.repeat(query.weights, 33)
        order = np.lexsort((ids, sums))[:count]
        assert found.rows[number].tolist() == order.tolist()
        assert found.sums[number].tolist() == sums[order].tolist()
