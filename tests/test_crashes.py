"""A decoder that crashes costs one file, and no process of the user's."""

import os
import signal
import time
from functools import partial

import pytest

import scenefill
from scenefill.isolation import CrashError, isolated, stop_helpers
from tests.images.test_reading import pillow
from tests.pictures import jpeg, landscape
from tests.services import serving

FAULTY = """
import os, signal
from PIL import ImageFile
def load(image, sound=ImageFile.ImageFile.load):
    return os.kill(os.getpid(), signal.SIGSEGV) if image.width == 133 else sound(image)
ImageFile.ImageFile.load = load
"""
FATAL = {kind: pillow(landscape(1, (150, 133)), kind) for kind in ("JPEG", "BMP")}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Pillow crashes on a picture of one width, in every process that starts from now on."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(FAULTY)
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    (folder := tmp_path / "in").mkdir()
    for name, content in {"a.jpg": jpeg(1), "b.bmp": FATAL["BMP"], "c.jpg": jpeg(2)}.items():
        (folder / name).write_bytes(content)
    stop_helpers()
    yield folder
    stop_helpers()


def test_a_helper_answers_raises_and_is_replaced_once_it_has_died():
    first = isolated(os.getpid)
    assert first != os.getpid() and isolated(partial(print, "noise")) is None
    with pytest.raises(ValueError, match="literal"):
        isolated(partial(int, "x"))
    assert isolated(os.getpid) == first
    with pytest.raises(CrashError, match="killed"):
        isolated(partial(os.kill, first, signal.SIGKILL))
    assert isolated(os.getpid) != first


def test_a_helper_that_is_stuck_is_stopped(monkeypatch):
    isolated(int)
    monkeypatch.setattr("scenefill.isolation._PATIENCE", 0.2)
    with pytest.raises(CrashError, match="no answer"):
        isolated(partial(time.sleep, 60))


def test_an_upload_gets_a_clear_answer_and_the_server_goes_on(folder, tmp_path):
    fatal = ("b.jpg", FATAL["JPEG"])
    with serving(tmp_path / "data", tmp_path / "db", no_models=True) as client:
        for answer in (
            client.post("/api/pictures", files={"image": fatal}),
            client.submit(files={"donors": fatal}),
        ):
            assert answer.status_code == 422
            assert "b.jpg: crashed its decoder (segmentation fault)" in answer.json()["detail"]
        added = client.post(
            "/api/collection", files=[("photos", fatal), ("photos", jpeg(1))]
        ).json()
        assert (added["added"], [each["name"] for each in added["refused"]]) == (1, ["b.jpg"])
        assert client.quick_job()["state"] == "done"


def test_an_ingest_in_this_process_names_the_files(folder, tmp_path):
    (folder / "d.jpg").write_bytes(FATAL["JPEG"])
    report = scenefill.ingest_photos(folder, tmp_path / "db", no_models=True)
    assert (report.added, [each.source[-5:] for each in report.refused]) == (2, ["b.bmp", "d.jpg"])


@pytest.mark.slow
def test_the_commands_name_the_files(folder, run):
    batch = run("complete", "in", "--box", "9,9,9,9", "--no-models", "--export", "done", status=1)
    assert "b.bmp: crashed its decoder" in batch.stderr and "Completed 2 queries" in batch.stderr
    (folder / "d.jpg").write_bytes(FATAL["JPEG"])
    ingest = run("ingest", "in", "--db", "db", "--no-models", "--workers", 2, timeout=120)
    assert "Added 2 photos" in ingest.stdout and ingest.stderr.count("crashed its decoder") == 2
