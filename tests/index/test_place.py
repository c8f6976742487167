import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenefill import ScenefillError
from scenefill.index.descriptors.table import PLACE
from tests.pictures import box_hole, landscape, load


@given(
    seed=st.integers(0, 1000),
    rows=st.integers(1, 400),
    count=st.integers(1, 40),
    values=st.sampled_from([(0, 255), (7, 8), tuple(range(256))]),
    copies=st.sampled_from([0, 0.3, 0.9]),
)
def test_faiss_equals_plain_sums_and_ties_go_to_the_lower_id(seed, rows, count, values, copies):
    rng = np.random.default_rng(seed)
    vectors = rng.choice(values, (rows, PLACE.length)).astype(np.uint8)
    vectors[rng.random(rows) < copies] = vectors[0]
    ids, probes = rng.permutation(rows) << 53, [vectors[0], np.full(PLACE.length, 255, np.uint8)]
    found = PLACE.nearest(PLACE.packed(vectors), ids, probes, count)
    for number, probe in enumerate(probes):
        sums = np.square(vectors.astype(int) - probe).sum(axis=1)
        order = np.lexsort((ids, sums))[:count]
        assert found.rows[number].tolist() == order.tolist()
        assert found.sums[number].tolist() == sums[order].tolist()


def test_the_probe_ignores_what_the_hole_holds(dinov2):
    picture, hole = landscape(1), box_hole((150, 200))
    assert (PLACE.probe(picture, hole) == PLACE.probe(picture * ~hole[..., None], hole)).all()


def test_a_photo_is_found_from_a_part_of_it(database, photos):
    paths = sorted(photos.iterdir())[:10]
    firsts = [database.search(load(path)[10:, 25:], by="place", k=3) for path in paths]
    found = [str(path) in {m["source"] for m in f} for path, f in zip(paths, firsts, strict=True)]
    assert sum(found) >= 8


def test_an_unknown_descriptor_is_named(database):
    with pytest.raises(ScenefillError, match="no descriptor 'smell'; use gist, place"):
        database.search(landscape(1), by="smell")
