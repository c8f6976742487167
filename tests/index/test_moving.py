"""People rename folders, delete their import folder and change disks."""

import shutil
import unicodedata
import zipfile
from pathlib import Path
from unittest import mock

import pytest

import scenefill
from scenefill.index.storage.shards import read_photos
from scenefill.index.storage.store import Store
from scenefill.ingest.originals import read_original
from tests.pictures import jpeg, landscape, save
from tests.stored import sources


def ingest(*folders):
    return scenefill.ingest_photos(list(folders), "db", no_models=True)


def originals():
    store = Store.at("db")
    files = [shard.descriptors for shard in store.manifest().shards if shard.descriptors]
    return {read_original(photo) for file in files for photo in read_photos(store, file)}


@pytest.fixture(autouse=True)
def library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").mkdir()
    for seed, name in enumerate(["a.jpg", "b.jpg"]):
        (tmp_path / "old" / name).write_bytes(jpeg(seed, (240, 320)))
    save(tmp_path / "old/small.jpg", landscape(0, (240, 320)), quality=70)
    shutil.copy("old/b.jpg", "old/twin.jpg")
    assert ingest("old").photos == 2
    return {jpeg(seed, (240, 320)) for seed in range(2)}


def renamed():
    shutil.move("old", "new")


def copied_and_emptied():
    shutil.copytree("old", "new", copy_function=shutil.copy)
    for path in Path("old").iterdir():
        path.unlink()


def deleted_after_both_were_ingested():
    shutil.copytree("old", "new")
    assert ingest("new").moved == 0
    shutil.rmtree("old")


def packed():
    shutil.make_archive("new/all", "zip", "old")
    shutil.rmtree("old")


def replaced_by_the_next_card():
    shutil.copytree("old", "new")
    for path in Path("old").iterdir():
        shutil.copy("db/manifest.json", path)


@pytest.mark.parametrize(
    "move",
    [
        renamed,
        copied_and_emptied,
        deleted_after_both_were_ingested,
        packed,
        replaced_by_the_next_card,
    ],
)
def test_an_ingest_learns_the_new_place_and_the_old_one_can_go(move, library, tmp_path, caplog):
    move()
    assert scenefill.Database("db").verify() == [] and "2 of 2 originals" in caplog.text
    report = ingest("new")
    assert (report.moved, report.added, report.photos) == (2, 0, 2) and originals() == library
    caplog.clear()
    assert scenefill.Database("db").verify() == [] and "originals" not in caplog.text
    assert scenefill.Database("db").remove("old") == [] and "only moved" in caplog.text
    assert ingest("new").moved == 0 and scenefill.Database("db").info()["refused"] == {}
    assert [source[:4] for source in sources("db", tmp_path)] == ["new/"] * 2
    assert len(scenefill.Database("db").remove("new")) == 2


@pytest.mark.parametrize("is_ingested_first", [False, True])
def test_a_photo_that_an_import_has_retagged_is_not_lost(is_ingested_first, tmp_path):
    (tmp_path / "card").mkdir(), (tmp_path / "new").mkdir()
    (tmp_path / "card/c.jpg").write_bytes(jpeg(9) + b"the camera's notes")
    (tmp_path / "new/c.jpg").write_bytes(jpeg(9))
    ingest("card", *["new"] * is_ingested_first)
    shutil.rmtree("card")
    ingest("new")
    assert scenefill.Database("db").remove("card") == [] and len(sources("db")) == 3
    assert is_ingested_first or jpeg(9) in originals()


def test_removing_a_deleted_import_folder_loses_nothing_even_before_an_ingest(library):
    deleted_after_both_were_ingested()
    assert scenefill.Database("db").remove("old") == [] and originals() == library


def test_a_photo_that_is_named_itself_or_is_still_there_is_removed(tmp_path):
    shutil.copytree("old", "new")
    ingest("new")
    (tmp_path / "old/a.jpg").unlink()
    assert scenefill.Database("db").remove("old/a.jpg") == [str(tmp_path / "old/a.jpg")]
    assert scenefill.Database("db").remove("old") == [str(tmp_path / "old/b.jpg")]


def test_moving_back_and_swapping_names(library):
    for old, new in (("old", "new"), ("new", "old")):
        shutil.move(old, new)
        assert ingest(new).moved == 2 and originals() == library
    for old, new in ("ac", "ba", "cb"):
        shutil.move(f"old/{old}.jpg", f"old/{new}.jpg")
    assert ingest("old").moved == 2 and originals() == library


def test_a_move_to_a_bucket(library, bucket, s3_server, caplog):
    s3_server.put("old", f"{bucket}/new", recursive=True)
    shutil.rmtree("old")
    assert ingest(f"{bucket}/new").moved == 2 and originals() == library
    s3_server.rm(f"{bucket}/new/a.jpg")
    assert scenefill.Database("db").verify() == [] and "1 of 2 originals" in caplog.text


def unflagged_zip(path, stored, extra=b""):
    """Write a name's bytes with no flag, by way of a stand-in of the same length."""
    (member := zipfile.ZipInfo("~" * len(stored))).extra = extra
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(member, jpeg(9))
    path.write_bytes(path.read_bytes().replace(member.filename.encode(), stored))


def unicode_path(stored, name):
    field = b"\1" + zipfile.crc32(stored).to_bytes(4, "little") + name.encode()
    return b"up" + len(field).to_bytes(2, "little") + field


@pytest.mark.parametrize(
    ("name", "stored", "has_field"),
    [
        ("東京.jpg", "東京.jpg".encode(), False),
        ("été/ü.jpg", unicodedata.normalize("NFD", "été/ü.jpg").encode(), False),
        ("Müller.jpg", "Müller.jpg".encode("cp437"), False),
        ("Москва.jpg", "Москва.jpg".encode("cp866"), True),
    ],
    ids=["UTF-8", "decomposed", "DOS", "extra field"],
)
def test_a_member_of_a_zip_has_its_true_name(name, stored, has_field, tmp_path):
    unflagged_zip(tmp_path / "a.zip", stored, unicode_path(stored, name) if has_field else b"")
    assert ingest("a.zip").added == 1 and jpeg(9) in originals()
    [source] = scenefill.Database("db").remove(f"a.zip/{name}")
    assert unicodedata.normalize("NFC", source) == f"{tmp_path}/a.zip/{name}"


def test_a_name_that_an_earlier_release_garbled_is_found_and_then_mended(tmp_path):
    unflagged_zip(tmp_path / "a.zip", "東京.jpg".encode())
    with mock.patch("scenefill.ingest.sources.archives.name_in_zip", lambda each: each.filename):
        ingest("a.zip")
    assert jpeg(9) in originals() and "a.zip/東京.jpg" not in sources("db", tmp_path)
    assert ingest("a.zip").moved == 1 and "a.zip/東京.jpg" in sources("db", tmp_path)


def test_what_an_earlier_release_could_not_read_is_tried_once_more(tmp_path):
    (tmp_path / "old/later.jpg").write_bytes(jpeg(9))
    (tmp_path / "old/never.jpg").write_bytes(b"words")
    refusal = scenefill.errors.PictureError("", "raw", "is a camera RAW file")
    with (
        mock.patch("scenefill.ingest.ledger.__version__", None),
        mock.patch("scenefill.ingest.screening.reduced", side_effect=refusal),
    ):
        assert ingest("old").reasons == {"raw": 2}
    second, third = ingest("old"), ingest("old")
    assert (second.added, second.reasons, third.unchanged) == (1, {"not-a-picture": 1}, 6)
