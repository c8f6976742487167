"""An ingest takes the photos, all of them and nothing else."""

import io
import random
import shutil
import sqlite3
import struct
import tracemalloc
import zipfile
import zlib

import fsspec
import inflate64
import pytest

import scenefill
from scenefill.ingest.entries import Failure, IngestLimits
from scenefill.ingest.fetching import fetch
from scenefill.ingest.sources.listing import Listing
from tests.pictures import jpeg

KEPT = ["Holiday/a.jpg", "20240501/1.jpg", "Trash/b.jpg", "P.photoslibrary/originals/4/c.jpg"]
LEFT = {
    "deleted photos": [
        "#recycle/Holiday/a.jpg", "$Recycle.Bin/S-1-5/$R1.jpg", ".Trash-1000/files/a.jpg",
        "Holiday/.trashed-17-a.jpg", ".local/share/Trash/files/a.jpg", "Google Photos/Bin/a.jpg",
    ],
    "snapshots and backups": ["#snapshot/GMT-1/a.jpg", ".zfs/snapshot/a.jpg", ".stversions/a.jpg"],
    "thumbnails and caches": ["Holiday/@eaDir/a.jpg/T.jpg", "C Previews.lrdata/0/a.jpg"],
    "a library's own files": ["P.photoslibrary/resources/derivatives/c.jpg"],
}  # fmt: skip


def write(folder, *names):
    for seed, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(jpeg(seed))
    return folder


def listed(location):
    listing = Listing(IngestLimits())
    return list(listing.entries([str(location)])), listing


@pytest.mark.parametrize("form", ["folder", "zip", "gztar", "store"])
def test_bins_snapshots_and_thumbnails_are_passed_over(tmp_path, form):
    source = write(tmp_path / "nas", *KEPT, *(name for names in LEFT.values() for name in names))
    if form == "store":
        fsspec.filesystem("memory").put(str(source), f"/{tmp_path.name}", recursive=True)
        source = f"memory://{tmp_path.name}"
    elif form != "folder":
        source = shutil.make_archive(tmp_path / "nas", form, source)
    entries, listing = listed(source)
    assert sorted(each.source.removeprefix(f"{source}/") for each in entries) == sorted(KEPT)
    assert {k: v.number for k, v in listing.passed_over.items()} == {
        k: len(v) for k, v in LEFT.items()
    }


def test_the_summary_says_what_was_passed_over_and_naming_it_takes_it(run, tmp_path):
    write(tmp_path / "nas", "a.jpg", "#recycle/b.jpg")
    done = run("ingest", "nas", "--db", "db", "--workers", 0)
    assert f"Passed over deleted photos: {tmp_path}/nas/#recycle\n" in done.stderr
    assert "Added 1 photo;" in done.stdout
    assert scenefill.ingest_photos(tmp_path / "nas/#recycle", tmp_path / "db").added == 1


@pytest.mark.parametrize("named", ["", "originals"])
def test_what_was_deleted_in_apple_photos_stays_out(tmp_path, named):
    library = write(tmp_path / "P.photoslibrary", "originals/1/a.jpg", "originals/2/b.jpg")
    (library / "database").mkdir()
    with sqlite3.connect(library / "database/Photos.sqlite") as index:
        index.execute("CREATE TABLE ZASSET (ZDIRECTORY, ZFILENAME, ZTRASHEDSTATE)")
        index.execute("INSERT INTO ZASSET VALUES ('1', 'a.jpg', 0), ('2', 'b.jpg', 1)")
    index.close()
    [entry], listing = listed(library / named)
    assert entry.source.endswith("a.jpg") and listing.passed_over["deleted photos"].number == 1


@pytest.mark.parametrize("beside", ["_tmp/notes.txt", "00000_stats.json"])
def test_folders_named_by_date_are_no_shards(tmp_path, beside):
    write(tmp_path, "20240501/001.jpg", "202406/2.jpg", beside)
    assert len(listed(tmp_path)[0]) == 2


# name: a list that has three rows, and how many of them name a photo that is there
LISTS = {
    "open quote.tsv": ('path\tcaption\na.jpg\t"Big\nb.jpg\tplain\n#1.jpg\t5" nail\n', 3),
    "open quote first.tsv": ('caption\tpath\n"Big\ta.jpg\nplain\tb.jpg\nend"\t#1.jpg\n', 3),
    "never closed.csv": ('path,caption\na.jpg,"Big\nb.jpg,x\n#1.jpg,y\n', 3),
    "caption of two lines.csv": ('path,caption\na.jpg,"one\ntwo"\nb.jpg,x\n#1.jpg,y\n', 3),
    "numbered rows.csv": ("id,path\n#1,a.jpg\n#2,b.jpg\n#3,\n#4,c.jpg\n", 2),
    "no path.csv": ("path,caption\na.jpg,x\n,lost\nb.jpg,y\n", 2),
    "hash in a name.txt": ("# my photos\na.jpg\n#1.jpg\n#gone.jpg\nb.jpg\n", 3),
    "a name like a header.txt": ("a.jpg\nb.jpg\nimage\n", 2),
    "an empty folder.txt": ("a.jpg\nempty\nb.jpg\n", 2),
}


@pytest.mark.parametrize("name", LISTS)
def test_no_row_vanishes(tmp_path, name):
    (write(tmp_path, "a.jpg", "b.jpg", "#1.jpg") / name).write_text(LISTS[name][0])
    (tmp_path / "empty").mkdir()
    entries, listing = listed(tmp_path / name)
    assert not listing.failures and listing.rows == len(entries) == 3
    assert sum(not isinstance(each.content, Failure) for each in entries) == LISTS[name][1]


def zip_of(content, method, packed, size=None):
    """Return a zip archive whose one member is packed in a way that Python cannot write."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("a.jpg", packed)
    data = bytearray(file.getvalue())
    for start in (8, data.rindex(b"PK\1\2") + 10):
        struct.pack_into("<H", data, start, method)
        struct.pack_into(
            "<III", data, start + 6, zlib.crc32(content), len(packed), size or len(content)
        )
    return bytes(data)


def deflated64(content):
    deflater = inflate64.Deflater()
    return deflater.deflate(content) + deflater.flush()


def test_the_large_zips_of_windows(tmp_path):
    content = jpeg(1) + 2 * jpeg(2, (500, 600))[:40_000]  # a repeat too far back for Deflate
    (tmp_path / "a.zip").write_bytes(zip_of(content, 9, deflated64(content)))
    [entry], _ = listed(tmp_path / "a.zip")
    assert fetch(entry.content, IngestLimits()) == content
    (tmp_path / "a.zip").write_bytes(zip_of(content, 9, deflated64(bytes(9**7)), size=99))
    assert "checksum" in fetch(listed(tmp_path / "a.zip")[0][0].content, IngestLimits()).detail
    (tmp_path / "a.zip").write_bytes(zip_of(content, 98, content))
    assert "unpack the archive" in listed(tmp_path / "a.zip")[0][0].content.detail


def test_reading_them_keeps_no_memory(tmp_path):
    content = random.Random(0).randbytes(500_000)
    (tmp_path / "a.zip").write_bytes(zip_of(content, 9, deflated64(content)))
    [entry], _ = listed(tmp_path / "a.zip")
    tracemalloc.start()
    try:
        assert all(fetch(entry.content, IngestLimits()) == content for _ in range(10))
        assert tracemalloc.get_traced_memory()[0] < len(content)
    finally:
        tracemalloc.stop()
