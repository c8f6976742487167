import json
import shutil

import numpy as np
import pytest

import scenefill
from tests.commands import run_here
from tests.pictures import landscape, load, save


def test_the_whole_job(run, photos, query, tmp_path):
    shutil.copytree(photos, tmp_path / "in")
    shutil.copy(photos / "00.jpg", tmp_path / "in/again.jpg")
    (tmp_path / "in/bad.jpg").write_text("?")
    done = run("ingest", "in", "--db", "db", "--min-size", 100)
    assert "Added 30 photos; 1 duplicate, 1 refused" in done.stdout
    assert "bad.jpg: is not a picture" in done.stderr and "32/32 files" in done.stderr
    shutil.rmtree(tmp_path / "in")

    assert json.loads(run("info", "--db", "db", "--json").stdout)["photos"] == 30
    assert "1 not-a-picture" in run("info", "--db", "db").stdout
    assert "whole" in run("verify", "--db", "db").stdout
    search = ["search", photos / "07.jpg", "--db", "db", "-k", 3, "--json", "--workers", 0]
    matches = json.loads(run(*search).stdout)
    assert len(matches) == 3 and matches[0]["source"].endswith("07.jpg")

    done = run("complete", query[0], "--mask", query[1], "--db", "db", "--out", "out")
    assert (done.stdout, done.stderr) == ("out/query/index.html\n", "")
    record = json.loads((tmp_path / "out/query/results.json").read_text())
    assert [result["file"] for result in record["results"]] == [f"{n:02}.png" for n in range(1, 21)]
    assert record["timings"].keys() >= {"search", "match", "composite", "write", "total"}
    for result in record["results"]:
        assert load(tmp_path / "out/query" / result["file"]).shape == (150, 200, 3)
        assert result["score"] == pytest.approx(sum(result["terms"].values()), abs=1e-3)
        assert (result["source"] is None) == (result["method"] != "scene")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "complete query.png --mask mask.png --db nowhere --out out",
            "nowhere: there is no database",
        ),
        ("complete query.png --mask mask.png --db empty --out out", "empty: the database is empty"),
        ("search query.png --db empty", "empty: the database is empty"),
        ("info --db nowhere", "nowhere: there is no database"),
        (
            "complete query.png --mask square.png --out out",
            "mask is 50×50 but the picture is 200×150",
        ),
        ("complete query.png --mask black.png --out out", "black.png: the mask is empty"),
        ("complete query.png --out out", "query.png: no pixel is transparent"),
        ("complete gone.png --mask mask.png --out out", "gone.png: cannot be read"),
        ("complete query.png --mask mask.png --method scene --out out", "needs a collection"),
        ("complete query.png --mask mask.png --top 0 --out out", "--top is 0"),
        ("complete query.png --box 1,2 --out out", "X,Y,W,H"),
        ("complete query.png --box 300,0,5,5 --out out", "holds none of its 200×150 pixels"),
        ("complete query.png --mask mask.png --out mask.png", "cannot write there"),
        ("ingest nowhere --db out", "nowhere: no such folder"),
    ],
)
def test_a_mistake_gets_one_line(run, query, tmp_path, line, words):
    save(tmp_path / "square.png", np.eye(50, dtype=bool))
    save(tmp_path / "black.png", np.zeros((150, 200), bool))
    (tmp_path / "nothing").mkdir()
    scenefill.ingest_photos(tmp_path / "nothing", tmp_path / "empty")
    done = run(*line.split(), status=1)
    [error] = done.stderr.splitlines()
    assert words in error and not done.stdout and not (tmp_path / "out").exists()


def test_verify_fails_on_damage(run, db, tmp_path):
    [copies] = (shutil.copytree(db, tmp_path / "db") / "copies").iterdir()
    copies.write_bytes(b"")
    assert copies.name in run("verify", "--db", "db", status=1).stderr


def test_the_demo_on_ones_own_photos(tmp_path, capsys):
    for seed in range(3):
        save(tmp_path / f"mine/{seed}.png", landscape(seed))
    run_here(f"scenefill demo --out {tmp_path}/shown --photos {tmp_path}/mine")
    said = capsys.readouterr()
    assert "tiny: 2 photos" in said.err
    assert said.out == f"Open {tmp_path}/shown/index.html\n"
    scene, texture = (
        json.loads((tmp_path / f"shown/{name}/results.json").read_text())["results"][0]
        for name in ("scene", "texture")
    )
    assert scene["source"] and texture["source"] is None


def test_help_loads_no_heavy_library(run, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    imported = run("--help").stderr
    assert "click" in imported and "numpy" not in imported
