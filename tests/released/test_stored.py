"""What users stored with a release opens, whole, in this one.

`format-1` was written from generated pictures by the first release: a database, a reviewed batch
and the service's folder. `format-2` has that database after an upgrade, with one more photo; a
batch with a failed query, and its export; and a service's folder with a chain of edits from the
page. `format-3` has the database after another upgrade, with one photo that the model has not seen,
and the results and the job of a click. Its folder `uploads` has a service with two uploaded photos,
and a stored result that was made from one of them. Never change any of these. A new format gets a
folder beside them.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import scenefill
from tests.commands import reviewing, run_here
from tests.pictures import box_hole, landscape, load, save
from tests.services import serving
from tests.stored import stored


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old")


@pytest.fixture
def second(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "second")


@pytest.fixture
def third(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-3"), tmp_path / "third")


def test_a_database_is_read_and_searched_as_it_was(old):
    with scenefill.Database(old / "db") as db:
        counts = {"photos": 4, "duplicates": 1, "removed": 1, "refused": {"not-a-picture": 1}}
        assert (db.info().items() >= counts.items(), db.verify()) == (True, [])
        found = {
            m["source"][-5]: m["distance"] for m in db.search(landscape(100), box_hole((150, 200)))
        }
        assert found == pytest.approx({"0": 93.9, "1": 152.4, "2": 254.9, "3": 254.5}, rel=0.02)
        scenes = scenefill.complete(landscape(100), box_hole((150, 200)), db=db, preset="paper")
        assert len(scenes) == 4
    assert list(stored(old / "db").iloc[1][["author", "licence"]]) == ["Author", "CC0"]


def test_a_database_can_still_be_changed(old, tmp_path):
    assert scenefill.ingest_photos(save(tmp_path / "new.png", landscape(9)), old / "db").photos == 5
    with scenefill.Database(old / "db") as db:
        assert db.remove("memory://photos/4.jpg", undo=True) == ["memory://photos/4.jpg"]
        db.remove("memory://photos/2.jpg")
        db.compact()
        assert (len(db), db.verify()) == (4, [])


def test_a_reviewed_batch_keeps_its_pick(old):
    with reviewing(old / "out") as client:
        assert client.get("/page/batch/queries/0").json()["picked"] == 2
        assert client.pixels("/page/batch/queries/0/view").shape == (48, 64, 3)
    run_here(f"scenefill review {old / 'out'} --export {(folder := old / 'picks')}")
    assert (folder / "array.png").read_bytes() == (old / "out/array/02.png").read_bytes()
    assert "memory://photos/" in (folder / "credits.csv").read_text()


def test_a_job_gives_the_same_download(old):
    with serving(old / "data", old / "db") as client:
        [job] = client.get("/api/jobs").json()
        address = f"/api/jobs/{job['id']}"
        assert (job["state"], job["picked"]) == ("done", 1)
        assert np.array_equal(client.pixels(f"{address}/results/1"), load(old / "download.png"))
        assert client.pixels(f"{address}/scenes/0").shape == (128, 144, 3)
        assert client.outcome(client.post(f"{address}/refine", json={"like": 1}))["state"] == "done"


def test_a_database_is_whole_after_an_upgrade(old, dinov2):
    with scenefill.Database(old / "db") as db:
        assert db.upgrade() == 4
    test_a_database_is_read_and_searched_as_it_was(old)


def test_a_database_of_format_2_answers_a_search_by_place(caplog):
    """Its own place descriptors came from a network that has been replaced, so gist stands in."""
    with scenefill.Database(Path(__file__).with_name("format-2") / "db") as db:
        assert (len(db), db.verify(), db.info()["format_version"]) == (5, [], 2)
        matches = db.search(landscape(100), box_hole((150, 200)), by="place")
    assert matches[0]["source"][-5] == "0" and len(matches) == 5
    assert "`scenefill upgrade" in caplog.text


def test_a_database_of_format_2_can_still_be_changed(second, tmp_path, dinov2):
    new = save(tmp_path / "new.png", landscape(20))
    assert scenefill.ingest_photos(new, second / "db").photos == 6
    with scenefill.Database(second / "db") as db:
        db.remove("memory://photos/2.jpg")
        db.compact()
        assert (len(db), db.verify(), db.upgrade(), db.upgrade()) == (5, [], 4, 0)
        assert db.search(new, by="place", k=1)[0]["source"].endswith("new.png")


def test_a_batch_keeps_its_pick_its_verdicts_and_its_failure(second):
    with reviewing(second / "out") as client:
        failures = client.get("/page/batch").json()["failures"]
        query = client.get("/page/batch/queries/0").json()
    assert failures == ["in/b.jpg: has no mask; add masks/b.png"]
    assert query["picked"] == 2
    assert [(each["convincing"], each["folded"]) for each in query["results"]] == [
        (True, False)
    ] * 2
    run_here(f"scenefill review {second / 'out'} --export {(folder := second / 'picks')}")
    assert (folder / "a.png").read_bytes() == (second / "out/a/02.png").read_bytes()


def test_an_export_keeps_its_credits_when_more_is_exported(second, monkeypatch):
    monkeypatch.chdir(second)
    before = Path("export/credits.csv").read_bytes()
    save(second / "new.jpg", landscape(100))
    run_here("scenefill complete new.jpg --box 9,9,20,20 --method patchmatch --export export")
    after = Path("export/credits.csv").read_bytes()
    assert after.startswith(before) and b"new.jpg" in after


def test_a_chain_of_edits_gives_the_same_download_and_can_go_on(second):
    """It is a removal, an extension, a retargeting, a move and a fill from a similar scene."""
    with serving(second / "data", second / "db") as client:
        [recent] = client.get("/page/recent").json()
        picture = recent["picture"]["id"]
        work = client.get(f"/page/pictures/{picture}/work").json()
        assert (len(work["steps"]), [shot["name"] for shot in work["shots"]]) == (5, ["again.png"])
        steps = ",".join(f"{step['job']}:{step['result']}" for step in work["steps"])
        download = client.pixels(f"/page/pictures/{picture}/download", steps=steps)
        assert np.array_equal(download, load(second / "download.png"))
        fields = {"picture": picture, "below": steps, "box": "9,9,9,9", "method": "patchmatch"}
        assert client.outcome(client.post("/page/jobs", data=fields))["state"] == "done"


def test_a_database_of_format_3_is_searched_and_can_be_brought_up_to_date(third, dinov2, caplog):
    with scenefill.Database(third / "db") as db:
        assert (len(db), db.verify(), db.info()["format_version"]) == (6, [], 3)
        # Two of these drawings are so alike that the runtime's rounding decides their order.
        matches = db.search(landscape(0, (150, 200)), by="place", k=2)
        assert any(each["source"][-5] == "0" and each["distance"] < 15 for each in matches)
        assert "`scenefill upgrade" in caplog.text
        assert len(scenefill.complete(landscape(100), box_hole((150, 200)), db=db, top=3)) == 3
        assert (db.upgrade(), db.upgrade(), db.verify()) == (1, 0, [])
        assert db.search(landscape(30), by="place", k=1)[0]["source"].endswith("late.png")


def test_a_click_keeps_its_mask_and_a_photo_that_was_left_alone_is_still_shown(third):
    with reviewing(third / "out") as client:
        queries = [client.get(f"/page/batch/queries/{n}").json() for n in range(2)]
    assert [query["results"][0]["method"] for query in queries] == ["patchmatch", "none"]
    with serving(third / "data") as client:
        [job] = client.get("/api/jobs").json()
        address = f"/api/jobs/{job['id']}"
        assert np.array_equal(client.pixels(f"{address}/results/1"), load(third / "download.png"))
        mask = client.pixels(f"{address}/mask") > 0
        assert mask[56, 64] and np.array_equal(mask, load(third / "out/ball/mask.png") > 0)


def test_uploads_stay_until_they_are_removed_with_what_was_made_from_them(third):
    data, used, other = third / "uploads/data", "1799405e2aeb4cd7", "1d254757aeac6d53"
    files = {path: path.read_bytes() for path in data.glob("originals/*/*")}
    with serving(data, third / "uploads/db", no_models=True) as client:
        assert {each["id"] for each in client.get("/api/collection").json()["items"]} == {
            used,
            other,
        }
        [picture] = client.get("/api/pictures").json()
        assert client.quick_job(
            files={"image": None, "mask": None}, picture=picture, box="9,9,9,9"
        )["results"]
        assert len(files) == 2 and all(path.read_bytes() == files[path] for path in files)
        client.delete(f"/api/collection/{used}", params={"jobs": True}).raise_for_status()
        assert client.get("/api/pictures").json() == client.get("/api/jobs").json() == []
    assert [path.parent.name for path in data.glob("originals/*/*")] == [other]
