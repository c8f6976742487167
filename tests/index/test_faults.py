"""Each storage call of each writer fails in turn, and running the writer again makes up for it.

A call fails before it lands. One that changes a file also fails after it has landed, as when its
reply is lost. The seed decides whether the calls after it fail too, which is how a kill looks.
Many faults leave the very same files, and the rerun is then made only for the first of them.
"""

import errno
import io
import itertools
import random
import threading
import time
import uuid
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from unittest import mock

import pytest
from distributed import Client
from PIL import Image

import scenefill
from scenefill import Database, ScenefillError
from scenefill.index.storage import locking, manifest, shards, store
from scenefill.jobs import connecting, ingest
from scenefill.models.running import Network
from scenefill.urls import filesystem_of
from tests.pictures import jpeg
from tests.stored import files_in, flip_a_bit, sources

pytestmark = pytest.mark.slow

SEED = 0
READS, CHANGES = ("cat_file", "info", "ls", "find"), ("pipe_file", "rm_file")


class Outage:
    """Fails the storage call with this number, among the reads or among the changes."""

    def __init__(self, kind, number, is_lasting):
        self.kind, self.number, self.is_lasting = kind, number, is_lasting
        self.has_begun, self._calls, self._inside = False, itertools.count(), threading.local()

    @contextmanager
    def at(self, db):
        filesystem, root = filesystem_of(db)
        targets = [(filesystem, name) for name in READS + CHANGES]
        with ExitStack() as stack:
            for owner, name in [*targets, (store, "write_atomically"), (store, "rename")]:
                call = partial(self._call, root, name in READS, getattr(owner, name))
                stack.enter_context(mock.patch.object(owner, name, call))
            yield

    def _call(self, root, is_read, function, path, *arguments, **options):
        call = partial(function, path, *arguments, **options)
        if root not in str(path) or getattr(self._inside, "call", False):
            return call()
        is_due = is_read == (self.kind == "read") and next(self._calls) == self.number
        fails = is_due or (self.has_begun and self.is_lasting)
        self.has_begun |= is_due
        if not fails or (is_due and self.kind == "reply"):
            self._inside.call = True
            try:
                result = call()
            finally:
                self._inside.call = False
        if fails:
            raise OSError(errno.EIO, "Input/output error")
        return result


class Scenario:
    """A database with a history, a writer to run on it, and the photos that must be there after."""

    def __init__(self, folder, client):
        self.folder, self.db, self.client = folder, folder / "db", client
        self.photos = {f"{seed}.jpg": jpeg(SEED + seed, (256, 256)) for seed in range(7)}
        small = io.BytesIO()
        Image.open(io.BytesIO(self.photos["2.jpg"])).reduce(2).save(small, "JPEG", quality=95)
        self.photos["s.jpg"] = small.getvalue()
        for name, content in self.photos.items():
            (folder / name).write_bytes(content)

    def add(self, names, db=None, **options):
        paths = [self.folder / f"{name}.jpg" for name in names]
        scenefill.ingest_photos(paths, db or self.db, client=self.client, **options)

    def add_and_restore_the_manifest(self, names):
        older = (self.db / "manifest.json").read_bytes()
        self.add(names)
        (self.db / "manifest.json").write_bytes(older)

    def add_and_damage(self, names, folder):
        before = set(self.db.glob(f"{folder}/*"))
        self.add(names)
        flip_a_bit(*set(self.db.glob(f"{folder}/*")) - before)

    def ingest(self):
        """Two new shards, with the better copy of a stored photo, and with a removed photo."""
        self.add("01s")
        Database(self.db).remove(self.folder / "1.jpg")
        in_small_shards = mock.patch.object(ingest, "SHARD_FILES", 3)
        return in_small_shards(lambda db: self.add("12345", db)), "02345", "", "1s"

    def remove(self):
        """A photo that shares its files with others, and one that the manifest has lost."""
        self.add("012")
        self.add_and_restore_the_manifest("34")
        leaving = [self.folder / "1.jpg", self.folder / "3.jpg"]
        return lambda db: Database(db).remove(leaving), "02", "4", "13"

    def compact(self):
        for names in ("01", "2", "34"):
            self.add(names)
        Database(self.db).remove(self.folder / "3.jpg")
        return lambda db: Database(db).compact(), "0124", "", "3"

    def repair(self):
        """Damaged descriptors, a damaged copy, a lost shard and a removal."""
        self.add("01")
        Database(self.db).remove(self.folder / "1.jpg")
        self.add_and_damage("345", "copies")
        before = set(self.db.glob("descriptors/*"))
        self.add("2")
        [table] = set(self.db.glob("descriptors/*")) - before
        self.add_and_restore_the_manifest("6")
        flip_a_bit(table)
        return lambda db: Database(db).verify(repair=True), "0356", "2", "1"

    def upgrade(self):
        """Two shards that the model has not seen."""
        self.add("01", no_models=True)
        self.add("23", no_models=True)
        Database(self.db).remove(self.folder / "3.jpg")

        def write(db):
            with Database(db, client=self.client) as database:
                database.upgrade()

        return write, "012", "", "3"

    def kept_in(self, files):
        everything = b"".join(files.values())
        return {name[0] for name, content in self.photos.items() if content in everything}


@contextmanager
def seeded_names():
    rng = random.Random(SEED)
    seeded = mock.Mock(uuid4=lambda: uuid.UUID(bytes=rng.randbytes(16)))
    with mock.patch.object(shards, "uuid", seeded), mock.patch.object(manifest, "uuid", seeded):
        yield


def lay_out(files, db):
    filesystem, root = filesystem_of(db)
    if filesystem.exists(root):
        filesystem.rm(root, recursive=True)
    for folder in {path.rpartition("/")[0] for path in files} if "://" not in db else ():
        filesystem.makedirs(root + folder, exist_ok=True)
    filesystem.pipe({root + path: content for path, content in files.items() if path != "/.lock"})


@pytest.fixture
def client(dinov2, monkeypatch):
    """The workers are in this process, and the network looks at each photo only once."""
    look, seen = Network.__call__, {}

    def remembering(network, picture):
        if (key := picture.tobytes()) not in seen:
            seen[key] = look(network, picture=picture)
        return seen[key]

    monkeypatch.setattr(Network, "__call__", remembering)
    with connecting._local_cluster(0) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.parametrize("writer", ["ingest", "remove", "compact", "repair", "upgrade"])
@pytest.mark.parametrize("place", ["folder", "s3"])
def test_a_rerun_makes_up_for_any_fault(writer, place, tmp_path, client, request, record_property):
    scenario, rng, points = Scenario(tmp_path, client), random.Random(SEED), 0
    write, listed, aside, gone = getattr(scenario, writer)()
    db = f"{request.getfixturevalue('bucket')}/db" if place == "s3" else str(tmp_path / "trial")
    before, after = files_in(scenario.db), str(tmp_path / "after")
    staying, states = scenario.kept_in(before) - {*gone}, []

    def check_a_rerun():
        # A lock that the fault has left runs out quickly, and no beat is needed meanwhile.
        with mock.patch.multiple(locking, LEASE_SECONDS=0.001, _BEATS_A_LEASE=0.005):
            write(db)
        lay_out(files := files_in(db), after)  # where it is quicker to look at
        assert scenario.kept_in(files) == {*listed, *aside}
        assert sorted(source[-5] for source in sources(after)) == [*listed]
        assert Database(after).info().items() >= {"photos": len(listed), "outdated": 0}.items()
        assert len(Database(after).verify()) == (writer == "remove")

    for kind in ("read", "change", "reply"):
        # Each call to S3 is slow, so it gets a sample, above all of the reads and of a repair.
        step = 1 if place == "folder" else 11 if kind == "read" or writer == "repair" else 3
        for number in itertools.count(step=step):
            print("fault:", kind, number)
            lay_out(before, db)
            outage = Outage(kind, number, is_lasting=rng.random() < 0.5)
            with outage.at(db), seeded_names(), suppress(ScenefillError):
                write(db)
            # A task that was cancelled while it ran still finishes its file.
            while any(client.run(lambda dask_worker: len(dask_worker.active_threads)).values()):
                time.sleep(0.01)
            left = files_in(db)
            assert scenario.kept_in(left) >= staying
            if (state := {path: path == "/.lock" or left[path] for path in left}) not in states:
                states.append(state)
                check_a_rerun()
            if not outage.has_begun:
                break
            points += 1
    assert points > (20 if place == "folder" else 6)
    record_property("fault points", points)
    record_property("different states", len(states))
