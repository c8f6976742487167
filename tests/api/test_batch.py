import json
import resource
from pathlib import Path

import pytest

import scenefill
from scenefill.api.batch import run_batch
from scenefill.api.database import cluster_of
from scenefill.api.pairing import pair_up
from scenefill.jobs.local import LocalCollection
from scenefill.settings import Encoding, Settings
from tests.pictures import box_hole, landscape, load, save

HOLE = box_hole((150, 200))


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_every_picture_gets_a_folder_of_its_own(tmp_path):
    names = ["a.jpg", "a.png", "A.PNG", "b.jpg", "x.jpg", "x/b.jpg", "index.html.jpg", "c", "c.jpg"]
    touch(tmp_path, *names, "a.jpg.png", "...jpg", ".DS_Store")
    folders = {
        str(pair.inputs.image.relative_to(tmp_path)): str(pair.name)
        for pair in pair_up(tmp_path, tmp_path / "out")
    }
    assert len({folder.casefold() for folder in folders.values()}) == len(folders) == 11
    assert folders.items() >= {"b.jpg": "b", "x/b.jpg": "x/b", "x.jpg": "x.jpg"}.items()
    assert not {"index.html", "..", "."} & set(folders.values())


def test_masks_pair_by_stem(tmp_path):
    touch(tmp_path, "a.jpg", "a.png", "b.jpg", "c.jpg", "d.jpg", "x/b.jpg", "y/b.jpg")
    touch(tmp_path / "masks", "a.png", "a.jpg.png", "B.PNG", "x/b.png", "d.png", "d.bmp")
    pairs = pair_up(tmp_path, tmp_path / "out", mask=tmp_path / "masks")
    masks = [
        pair.inputs.mask and pair.inputs.mask.relative_to(tmp_path / "masks") for pair in pairs
    ]
    expected = ["a.jpg.png", "a.png", "B.PNG", None, None, "x/b.png", "B.PNG"]
    assert masks == [name and Path(name) for name in expected]
    assert "has no mask" in pairs[3].problem and "both fit" in pairs[4].problem


def test_a_batch_outlives_bad_queries_and_skips_finished_ones(run, tmp_path):
    for seed, stem in enumerate("abcde"):
        save(tmp_path / f"in/{stem}.png", landscape(seed))
        save(tmp_path / f"masks/{stem}.png", HOLE)
    (tmp_path / "in/b.png").write_bytes((tmp_path / "in/a.png").read_bytes()[:500])
    (tmp_path / "masks/c.png").unlink()
    line = ["complete", "in", "--mask", "masks", "--out", "in/out", "--top", 1, "--no-models"]

    errors = run(*line, status=1).stderr
    assert "Failed in/b.png: is damaged" in errors and "Failed in/c.png: has no mask" in errors
    assert "Completed 3 queries; 0 skipped as unchanged, 2 failed" in errors
    assert "has no mask" in (tmp_path / "in/out/index.html").read_text()

    save(tmp_path / "in/b.png", landscape(9))
    save(tmp_path / "masks/c.png", HOLE)
    save(tmp_path / "masks/d.png", HOLE[::-1])
    (tmp_path / "in/out/e/01.png").unlink()
    written = (tmp_path / "in/out/a/01.png").stat().st_mtime_ns
    assert "Completed 4 queries; 1 skipped" in run(*line).stderr
    assert (tmp_path / "in/out/a/01.png").stat().st_mtime_ns == written
    assert "Completed 5 queries; 0 skipped" in run(*line, "--grow", 5).stderr


def test_the_page_keeps_an_earlier_batch(run, tmp_path):
    for seed, name in enumerate(["first", "second"]):
        save(tmp_path / name / f"{name}.png", landscape(seed))
        run("complete", name, "--box", "9,9,9,9", "--out", "out", "--top", 1)
    assert "first/index.html" in (tmp_path / "out/index.html").read_text()


@pytest.mark.parametrize(
    "mask",
    [
        "a_mask.png",
        "a-mask.jpg",
        "a.mask.png",
        "a_mask001.png",
        "mask_a.png",
        "A Mask.png",
        "a.jpg.png",
        "a.jpg_mask.png",
    ],
)
@pytest.mark.parametrize("folder", ["in", "masks", "in/masks"])
def test_a_mask_is_found_by_its_usual_names(tmp_path, mask, folder):
    touch(tmp_path, "in/x/a.jpg", f"{folder}/x/{mask}")
    [pair] = pair_up(tmp_path / "in", tmp_path / "out", mask=tmp_path / folder)
    assert pair.inputs[:2] == (tmp_path / "in/x/a.jpg", tmp_path / folder / "x" / mask)


def test_each_numbered_mask_is_a_query(tmp_path):
    touch(tmp_path, "a.jpg", "a_mask001.png", "a_mask002.png", "b.jpg", "b.png", "face_mask.jpg")
    pairs = pair_up(tmp_path, tmp_path / "out", mask=tmp_path)
    assert [str(each.name) for each in pairs if not each.problem] == ["a_mask001", "a_mask002"]
    assert [each.problem.rpartition("/")[2] for each in pairs[2:]] == [
        "b_mask.png", "b_mask.png", "face_mask_mask.png"
    ]  # fmt: skip


def test_new_photos_make_a_query_run_again(run, photos, query, tmp_path):
    line = ["complete", query[0], "--mask", query[1], "--db", "db", "--out", "out", "--workers", 0]
    for count, photo in enumerate(["00.jpg", "01.jpg"], 1):
        scenefill.ingest_photos(photos / photo, tmp_path / "db")
        run(*line, "--method", "scene")
        assert (
            len(json.loads((tmp_path / "out/query/results.json").read_text())["results"]) == count
        )


@pytest.mark.parametrize("command", ["complete", "ingest"])
def test_a_disk_that_fills_up_leaves_no_partial_file(run, photos, query, tmp_path, command):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    arguments = {
        "complete": [query[0], "--mask", query[1], "--out", "out"],
        "ingest": [photos, "--db", "out", "--workers", 0],
    }
    errors = run(command, *arguments[command], status=1, preexec_fn=limit).stderr
    assert "cannot write there (File too large)" in errors.splitlines()[-1]
    left = {path.name for path in (tmp_path / "out").rglob("*") if path.is_file()}
    assert left <= {"manifest.json", ".lock"}


def test_a_batch_on_workers_shares_a_scan_and_equals_single_queries(db, tmp_path, monkeypatch):
    for seed in range(3):
        save(tmp_path / f"in/{seed}.png", landscape(100 + seed, (75, 100)))
    (tmp_path / "in/bad.png").write_bytes((tmp_path / "in/0.png").read_bytes()[:500])
    scans, search = [], LocalCollection.search
    monkeypatch.setattr(LocalCollection, "search", lambda *a: scans.append(a) or search(*a))
    box, pairs = (30, 40, 30, 20), pair_up(tmp_path / "in", tmp_path)
    with scenefill.Database(db) as database:
        settings = Settings("scene", top=3, box=box)
        outcomes = list(run_batch(pairs, settings, Encoding(), cluster_of(database), tmp_path))
        assert [bool(outcome.error) for outcome in outcomes] == [False, False, False, True]
        assert len(scans) == 1
        for seed in range(3):
            image = tmp_path / f"in/{seed}.png"
            alone = scenefill.complete(image, box=box, db=database, method="scene", top=3)
            assert (load(tmp_path / f"{seed}/03.png") == alone[2].image).all()


def test_workers_do_not_repeat_what_is_lost_without_the_models(run, tmp_path):
    for seed in range(3):
        save(tmp_path / f"in/{seed}.png", landscape(seed))
    line = ["complete", "in", "--box", "9,9,20,20", "--out", "out", "--no-models", "--workers", 1]
    assert run(*line).stderr.count("may be copied into the fill") == 1
    assert "may be copied" in (tmp_path / "out/2/results.json").read_text()
