import io
import tarfile
import zipfile

import fsspec
import pytest

import scenefill
from tests.pictures import jpeg
from tests.stored import everything_in, sources, stored

FILES = {
    "a/é.jpg": jpeg(1),
    "a/é.json": b'{"Author": "Ann", "license": "CC0"}',
    "../b.jpg": jpeg(2),
    "__MACOSX/a/._é.jpg": b"\0\5",
    "notes.txt": b"words",
    "broken.jpg": b"words",
}


def packed(suffix, files=FILES):
    archive = io.BytesIO()
    if suffix == "zip":
        with zipfile.ZipFile(archive, "w") as opened:
            for number, (name, content) in enumerate(files.items()):
                opened.writestr(
                    name, content, [zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED][number % 3 > 0]
                )
    else:
        with tarfile.open(fileobj=archive, mode=f"w:{suffix[4:]}") as opened:
            for name, content in files.items():
                (info := tarfile.TarInfo(name)).size = len(content)
                opened.addfile(info, io.BytesIO(content))
    return archive.getvalue()


@pytest.mark.parametrize("suffix", ["zip", "tar", "tar.gz"])
@pytest.mark.parametrize("where", ["folder", "store", "web"])
def test_an_archive_is_read_where_it_lies(tmp_path, web, suffix, where):
    root = {"folder": f"{tmp_path}/in", "store": f"memory://{tmp_path.name}", "web": web.url}[where]
    archive, db = f"{root}/all.{suffix}", tmp_path / "db"
    if where == "web":
        web.routes[f"/all.{suffix}"] = packed(suffix)
    else:
        with fsspec.open(archive, "wb") as file:
            file.write(packed(suffix))
    report = scenefill.ingest_photos(archive if where == "web" else root, db)
    assert sources(db, archive) == ["../b.jpg", "a/é.jpg"]
    assert stored(db).iloc[1][["author", "licence"]].tolist() == ["Ann", "CC0"]
    assert [(r.source, r.reason) for r in report.refused] == [
        (f"{archive}/broken.jpg", "not-a-picture")
    ]
    assert jpeg(1) in everything_in(db) and not (tmp_path / "b.jpg").exists()
    assert scenefill.ingest_photos(archive, db).unchanged == 3


@pytest.mark.parametrize(("suffix", "kept"), [("zip", 0), ("tar", 1), ("tar.gz", 1)])
def test_an_archive_that_is_cut_short_is_reported_and_finished_later(tmp_path, suffix, kept):
    whole = packed(suffix, {f"{seed}.jpg": jpeg(seed, (300, 400)) for seed in range(4)})
    (archive := tmp_path / f"all.{suffix}").write_bytes(whole[: len(whole) * 5 // 8])
    report = scenefill.ingest_photos(archive, tmp_path / "db")
    assert (report.added, [r.source for r in report.refused]) == (kept, [str(archive)])
    archive.write_bytes(whole)
    assert scenefill.ingest_photos(archive, tmp_path / "db").added == 4 - kept


@pytest.mark.parametrize("suffix", ["zip", "tar.gz"])
def test_a_member_that_unpacks_to_too_much_is_refused(tmp_path, suffix):
    archive = tmp_path / f"all.{suffix}"
    archive.write_bytes(packed(suffix, {"bomb.jpg": bytes(3_000_000), "a.jpg": jpeg(1)}))
    report = scenefill.ingest_photos(archive, tmp_path / "db", max_megabytes=1)
    assert (report.added, dict(report.reasons)) == (1, {"too-large": 1})


def test_a_member_with_a_wrong_checksum_is_refused(tmp_path):
    content = bytearray(packed("zip", {"a.jpg": jpeg(1), "b.jpg": jpeg(2)}))
    content[-3000] ^= 1
    (tmp_path / "all.zip").write_bytes(content)
    report = scenefill.ingest_photos(tmp_path / "all.zip", tmp_path / "db")
    assert report.added == 1 and "CRC" in report.refused[0].detail


def test_a_chained_url(tmp_path):
    (tmp_path / "all.zip").write_bytes(packed("zip", {"a/1.jpg": jpeg(1), "b/2.jpg": jpeg(2)}))
    scenefill.ingest_photos(f"zip://a::{tmp_path}/all.zip", tmp_path / "db")
    assert sources(tmp_path / "db") == [f"zip://a/1.jpg::{tmp_path}/all.zip"]
