import errno
import json
import os
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote_to_bytes

import numpy as np
import pytest

import scenefill
from scenefill import ScenefillError
from tests.pictures import box_hole, landscape, load, save


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.folder, self.tags, self.targets, self.text = path.parent, set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        for name, value in attributes:
            if name in ("src", "href") and tag != "link":
                self.targets.append(self.folder / os.fsdecode(unquote_to_bytes(value)))

    def handle_data(self, data):
        self.text += data


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_pages_link_to_files_that_exist_and_names_stay_text(run, tmp_path):
    name = '<script>"&#? 100%'
    save(tmp_path / f"photos/{name}.jpg", landscape(1))
    scenefill.ingest_photos(tmp_path / "photos", tmp_path / "db")
    for stem in (name, os.fsdecode(b"\xff")):
        save(tmp_path / f"in/{stem}.png", landscape(2))
    run("complete", "in", "--box", "60,90,30,30", "--db", "db", "--out", "out", "--workers", 0)
    pages = [Page(path) for path in (tmp_path / "out").rglob("index.html")]
    assert len(pages) == 3
    for page in pages:
        assert "script" not in page.tags and name in page.text
        assert page.targets and all(target.is_file() for target in page.targets)


def test_a_smaller_rerun_leaves_nothing_stale_and_keeps_what_is_not_its_own(
    database, query, tmp_path
):
    folder = tmp_path / "out/query"
    scenefill.complete(*query, db=database, top=4, out=folder.parent)
    for name in ("notes.txt", "09.png", "previews/mine.jpg"):
        (folder / name).write_text("mine")
    scenefill.complete(*query, db=database, top=2, format="jpg", out=folder.parent)
    record = json.loads((folder / "results.json").read_text())
    assert [result["file"] for result in record["results"]] == ["01.jpg", "02.jpg"]
    others = {str(path.relative_to(folder)) for path in contents(folder)} - record["files"].keys()
    assert others == {"results.json", "notes.txt", "09.png", "previews/mine.jpg"}


@pytest.mark.parametrize("name", ["01.png", "index.html", "results.json"])
def test_a_file_of_the_users_is_not_replaced(query, tmp_path, name):
    (tmp_path / "query").mkdir()
    (tmp_path / "query" / name).write_text("mine")
    with pytest.raises(ScenefillError, match=f"{name}: scenefill did not write this"):
        scenefill.complete(*query, out=tmp_path)
    assert contents(tmp_path / "query") == {tmp_path / "query" / name: b"mine"}


def test_an_edited_result_is_neither_replaced_nor_deleted(query, tmp_path):
    scenefill.complete(*query, out=tmp_path)
    edited = save(tmp_path / "query/01.png", landscape(5)).read_bytes()
    with pytest.raises(ScenefillError, match=r"01\.png: scenefill did not write this as it is now"):
        scenefill.complete(*query, out=tmp_path)
    scenefill.complete(*query, out=tmp_path, format="jpg")
    assert (tmp_path / "query/01.png").read_bytes() == edited


def test_an_input_is_not_replaced(query, tmp_path):
    scenefill.complete(*query, out=tmp_path)
    mask = save(tmp_path / "query/01.png", box_hole((150, 200)))
    before = contents(tmp_path)
    with pytest.raises(ScenefillError, match=r"01\.png: is an input"):
        scenefill.complete(query[0], mask, out=tmp_path)
    assert contents(tmp_path) == before


def test_pictures_of_one_name_keep_their_results_apart(tmp_path):
    for _ in range(2):
        for name in ["x/a.png", "y/a.png", "x/a.jpg"]:
            path = save(tmp_path / name, landscape(1))
            scenefill.complete(path, box=(60, 90, 30, 30), out=tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a", "a-2", "a-3"]


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
def test_a_failed_write_leaves_the_earlier_results(query, tmp_path, monkeypatch, number):
    scenefill.complete(*query, out=tmp_path / "out")
    before, write = contents(tmp_path), Path.write_bytes

    def failing(path, content):
        write(path, content[:100])
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(Path, "write_bytes", failing)
    for out in ("out", "new"):
        with pytest.raises(ScenefillError, match=os.strerror(number)):
            scenefill.complete(*query, seed=1, out=tmp_path / out)
    assert contents(tmp_path) == before


def test_a_run_killed_while_moving_its_files_in_is_finished(query, tmp_path, monkeypatch):
    replace = Path.replace

    def dying(path, target):
        if target.name == "index.html":
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", dying)
        scenefill.complete(*query, top=1, out=tmp_path)
    assert (tmp_path / "query/01.png").exists() and not (tmp_path / "query/results.json").exists()
    scenefill.complete(*query, top=1, out=tmp_path)
    names = {path.name for path in (tmp_path / "query").iterdir()}
    assert names == {"01.png", "index.html", "previews", "results.json"}


@pytest.mark.parametrize("width", [1024, 1333, 3500])
def test_a_preview_has_no_dark_line_along_the_hole(tmp_path, width):
    rows, columns = np.indices((width // 2, width))
    hole = np.hypot(rows - 0.27 * width, columns - 0.41 * width) < 0.07 * width
    picture = np.full((*hole.shape, 3), 220, np.uint8)
    scenefill.complete(picture, hole, method="patchmatch", out=tmp_path)
    assert load(tmp_path / "array/previews/result-01.jpg").min() > 210
