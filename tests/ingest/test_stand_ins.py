"""Files that stand for a photo which is elsewhere: beside them, or in the cloud."""

import shutil
from types import SimpleNamespace
from unittest import mock

import pytest

import scenefill
from scenefill.folders.cloud import is_in_the_cloud
from scenefill.folders.clutter import COMPANIONS, companions_among
from tests.commands import run_here
from tests.pictures import jpeg

VIDEO = b"\0\0\0\x14ftypqt  " + bytes(40)


@pytest.mark.parametrize(
    ("kept", "passed"),
    [
        (["IMG_1.JPG"], ["IMG_1.CR3", "img_1.mov"]),
        (["a.heic", "b.nef", "c.mp4"], ["a.dng", "b.MOV"]),
        (["PXL_1.RAW-01.MP.COVER.jpg"], ["PXL_1.RAW-02.ORIGINAL.dng"]),
        (["PXL_2.MP.jpg", "IMG_3.HEIC"], ["PXL_2.MP", "IMG_3_HEVC.MOV"]),
        (["one/a.jpg", "two/a.arw", "a.b.jpg", "a.raf", "a.txt"], []),
        ([".a.jpg.icloud", "a.dng", "b.jpg"], [".b.mov.icloud"]),
    ],
)
def test_companions_are_known_by_their_names(kept, passed):
    assert companions_among(kept + passed) == set(passed)


@pytest.fixture
def card(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "card").mkdir()
    for name, content in {
        "a.JPG": jpeg(1),
        "a.NEF": b"?",
        "b.jpg": jpeg(2),
        "b.mov": VIDEO,
    }.items():
        (tmp_path / "card" / name).write_bytes(content)


def test_companions_are_passed_over_and_counted_everywhere(card, bucket, s3_server, caplog):
    s3_server.put("card", f"{bucket}/card", recursive=True)
    archives = [shutil.make_archive("card", kind, "card") for kind in ("zip", "gztar")]
    places = ["card", *archives, f"{bucket}/card", f"{bucket}/card/*"]
    report = scenefill.ingest_photos(places, "db", no_models=True)
    assert (report.photos, report.refused, report.passed_over[COMPANIONS].number) == (2, [], 10)
    run_here("scenefill complete card --box 9,9,9,9 --method patchmatch --no-models --export done")
    assert f"{COMPANIONS} (2)" in caplog.text


def test_what_is_only_in_the_cloud_is_called_that(card, tmp_path):
    for name in (".c.jpg.icloud", "d.HEIC.nextcloud", "e.jpg.cloud", ".c.xmp.icloud"):
        (tmp_path / "card" / name).write_bytes(b"bplist00" * ("icloud" in name))
    (tmp_path / "card/f.jpg").write_text("version https://git-lfs.github.com/spec/v1\n")
    (tmp_path / "list.txt").write_text("card/c.jpg")
    for _ in range(2):
        report = scenefill.ingest_photos(["card", "list.txt"], "db", no_models=True)
        assert report.reasons == {"in-the-cloud": 5}
    assert "stands for c.jpg, which is only in the cloud" in report.refused[0].detail
    for line in (
        "ingest card/c.jpg --db db",
        "complete card/c.jpg --box 1,1,9,9 --out out",
        "complete card/.c.jpg.icloud --box 1,1,9,9 --out out",
    ):
        with pytest.raises(scenefill.ScenefillError, match="only in the cloud; download it"):
            run_here(f"scenefill {line}")


@pytest.mark.parametrize(
    ("status", "verdict"),
    [({"st_flags": 0x40000000}, True), ({"st_file_attributes": 0x400020}, True), ({}, False)],
)
def test_macos_and_windows_flag_such_a_file(status, verdict):
    assert is_in_the_cloud(mock.Mock(stat=lambda: SimpleNamespace(**status))) == verdict
