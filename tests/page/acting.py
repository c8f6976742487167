"""What a person does on the page."""

import re

import numpy as np
from playwright.sync_api import expect

from tests.pictures import load

PHONE = {"viewport": {"width": 390, "height": 780}, "has_touch": True, "device_scale_factor": 2}


def open_photo(page, client, path, *, at_once=False):
    for work in client.get("/page/recent").json():  # or the editor would go on with it
        client.delete(f"/page/pictures/{work['picture']['id']}")
    page.goto(str(client.base_url))
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Open a photo").click()
    chooser.value.set_files(path)
    expect(page.locator("#name")).to_have_text(path.name)
    expect(page.locator("#after")).to_be_visible()
    expect(page.locator("#undo")).to_be_disabled()
    page.get_by_label("Remove after each mark").set_checked(at_once)


def on_screen(page, x, y):
    """Return where a point of the picture is, from where its image is laid out."""
    image = page.locator("#before img").first
    box, width = image.bounding_box(), image.evaluate("image => image.offsetWidth")
    return box["x"] + x * box["width"] / width, box["y"] + y * box["width"] / width


def drag(page, *points):
    first, *rest = (on_screen(page, *point) for point in points)
    page.mouse.move(*first)
    page.mouse.down()
    for point in rest:
        page.mouse.move(*point, steps=3)
    page.mouse.up()


def pull(page, handle, x, y):
    """Drag a handle to a point of the picture."""
    page.get_by_role("button", name=handle).hover()
    page.mouse.down()
    page.mouse.move(*on_screen(page, x, y), steps=3)
    page.mouse.up()


def saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    return load(download.value.path())


def saved_mask(page):
    return saved(page, "#save-mask")[..., 0] > 127


def await_results(page):
    expect(page.locator("#summary")).to_have_text(re.compile(r"\d+ results? in"))


def await_edits(page, count):
    """Wait until so many results lie over the photo, and the last one's job has ended."""
    expect(page.locator("#after .sheet > img")).to_have_count(count)
    if count:
        expect(page.locator("#last-progress")).to_be_hidden()


def submitted(page):
    """Press the button, and return the picture as it is downloaded once the job has ended."""
    page.click("#submit")
    expect(page.locator("#save")).to_be_enabled()
    return saved(page, "#save")


def unfold(page):
    """Show all the results, also those that do not convince."""
    expect(page.locator(".card[role=option]").first).to_be_visible()
    if page.locator("#unfold[aria-expanded=false]").is_visible():
        page.click("#unfold")


def extent_of(mask):
    """Return left, top, right and bottom."""
    rows, columns = np.nonzero(mask)
    return np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1])
