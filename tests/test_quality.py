"""The benchmark of quality, on which the manual's claims rest."""

import csv
import logging

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.quality import main
from benchmarks.score import Scorer
from tests.pictures import box_hole, landscape, load, noise, save


@pytest.fixture
def run(tmp_path):
    for seed in range(2):
        save(tmp_path / f"photos/{seed}.png", landscape(100 + seed))

    def run(*arguments):
        line = [tmp_path / "photos", "--out", tmp_path / "out", *arguments]
        return CliRunner().invoke(main, list(map(str, line)), catch_exceptions=False)

    yield run
    logging.disable(logging.NOTSET)


def scores_in(folder):
    with (folder / "scores.csv").open() as file:
        return {(row["contender"], row["photo"]): row for row in csv.DictReader(file)}


def test_the_truth_scores_nothing_and_blur_scores_worse_than_another_texture():
    truth, hole = noise((150, 200, 3), 1, blur=1), box_hole((150, 200))
    score = Scorer(truth, hole)
    other, blurred = (
        score(np.where(hole[..., None], fill, truth))
        for fill in (noise(truth.shape, 2, blur=1), cv2.blur(truth, (15, 15)))
    )
    assert score(truth) == (0, 0, 0, 0)
    assert blurred.texture > 2 * other.texture and blurred.pixels < other.pixels


def test_holes_are_cut_and_all_tools_are_scored_on_them(run, tmp_path):
    options = ["--method", "patchmatch", "--peer", "telea", "--other", tmp_path / "photos"]
    output = run("--share", 0.2, 0.2, *options).output
    out = tmp_path / "out"
    assert all(0.19 < (load(path) > 0).mean() < 0.3 for path in (out / "masks").iterdir())
    assert "| other-1-photos | 0.000 |" in output and "| 2 photos |" in output
    scores = scores_in(out)
    assert len(scores) == 6
    assert 0 < float(scores["patchmatch", "0"]["score"]) < float(scores["telea", "0"]["score"])
    assert load(out / "sheet-01.png").shape[:2] == (800, 1600)


def test_an_addition_can_be_left_out(run, db, tmp_path):
    run("--method", "scene", "--db", db, "--without", "collar", "--top", 1, "--size", 120)
    whole, lacking = (
        row["score"] for (_, n), row in scores_in(tmp_path / "out").items() if n == "0"
    )
    assert whole != lacking


def test_results_that_are_missing_or_of_another_size_are_named(run, tmp_path):
    save(tmp_path / "theirs/0/01.png", landscape(1, (90, 120)))
    options = ["--method", "patchmatch", "--other", tmp_path / "theirs"]
    assert "has no picture for 1" in run(*options).output
    save(tmp_path / "theirs/1.jpg", landscape(1))
    assert "its size is not that of the photo 0" in run(*options).output
