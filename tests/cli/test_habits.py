"""What people do every day: `~` in paths, a batch with no picking, and a log of their own."""

import csv
import subprocess
import sys

import pytest
from PIL import Image

import scenefill
from scenefill.review.picks import Batch
from tests.commands import run_here
from tests.images.test_reading import pillow
from tests.pictures import box_hole, landscape, load, rms, save

PHOTO = landscape(100)
HOLE = box_hole(PHOTO.shape)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "mask.png", HOLE)
    return tmp_path


def test_the_home_folder_works_in_every_path(here, monkeypatch):
    monkeypatch.setenv("HOME", str(home := here / "home"))
    save(home / "Pictures/a.jpg", landscape(1))
    save(home / "a.png", PHOTO)
    save(home / "mask.png", HOLE)
    assert scenefill.ingest_photos("~/Pictures", "~/db").added == 1
    scenefill.complete(
        "~/a.png", "~/mask.png", db="~/db", donors="~/Pictures/a.jpg", top=1, out="~/out"
    )
    scenefill.retarget("~/a.png", (195, 150), protect="~/mask.png", out="~/narrow.png")
    with pytest.raises(scenefill.ScenefillError, match="is an input"):
        scenefill.reshuffle("~/a.png", "~/mask.png", (5, 0), out="~/a.png")
    run_here("scenefill complete ~/a.png --mask=~/mask.png --top 1 --export=~/done")
    with scenefill.Database("~/db") as database:
        assert (
            len(database.search("~/a.png", "~/mask.png")) == len(database.remove("~/Pictures")) == 1
        )
    assert all((home / each).exists() for each in ("out/a/01.png", "narrow.png", "done/a.png"))
    assert not (here / "~").exists()


def test_a_database_in_a_folder_called_tilde_still_opens(here, db, monkeypatch):
    monkeypatch.setenv("HOME", str(here / "home"))
    (here / "~").mkdir()
    (here / "~/db").symlink_to(db)
    with scenefill.Database("~/db") as database:
        assert len(database) == 30


@pytest.mark.parametrize("out", ["", "--out out"])
def test_each_first_result_is_exported_as_its_photo_was(here, out):
    photos = {
        "a.JPEG": "JPEG",
        "a.png": "PNG",
        "x/b.tif": "TIFF",
        "c.webp": "WEBP",
        "d.heic": "HEIF",
        "e.bmp": "BMP",
    }
    for name, kind in photos.items():
        (here / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (here / "in" / name).write_bytes(pillow(PHOTO, kind))
    for _ in range(2):
        run_here(
            f"scenefill complete in --mask mask.png --method patchmatch --export in/done {out}"
        )
    rows = list(csv.DictReader((here / "in/done/credits.csv").read_text("utf-8-sig").splitlines()))
    formats = {row["file"]: Image.open(here / "in/done" / row["file"]).format for row in rows}
    del photos["d.heic"], photos["e.bmp"]
    assert formats == photos | {"d.jpg": "JPEG", "e.png": "PNG"} and len(rows) == 6
    before, after = here / "in/a.JPEG", here / "in/done/a.JPEG"
    assert after.stat().st_size == pytest.approx(before.stat().st_size, rel=0.1)
    assert rms(load(after)[:64], load(before)[:64]) < 1 < rms(load(after)[HOLE], load(before)[HOLE])


def test_an_export_credits_donors_and_replaces_nothing(here, db):
    save(here / "a.jpg", PHOTO)
    line = f"scenefill complete a.jpg --mask mask.png --db {db} --method scene --top 1 --workers 0"
    run_here(f"{line} --export done --format webp")
    assert (
        ".jpg"
        in next(csv.DictReader((here / "done/credits.csv").read_text().splitlines()))["source"]
    )
    assert (here / "done/a.webp").exists()
    before = (here / "a.jpg").read_bytes()
    with pytest.raises(scenefill.ScenefillError, match="is never replaced"):
        run_here(f"{line} --export .")
    assert (here / "a.jpg").read_bytes() == before


def test_a_review_lists_the_queries_that_failed(here, run):
    save(here / "in/a.png", PHOTO)
    (here / "in/b.png").write_bytes(b"junk")
    line = ("complete", "in", "--mask", "mask.png", "--top", 1, "--out", "out")
    run(*line, status=1)
    assert (
        "Failed in/b.png: is not a picture"
        in run("review", "out", "--export", "x", status=1).stderr
    )
    save(here / "in/b.png", PHOTO)
    run_here(f"scenefill {' '.join(map(str, line))}")
    assert Batch(here / "out").failures == {}


@pytest.mark.parametrize("workers", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_dasks_lines_stay_out_of_a_callers_log(tmp_path, workers):
    save(tmp_path / "in/a.jpg", PHOTO)
    (tmp_path / "main.py").write_text(
        "import logging, scenefill\nlogging.basicConfig(level=logging.INFO)\n"
        "if __name__ == '__main__':\n"
        f"    scenefill.ingest_photos('in', 'db', workers={workers},\n"
        "        progress=lambda *_: logging.info('mine'))\n"
    )
    done = subprocess.run([sys.executable, "main.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and set(done.stderr.splitlines()) == {"INFO:root:mine"}
