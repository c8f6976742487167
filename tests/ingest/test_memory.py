"""A file that is too much for a worker is named, and the other files are ingested."""

import io
import struct
import zlib
from dataclasses import replace

import psutil
import pytest
from PIL import Image

import scenefill
from scenefill.images.formats.header import open_picture
from scenefill.images.formats.reading import decode
from scenefill.images.resizing import resize
from scenefill.ingest.entries import Entry, IngestLimits
from scenefill.ingest.screening import screen
from scenefill.jobs import ingest
from tests.pictures import jpeg, landscape, rms
from tests.servers import DaskCluster
from tests.stored import sources

DYING = """
import os
from scenefill.ingest import screening
def screen(entry, limits, plain=screening.screen):
    return os._exit(9) if {} else plain(entry, limits)
screening.screen = screen
"""


def large_png(width, height, bits=8):
    def chunk(kind, content):
        return (
            struct.pack(">I", len(content))
            + kind
            + content
            + zlib.crc32(kind + content).to_bytes(4)
        )

    packer, row = zlib.compressobj(1), bytes(1 + width * 3 * bits // 8)
    rows = b"".join([*(packer.compress(row) for _ in range(height)), packer.flush()])
    header = struct.pack(">IIBB3x", width, height, bits, 2)
    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    )


@pytest.mark.parametrize(
    ("kind", "mode"),
    [("PNG", "RGBA"), ("PNG", "P"), ("PNG", "I;16"), ("TIFF", "CMYK"), ("TIFF", "L"), ("BMP", "1")],
)
def test_decoding_in_bands_gives_the_whole_picture_reduced(kind, mode, monkeypatch):
    monkeypatch.setattr("scenefill.images.formats.reading._BAND_PIXELS", 2000)
    file, exif = io.BytesIO(), Image.Exif()
    exif[0x0112] = 6
    picture = Image.fromarray(landscape(1, (150, 201)))
    picture.convert("L" if mode == "I;16" else mode).convert(mode).save(file, kind, exif=exif)

    def decoded(reduction):
        file.seek(0)
        with open_picture(file, "a") as image:
            return decode(image, file, reduction).stacked()

    whole, reduced = decoded(1), decoded(3)
    assert reduced.shape == (whole.shape[0] // 3, whole.shape[1] // 3, whole.shape[2])
    assert rms(reduced, resize(whole, reduced.shape)) < 1


def test_a_picture_that_would_not_fit_is_refused_unread():
    entry, held = Entry("a.png", "", large_png(4000, 4000, 16)), psutil.Process().memory_info().rss
    refusal = screen(entry, replace(IngestLimits(), memory=held + 200e6))
    assert refusal.reason == "too-large" and "4000×4000, and needs a worker with" in refusal.detail
    assert screen(entry, replace(IngestLimits(), memory=held + 2e9)).width == 4000


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for seed in range(40):
        (folder / f"{seed:02}.jpg").write_bytes(jpeg(seed))
    return folder


@pytest.mark.slow
def test_a_worker_of_2_gib_takes_240_megapixels_and_names_what_it_cannot(folder, tmp_path):
    (folder / "plain.png").write_bytes(large_png(20000, 12000))
    (folder / "deep.png").write_bytes(large_png(20000, 12000, 16))
    with DaskCluster(tmp_path, 0) as cluster:
        cluster.add_worker("w", "--nanny", "--memory-limit", "2GiB")
        report = scenefill.ingest_photos(folder, tmp_path / "db", scheduler=cluster.address)
    assert (report.added, dict(report.reasons)) == (41, {"too-large": 1})
    assert report.refused[0].source == str(folder / "deep.png")


@pytest.mark.slow
def test_a_file_that_kills_workers_is_found(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(ingest, "SHARD_FILES", 8)
    with DaskCluster(tmp_path, 0) as cluster:
        for name in "ab":
            dying = DYING.format("entry.source[-6:] in ('13.jpg', '21.jpg')")
            cluster.add_worker(name, "--nanny", "--preload", dying)
        report = scenefill.ingest_photos(folder, tmp_path / "db", scheduler=cluster.address)
    assert [row.source[-6:] for row in report.refused] == ["13.jpg", "21.jpg"]
    assert "killed each worker" in report.refused[0].detail
    assert len(sources(tmp_path / "db")) == report.added == 38


@pytest.mark.slow
def test_no_file_is_blamed_when_every_file_kills_workers(folder, tmp_path):
    with DaskCluster(tmp_path, 0) as cluster:
        cluster.add_worker("a", "--nanny", "--preload", DYING.format(True))
        with pytest.raises(scenefill.ScenefillError, match="workers keep dying"):
            scenefill.ingest_photos(folder / "00.jpg", tmp_path / "db", scheduler=cluster.address)
    assert scenefill.Database(tmp_path / "db").info()["refused"] == {}
