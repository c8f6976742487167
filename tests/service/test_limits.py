"""The queue, the disk, cancelling and restarts."""

import json
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from scenefill.cancellation import CancelledError, checkpoint
from scenefill.errors import ScenefillError
from scenefill.jobs.cancellable import CancellableCluster
from scenefill.jobs.connecting import open_cluster
from scenefill.settings import Where
from tests.pictures import landscape, png
from tests.servers import have_ended, wait_for
from tests.services import command_serving, held_back, serving


def states(client):
    return {job["id"]: job["state"] for job in client.get("/api/jobs").json()}


def test_fifty_at_once_each_finish_or_get_429(tmp_path):
    with serving(tmp_path, queue=5, no_models=True) as client, held_back() as go_on:
        with ThreadPoolExecutor(50) as pool:
            answers = list(pool.map(lambda _: client.submit(method="patchmatch"), range(50)))
        taken = [answer for answer in answers if answer.status_code == 202]
        refused = [answer for answer in answers if answer.status_code == 429]
        assert len(taken) in (5, 6)
        assert len(taken) + len(refused) == 50
        assert all(answer.headers["retry-after"] for answer in refused)
        health = client.get("/health").json()
        assert (health["status"], health["queued"] + health["running"]) == ("ok", len(taken))
        go_on.set()
        assert {client.outcome(answer)["state"] for answer in taken} == {"done"}
        assert len(client.get("/api/jobs", params={"first": 1, "count": 3}).json()) == 3


@pytest.mark.parametrize("has_length", [True, False])
def test_a_large_upload_gets_413(tmp_path, has_length):
    with serving(tmp_path, megabytes=0.05) as client:
        request = client.build_request("POST", "/api/pictures", files={"image": bytes(60_000)})
        body, kind = request.read(), {"Content-Type": request.headers["Content-Type"]}
        answer = client.post(
            request.url, content=body if has_length else iter([body]), headers=kind
        )
        assert (answer.status_code, "0.05 MB" in answer.json()["detail"]) == (413, True)


def test_old_jobs_make_room_and_picked_ones_never_do(tmp_path):
    def submit(seed):
        return client.submit(method="patchmatch", files={"image": png(landscape(seed))})

    def pick(job, result=1):
        client.put(f"/api/jobs/{job}/pick", json={"result": result}).raise_for_status()

    with serving(tmp_path, gigabytes=0.0004, no_models=True) as client:
        pick(picked := client.outcome(submit(0))["id"])
        others = [client.outcome(submit(seed))["id"] for seed in range(1, 9)]
        assert picked in states(client)
        assert client.get(f"/api/jobs/{others[0]}").status_code == 404
        assert states(client)[others[-1]] == "done"
        assert sum(file.stat().st_size for file in tmp_path.glob("*/*/*")) < 400_000
        for seed in range(9, 20):
            if not (answer := submit(seed)).is_success or client.outcome(answer)["error"]:
                break
            pick(answer.json()["id"])
        assert "taken by picked" in answer.text + str(client.get("/api/jobs").json())
        assert client.pixels(f"/api/jobs/{picked}/results/1").shape == (150, 200, 3)
        pick(picked, None)
        assert client.outcome(submit(30))["state"] == "done"
        huge = client.post("/api/pictures", files={"image": png(landscape(1, (700, 700)))})
        assert huge.status_code == 413


def test_cancelling_keeps_what_has_arrived_and_lets_the_next_job_run(tmp_path):
    with serving(tmp_path) as client, held_back() as go_on:
        running, queued, last = (client.submit(method="patchmatch") for _ in range(3))
        next(job for job in client.events(running) if job["results"])
        for answer, results in ((queued, 0), (running, 1)):
            job = client.post(f"/api/jobs/{answer.json()['id']}/cancel").json()
            assert (job["state"], len(job["results"])) == ("cancelled", results)
        next(job for job in client.events(last) if job["results"])
        go_on.set()
        assert client.outcome(last)["state"] == "done"
        assert client.outcome(running)["state"] == "cancelled"


def test_deleting_a_running_job_leaves_no_file(tmp_path):
    with serving(tmp_path) as client, held_back():
        answer = client.submit(method="patchmatch")
        events = client.events(answer)
        job = next(job for job in events if job["results"])
        assert client.delete(f"/api/jobs/{job['id']}").status_code == 204
        assert [*events][-1]["state"] == "cancelled"
        wait_for(lambda: not client.get("/health").json()["running"])
        assert (list(tmp_path.glob("*/*")), client.get("/health").json()["gigabytes"]) == ([], 0)


def work_for_ever(folder, number):
    (folder / f"began-{number}").touch()
    while True:
        checkpoint()
        time.sleep(0.01)


def test_cancelling_frees_the_workers(tmp_path):
    with open_cluster(Where()) as cluster:
        cancellable, threads = CancellableCluster(cluster), len(cluster.workers())
        results = cancellable.map(work_for_ever, tmp_path, range(3 * threads))
        wait_for(lambda: len(list(tmp_path.iterdir())) == threads)
        threading.Timer(0.05, cancellable.cancel).start()
        with pytest.raises(CancelledError):
            next(results)
        assert list(cluster.map(pow, 2, range(4))) == [1, 2, 4, 8]


def test_jobs_outlast_the_server_however_it_ends(db, tmp_path):
    line = ["serve", "--db", db, "--data", tmp_path, "--host", "localhost", "--port", 0]
    line += ["--no-models"]
    with command_serving(*line, "--workers", 0) as (process, client):
        done = client.quick_job()
        client.put(f"/api/jobs/{done['id']}/pick", json={"result": 1})
        picture = client.pixels(f"/api/jobs/{done['id']}/results/1")
        killed = client.submit(top=200).json()["id"]
        process.kill()
    limits = ["--max-queue=2", "--max-megabytes=3", "--max-megapixels=4", "--max-gigabytes=5"]
    with command_serving(*line, "--workers", 1, *limits) as (process, client):
        assert list(client.get("/health").json()["limits"].values()) == [2, 3, 4, 5]
        assert client.get(f"/api/jobs/{done['id']}").json() == done | {"picked": 1}
        assert (client.pixels(f"/api/jobs/{done['id']}/results/1") == picture).all()
        assert "stopped before" in client.get(f"/api/jobs/{killed}").json()["error"]
        stopped = next(events := client.events(client.submit(top=200)))["id"]
        family = process.children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert [*events][-1]["state"] == "interrupted"
        assert process.wait(60) == 0
        assert "Traceback" not in process.stderr.read()
        wait_for(lambda: have_ended(family))
    with serving(tmp_path) as client:
        assert states(client) == {stopped: "interrupted", killed: "interrupted", done["id"]: "done"}


def test_a_damaged_record_is_left_alone_and_a_later_format_is_refused(tmp_path, caplog):
    with serving(tmp_path) as client:
        record = tmp_path / "jobs" / client.quick_job()["id"] / "record.json"
        with pytest.raises(ScenefillError, match="another server"), serving(tmp_path):
            pass
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format": 2}))
    with pytest.raises(ScenefillError, match="a later scenefill"), serving(tmp_path):
        pass
    record.write_text("{")
    with serving(tmp_path) as client:
        assert (states(client), record.exists(), "damaged" in caplog.text) == ({}, True, True)
