"""Downloads, from a stand-in for the hub on loopback."""

import hashlib
import json
import os
import threading
import time
from dataclasses import replace

import pytest
from huggingface_hub import constants

import scenefill
from scenefill import ScenefillError
from scenefill.models import fetching
from scenefill.models.fetching import fetch, lack_of
from scenefill.models.folder import VARIABLE, file_of, is_here, weights_file
from scenefill.models.table import DINOV2, MODELS
from tests.pictures import box_hole, flipped, landscape
from tests.servers import started

CONTENT = bytes(range(256)) * 4000
TOY = replace(DINOV2, name="toy", sha256=hashlib.sha256(CONTENT).hexdigest(), size=len(CONTENT))
PATH = f"/{TOY.repository}/resolve/{TOY.revision}/model.safetensors"


@pytest.fixture
def hub(web, tmp_path, monkeypatch):
    """Both this process and its children ask `web`, and have no model yet."""
    template = web.url + "/{repo_id}/resolve/{revision}/{filename}"
    monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
    monkeypatch.delenv("HF_HUB_OFFLINE")
    monkeypatch.delenv("HF_TOKEN", raising=False)
    monkeypatch.setenv("HF_ENDPOINT", web.url)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv(VARIABLE, str(tmp_path / "models"))
    return web


def in_ranges(request):
    start = int(request.headers.get("Range", "bytes=0-")[6:-1])
    request.answer(206 if start else 200, CONTENT[start:])


def cut_short(request):
    request.answer(200, CONTENT[:300_000], Content_Length=len(CONTENT))


def test_a_model_is_fetched_once_and_the_request_says_nothing_of_the_machine(hub, caplog):
    headers = []
    hub.routes[PATH] = lambda request: (headers.append(request.headers), in_ranges(request))
    fetch(TOY)
    fetch(TOY)
    assert weights_file(TOY).read_bytes() == CONTENT and len(hub.requests) == 1
    assert headers[0]["User-Agent"] == f"scenefill/{scenefill.__version__}"
    assert "toy (1 MB)" in caplog.text and "Authorization" not in headers[0]


@pytest.mark.parametrize(
    ("route", "cause"),
    [
        (None, "answers 404"),
        (flipped(CONTENT), "arrived damaged"),
        (CONTENT * 2, "arrived damaged"),
        (b"<html>Please sign in to this network</html>", "cut short"),
        (cut_short, "cannot be fetched"),
    ],
    ids=["absent", "wrong", "long", "portal", "cut"],
)
def test_a_bad_download_is_never_used_and_a_later_one_succeeds(hub, route, cause):
    hub.routes[PATH] = route
    with pytest.raises(ScenefillError, match=f"{cause}.*`scenefill models download`"):
        fetch(TOY)
    assert not file_of(TOY).exists()
    hub.routes[PATH] = in_ranges
    fetch(TOY)
    assert is_here(TOY)


@pytest.mark.parametrize(("second", "first_told"), [(in_ranges, 300_000), (CONTENT, 0)], ids="ab")
def test_a_cut_download_goes_on_if_the_hub_lets_it(hub, second, first_told):
    hub.routes[PATH], told = cut_short, []
    with pytest.raises(ScenefillError):
        fetch(TOY)
    hub.routes[PATH] = second
    fetch(TOY, watcher=told.append)
    assert is_here(TOY) and first_told < told[0] < first_told + 300_000 and len(hub.requests) == 2


@pytest.mark.parametrize("sent", [None, 1000], ids=["before answering", "in the middle"])
def test_a_hub_that_stalls_is_given_up_and_not_asked_again_at_once(hub, sent, monkeypatch):
    def stall(request):
        if sent:
            request.answer(200, CONTENT[:sent], Content_Length=len(CONTENT))
        over.wait()

    hub.routes[PATH], over = stall, threading.Event()
    monkeypatch.setattr(fetching, "PATIENCE", 0.2)
    causes = [lack_of(TOY, no_models=False) for _ in range(3)]
    over.set()
    assert all("timed out" in cause for cause in causes) and len(hub.requests) == 1


def test_a_damaged_file_is_not_used_and_is_replaced(hub):
    hub.routes[PATH] = CONTENT
    fetch(TOY)
    file_of(TOY).write_bytes(flipped(CONTENT))
    with pytest.raises(ScenefillError, match="missing or damaged"):
        weights_file(TOY)
    assert lack_of(TOY, no_models=False) is None and file_of(TOY).read_bytes() == CONTENT


def test_two_processes_that_fetch_at_once_make_one_download(hub, tmp_path):
    def slowly(request):
        while len(list(tmp_path.glob("ready-*"))) < 2:
            time.sleep(0.02)
        time.sleep(0.3)
        in_ranges(request)

    hub.routes[PATH] = slowly
    script = f"""if True:
        import os
        from scenefill.models.fetching import fetch
        from scenefill.models.table import Model
        open(f"ready-{{os.getpid()}}", "w").close()
        fetch({TOY!r}, patience=60)
    """
    with started("-c", script, cwd=tmp_path) as one, started("-c", script, cwd=tmp_path) as two:
        assert (one.wait(), two.wait()) == (0, 0)
    assert is_here(TOY) and len(hub.requests) == 1


def test_a_folder_that_cannot_be_written_is_named(hub, tmp_path):
    (tmp_path / "models").touch()
    with pytest.raises(ScenefillError, match=f"cannot be stored in .*models.*{VARIABLE}"):
        fetch(TOY)


def test_with_no_hub_the_main_job_runs_with_one_notice(hub, run, photos, query, tmp_path):
    hub.shutdown()
    hub.server_close()
    ingest = run("ingest", photos, "--db", "new", "--workers", 0).stderr
    assert ingest.count("Note: ") == 1 and "`scenefill upgrade" in ingest
    assert scenefill.Database(tmp_path / "new").info()["outdated"] == 30
    said = run(
        "complete", query[0], "--mask", query[1], "--db", "new", "--top", 2, "--out", "o"
    ).stderr
    assert said.count("cannot be fetched") == 1 and "by gist alone" in said
    assert "may copy people" in said and "upgrade" not in said
    assert len(json.loads((tmp_path / "o/query/results.json").read_text())["results"]) == 2
    for line, size in (
        (["complete", query[0], "--click", "9,9", "--out", "p"], "630 MB"),
        (["upgrade", "--db", "new"], "88 MB"),
    ):
        [refusal] = run(*line, status=1).stderr.splitlines()
        assert "cannot be fetched" in refusal and VARIABLE in refusal and size in refusal


def test_the_demo_with_no_models_asks_nothing_of_the_hub_and_has_one_notice(hub, run):
    assert run("demo", "--no-models").stderr.count("Note: ") == 1 and not hub.requests


def test_with_no_models_nothing_is_asked_of_the_hub(hub, photos, db, tmp_path, caplog):
    scenefill.ingest_photos(photos / "00.jpg", tmp_path / "new", no_models=True)
    assert scenefill.complete(landscape(1), box_hole((150, 200)), db=db, top=2, no_models=True)
    assert scenefill.Database(db).search(landscape(1), by="place", no_models=True)
    assert caplog.text.count("the models are turned off") == 3 and not hub.requests


def test_the_list_says_which_are_here(run, dinov2, tmp_path):
    file_of(DINOV2, tmp_path).symlink_to(file_of(DINOV2))
    file_of(MODELS["sam-vit-base"], tmp_path).write_text("cut")
    lines = run("models", env=os.environ | {VARIABLE: str(tmp_path)}).stdout.splitlines()
    assert [line[36:45].strip() for line in lines[:3]] == ["here", "not here", "damaged"]
    assert "88 MB  Apache-2.0" in lines[0] and lines[3].endswith(str(tmp_path))
