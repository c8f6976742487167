from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

import scenefill
from scenefill.api.database import for_one_query
from scenefill.errors import DamagedFileError
from scenefill.index import search
from scenefill.index.descriptors.gist import MaskedDescriptor
from scenefill.index.descriptors.table import GIST, PLACE
from scenefill.index.search import ResidentBlock, StreamedBlock
from scenefill.index.storage.shards import (
    PHOTO_COLUMNS,
    NewPhoto,
    read_columns,
    read_table,
    write_shard,
)
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import open_for_writing
from scenefill.jobs import local, resident
from scenefill.jobs.connecting import open_cluster
from scenefill.jobs.local import LocalCollection
from scenefill.jobs.resident import ResidentCollection
from scenefill.settings import Where
from tests.pictures import box_hole, landscape, load, noise


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """6,000 rows with what makes a search hard: exact ties, and rows a single step apart."""
    rng = np.random.default_rng(0)
    bases = [GIST.probe(landscape(seed), box_hole((150, 200))).vector for seed in range(3)]
    vectors = np.array(bases)[rng.integers(0, 3, 6000)].astype(int)
    vectors[:2000] += rng.integers(-20, 21, (2000, 528))
    vectors[2000:5000] += rng.random((3000, 528)) < 0.004
    vectors = rng.permutation(vectors.clip(0, 255).astype(np.uint8))
    rows = [
        NewPhoto(
            int(number),
            f"photo {number}",
            "",
            1,
            1,
            0,
            bytes(24),
            {"vector": vector.tobytes(), PLACE.column: vector[: PLACE.length].tobytes()},
            b"",
            summary=b"unread",
        )
        for number, vector in zip(rng.permutation(6000), vectors, strict=True)
    ]
    store = Store.at(tmp_path_factory.mktemp("crowded"))
    with open_for_writing(store) as writer:
        for start in range(0, 6000, 700):
            writer.add([write_shard(store, f"{start:032x}", rows[start : start + 700], [])])
    return store


def plain_search(folder, query, count):
    table = pd.read_parquet(folder / "descriptors")
    vectors = np.array([list(vector) for vector in table.vector], np.int64)
    sums = (vectors - query.vector) ** 2 @ np.repeat(query.weights, 33)
    return table.id.to_numpy()[np.lexsort((table.id, sums))[:count]].tolist()


@pytest.mark.parametrize(
    ("workers", "room"),
    [(0, 6000), (0, 2500), (0, 0), (2, 1500), (None, 6000), (None, 2500), (None, 0)],
)
def test_search_equals_numpy_however_much_is_streamed(crowded, monkeypatch, workers, room):
    monkeypatch.setattr(resident, "room_in", lambda limit: room)
    monkeypatch.setattr(local, "room_in", lambda limit: room)
    monkeypatch.setattr(local, "_ALWAYS_FIT", 0)
    queries = [GIST.probe(landscape(s), noise((150, 200), s, 15) > 150) for s in range(5)]
    with ExitStack() as stack:
        collection = LocalCollection(crowded)
        if workers is not None:
            cluster = stack.enter_context(open_cluster(Where(workers=workers)))
            collection = ResidentCollection(crowded, cluster)
        found = collection.search(GIST, queries, 200)
        probes = [query.vector[: PLACE.length] for query in queries]
        by_place = collection.search(PLACE, probes, 200)
    table = pd.read_parquet(crowded.folder / "descriptors")
    for probe, matches in zip(probes, by_place, strict=True):
        sums = np.square(np.array(list(map(list, table.dinov2))) - probe).sum(axis=1)
        expected = table.id.to_numpy()[np.lexsort((table.id, sums))[:200]]
        assert [match.photo.id for match in matches] == expected.tolist()
    for query, matches in zip(queries, found, strict=True):
        expected = plain_search(crowded.folder, query, 200)
        assert [match.photo.source for match in matches] == [f"photo {n}" for n in expected]


@pytest.mark.parametrize("by", [GIST, PLACE])
def test_shards_may_be_scanned_together_in_any_number(crowded, monkeypatch, by):
    shards, probes = crowded.manifest().shards, [by.probe(landscape(1), box_hole((150, 200)))]
    expected = ResidentBlock(crowded, shards).search(by, probes, 200)
    for rows in (1, 1500, 9000):
        monkeypatch.setattr(search, "_SCANNED_ROWS", rows)
        assert np.array_equal(StreamedBlock(crowded, shards).search(by, probes, 200), expected)


def test_columns_that_are_read_alone_are_right_or_refused_whichever_byte_is_damaged(
    photos, tmp_path
):
    scenefill.ingest_photos([photos / "00.jpg", photos / "01.jpg"], tmp_path)
    store, columns, outcomes = (
        Store.at(tmp_path),
        [*PHOTO_COLUMNS, GIST.column, PLACE.column],
        set(),
    )
    [shard] = store.manifest().shards
    path, expected = (
        tmp_path / shard.descriptors.path,
        read_table(store, shard.descriptors, columns),
    )
    whole = path.read_bytes()
    for place in range(0, len(whole), 5):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        path.write_bytes(damaged)
        try:
            outcomes.add(read_columns(store, shard, columns).to_pydict() == expected.to_pydict())
        except DamagedFileError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_distance_is_the_mean_square_over_known_cells():
    query = MaskedDescriptor(np.zeros(528, np.uint8), np.array([0] * 15 + [7]))
    row = np.array([[255] * 495 + [3] * 33], np.uint8)
    found = GIST.nearest(GIST.packed(row), np.arange(1), [query], 1)
    assert GIST.distance(query, found.sums[0, 0]) == 9


def test_a_photo_with_a_third_masked_finds_itself(database, photos):
    for path in sorted(photos.iterdir())[:10]:
        hole = box_hole(load(path).shape, 0.2, 0.2, 0.78, 0.78)
        assert database.search(path, hole, k=1)[0]["source"] == str(path)


def test_an_open_database_keeps_its_descriptors_and_one_query_does_not(copy, photos):
    with scenefill.Database(copy) as kept, for_one_query(copy, Where()) as brief:
        expected = kept.search(photos / "01.jpg")
        assert brief.search(photos / "01.jpg") == expected
        (copy / "descriptors").rename(copy / "hidden")
        assert kept.search(photos / "01.jpg") == expected
        with pytest.raises(scenefill.ScenefillError, match="is missing"):
            brief.search(photos / "01.jpg")


def test_an_open_database_sees_photos_that_are_added(photos, tmp_path):
    scenefill.ingest_photos(photos / "00.jpg", tmp_path)
    with scenefill.Database(tmp_path) as database:
        assert len(database.search(photos / "01.jpg")) == 1
        scenefill.ingest_photos(photos, tmp_path)
        matches = database.search(photos / "01.jpg")
    assert len(matches) == 30
    assert (matches[0]["source"], matches[0]["distance"]) == (str(photos / "01.jpg"), 0)
