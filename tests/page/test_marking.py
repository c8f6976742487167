"""Opening photos and painting on them, in Chromium."""

import base64
import io

import numpy as np
import pillow_heif
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.editing.objects import disc, with_red
from tests.page.acting import (
    PHONE,
    await_edits,
    drag,
    extent_of,
    on_screen,
    open_photo,
    saved,
    saved_mask,
    submitted,
)
from tests.pictures import box_hole, landscape, load, save
from tests.services import PHOTO

HAND_OVER = """([kind, name, content]) => {
  const data = new DataTransfer();
  data.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
  dispatchEvent(kind === "drop" ? new DragEvent(kind, { dataTransfer: data })
                                : new ClipboardEvent(kind, { clipboardData: data }));
}"""


def test_the_hole_lands_where_it_was_painted_on_a_rotated_photo_while_zoomed(
    page, client, tmp_path
):
    upright, exif = landscape(5, (2400, 1800)), Image.Exif()
    exif[0x0112] = 6
    upright[500:540, 1200:1260] = (255, 0, 0)
    path = save(tmp_path / "phone.jpg", np.rot90(upright), exif=exif, quality=95)
    open_photo(page, client, path)
    page.mouse.move(*on_screen(page, 1230, 520))
    for _ in range(7):
        page.mouse.wheel(0, -200)
    expect(page.locator("#before img")).to_have_count(2)  # all its pixels have been asked for
    page.keyboard.press("Shift+ArrowLeft")
    page.wait_for_load_state("networkidle")
    screen = np.array(Image.open(io.BytesIO(page.screenshot())))[..., :3].astype(int)
    red = extent_of((screen[..., 0] > 220) & (screen[..., 1:].max(axis=2) < 40))
    assert red[2] - red[0] > 150
    page.keyboard.press("r")
    page.mouse.move(*(red[:2] - 12).tolist())
    page.mouse.down()
    page.mouse.move(*(red[2:] + 12).tolist())
    page.mouse.up()
    page.get_by_text("Options").click()
    page.select_option("[name=method]", "patchmatch")
    page.get_by_label("Results at most").fill("1")
    page.fill("[name=grow]", "0")
    page.keyboard.press("Control+Enter")
    page.select_option("#save-format", "png")
    result = saved(page, "#save")
    changed = extent_of((result != np.rot90(load(path), -1)).any(axis=2))
    assert np.abs(changed - (1196, 496, 1264, 544)).max() <= 2
    assert result[500:540, 1200:1260, 0].max() < 220


def test_each_tool_undo_and_a_reload(page, client, query, tmp_path):
    open_photo(page, client, query[0])
    page.keyboard.press("r")
    drag(page, (20, 30), (80, 70))
    rectangle = saved_mask(page)
    assert list(extent_of(rectangle)) == [20, 30, 80, 70]
    page.keyboard.press("l")
    drag(page, (120, 20), (180, 20), (180, 80))
    both = saved_mask(page)
    assert (both[30, 170], both[70, 130]) == (True, False)
    page.keyboard.press("e")
    drag(page, (50, 20), (50, 80))
    erased = saved_mask(page)
    assert (erased[50, 50], erased[50, 25]) == (False, True)
    for keys, expected in (("Control+z", both), ("Control+z", rectangle), ("Control+y", both)):
        page.keyboard.press(keys)
        assert np.array_equal(saved_mask(page), expected)
    page.reload()
    assert np.array_equal(saved_mask(page), both)
    page.click("#invert")
    assert (saved_mask(page) == both).mean() < 0.01
    page.click("#clear")
    page.click("#submit")
    expect(page.get_by_role("alert")).to_contain_text("Nothing is marked")
    page.set_input_files("#mask-file", query[1])
    expect(page.locator("#save-mask")).to_be_enabled()
    page.reload()
    assert np.array_equal(saved_mask(page), box_hole(PHOTO.shape))


def test_painting_by_keyboard_and_steering(page, client, query):
    open_photo(page, client, query[0])
    page.focus("#stage")
    for key in ["Enter", *["ArrowRight"] * 4, "Enter"]:
        page.keyboard.press(key)
    assert np.abs(extent_of(saved_mask(page)) - (90, 76, 130, 96)).max() <= 2
    page.get_by_label("Guide").check()
    drag(page, (5, 86), (195, 86))
    page.get_by_label("Sample").check()
    page.click("#tool-rectangle")
    drag(page, (0, 60), (200, 150))
    submitted(page)
    [job] = client.get("/api/jobs", params={"count": 1}).json()
    stored = client.service.storage.job_folder(job["id"])
    assert list(extent_of(load(stored / "sample")[..., 0] > 127)) == [0, 60, 200, 150]
    assert list(load(stored / "guide")[86, 100]) == [255, 212, 0, 255]
    assert not any(result["donors"] for result in job["results"])


@pytest.mark.parametrize("page", [PHONE], indirect=True)
def test_a_finger_or_a_pen_paints_and_two_fingers_zoom(page, client, query):
    def touch(*moments):
        for kind, points in zip(["Start", *["Move"] * len(moments)], moments, strict=False):
            fingers = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(points)]
            device.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers}
            )
        device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    open_photo(page, client, query[0])
    device, (x, y) = page.context.new_cdp_session(page), on_screen(page, 100, 75)
    touch(*([(x - apart, y), (x + apart, y)] for apart in (30, 45, 60)))
    expect(page.locator("#zoom")).to_have_text("716%")
    expect(page.locator("#undo")).to_be_disabled()
    touch(*([on_screen(page, at, 60)] for at in (80, 100, 120)))
    for kind, at in (("mousePressed", 80), ("mouseMoved", 120), ("mouseReleased", 120)):
        place = dict(zip("xy", on_screen(page, at, 90), strict=True))
        pen = {"type": kind, "button": "left", "clickCount": 1, "pointerType": "pen"}
        device.send("Input.dispatchMouseEvent", pen | place)
    assert np.abs(extent_of(saved_mask(page)) - (74, 54, 126, 96)).max() <= 1
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_dropping_pasting_and_a_file_that_is_no_picture(page, client):
    heic = io.BytesIO()
    pillow_heif.from_pillow(Image.fromarray(PHOTO)).save(heic)
    page.goto(str(client.base_url))
    for kind, name in (("drop", "<b>a<b>.heic"), ("paste", "=b.heic")):
        page.evaluate(HAND_OVER, [kind, name, base64.b64encode(heic.getvalue()).decode()])
        expect(page.locator("#name")).to_have_text(name)
        expect(page.locator("#before img")).to_have_js_property("naturalWidth", 200)
    page.evaluate(HAND_OVER, ["drop", "<i>notes.txt", base64.b64encode(b"words").decode()])
    expect(page.get_by_role("alert")).to_contain_text("<i>notes.txt: is not a picture")
    assert "422" in page.errors.pop()


def test_two_tabs_share_their_marks_and_a_mark_carries_over_to_move(page, client, query):
    open_photo(page, client, query[0])
    other = page.context.new_page()
    other.goto(page.url)
    expect(other.locator("#after")).to_be_visible()
    drag(page, (30, 30), (40, 30))
    expect(other.locator("#undo")).to_be_enabled()
    drag(other, (150, 100), (160, 100))
    page.reload()
    page.get_by_role("radio", name="Move", exact=True).check()
    assert saved_mask(page)[[30, 100], [35, 155]].all()


def test_a_loop_takes_its_inside_and_a_curve_does_not(page, client, query):
    open_photo(page, client, query[0])
    angles = np.linspace(0, 2 * np.pi, 17)
    for x, points in ((50, 16), (150, 11)):
        drag(page, *zip(x + 35 * np.cos(angles[:points]), 75 + 35 * np.sin(angles), strict=False))
    assert saved_mask(page)[75, [50, 150]].tolist() == [True, False]


def test_shift_click_draws_straight_and_holds_the_fill_back(page, client, tmp_path):
    open_photo(page, client, save(tmp_path / "wire.png", PHOTO), at_once=True)
    page.keyboard.down("Shift")
    for point in ((20, 20), (100, 40), (180, 20)):
        page.mouse.click(*on_screen(page, *point))
    expect(page.locator("#submit")).to_be_visible()
    page.keyboard.up("Shift")
    await_edits(page, 1)
    changed = (saved(page, "#save") != PHOTO).any(axis=2)
    assert changed[27:34, [60, 140]].mean() > 0.8 and not changed[:15, 100].any()


def test_a_box_snaps_to_its_object_with_a_margin(page, client, tmp_path):
    thing = disc(PHOTO.shape, 100, 100, 20)
    open_photo(page, client, save(tmp_path / "snap.png", with_red(PHOTO, thing)))
    page.get_by_label("Snap loops").check()
    page.click("#tool-rectangle")
    drag(page, (60, 62), (140, 138))
    mask = saved_mask(page)
    assert mask[thing].all() and 1.1 < mask.sum() / thing.sum() < 1.8


@pytest.mark.parametrize("page", [{"viewport": {"width": 667, "height": 375}}], indirect=True)
def test_a_phone_on_its_side_shows_the_photo_large(page, client, query):
    open_photo(page, client, query[0])
    assert page.locator("#before img").bounding_box()["width"] > 300
