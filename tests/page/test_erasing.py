"""Erasing in place, clearing a crowd and keeping a collection, in a browser."""

import io

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from scenefill.images.regions import dilate
from tests.editing.objects import disc, is_red, with_red
from tests.page.acting import await_edits, drag, on_screen, open_photo, saved, saved_mask
from tests.pictures import crowded_place, landscape, load, rms, save
from tests.services import judged, serving

PLACES = [(70, 220), (200, 240), (330, 210)]
THINGS = [disc((300, 400), x, y, 6) for x, y in PLACES]
PHOTO = with_red(landscape(7, (300, 400)), np.any(THINGS, axis=0))


def red_on_screen(page):
    screen = np.array(Image.open(io.BytesIO(page.screenshot())))[..., :3]
    return [
        bool(is_red(screen)[round(y), round(x)]) for x, y in (on_screen(page, *p) for p in PLACES)
    ]


def test_three_things_go_in_place_two_come_back_and_one_goes_again(page, client, tmp_path):
    path = save(tmp_path / "beach.jpg", PHOTO, quality=80)
    open_photo(page, client, path, at_once=True)
    page.click("#zoom-out")
    address, place = page.url, page.locator("#before img").bounding_box()
    for x, y in PLACES:
        drag(page, (x - 2, y), (x + 2, y))
    await_edits(page, 3)
    assert red_on_screen(page) == [False] * 3
    page.keyboard.down("c")
    assert red_on_screen(page) == [True] * 3  # the original, and not the step before
    page.keyboard.up("c")
    for keys, count in (("Control+z", 2), ("Control+z", 1), ("Control+Shift+z", 2)):
        page.keyboard.press(keys)
        await_edits(page, count)
    assert red_on_screen(page) == [False, False, True]
    assert (page.url, page.locator("#before img").bounding_box()) == (address, place)

    with page.expect_download() as download:
        page.click("#save")
    page.select_option("#save-format", "png")
    exact = saved(page, "#save")
    changed = (exact != load(path)).any(axis=2)
    assert (
        changed[THINGS[0] | THINGS[1]].all()
        and not changed[~dilate(THINGS[0] | THINGS[1], 50)].any()
    )
    once = load(save(tmp_path / "once.jpg", exact, quality=80))
    assert download.value.suggested_filename == "beach-scenefill.jpg"
    assert np.array_equal(load(download.value.path()), once)

    page.reload()
    await_edits(page, 2)
    page.click("#redo")
    await_edits(page, 3)
    page.click(".brand")
    expect(page.locator("#recent .tile", has_text="beach.jpg")).to_have_count(1)
    page.evaluate("localStorage.clear()")  # as in another browser
    page.locator("#recent a", has_text="3 edits").click()
    await_edits(page, 3)


def test_a_mark_that_is_on_its_way_outlasts_a_reload(page, client, tmp_path):
    open_photo(page, client, save(tmp_path / "slow.png", PHOTO), at_once=True)
    page.route("**/page/jobs", lambda route: None)  # which never answers
    drag(page, (60, 220), (80, 220))
    page.reload()
    assert saved_mask(page)[220, 70]


@judged([True])
def test_a_choice_in_the_strip_is_a_step(page, tmp_path):
    with serving(tmp_path / "data") as client:
        open_photo(page, client, save(tmp_path / "a.png", PHOTO), at_once=True)
        drag(page, (60, 220), (80, 220))
        await_edits(page, 1)
        first = saved(page, "#save")
        page.get_by_role("button", name="Fill 2").click()
        assert not np.array_equal(saved(page, "#save"), first)
        page.click("#undo")
        assert np.array_equal(saved(page, "#save"), first)


def test_from_an_empty_database_to_a_photo_without_its_passer_by(page, tmp_path):
    photo, shot, truth, (red, blue) = crowded_place()
    for name, picture in (("b", shot), ("c", photo), ("#recycle/d", PHOTO), ("x/e", PHOTO[::-1])):
        save(tmp_path / f"trip/{name}.png", picture)
    (tmp_path / "trip/notes.jpg").write_text("words")
    with serving(tmp_path / "data", tmp_path / "new") as client:
        page.goto(str(client.base_url))
        page.get_by_role("link", name="The collection").click()
        expect(page.locator("#collection h2").first).to_have_text("Your collection is empty")
        page.set_input_files("#folder-to-add", tmp_path / "trip")
        expect(page.locator("#added")).to_contain_text("Added 3 photos, 1 passed over")
        expect(page.locator("#refusals")).to_contain_text("notes.jpg: is not a picture")
        open_photo(page, client, tmp_path / "trip/c.png")
        expect(page.locator("#crowd")).to_contain_text("Another shot shows this place. 2 things")
        page.mouse.click(*on_screen(page, 92, 140))
        expect(page.locator("#crowd")).to_contain_text("1 thing is")
        result = saved(page, "#save")
        assert rms(result[red], truth[red]) < 5 and np.array_equal(result[blue], photo[blue])

        page.get_by_role("link", name="The collection").click()
        page.get_by_role("button", name="Remove b.png").click()
        page.get_by_label("Also delete 1 stored edit").check()
        page.get_by_role("button", name="Remove", exact=True).click()
        expect(page.locator("#collection h2").first).to_have_text("Your collection has 2 photos")
        assert client.get("/api/jobs").json() == []


def test_photos_opened_together_are_each_others_shots(page, tmp_path):
    photo, shot, truth, figures = crowded_place()
    paths = [save(tmp_path / f"{n}.png", each) for n, each in enumerate((shot, photo, PHOTO))]
    with serving(tmp_path / "data") as client:
        page.goto(str(client.base_url))
        page.set_input_files("#photo-file", paths)
        expect(page.locator("#film img")).to_have_count(3)
        expect(page.locator("#crowd")).to_contain_text("1 thing is")
        page.get_by_role("button", name="Next photo").click()
        expect(page.locator("#name")).to_have_text("1.png")
        page.reload()
        page.get_by_role("button", name="Remove them all").click()
        both = figures[0] | figures[1]
        assert rms(saved(page, "#save")[both], truth[both]) < 5
        page.get_by_role("button", name="Next photo").click()
        expect(page.locator("#crowd")).to_contain_text("None of the other photos shows this place")
        expect(page.locator("#things path")).to_have_count(0)
