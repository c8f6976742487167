import gc
import os
import signal
import socket
import subprocess
import sys
import threading
from unittest import mock

import psutil
import pytest
from distributed import Client, LocalCluster, Status

import scenefill
from scenefill.index.descriptors.table import GIST
from scenefill.index.storage.store import Store
from scenefill.jobs.cluster import Cluster
from scenefill.jobs.connecting import open_cluster
from scenefill.jobs.resident import ResidentCollection
from scenefill.methods.scene.completion import align_and_cut
from scenefill.models.folder import VARIABLE, is_here
from scenefill.models.table import DINOV2
from scenefill.settings import Where
from tests.pictures import box_hole, jpeg, landscape
from tests.servers import DaskCluster, have_ended, started, wait_for
from tests.stored import sources, stored


def complaints_in(stderr):
    """Leave out a batch's progress, and the note of a first run, which any test may be."""
    routine = ("/30 queries", "compiling inner loops")
    return [line for line in stderr.splitlines() if not any(each in line for each in routine)]


def test_results_are_the_same_on_any_cluster_and_when_a_worker_dies(
    db, query, tmp_path, monkeypatch
):
    def results(**where):
        completions = scenefill.complete(*query, db=db, top=6, **where)
        return [(c.method, c.source, c.score, c.image.tobytes()) for c in completions]

    def map_and_kill(self, function, *arguments, **options):
        mapped = plain_map(self, function, *arguments, **options)
        if getattr(function, "func", None) is align_and_cut:
            cluster.workers["w0"].kill()
        return mapped

    with DaskCluster(tmp_path) as cluster, Client(cluster.address, set_as_default=False) as client:
        expected, plain_map = results(), Cluster.map
        client.wait_for_workers(2)
        monkeypatch.setattr(Cluster, "map", map_and_kill)
        assert results(scheduler=cluster.address) == expected
        assert len(client.nthreads()) == 1


def test_descriptors_stay_between_commands_and_a_new_worker_gets_its_share(photos, tmp_path):
    db, photo = tmp_path / "db", photos / "00.jpg"
    for seed in range(6):
        scenefill.ingest_photos(photos / f"{seed:02}.jpg", db)

    def search():
        with scenefill.Database(db, scheduler=cluster.address) as database:
            return database.search(photo)

    with (
        DaskCluster(tmp_path, 1) as cluster,
        Client(cluster.address, set_as_default=False) as client,
    ):
        expected = search()
        (db / "descriptors").rename(db / "hidden")
        assert search() == expected
        cluster.add_worker("late")
        (db / "hidden").rename(db / "descriptors")
        client.wait_for_workers(2)
        assert search() == expected
        blocks = list(client.get_dataset(f"scenefill:{db}").values())
        assert len({holders[0] for holders in client.who_has(blocks).values()}) == 2


def test_a_worker_that_cannot_do_the_job_is_named(db, photos, tmp_path):
    def search(database):
        with scenefill.Database(database, scheduler=cluster.address) as opened:
            opened.search(photos / "00.jpg")

    scenefill.ingest_photos(photos / "00.jpg", private := f"memory://{tmp_path.name}")
    with (
        DaskCluster(tmp_path, 1) as cluster,
        Client(cluster.address, set_as_default=False) as client,
    ):
        with pytest.raises(scenefill.ScenefillError, match=r"worker w0 .* cannot see the database"):
            search(private)
        with open_cluster(Where(cluster.address)) as joined:  # so the next comes after the check
            older = "import scenefill as s; s.version.__version__ = s.__version__ = '0.0.1'"
            cluster.add_worker("old", "--preload", older)
            client.wait_for_workers(2)
            with pytest.raises(scenefill.ScenefillError, match=r"worker old .* scenefill 0\.0\.1"):
                list(joined.map(max, 0, range(2)))
        with pytest.raises(scenefill.ScenefillError, match=r"worker old .* scenefill 0\.0\.1"):
            search(db)


@pytest.mark.parametrize("workers", [0, 1])
def test_a_local_cluster_listens_on_loopback_only(workers):
    with open_cluster(Where(workers=workers)):
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [s for process in family for s in process.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} <= {"127.0.0.1"}


@pytest.mark.parametrize(("scheme", "listens"), [("tcp", False), ("tcp", True), ("http", False)])
@pytest.mark.slow
def test_an_unreachable_scheduler_is_one_line(run, db, query, scheme, listens):
    with socket.socket() as other:
        other.bind(("127.0.0.1", 0))
        if listens:
            other.listen()
        address = f"{scheme}://127.0.0.1:{other.getsockname()[1]}"
        line = ["complete", query[0], "--mask", query[1], "--db", db, "--out", "out"]
        [error] = complaints_in(run(*line, "--scheduler", address, status=1).stderr)
    assert address in error and "cannot be reached" in error


@pytest.mark.slow
def test_a_busy_scheduler_is_waited_for(tmp_path):
    with DaskCluster(tmp_path, 1) as cluster:
        cluster.scheduler.send_signal(signal.SIGSTOP)
        threading.Timer(5, cluster.scheduler.send_signal, [signal.SIGCONT]).start()
        with open_cluster(Where(cluster.address)) as joined:
            assert list(joined.map(max, 1, range(3))) == [1, 1, 2]


@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_is_one_line_and_leaves_no_process(db, photos, tmp_path, moment):
    line = [sys.executable, "-m", "scenefill", "complete", photos, "--box=9,9,50,50", "--top=1"]
    line += ["--db", db, "--out", tmp_path, "--workers", "2", "--method=patchmatch"]
    batch = psutil.Popen(line, stderr=subprocess.PIPE, text=True, start_new_session=True)
    wait_for(lambda: len(batch.children()) > 1 if moment == "starting" else any(tmp_path.iterdir()))
    family = batch.children()
    os.killpg(batch.pid, signal.SIGINT)  # the whole group, as a terminal does
    errors = complaints_in(batch.communicate()[1])
    assert batch.returncode == 130 and "".join(errors).startswith("Stopped.") and len(errors) <= 2
    wait_for(lambda: have_ended(family))


@pytest.mark.slow
def test_a_batch_stops_when_its_scheduler_is_gone(db, photos, tmp_path):
    with DaskCluster(tmp_path, 1) as cluster:
        line = [sys.executable, "-m", "scenefill", "complete", photos, "--box=9,9,50,50", "--top=1"]
        line += ["--db", db, "--out", tmp_path / "out", "--scheduler", cluster.address]
        batch = subprocess.Popen(line, stderr=subprocess.PIPE, text=True)
        wait_for((tmp_path / "out").exists)
        cluster.scheduler.kill()
        errors = complaints_in(batch.communicate()[1])
    assert errors == ["Error: the scheduler went away; start it and run this again"]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_a_stopped_ingest_leaves_no_process_and_the_next_finishes_it(tmp_path, stop):
    folder, db = tmp_path / "in", tmp_path / "db"
    folder.mkdir()
    for number in range(450):  # the last 50 are duplicates
        (folder / f"{number:03}.jpg").write_bytes(jpeg(number % 400, (128, 128)))
    small_shards = "import scenefill.jobs.ingest as i, scenefill.__main__ as m; i.SHARD_FILES = 20"
    line = ["-c", f"{small_shards}; m.main()", "ingest", folder, "--db", db, "--workers", 1]
    with started(*line) as ingest:
        wait_for(lambda: (db / "manifest.json").exists() and len(scenefill.Database(db)) > 0)
        workers = ingest.children(recursive=True)
        ingest.send_signal(stop)
        ingest.wait()
        wait_for(lambda: have_ended(workers))
    assert 0 < len(scenefill.Database(db)) < 400 and scenefill.Database(db).verify() == []
    (db / "descriptors" / f"{0:032}.parquet").write_text("written, and never committed")

    scenefill.ingest_photos(folder, db)

    assert sources(db, folder) == [f"{number:03}.jpg" for number in range(400)]
    assert scenefill.Database(db).info()["duplicates"] == 50


def test_workers_that_have_paused_for_memory_are_named(monkeypatch):
    monkeypatch.setattr(scenefill.jobs.cluster, "QUIET_SECONDS", 0.3)
    with open_cluster(Where(workers=0)) as cluster:
        [worker] = cluster.client.cluster.workers.values()
        cluster.client.cluster.loop.add_callback(setattr, worker, "status", Status.paused)
        with pytest.raises(scenefill.ScenefillError, match="has paused near its memory limit"):
            list(cluster.map(max, 0, [1]))


def test_an_adaptive_cluster_with_no_worker_yet_starts_one(db, photos):
    local = {
        "processes": False,
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    quiet = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}, "silence_logs": 50}
    with LocalCluster(n_workers=0, **local, **quiet) as cluster:
        cluster.adapt(minimum=0, maximum=1, interval="1500ms")
        with (
            mock.patch("scenefill.jobs.connecting._FIRST_WORKER_SECONDS", 0.5),
            scenefill.Database(db, scheduler=cluster.scheduler_address) as database,
        ):
            assert database.search(photos / "03.jpg")[0]["source"] == str(photos / "03.jpg")


def test_a_bare_scheduler_with_no_worker_is_refused(db, photos, tmp_path, monkeypatch):
    monkeypatch.setattr("scenefill.jobs.connecting._FIRST_WORKER_SECONDS", 0.2)
    with (
        DaskCluster(tmp_path, 0) as cluster,
        pytest.raises(scenefill.ScenefillError, match="no work"),
    ):
        scenefill.Database(db, scheduler=cluster.address).search(photos / "03.jpg")


def test_workers_let_go_of_descriptors_that_were_replaced(copy, photos):
    scene = landscape(3), box_hole((150, 200))
    with open_cluster(Where()) as cluster, scenefill.Database(copy) as database:
        collection, probe = ResidentCollection(Store.at(copy), cluster), GIST.probe(*scene)
        for number in range(3):
            database.remove(photos / f"{number:02}.jpg")
            collection.search(GIST, [probe], 1)
        gc.collect()  # a future that is garbage still holds its result
        [worker] = cluster.client.cluster.workers.values()
        wait_for(lambda: sum(key.startswith("ResidentBlock") for key in list(worker.data)) == 1, 10)


def test_workers_with_no_weights_get_them_from_the_client(dinov2, photos, db, tmp_path):
    """The second joins later, and cannot write to its folder of models."""
    (tmp_path / "file").touch()
    paths, bare = sorted(photos.iterdir()), {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    with DaskCluster(tmp_path, 0) as cluster:
        for number, folder in enumerate((tmp_path / "models", tmp_path / "file/models")):
            cluster.add_worker(f"w{number}", env=os.environ | bare | {VARIABLE: str(folder)})
            some = paths[3 * number : 3 * number + 3]
            scenefill.ingest_photos(some, tmp_path / "db", scheduler=cluster.address)
            cluster.workers[f"w{number}"].kill()
    assert is_here(DINOV2, tmp_path / "models")
    assert list(stored(tmp_path / "db").dinov2) == list(stored(db).dinov2[:6])
