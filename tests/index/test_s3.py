import pytest

import scenefill
from scenefill import Database, ScenefillError
from scenefill.index import locking
from scenefill.index.shards import Refusal, new_name, write_shard
from scenefill.index.store import Store
from scenefill.index.writer import Writer, open_for_writing


@pytest.fixture(autouse=True)
def short_lease(monkeypatch):
    monkeypatch.setattr(locking, "LEASE_SECONDS", 1.5)


def a_shard(store):
    return write_shard(store, new_name(), [], [Refusal(new_name(), "", "damaged", "")])


def test_a_database_and_its_photos_on_s3(s3_server, bucket, photos, query):
    for name in ("00.jpg", "01.jpg", "02.jpg"):
        s3_server.put(str(photos / name), f"{bucket}/in/a b/{name}")
    s3_server.pipe(f"{bucket}/in/.DS_Store", b"clutter")
    assert scenefill.ingest_photos(f"{bucket}/in/*/00.jp*", f"{bucket}/db").added == 1
    report = scenefill.ingest_photos(bucket, f"{bucket}/db")
    assert (report.added, report.unchanged, report.refused) == (2, 1, [])
    with Database(f"{bucket}/db") as database:
        database.remove(f"{bucket}/in/a b/01.jpg")
        database.compact()
        results = scenefill.complete(*query, db=database, preset="paper")
        assert sorted(result.source[-6:] for result in results) == ["00.jpg", "02.jpg"]
        assert database.verify() == []
    s3_server.invalidate_cache()
    files = s3_server.cat(f"{bucket}/db", recursive=True, on_error="omit")
    assert len(files) == 4 and (photos / "01.jpg").read_bytes() not in b"".join(files.values())


def test_a_living_writer_refuses_a_second_by_name(bucket, photos):
    with open_for_writing(Store.at(bucket)), pytest.raises(ScenefillError, match=r"process \d+ on"):
        scenefill.ingest_photos(photos, bucket)
    assert Store.at(bucket).names() == ["manifest.json"]


def test_a_stalled_writer_loses_its_lock_and_cannot_commit(bucket):
    store = Store.at(bucket)
    with open_for_writing(store):
        stalled = Writer(store)
    store.write(locking.LOCK, b"process 1 on elsewhere\n")
    uncommitted = a_shard(store)
    with open_for_writing(store) as writer:
        with pytest.raises(ScenefillError):
            stalled.add([uncommitted])
        writer.add([kept := a_shard(store)])
        with pytest.raises(ScenefillError, match="another ingest"):
            stalled.add([a_shard(store)])
    assert store.manifest().shards == (kept,) and Database(bucket).verify() == []


@pytest.mark.parametrize("old", [None, b"old"])
def test_of_two_swaps_that_meet_one_loses(s3_server, bucket, monkeypatch, old):
    store, pipe_file = Store.at(bucket), s3_server.pipe_file
    if old:
        store.write("file", old)

    def overtaken(path, content, **condition):
        pipe_file(path, b"the other's")
        pipe_file(path, content, **condition)

    monkeypatch.setattr(s3_server, "pipe_file", overtaken)
    assert not store.swap("file", old, b"ours")
    assert store.read("file") == b"the other's"


def test_a_missing_bucket_is_one_line(bucket, photos):
    with pytest.raises(ScenefillError, match="cannot write there"):
        scenefill.ingest_photos(photos, f"{bucket}x/db")
    with pytest.raises(ScenefillError, match="no such folder"):
        scenefill.ingest_photos(f"{bucket}/nothing", f"{bucket}/db")
