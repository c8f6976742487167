import shutil

import pytest
from PIL import Image

import scenefill
from scenefill import Database, ScenefillError
from scenefill.index.storage.store import Store
from scenefill.ingest.entries import Entry
from scenefill.ingest.sources.listing import Listing
from scenefill.methods.scene import completion as scene_completion
from tests.pictures import jpeg, landscape, save
from tests.stored import everything_in, sources, stored


@pytest.mark.parametrize("by", ["source", "relative path", "id"])
def test_a_removed_photo_is_erased_and_stays_out(copy, photos, tmp_path, monkeypatch, by):
    victim, row = photos / "07.jpg", stored(copy).iloc[7]
    assert victim.read_bytes() in everything_in(copy)
    monkeypatch.chdir(photos)
    name = {"source": victim, "relative path": "07.jpg", "id": f"{row.id:016x}"}[by]

    assert Database(copy).remove(name) == [str(victim)]

    left = everything_in(copy)
    assert victim.read_bytes()[-200:] not in left and row.vector not in left
    assert all(path.read_bytes() in left for path in photos.iterdir() if path != victim)
    assert Database(copy).verify() == [] and Database(copy).remove(name) == []
    report = scenefill.ingest_photos([photos, shutil.copy(victim, tmp_path / "again.jpg")], copy)
    assert (report.photos, dict(report.reasons)) == (29, {"blocked": 1})
    assert Database(copy).info()["removed"] == 1


def test_the_commands_remove_undo_and_compact(run, copy, photos):
    assert "Removed 30 photos" in run("remove", photos, "--db", copy).stdout
    assert not any((copy / "copies").iterdir())
    assert "1 photo again" in run("remove", "--undo", photos / "03.jpg", "--db", copy).stdout
    assert scenefill.ingest_photos(photos, copy).added == 1
    assert "had 2 shards, and now has 1" in run("compact", "--db", copy).stdout
    assert sources(copy, photos) == ["03.jpg"] and Database(copy).info()["removed"] == 29


@pytest.mark.parametrize("name", ["nowhere.jpg", "", "0"])
def test_a_name_that_fits_nothing_changes_nothing(copy, photos, name):
    before = everything_in(copy)
    with pytest.raises(ScenefillError, match=r"names no photo|is empty"):
        Database(copy).remove([photos / "01.jpg", name and photos / name])
    assert everything_in(copy) == before


def test_a_duplicates_name_removes_the_photo_that_was_kept(tmp_path):
    large = save(tmp_path / "in/large.jpg", landscape(1, (300, 400)), quality=95)
    Image.open(large).resize((200, 150)).save(tmp_path / "in/small.jpg", quality=95)
    shutil.copy(tmp_path / "in/small.jpg", tmp_path / "in/twin.jpg")
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    assert Database(tmp_path / "db").remove(tmp_path / "in/twin.jpg") == [str(large)]
    shutil.copy(tmp_path / "in/small.jpg", tmp_path / "in/triplet.jpg")
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").photos == 0


def test_a_removal_that_was_killed_after_its_commit_is_finished_by_the_next(copy, photos):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Store, "delete", lambda *_: 1 / 0)
        Database(copy).remove(photos / "07.jpg")
    assert (photos / "07.jpg").read_bytes() in everything_in(copy)
    Database(copy).remove(photos / "07.jpg")
    assert (photos / "07.jpg").read_bytes() not in everything_in(copy)


def test_compaction_changes_no_answer(photos, query, tmp_path):
    db = tmp_path / "db"
    (tmp_path / "bad.jpg").touch()
    for names in (["00.jpg", "01.jpg"], ["02.jpg", tmp_path / "bad.jpg"], ["03.jpg"]):
        scenefill.ingest_photos([photos / name for name in names], db)
    with Database(db) as database:

        def answers():
            fills = scenefill.complete(*query, db=database, preset="paper")
            counts = {key: database.info()[key] for key in ("photos", "refused")}
            return database.search(*query), [fill.image.tobytes() for fill in fills], counts

        before = answers()
        database.compact()
        assert answers() == before and database.verify() == []
    assert [len(list(folder.iterdir())) for folder in db.glob("*/")] == [1, 1, 1, 1]


def test_a_query_outlives_the_removal_of_its_donor(copy, query, monkeypatch):
    database, original = Database(copy), scene_completion.context_of
    victim = database.search(*query)[0]["source"]

    def remove_first(*arguments):
        database.remove(victim)
        return original(*arguments)

    monkeypatch.setattr(scene_completion, "context_of", remove_first)
    with database:
        results = scenefill.complete(*query, db=database, preset="paper", top=30)
    assert len(results) == 29 and victim not in {result.source for result in results}


@pytest.mark.parametrize("name", ["C:\\Users\\Ann", "C:\\Users\\Ann\\", "\\\\nas\\share"])
def test_a_folder_on_windows_is_removed_with_what_is_below_it(tmp_path, monkeypatch, name):
    folder = name.rstrip("\\")
    inside = [f"{folder}\\a.jpg", f"{folder}\\trip\\b.zip/c.jpg"]
    entries = [
        Entry(source, "1", jpeg(seed)) for seed, source in enumerate([*inside, f"{folder}e\\d.jpg"])
    ]
    monkeypatch.setattr(Listing, "entries", lambda *_: iter(entries))
    scenefill.ingest_photos(tmp_path, tmp_path / "db")
    assert Database(tmp_path / "db").remove(name) == inside


def test_a_bare_scheme_names_no_photo(tmp_path, web):
    web.routes["/a"] = jpeg(0)
    scenefill.ingest_photos(f"{web.url}/a", tmp_path)
    with pytest.raises(ScenefillError, match="names no photo"):
        Database(tmp_path).remove("http:")


def test_a_backslash_parts_no_folders_elsewhere(tmp_path):
    for seed, name in enumerate(["in/a/b.jpg", "in/a\\b.jpg"]):
        save(tmp_path / name, landscape(seed))
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    assert Database(tmp_path / "db").remove(tmp_path / "in/a") == [f"{tmp_path}/in/a/b.jpg"]
