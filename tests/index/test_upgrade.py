import shutil
from pathlib import Path

import numpy as np
import pytest

import scenefill
from scenefill import Database, ScenefillError
from scenefill.index.descriptors.table import GIST, PLACE
from tests.methods.test_same_place import HOLE, other_view, place, record_of, with_object
from tests.pictures import landscape, save
from tests.stored import files_in, stored

FORMAT_1 = Path(__file__).parents[1] / "released/format-1/db"


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "old")


@pytest.fixture
def old_album(tmp_path, monkeypatch):
    """A database with another shot of the place, as the first release would have written it."""
    save(tmp_path / "in/shot.png", other_view(place()))
    save(tmp_path / "in/other.png", place(1))
    with monkeypatch.context() as patch:
        patch.setattr("scenefill.ingest.screening.DESCRIPTORS", {"gist": GIST})
        scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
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


def test_an_upgrade_adds_the_descriptor_and_changes_nothing_else(run, old):
    before, copies = stored(old), files_in(old / "copies")
    with pytest.raises(ScenefillError, match="4 of 4 photos have no place descriptor"):
        Database(old).search(landscape(1), by="place")
    assert "Upgraded 4 photos" in run("upgrade", "--db", old, "--workers", 0).stdout
    after = stored(old)
    assert after.drop(columns="place").values.tolist() == before.values.tolist()
    assert files_in(old / "copies") == copies and Database(old).upgrade() == 0
    assert (
        Database(old).info().items() >= {"outdated": 0, "format_version": 2, "removed": 1}.items()
    )
    fresh = PLACE.describe(landscape(1, (128, 144))).astype(int)
    assert np.abs(np.frombuffer(after.place.iloc[1], np.uint8) - fresh).mean() < 12


def test_new_photos_in_an_old_database_are_found_by_place_and_compaction_keeps_that(
    old, tmp_path, caplog
):
    new = save(tmp_path / "new.png", landscape(9))
    scenefill.ingest_photos(new, old)
    with Database(old) as database:
        database.compact()
        assert [match["source"] for match in database.search(new, by="place")] == [str(new)]
        assert "4 of 5 photos have no place" in caplog.text and len(database.search(new)) == 5
        assert database.upgrade() == 4 and len(database.search(new, by="place")) == 5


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
