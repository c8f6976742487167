import pytest

import scenefill
from scenefill import Database, ScenefillError
from scenefill.index.storage import locking
from scenefill.index.storage.manifest import Manifest
from scenefill.index.storage.shards import Refusal, new_name, write_shard
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import Writer, open_for_writing
from tests.stored import everything_in, files_in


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
    assert len(files) == 5 and (photos / "01.jpg").read_bytes() not in b"".join(files.values())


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


def is_commit(request):
    return request["REQUEST_METHOD"] == "PUT" and request["PATH_INFO"].endswith("manifest.json")


def test_a_commit_whose_reply_is_lost_counts(s3_front, bucket, photos, monkeypatch):
    scenefill.ingest_photos([photos / "00.jpg", photos / "01.jpg"], bucket)
    commits = []

    def lose_the_first_reply(request, pass_on):
        if is_commit(request):
            commits.append(request["HTTP_IF_MATCH"])
            if len(commits) == 1:
                pass_on()
                return "500 Internal Server Error"

    monkeypatch.setattr(s3_front, "intercept", lose_the_first_reply)
    assert Database(bucket).remove(photos / "00.jpg") == [str(photos / "00.jpg")]
    assert len(commits) == 2 and (photos / "00.jpg").read_bytes() not in everything_in(bucket)


def test_a_server_that_fails_for_a_while_is_not_damage(s3_front, bucket, photos, monkeypatch):
    scenefill.ingest_photos(photos, bucket)
    before, failures = files_in(bucket), ["500 Internal Server Error"] * 5

    def fail(request, pass_on):
        return failures.pop() if failures and "/descriptors/" in request["PATH_INFO"] else None

    monkeypatch.setattr(s3_front, "intercept", fail)
    monkeypatch.setattr("botocore.retryhandler.random.random", lambda: 0.01)  # short pauses
    with pytest.raises(ScenefillError, match="may be whole"):
        Database(bucket).verify(repair=True, forget_missing=True)
    assert files_in(bucket) == before and not failures


@pytest.mark.parametrize("padding", [0, pytest.param(101 << 20, marks=pytest.mark.slow)])
def test_every_commit_is_conditional(s3_front, bucket, monkeypatch, padding):
    to_json, conditions = Manifest.to_json, []

    def note(request, pass_on):
        if is_commit(request):
            conditions.append([name for name in request if name.startswith("HTTP_IF_")])

    monkeypatch.setattr(s3_front, "intercept", note)
    monkeypatch.setattr(Manifest, "to_json", lambda self: to_json(self) + b" " * padding)
    with open_for_writing(store := Store.at(bucket)) as writer:
        writer.add([a_shard(store)])
    assert conditions == [["HTTP_IF_NONE_MATCH"], ["HTTP_IF_MATCH"]]


def test_a_botocore_with_no_conditions_is_refused(s3_server, bucket, photos, monkeypatch):
    put = s3_server.s3.meta.service_model.operation_model("PutObject")
    monkeypatch.delitem(put.input_shape.members, "IfMatch")
    with pytest.raises(ScenefillError, match="botocore is too old"):
        scenefill.ingest_photos(photos, bucket)
    assert files_in(bucket) == {}


def test_a_missing_bucket_is_one_line(bucket, photos):
    with pytest.raises(ScenefillError, match="cannot write there"):
        scenefill.ingest_photos(photos, f"{bucket}x/db")
    with pytest.raises(ScenefillError, match="no such folder"):
        scenefill.ingest_photos(f"{bucket}/nothing", f"{bucket}/db")
