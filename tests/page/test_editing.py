"""Extending, reshaping and moving by dragging, in Chromium."""

import numpy as np
from playwright.sync_api import expect

from tests.editing.objects import circle_of, disc, is_red, with_red
from tests.page.acting import await_results, drag, open_photo, pull, saved
from tests.pictures import save
from tests.services import PHOTO

PICTURE = with_red(PHOTO, disc(PHOTO.shape, 50, 110, 12))


def choose(page, client, tmp_path, task, count):
    open_photo(page, client, save(tmp_path / f"{task}.png", PICTURE))
    page.get_by_role("radio", name=task, exact=True).check()
    page.get_by_text("Options").click()
    page.get_by_label(count).fill("1")


def result_of(page):
    page.click("#submit")
    await_results(page)
    return saved(page, "#download")


def test_extending(page, client, tmp_path):
    choose(page, client, tmp_path, "Extend", "Results at most")
    pull(page, "Drag the left edge", -30, 75)
    page.get_by_role("button", name="Drag the bottom edge").press("ArrowDown")
    page.reload()
    expect(page.get_by_label("Left", exact=True)).to_have_value("30")
    page.get_by_text("Options").click()
    page.select_option("[name=method]", "patchmatch")
    result = result_of(page)
    assert result.shape == (155, 230, 3)
    assert np.array_equal(result[:150, 30:], PICTURE)


def test_reshaping(page, client, tmp_path):
    choose(page, client, tmp_path, "Reshape", "Tries")
    drag(page, (50, 105), (50, 115))
    page.get_by_role("radio", name="Lines").check()
    page.select_option("#holds", "slope")
    drag(page, (110, 30), (190, 40))
    pull(page, "Drag the right edge", 170, 75)
    result = result_of(page)
    [job] = client.get("/api/jobs", params={"count": 1}).json()
    assert (result.shape, job["settings"]["lines"]) == ((150, 140, 3), ["110,30,190,40,slope"])
    assert np.count_nonzero(is_red(result)) == np.count_nonzero(is_red(PICTURE))


def test_moving(page, client, tmp_path):
    choose(page, client, tmp_path, "Move", "Tries")
    page.keyboard.press("Tab")
    page.click("#tool-rectangle")
    drag(page, (32, 92), (68, 128))
    pull(page, "Drag the region", 140, 120)
    x, y, radius, _ = circle_of(is_red(result_of(page)))
    assert np.abs([x - 140, y - 120, radius - 12]).max() < 1
