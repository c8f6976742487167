"""The summaries that spare a query from decoding the nearest scenes."""

import pytest

import scenefill
from scenefill import Database, ScenefillError
from scenefill.index.descriptors.place import look_at
from scenefill.index.descriptors.summary import Summary
from scenefill.index.storage.shards import descriptor_files, read_photos, read_summary
from scenefill.index.storage.store import Store
from tests.pictures import box_hole, landscape, load, save
from tests.stored import everything_in, flip_a_bit


def summaries_in(db):
    store = Store.at(db)
    files = descriptor_files(store.manifest().shards)
    photos = [photo for file in files for photo in read_photos(store, file)]
    return {photo.source: read_summary(store, photo).to_bytes() for photo in photos}


def test_each_photo_keeps_its_own_through_a_removal_and_a_compaction(copy, photos, tmp_path):
    scenefill.ingest_photos(save(tmp_path / "new.png", landscape(99)), copy)
    before, srgb = summaries_in(copy), load(photos / "07.jpg")
    assert before[str(photos / "07.jpg")] == Summary.of(srgb, look_at(srgb)).to_bytes()
    Database(copy).remove(photos / "03.jpg")
    Database(copy).compact()
    assert before.pop(str(photos / "03.jpg")) not in everything_in(copy)
    assert summaries_in(copy) == before


def test_a_removal_erases_one_that_was_set_aside(copy, tmp_path):
    older = (copy / "manifest.json").read_bytes()
    new = [save(tmp_path / f"{seed}.png", landscape(seed)) for seed in (98, 99)]
    scenefill.ingest_photos(new, copy)
    summary = summaries_in(copy)[str(new[0])]
    (copy / "manifest.json").write_bytes(older)
    Database(copy).remove(new[0])
    assert summary not in everything_in(copy)
    Database(copy).verify(repair=True)
    assert (len(Database(copy)), Database(copy).upgrade()) == (31, 1)


def test_a_damaged_one_is_named_and_a_repair_and_an_upgrade_lose_nothing(copy):
    flip_a_bit(*copy.glob("summaries/*"))
    with pytest.raises(ScenefillError, match="holds a damaged summary of"):
        scenefill.complete(landscape(100), box_hole((150, 200)), db=copy, method="scene")
    with Database(copy) as database:
        assert "summaries/" in database.verify()[0]
        database.verify(repair=True)
        assert (len(database), database.upgrade(), database.verify()) == (30, 30, [])
