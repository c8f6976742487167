import shutil
from pathlib import Path

import pytest

import scenefill
from scenefill import Database
from tests.methods.test_same_place import HOLE, other_view, place, record_of, with_object
from tests.pictures import landscape, save
from tests.servers import started, wait_for
from tests.stored import files_in, stored

RELEASED = Path(__file__).parents[1] / "released"

pytestmark = pytest.mark.usefixtures("dinov2")


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(RELEASED / "format-1/db", tmp_path / "old")


@pytest.fixture
def old_album(tmp_path):
    """A database with another shot of the place, which the model has not seen."""
    save(tmp_path / "in/shot.png", other_view(place()))
    save(tmp_path / "in/other.png", place(1))
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db", no_models=True)
    return tmp_path / "db"


def test_an_old_database_finds_a_shot_by_gist_and_says_so(old_album, tmp_path):
    with Database(old_album) as database:
        assert database.info()["format_version"] == 1
        for notices in (1, 0):
            [best] = scenefill.complete(
                with_object(place()), HOLE, db=database, method="same-place", out=tmp_path
            )
            assert best.source.endswith("shot.png")
            assert str(record_of(tmp_path)["notices"]).count("`scenefill upgrade") == notices
            database.upgrade()


@pytest.mark.parametrize(("version", "count"), [(1, 4), (2, 5)])
def test_an_upgrade_adds_what_the_model_sees_and_changes_nothing_else(
    run, tmp_path, version, count, caplog
):
    old = shutil.copytree(RELEASED / f"format-{version}/db", tmp_path / "old")
    before, copies, photo = stored(old), files_in(old / "copies"), landscape(1, (128, 144))
    assert Database(old).search(photo, by="place") == Database(old).search(photo)
    assert f"{count} of {count} photos cannot be recognised by their place" in caplog.text
    assert len(scenefill.complete(photo, box=(9, 9, 60, 60), db=old, method="scene")) == count - 1
    assert f"Upgraded {count} photos" in run("upgrade", "--db", old, "--workers", 0).stdout
    after, kept = stored(old), before.columns.drop("place", errors="ignore")
    assert after[kept].values.tolist() == before[kept].values.tolist()
    assert files_in(old / "copies") == copies and Database(old).upgrade() == 0
    facts = {"outdated": 0, "format_version": 3, "removed": 1}
    assert Database(old).info().items() >= facts.items() and Database(old).verify() == []
    assert Database(old).search(photo, by="place")[0]["source"].endswith("1.jpg")
    assert len(scenefill.complete(photo, box=(9, 9, 60, 60), db=old, method="scene")) == count - 1


def test_a_few_photos_that_lack_the_descriptor_are_passed_over_by_place(copy, tmp_path, caplog):
    new = save(tmp_path / "new.png", landscape(99))
    scenefill.ingest_photos(new, copy, no_models=True)
    with Database(copy) as database:
        database.compact()
        assert (len(database.search(new, by="place")), len(database.search(new))) == (30, 31)
        assert "1 of 31 photos cannot be recognised" in caplog.text and database.upgrade() == 1
        assert database.search(new, by="place")[0]["source"] == str(new)


def test_a_killed_upgrade_leaves_a_whole_database_and_the_next_finishes_it(photos, tmp_path):
    db, paths = tmp_path / "db", sorted(photos.iterdir())
    for start in range(0, 30, 5):
        scenefill.ingest_photos(paths[start : start + 5], db, no_models=True)
    expected = Database(db).search(landscape(100))
    with started("-m", "scenefill", "upgrade", "--db", db, "--workers", 0):
        wait_for(lambda: any(db.glob("summaries/*.bin")))
    with Database(db) as database:
        assert database.info()["outdated"] and database.search(landscape(100)) == expected
        database.upgrade()
        assert database.search(landscape(100)) == expected and database.verify() == []
    assert len(files_in(db / "summaries")) == 6 and not files_in(db / "set-aside")


def test_queries_go_on_during_an_upgrade_and_a_stopped_one_keeps_its_work(old, monkeypatch):
    def search_and_stop(done, total):
        with Database(old) as other:
            assert other.search(landscape(100)) == expected
        if done:
            raise KeyboardInterrupt

    monkeypatch.setattr("scenefill.index.storage.writer._COMMIT_SHARE", 1)
    with Database(old) as database:
        expected = database.search(landscape(100))
        with pytest.raises(KeyboardInterrupt):
            database.upgrade(progress=search_and_stop)
    with Database(old) as database:
        assert 0 < database.info()["outdated"] < 4 and database.verify() == []
        database.upgrade()
        assert database.search(landscape(100)) == expected and not files_in(old / "set-aside")
