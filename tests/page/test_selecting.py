"""Clicking things away in the editor."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from scenefill.examples import CAMPUS
from tests.page.acting import PHONE, await_edits, drag, on_screen, open_photo, saved, saved_mask
from tests.pictures import BIG_MAN, CAMPUS_PEOPLE, SIGN, load, save, with_a_shadow
from tests.services import serving

HINT = "Click what should go"


@pytest.fixture
def campus(page, large_models, tmp_path):
    with serving(tmp_path / "data") as client:
        open_photo(page, client, CAMPUS, at_once=True)
        expect(page.locator("#hint")).to_contain_text(HINT)
        yield page


def click(page, point):
    page.mouse.click(*on_screen(page, *point))


def are_gone(picture, *points):
    return [
        bool(np.abs(picture[y, x] - load(CAMPUS)[y, x].astype(int)).max() > 25) for x, y in points
    ]


def test_the_page_asks_before_the_large_downloads_and_the_brush_works_without(page, client, query):
    open_photo(page, client, query[0], at_once=True)
    expect(page.locator("#models")).to_contain_text("Download 542 MB")
    expect(page.locator("#tool-brush")).to_have_attribute("aria-pressed", "true")
    page.get_by_role("button", name="Not now").click()
    expect(page.locator("#models")).to_be_hidden()
    page.get_by_role("button", name="Outline all the people").click()
    page.click("#get-models")
    expect(page.locator("#models p")).to_contain_text("cannot be fetched")
    drag(page, (70, 105), (110, 110))
    await_edits(page, 1)


@pytest.mark.slow
def test_hovering_shows_a_real_person_and_a_click_removes_him(campus):
    campus.mouse.move(*on_screen(campus, *BIG_MAN))
    hovered = campus.locator("#hovered path")
    expect(hovered).to_have_attribute("d", re.compile("^M"))
    box = hovered.evaluate("path => { const { y, height } = path.getBBox(); return [y, height] }")
    assert box == pytest.approx([254, 99], abs=8)
    click(campus, BIG_MAN)
    await_edits(campus, 1)
    assert are_gone(saved(campus, "#save"), BIG_MAN, (604, 340), CAMPUS_PEOPLE[0]) == [
        True,
        True,
        False,
    ]
    campus.mouse.move(*on_screen(campus, BIG_MAN[0] + 1, BIG_MAN[1]))
    expect(hovered).to_have_attribute("d", "")
    drag(campus, (60, 500), (160, 510))  # the same tool brushes
    await_edits(campus, 2)


@pytest.mark.slow
def test_a_selection_can_be_resized_and_corrected(campus):
    def mask_after(action):
        with campus.expect_response(re.compile("/select")):
            action()
        campus.wait_for_function("() => !document.body.classList.contains('busy')")
        return saved_mask(campus)

    click(campus, BIG_MAN)
    await_edits(campus, 1)
    campus.get_by_role("button", name="Correct").click()
    await_edits(campus, 0)
    whole = saved_mask(campus)
    part = mask_after(campus.get_by_role("button", name="Smaller").click)
    assert part[BIG_MAN[::-1]] and part.sum() < 0.9 * whole.sum()
    assert np.array_equal(mask_after(campus.get_by_role("button", name="Larger").click), whole)
    assert mask_after(lambda: click(campus, SIGN))[SIGN[::-1]]
    corrected = mask_after(lambda: click(campus, SIGN))
    assert corrected[BIG_MAN[::-1]] and not corrected[SIGN[::-1]]
    campus.get_by_role("button", name="Remove it").click()
    await_edits(campus, 1)


@pytest.mark.slow
@pytest.mark.parametrize("page", [PHONE], indirect=True)
def test_by_touch_all_the_people_go_but_a_friend(campus):
    campus.get_by_role("button", name="Outline all the people").tap()
    expect(campus.locator("#message")).to_contain_text("7 people are marked")
    campus.touchscreen.tap(*on_screen(campus, *BIG_MAN))
    campus.get_by_role("button", name="Remove it").tap()
    await_edits(campus, 1)
    gone = are_gone(saved(campus, "#save"), *CAMPUS_PEOPLE)
    assert gone == [each != BIG_MAN for each in CAMPUS_PEOPLE]


@pytest.mark.slow
def test_a_loose_box_snaps_to_the_whole_person(campus):
    campus.get_by_label("Remove after each mark").uncheck()
    campus.get_by_label("Snap loops").check()
    campus.click("#tool-rectangle")
    drag(campus, (580, 240), (660, 370))
    expect(campus.locator("#undo")).to_be_enabled()
    mask = saved_mask(campus)
    assert mask[262, 617] and mask[340, 604] and mask.sum() < 0.4 * 80 * 130


def test_a_shadow_is_outlined_after_the_fill_and_one_click_takes_it(page, client, tmp_path):
    photo, _, shadow = with_a_shadow(load(CAMPUS))
    open_photo(page, client, save(tmp_path / "shadow.png", photo), at_once=True)
    page.click("#tool-rectangle")
    drag(page, (176, 96), (224, 203))
    await_edits(page, 1)
    expect(page.locator("#leftovers")).to_be_visible()
    assert saved(page, "#save")[205, 250].max() < 120
    with page.expect_response(re.compile("/leftovers")):
        click(page, (250, 205))
    await_edits(page, 1)
    expect(page.locator("#leftovers")).to_be_hidden()
    assert saved(page, "#save")[shadow].min() > 130
