"""Extending, reshaping and moving by dragging, in Chromium."""

import numpy as np
from playwright.sync_api import expect

from tests.editing.objects import circle_of, disc, is_red, with_red
from tests.page.acting import (
    await_edits,
    await_results,
    drag,
    on_screen,
    open_photo,
    pull,
    saved,
    submitted,
)
from tests.pictures import save
from tests.services import PHOTO

PICTURE = with_red(PHOTO, disc(PHOTO.shape, 50, 110, 12))


def choose(page, client, tmp_path, task, count):
    open_photo(page, client, save(tmp_path / f"{task}.png", PICTURE))
    page.get_by_role("radio", name=task, exact=True).check()
    page.get_by_text("Options").click()
    page.get_by_label(count).fill("1")


def test_extending(page, client, tmp_path):
    choose(page, client, tmp_path, "Extend", "Results at most")
    pull(page, "Drag the left edge", -30, 75)
    page.get_by_role("button", name="Drag the bottom edge").press("ArrowDown")
    page.reload()
    expect(page.get_by_label("Left", exact=True)).to_have_value("30")
    page.get_by_text("Options").click()
    page.select_option("[name=method]", "patchmatch")
    result = submitted(page)
    assert result.shape == (155, 230, 3)
    assert np.array_equal(result[:150, 30:], PICTURE)
    page.click("#compare")
    await_results(page)
    fitted = int(page.inner_text("#zoom")[:-1])
    expect(page.locator("#after svg path").first).not_to_have_attribute("d", "")
    page.click("#to-hole")
    assert int(page.inner_text("#zoom")[:-1]) > fitted
    assert 0 < on_screen(page, -15, 75)[0] < page.locator("#stage").bounding_box()["width"]


def test_an_aspect_ratio_and_a_drag_are_undone_and_marks_go_on_an_extended_photo(
    page, client, tmp_path
):
    choose(page, client, tmp_path, "Extend", "Results at most")
    page.get_by_role("button", name="1:1").click()
    expect(page.get_by_label("Top", exact=True)).to_have_value("25")
    pull(page, "Drag the left edge", -30, 75)
    page.click("#undo")
    expect(page.get_by_label("Left", exact=True)).to_have_value("0")
    square = submitted(page)
    assert np.array_equal(square[25:175], PICTURE) and square.shape == (200, 200, 3)
    page.get_by_role("radio", name="Remove", exact=True).check()
    page.click("#tool-rectangle")
    drag(page, (34, 94), (66, 126))
    page.click("#submit")
    await_edits(page, 1)
    result = saved(page, "#save")
    assert is_red(square[120:150, 35:65]).any() and not is_red(result[120:150, 35:65]).any()
    assert np.array_equal(result[:, 100:], square[:, 100:])


def test_reshaping(page, client, tmp_path):
    choose(page, client, tmp_path, "Reshape", "Tries")
    drag(page, (50, 105), (50, 115))
    page.get_by_role("radio", name="Lines").check()
    page.select_option("#holds", "slope")
    drag(page, (110, 30), (190, 40))
    pull(page, "Drag the right edge", 170, 75)
    result = submitted(page)
    [job] = client.get("/api/jobs", params={"count": 1}).json()
    assert (result.shape, job["settings"]["lines"]) == ((150, 140, 3), ["110,30,190,40,slope"])
    assert np.count_nonzero(is_red(result)) == np.count_nonzero(is_red(PICTURE))


def test_a_mark_that_has_removed_something_can_move_it_instead(page, client, tmp_path):
    open_photo(page, client, save(tmp_path / "moving.png", PICTURE), at_once=True)
    page.click("#tool-rectangle")
    drag(page, (32, 92), (68, 128))
    page.get_by_role("button", name="Move it instead").click()
    page.get_by_text("Options").click()
    page.get_by_label("Tries").fill("1")
    pull(page, "Drag the region", 140, 120)
    x, y, radius, _ = circle_of(is_red(submitted(page)))
    assert np.abs([x - 140, y - 120, radius - 12]).max() < 1
