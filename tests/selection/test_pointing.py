"""Real people are removed by a click and by name."""

import json
import shutil

import numpy as np
import pytest

import scenefill
from scenefill.examples import CAMPUS, FREE_PHOTOS
from scenefill.images.resizing import resize
from tests.commands import run_here
from tests.pictures import BIG_MAN, CAMPUS_PEOPLE, SIGN, VAN, load, save
from tests.services import serving

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("large_models")]


def mask_for(image, out, **options):
    scenefill.complete(image, method="patchmatch", out=out, **options)
    return load(*out.glob("*/mask.png")) > 0


def taken(mask, *points):
    return [bool(mask[y, x]) for x, y in points]


def test_a_click_on_a_coat_takes_the_whole_man_and_nobody_else(tmp_path):
    [best] = scenefill.complete(CAMPUS, clicks=[BIG_MAN], method="patchmatch", out=tmp_path)
    mask, before = load(tmp_path / "campus/mask.png") > 0, load(CAMPUS)
    near = np.s_[245:360, 590:650]
    dark = before[near].max(axis=2) < 70
    assert mask[near][dark].mean() > 0.99 and mask.sum() == mask[near].sum() < 3 * dark.sum()
    assert (best.image[near].max(axis=2) < 70).sum() < dark.sum() / 50
    grown = json.loads((tmp_path / "campus/results.json").read_text())["settings"]["grow"]
    again = scenefill.complete(CAMPUS, mask, method="patchmatch", grow=grown)
    assert np.array_equal(again[0].image, best.image)


def test_a_click_on_what_has_no_class_takes_all_of_that(tmp_path):
    mask = mask_for(CAMPUS, tmp_path, clicks=[SIGN, VAN])
    assert all(taken(mask, (416, 206), (440, 240), (660, 80), (715, 70))) and mask.mean() < 0.025


def test_all_people_go_but_the_one_who_is_kept(tmp_path):
    mask = mask_for(CAMPUS, tmp_path, remove="people", keep=[CAMPUS_PEOPLE[-1]])
    assert taken(mask, *CAMPUS_PEOPLE, VAN) == [True] * 6 + [False, False]


def test_small_far_people_are_found_in_tiles(tmp_path):
    photo = resize(load(FREE_PHOTOS / "grass.png")[..., None].repeat(3, axis=2), (3000, 4000))
    photo[2300:2876, 3100:3868] = load(CAMPUS)
    mask = mask_for(photo, tmp_path, remove="people")[2300:, 3100:]
    assert sum(taken(mask, *CAMPUS_PEOPLE)) >= 6 and mask.sum() < 45_000


def test_a_folder_needs_no_masks_and_a_photo_with_nobody_is_left_alone(run, tmp_path):
    (tmp_path / "in").mkdir()
    for path in (CAMPUS, FREE_PHOTOS / "rocket.jpg"):
        shutil.copy(path, tmp_path / "in")
    line = ("complete", "in", "--remove", "people,animals", "--out", "out", "--export", "done")
    said = run(*line).stderr
    assert "rocket.jpg: no people or animals were found" in said and "0 failed" in said
    assert (tmp_path / "done/rocket.jpg").read_bytes() == (tmp_path / "in/rocket.jpg").read_bytes()
    assert load(tmp_path / "done/campus.jpg")[BIG_MAN[::-1]].min() > 120
    record = json.loads((tmp_path / "out/rocket/results.json").read_text())
    assert [each["method"] for each in record["results"]] == ["none"]
    assert "2 skipped" in run(*line).stderr
    run_here(
        f"scenefill review {tmp_path / 'out'} --port 0",
        lambda client: client.get("/page/batch/queries/1").raise_for_status(),
    )


def test_the_service_takes_clicks_and_kinds(tmp_path):
    files = {"image": CAMPUS.read_bytes(), "mask": None}
    with serving(tmp_path / "data") as client:
        job = client.quick_job(files=files, remove="vehicles", clicks=["{},{}".format(*BIG_MAN)])
        mask = client.pixels(f"/api/jobs/{job['id']}/mask") > 0
        assert taken(mask, BIG_MAN, VAN, CAMPUS_PEOPLE[0]) == [True, True, False]
        assert client.pixels(f"/api/jobs/{job['id']}/results/1")[BIG_MAN[::-1]].min() > 120
        plain = save(tmp_path / "plain.png", np.full((60, 80, 3), 99, np.uint8))
        job = client.quick_job(files=files | {"image": plain.read_bytes()}, remove="animals")
        assert job["state"] == "done" and "unchanged" in job["reason"]
        assert np.array_equal(client.pixels(f"/api/jobs/{job['id']}/results/1"), load(plain))
