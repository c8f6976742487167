import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import psutil
import pytest

import scenefill
from scenefill.jobs.cluster import open_cluster
from tests.pictures import landscape, save


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def started(*arguments):
    line = [sys.executable, *map(str, arguments)]
    process = psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        family = [*process.children(recursive=True), process] if process.poll() is None else []
        for member in family:
            member.kill()
        process.wait()


@contextmanager
def external_cluster(folder):
    file = folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    local += ["--scheduler-file", file]
    with (
        started("-m", "dask", "scheduler", "--port", 0, *local) as process,
        started("-m", "dask", "worker", "--nworkers", 2, "--nthreads", 1, *local),
    ):
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], process


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    with external_cluster(tmp_path_factory.mktemp("dask")) as (address, _):
        yield address


def test_results_are_the_same_on_any_cluster(db, query, scheduler):
    def results(**where):
        completions = scenefill.complete(*query, db=db, top=6, **where)
        return [(c.method, c.source, c.score, c.image.tobytes()) for c in completions]

    expected = results()
    for where in ({"workers": 1}, {"workers": 2}, {"scheduler": scheduler}):
        assert results(**where) == expected


def test_ingest_is_the_same_on_any_cluster(db, photos, tmp_path, scheduler):
    scenefill.ingest_photos(photos, tmp_path, scheduler=scheduler)
    tables = [pd.read_parquet(f / "descriptors").drop(columns="copy_file") for f in (db, tmp_path)]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize("workers", [0, 1])
def test_a_local_cluster_listens_on_loopback_only(workers):
    with open_cluster(None, workers):
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [s for process in family for s in process.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} <= {"127.0.0.1"}


@pytest.mark.parametrize(("scheme", "listens"), [("tcp", False), ("tcp", True), ("http", False)])
def test_an_unreachable_scheduler_is_one_line(run, db, query, scheme, listens):
    with socket.socket() as other:
        other.bind(("127.0.0.1", 0))
        if listens:
            other.listen()
        address = f"{scheme}://127.0.0.1:{other.getsockname()[1]}"
        line = ["complete", query[0], "--mask", query[1], "--db", db, "--out", "out"]
        [error] = run(*line, "--scheduler", address, status=1).stderr.splitlines()
    assert address in error and "cannot be reached" in error


@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_is_one_line_and_leaves_no_process(db, photos, tmp_path, moment):
    line = [sys.executable, "-m", "scenefill", "complete", photos, "--box", "9,9,50,50"]
    line += ["--db", db, "--out", tmp_path, "--workers", "2"]
    batch = psutil.Popen(line, stderr=subprocess.PIPE, text=True, start_new_session=True)
    wait_for(lambda: len(batch.children()) > 1 if moment == "starting" else any(tmp_path.iterdir()))
    family = batch.children()
    os.killpg(batch.pid, signal.SIGINT)  # the whole group, as a terminal does
    errors = [text for text in batch.communicate()[1].splitlines() if "/30 queries" not in text]
    assert batch.returncode == 130 and "".join(errors).startswith("Stopped.") and len(errors) <= 2
    wait_for(lambda: all(not p.is_running() or p.status() == "zombie" for p in family))


def test_a_batch_stops_when_its_scheduler_is_gone(db, photos, tmp_path):
    with external_cluster(tmp_path) as (address, scheduler):
        line = [sys.executable, "-m", "scenefill", "complete", photos, "--box", "9,9,50,50"]
        line += ["--db", db, "--out", tmp_path / "out", "--scheduler", address]
        batch = subprocess.Popen(line, stderr=subprocess.PIPE, text=True)
        wait_for((tmp_path / "out").exists)
        scheduler.kill()
        errors = [text for text in batch.communicate()[1].splitlines() if "/30 queries" not in text]
    assert errors == ["Error: the scheduler went away; start it and run this again"]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_ingest_opens_and_the_next_finishes_it(tmp_path, stop):
    folder, db = tmp_path / "in", tmp_path / "db"
    content = save(tmp_path / "a.jpg", landscape(1, (128, 128))).read_bytes()
    folder.mkdir()
    for number in range(2600):  # the last 100 are duplicates
        (folder / f"{number:04}.jpg").write_bytes(content + str(number % 2500).encode())
    with started("-m", "scenefill", "ingest", folder, "--db", db, "--workers", 2) as ingest:
        wait_for(lambda: (db / "manifest.json").exists() and len(scenefill.Database(db)) > 0)
        workers = ingest.children(recursive=True)
        ingest.send_signal(stop)
        ingest.wait()
        wait_for(lambda: all(not w.is_running() or w.status() == "zombie" for w in workers))
    assert 0 < len(scenefill.Database(db)) < 2500 and scenefill.Database(db).verify() == []
    (db / "descriptors" / f"{0:032}.parquet").write_text("written, and never committed")

    scenefill.ingest_photos(folder, db)

    stored = sorted(pd.read_parquet(db / "descriptors").source)
    assert stored == [str(folder / f"{number:04}.jpg") for number in range(2500)]
    assert scenefill.Database(db).info()["duplicates"] == 100
