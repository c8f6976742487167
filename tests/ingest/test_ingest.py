import io
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import scenefill
from scenefill.files import walk
from scenefill.index.storage.copies import read_copy
from scenefill.index.storage.shards import read_photos
from scenefill.index.storage.store import Store
from tests.pictures import landscape, load, rms, save
from tests.stored import sources


def only_copy(db):
    store = Store.at(db)
    [photo] = read_photos(store, store.manifest().shards[0].descriptors)
    return photo, read_copy(store, photo)


def test_a_second_run_adds_only_what_is_new(tmp_path):
    folder, db = tmp_path / "in", tmp_path / "db"
    first = save(folder / "a.png", landscape(1))
    shutil.copy(first, folder / "b.png")
    report = scenefill.ingest_photos([folder, first], db)
    assert (report.added, report.duplicates) == (1, 1)
    manifest = (db / "manifest.json").read_bytes()
    report = scenefill.ingest_photos(folder, db)
    assert (report.added, report.duplicates, report.unchanged) == (0, 0, 2)
    assert (db / "manifest.json").read_bytes() == manifest

    os.utime(first, (1, 1))
    save(folder / "c.png", landscape(2))
    report = scenefill.ingest_photos(folder, db)
    assert (report.added, report.duplicates, report.unchanged, report.photos) == (1, 0, 2, 2)
    assert sources(db) == [str(first), str(folder / "c.png")]
    assert scenefill.Database(db).info().items() >= {"duplicates": 1, "refused": {}}.items()


def test_bad_files_are_rows_and_clutter_is_not(tmp_path):
    folder, db = tmp_path / "in", tmp_path / "db"
    good = save(folder / "good.jpg", landscape(1))
    save(folder / "small.png", landscape(2, (40, 60)))
    (folder / "empty.jpg").touch()
    (folder / "cut.jpg").write_bytes(good.read_bytes()[:2000])
    (folder / "text.png").write_text("no picture")
    (folder / "film.mov").write_bytes(b"\0\0\0\x14ftypqt  " + bytes(40))
    for name in ("._good.jpg", ".DS_Store", "Thumbs.db", "good.xmp", "good.jpg.json", "good.AAE"):
        (folder / name).write_bytes(b"\0\5\x16\7")
    (folder / "loop").symlink_to(folder)
    (folder / "self").symlink_to("self")
    (folder / "dangling.jpg").symlink_to("nowhere")
    os.mkfifo(folder / "pipe.jpg")

    for _ in range(2):
        assert scenefill.ingest_photos(folder, db).photos == 1
        rows = pd.read_parquet(db / "refusals")
        assert sorted(
            zip(rows.source.str.removeprefix(f"{folder}/"), rows.reason, strict=True)
        ) == [
            ("cut.jpg", "damaged"),
            ("dangling.jpg", "unreadable"),
            ("empty.jpg", "damaged"),
            ("film.mov", "video"),
            ("pipe.jpg", "unreadable"),
            ("self", "unreadable"),
            ("small.png", "too-small"),
            ("text.png", "not-a-picture"),
        ]


def test_an_unreadable_folder_is_reported(tmp_path, monkeypatch):
    save(tmp_path / "in/open/a.png", landscape(1))
    save(tmp_path / "in/closed/b.png", landscape(2))
    scandir = os.scandir

    def guarded(path):  # permissions do not bind root, who may be running this
        if str(path).endswith("closed"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", guarded)
        report = scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    assert report.added == 1
    assert [(r.source, r.reason) for r in report.refused] == [
        (f"{tmp_path}/in/closed", "unreadable")
    ]
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").added == 1


@pytest.mark.parametrize("limit", [{"min_size": 200}, {"max_megapixels": 0.01}])
def test_a_looser_limit_admits_what_was_refused(tmp_path, limit):
    photo, db = save(tmp_path / "a.png", landscape(1)), tmp_path / "db"
    assert len(scenefill.ingest_photos(photo, db, **limit).refused) == 1
    assert scenefill.ingest_photos(photo, db).added == 1
    assert scenefill.Database(db).info()["refused"] == {}


def test_odd_names_stay_apart(tmp_path):
    names = [
        "a b [1].jpg",
        "é.jpg",
        "写真.JPG",
        os.fsdecode(b"\xff.jpg"),
        "x/a.jpg",
        "y/a.jpg",
        "a",
    ]
    for seed, name in enumerate(names):
        save(tmp_path / "in" / name, landscape(seed), format="JPEG")
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").added == 7
    assert f"{tmp_path}/in/\\xff.jpg" in sources(tmp_path / "db")
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").unchanged == 7


def test_own_folders_inside_the_source_are_left_out(tmp_path):
    photo = save(tmp_path / "a.png", landscape(1))
    scenefill.complete(photo, box=(50, 90, 30, 30), out=tmp_path / "out")
    for _ in range(2):
        report = scenefill.ingest_photos(tmp_path, tmp_path / "db")
        assert (report.photos, report.refused) == (1, [])
    assert scenefill.ingest_photos(tmp_path / "db", tmp_path / "other").photos == 0


@pytest.mark.parametrize("suffix", ["jpg", "png", "tiff", "webp"])
def test_the_copy_is_upright_small_and_bare(tmp_path, suffix):
    picture = landscape(1, (1200, 2400))
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "Camera"
    path = (
        save(tmp_path / f"a.{suffix}", np.rot90(picture), exif=exif, quality=95)
        if suffix != "tiff"
        else save(tmp_path / "a.tiff", np.rot90(picture), exif=exif)
    )
    scenefill.ingest_photos(path, tmp_path / "db")
    photo, copy = only_copy(tmp_path / "db")
    assert (photo.width, photo.height) == (2400, 1200) and b"Camera" not in copy
    assert rms(load(io.BytesIO(copy)), np.array(Image.fromarray(picture).resize((1024, 512)))) < 8


def test_a_small_plain_jpeg_is_not_compressed_again(tmp_path):
    path = save(tmp_path / "a.jpg", landscape(1))
    scenefill.ingest_photos(path, tmp_path / "db")
    assert only_copy(tmp_path / "db")[1] == path.read_bytes()


def segment(code, content):
    return bytes([0xFF, code]) + (len(content) + 2).to_bytes(2) + content


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("where", ["APP11", "APP3", "thumbnail", "before the last scan", "after"])
def test_a_jpeg_that_keeps_its_pixels_loses_all_else(tmp_path, where, progressive):
    path = save(tmp_path / "a.jpg", landscape(1), progressive=progressive, restart_marker_rows=1)
    plain, secret = path.read_bytes(), b"secret\xff\xd8\xff\xd9"
    place, extra = {
        "APP11": (20, segment(0xEB, secret)),
        "APP3": (20, segment(0xE3, secret)),
        "thumbnail": (20, segment(0xE0, b"JFXX\0\x10" + secret)),
        "before the last scan": (plain.rindex(b"\xff\xda"), segment(0xEB, secret)),
        "after": (len(plain), secret + plain),
    }[where]
    path.write_bytes(plain[:place] + extra + plain[place:])
    scenefill.ingest_photos(path, tmp_path / "db")
    assert only_copy(tmp_path / "db")[1] == plain


def test_folders_are_told_apart_where_all_have_the_inode_number_0(tmp_path, monkeypatch):
    paths = [save(tmp_path / name, landscape(0)) for name in ("a/1.png", "a/b/2.png", "c/3.png")]
    (tmp_path / "c/loop").symlink_to(tmp_path)
    stat = Path.stat
    monkeypatch.setattr(
        Path, "stat", lambda *a, **k: os.stat_result((stat(*a, **k)[0], 0, *stat(*a, **k)[2:]))
    )
    assert list(walk(tmp_path, print)) == paths
