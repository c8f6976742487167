"""Only `remove` and the dropping of a proven duplicate destroy a photo's bytes."""

import errno
import shutil
from pathlib import Path

import pytest

import scenefill
from scenefill import Database, ScenefillError
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import Writer
from tests.commands import run_here
from tests.stored import everything_in, files_in, flip_a_bit, sources, stored


def rows_of(db):
    return stored(db)[["id", "source", "vector"]].values.tolist()


def kept_in(db, photos):
    """Name the photos whose bytes are anywhere in the database's folder."""
    everything = everything_in(db)
    return [path.name for path in sorted(photos.iterdir()) if path.read_bytes() in everything]


def names(*numbers):
    return [f"{number:02}.jpg" for number in numbers]


@pytest.fixture
def behind(photos, tmp_path):
    """A database of photos 0 to 5, with the manifest of the day when it had 0 to 2."""
    db = tmp_path / "db"
    scenefill.ingest_photos([photos / name for name in names(0, 1, 2)], db)
    older = (db / "manifest.json").read_bytes()
    scenefill.ingest_photos([photos / name for name in names(3, 4, 5)], db)
    shutil.copy(db / "manifest.json", tmp_path / "newer.json")
    (db / "manifest.json").write_bytes(older)
    return db


@pytest.mark.parametrize(("folder", "left"), [("copies", 29), ("descriptors", 0)])
def test_a_repair_and_an_ingest_make_a_damaged_database_whole(run, copy, photos, folder, left):
    before = rows_of(copy)
    flip_a_bit(*(copy / folder).iterdir())
    whole = kept_in(copy, photos)
    assert "verify --repair" in Database(copy).verify()[0]
    assert f"{30 - left} of 30 photos" in run("verify", "--repair", "--db", copy).stderr
    assert kept_in(copy, photos) == whole and Database(copy).verify() == []
    assert scenefill.ingest_photos(photos, copy).added == 30 - left
    assert rows_of(copy) == before and Database(copy).verify() == []
    Database(copy).remove(photos / "00.jpg")
    assert not files_in(copy / "set-aside")


def test_a_damaged_copy_is_kept_until_its_photo_is_removed(copy, photos):
    flip_a_bit(*(copy / "copies").iterdir())
    [hurt] = {*names(*range(30))} - {*kept_in(copy, photos)}
    ends = [(photos / hurt).read_bytes()[span] for span in (slice(700, 720), slice(-20, None))]
    Database(copy).verify(repair=True)
    assert any(end in everything_in(copy) for end in ends)
    assert Database(copy).remove(photos / hurt) == [str(photos / hurt)]
    assert not any(end in everything_in(copy) for end in ends)


def test_copies_whose_rows_are_lost_become_files_that_can_be_ingested(copy, photos, caplog):
    flip_a_bit(*(copy / "descriptors").iterdir())
    Database(copy).verify(repair=True)
    assert "photos whose names were lost (30)" in caplog.text
    assert set(files_in(copy / "set-aside/photos").values()) == set(files_in(photos).values())
    assert scenefill.ingest_photos(copy / "set-aside/photos", copy).added == 30
    assert kept_in(copy, photos) == names(*range(30)) and not files_in(copy / "set-aside/photos")


def test_a_duplicate_takes_the_place_of_a_photo_that_was_lost(photos, tmp_path):
    first, second = (shutil.copy(photos / "00.jpg", tmp_path / name) for name in ("a.jpg", "b.jpg"))
    scenefill.ingest_photos([first, second], db := tmp_path / "db")
    next((db / "copies").iterdir()).unlink()
    Database(db).verify(repair=True, forget_missing=True)
    scenefill.ingest_photos(second, db)
    assert sources(db) == [str(second)]


@pytest.mark.parametrize("glitch", ["cut once", "cut always", "noise"])
def test_a_bad_read_of_a_whole_file_is_not_damage(copy, monkeypatch, glitch):
    fetch, reads, before = Store.fetch, [], files_in(copy)

    def badly(store, path, *span):
        content = fetch(store, path, *span)
        if not path.startswith("descriptors") or (glitch == "cut once" and reads):
            return content
        reads.append(path)
        return bytes([len(reads)]) + content[1:] if glitch == "noise" else content[:-9]

    monkeypatch.setattr(Store, "fetch", badly)
    if glitch == "cut once":
        assert Database(copy).verify(repair=True) == []
    else:
        with pytest.raises(ScenefillError, match="may be whole"):
            Database(copy).verify(repair=True, forget_missing=True)
    assert files_in(copy) == before


@pytest.mark.parametrize("folder", ["copies", "descriptors"])
def test_an_unmounted_disk_stops_every_writer(copy, photos, tmp_path, folder):
    (copy / folder).rename(tmp_path / "disk")
    (copy / folder).mkdir()
    before, database = files_in(copy), Database(copy)
    assert "mount its disk" in database.verify()[0]
    for change in (
        lambda: database.verify(repair=True),
        lambda: database.remove(photos),
        lambda: scenefill.ingest_photos(photos, copy),
        database.compact,
    ):
        with pytest.raises(ScenefillError, match=r"is missing.*--forget-missing"):
            change()
    assert files_in(copy) == before


def test_copies_that_were_given_up_and_come_back_get_their_names_again(copy, tmp_path):
    before, database = rows_of(copy), Database(copy)
    (copy / "copies").rename(tmp_path / "disk")
    database.verify(repair=True, forget_missing=True)
    assert (len(database), database.verify()) == (0, [])
    (tmp_path / "disk").rename(copy / "copies")
    database.compact()
    assert "lacks (30)" in database.verify()[0]
    database.verify(repair=True)
    assert rows_of(copy) == before and database.verify() == []


@pytest.mark.parametrize("is_set_aside", [False, True])
def test_shards_that_an_older_manifest_lacks_are_reported_and_taken_back(
    behind, photos, is_set_aside
):
    database = Database(behind)
    if is_set_aside:
        with pytest.raises(ScenefillError, match="nothing was changed"):
            database.remove("mistyped")
        assert sources(behind, photos) == names(0, 1, 2)
    [problem] = database.verify()
    assert "lacks (3)" in problem and kept_in(behind, photos) == names(*range(6))
    [done] = database.verify(repair=True)
    assert "took back" in done and sources(behind, photos) == names(*range(6))
    assert database.verify() == [] and not files_in(behind / "set-aside")


def test_files_are_set_aside_across_disks(behind, photos, monkeypatch):
    replace = Path.replace

    def within_a_disk(path, target):
        if path.parent != target.parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", within_a_disk)
    Database(behind).compact()
    assert kept_in(behind / "set-aside", photos) == names(3, 4, 5)


def test_the_newer_manifest_finds_its_files_again(behind, photos, tmp_path):
    Database(behind).compact()
    shutil.copy(tmp_path / "newer.json", behind / "manifest.json")
    assert Database(behind).verify(repair=True) == []
    assert sources(behind, photos) == names(*range(6)) and Database(behind).verify() == []


def test_a_removal_reaches_what_was_set_aside_and_nothing_else(behind, photos):
    database, vector = Database(behind), stored(behind).vector.iloc[4]
    assert database.remove([photos / "04.jpg", photos / "01.jpg"]) == [
        str(photos / name) for name in names(1, 4)
    ]
    assert kept_in(behind, photos) == names(0, 2, 3, 5) and vector not in everything_in(behind)
    database.verify(repair=True)
    scenefill.ingest_photos([photos / name for name in names(*range(6))], behind)
    assert sources(behind, photos) == names(0, 2, 3, 5) and database.info()["removed"] == 2


def test_what_was_set_aside_stays_while_the_databases_own_copy_is_damaged(behind, photos):
    Database(behind).compact()
    aside = shutil.copytree(behind / "set-aside", behind.parent / "aside")
    before = set((behind / "copies").iterdir())
    scenefill.ingest_photos(photos / "04.jpg", behind)
    assert kept_in(behind / "set-aside", photos) == names(3, 5)
    flip_a_bit(*set((behind / "copies").iterdir()) - before)
    shutil.copytree(aside, behind / "set-aside", dirs_exist_ok=True)
    scenefill.ingest_photos(photos / "00.jpg", behind)
    assert kept_in(behind / "set-aside", photos) == names(3, 4, 5)
    Database(behind).verify(repair=True)
    assert sources(behind, photos) == names(*range(6)) and Database(behind).verify() == []


def test_a_manifest_from_before_a_removal_destroys_nothing_and_undoes_nothing(copy, photos):
    old = (copy / "manifest.json").read_bytes()
    Database(copy).remove(photos / "00.jpg")
    (copy / "manifest.json").write_bytes(old)
    before = everything_in(copy)
    with pytest.raises(ScenefillError, match="older than the files"):
        Database(copy).verify(repair=True)
    assert everything_in(copy) == before
    Database(copy).verify(repair=True, forget_missing=True)
    assert (len(Database(copy)), scenefill.ingest_photos(photos, copy).added) == (29, 0)


def test_a_lost_manifest_is_made_anew(copy):
    before = rows_of(copy)
    (copy / "manifest.json").unlink()
    run_here(f"scenefill verify --repair --forget-missing --db '{copy}'")
    assert rows_of(copy) == before and len(Database(copy)) == 30


def test_a_stopped_ingest_is_no_problem_and_the_next_leaves_nothing_of_it(photos, tmp_path, caplog):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Writer, "add", lambda *_: 1 / 0)
        scenefill.ingest_photos(photos, db := tmp_path / "db")
    assert Database(db).verify() == [] and "not committed (30)" in caplog.text
    assert scenefill.ingest_photos(photos, db).added == 30
    assert len(files_in(db).keys() - {"/.lock"}) == 4


def test_a_stray_file_is_not_taken_for_an_unfinished_write(copy):
    strays = {f"descriptors/{1:032}.parquet": b"not a table", f"copies/{2:032}.bin": b"no JPEG"}
    for path, content in {**strays, f"copies/.{3:032}.partial": b"unfinished"}.items():
        (copy / path).write_bytes(content)
    Database(copy).compact()
    assert sorted(files_in(copy / "set-aside").values()) == sorted(strays.values())
    assert b"unfinished" not in everything_in(copy) and len(stored(copy)) == 30
