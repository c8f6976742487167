"""Following jobs and choosing among results, in Chromium."""

import io
import re

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from scenefill.images.regions import dilate
from scenefill.output.failures import note_failures
from scenefill.review.picks import Batch
from scenefill.service.apps import batch_app
from tests.page.acting import await_results, drag, on_screen, open_photo, saved, saved_mask, unfold
from tests.pictures import load, png, save
from tests.services import PHOTO, answering, held_back, judged, serving

CARDS = ".card[role=option]"


def order_of(page):
    sources = page.locator(f"{CARDS} > img:first-child").evaluate_all("all => all.map(i => i.src)")
    return [int(source.split("/")[-2]) for source in sources]


@judged([True, False])
def test_open_paint_see_results_arrive_pick_and_download(page, client, query):
    open_photo(page, client, query[0])
    drag(page, (70, 105), (110, 110))
    hole = saved_mask(page)
    with held_back() as go_on:
        page.get_by_role("button", name="Remove it").click()
        page.click("#compare")
        expect(page.locator(CARDS)).to_have_count(21)  # with the first look
        expect(page.locator("#summary")).to_have_text("Ranking…")
        expect(page.get_by_role("button", name="Cancel")).to_be_visible()
        page.locator(CARDS).nth(3).hover()
        arrived, place = order_of(page), page.locator(CARDS).nth(3).bounding_box()
        go_on.set()
        await_results(page)
    [job] = client.get("/api/jobs", params={"count": 1}).json()
    ranked = [result["id"] for result in job["results"]]
    assert order_of(page)[:21] == arrived != ranked
    assert page.locator(CARDS).nth(3).bounding_box() == place
    page.mouse.move(300, 300)
    expect(page.locator("#sort")).to_be_hidden()
    shown = [result["id"] for result in job["results"] if not result["folded"]]
    assert order_of(page) == shown and 0 < len(shown) < 20
    page.get_by_role("button", name=f"Show {20 - len(shown)} weaker or similar").click()
    assert order_of(page) == ranked
    page.get_by_role("button", name="Show only the best").click()
    page.locator(CARDS).last.click()
    page.keyboard.press("ArrowRight")  # unfolds them again
    page.mouse.move(300, 300)
    expect(page.locator("#sort")).to_be_hidden()
    assert order_of(page) == ranked
    page.locator(CARDS).first.click()
    page.keyboard.press("ArrowRight")
    page.reload()
    expect(page.get_by_role("option", name="Result 2", exact=True)).to_have_attribute(
        "aria-selected", "true"
    )
    result = saved(page, "#download")
    assert np.array_equal(result, client.pixels(f"/api/jobs/{job['id']}/results/{ranked[1]}"))
    changed = (result != load(query[0])).any(axis=2)
    assert changed[hole].mean() > 0.9
    assert not changed[~dilate(hole, 20)].any()
    page.get_by_role("button", name="Use this one").click()
    assert np.array_equal(saved(page, "#save"), result)
    for _ in range(2):  # the choice, and then the fill
        page.click("#undo")
    assert np.array_equal(saved_mask(page), hole)


def test_comparing(page, client):
    marked = PHOTO.copy()
    marked[90:120, 65:115] = (255, 0, 0)
    job = client.quick_job(files={"image": png(marked)})

    def is_red():
        screen = Image.open(io.BytesIO(page.screenshot()))
        return [screen.getpixel(on_screen(page, x, 105))[:3] == (255, 0, 0) for x in (70, 110)]

    page.goto(f"{client.base_url}/#job={job['id']}")
    expect(page.locator("#after")).to_be_visible()
    assert is_red() == [False, False]
    page.keyboard.down("c")
    assert is_red() == [True, True]
    page.keyboard.up("c")
    page.keyboard.press("b")
    assert is_red() == [True, False]
    drag(page, (90, 20), (130, 20))
    assert is_red() == [True, True]
    expect(page.locator("#after svg")).to_have_css("visibility", "hidden")
    page.keyboard.press("s")
    expect(page.locator("#after svg")).to_have_css("visibility", "visible")
    page.keyboard.press("1")
    assert page.locator("#before img").bounding_box()["width"] == 200


def test_donors_scenes_refining_and_going_on(page, client):
    job = client.outcome(client.submit(method="scene", top=4))
    name = job["results"][0]["donors"][0]["source"].rpartition("/")[2]
    page.goto(f"{client.base_url}/#job={job['id']}")
    expect(page.locator("#origin")).to_contain_text(name)
    assert not re.search("donor|dissent|Score|scene,", page.inner_text("body"))
    page.get_by_text("Details").click()
    expect(page.locator("#terms")).to_contain_text("strangeness")
    unfold(page)
    page.get_by_role("link", name="Nearest scenes").click()
    expect(page.locator("#mosaic > [tabindex]")).to_have_count(30)
    expect(page.locator("#mosaic .used")).to_have_count(4)
    page.go_back()
    with held_back():
        page.get_by_role("button", name="Not that photo").click()
        expect(page.locator(CARDS)).to_have_count(3)
        page.reload()
        unfold(page)
        expect(page.locator(CARDS)).to_have_count(3)
    expect(page).not_to_have_url(re.compile(job["id"]))
    expect(page.locator("#summary")).to_contain_text("4 results in")
    page.get_by_role("button", name="More like this").click()
    expect(page.locator("#terms")).to_contain_text("unlike")
    donor = page.locator("#origin .line").inner_text()
    assert donor != name
    page.get_by_role("button", name="Use this one").click()
    expect(page.locator("#earlier")).to_contain_text(donor)
    page.get_by_role("link", name="Nearest scenes").click()
    unused = page.locator("#mosaic > [tabindex]:not(.used)").first
    name = unused.locator("img").get_attribute("alt").split()[1]
    unused.click()
    expect(page.locator("#origin")).to_contain_text(name)


def test_an_example_with_no_database_then_cancelling_and_deleting(page, tmp_path):
    with serving(tmp_path) as client, held_back():
        page.goto(str(client.base_url))
        page.get_by_role("button", name="Clear the skyline").click()
        page.click("#submit")
        page.click("#compare")
        expect(page.locator(CARDS)).to_have_count(7)
        page.click("#cancel")
        expect(page.locator("#summary")).to_have_text("Cancelled after 7 results")
        page.click(".brand")
        page.on("dialog", lambda dialog: dialog.accept())
        page.get_by_role("button", name="Delete this work").click()
        expect(page.locator("#recent")).to_be_hidden()
        assert client.get("/api/jobs").json() == []


def test_credits_stay_text(page, tmp_path):
    import scenefill

    save(tmp_path / "<u>.png", PHOTO[::-1])
    (tmp_path / "list.csv").write_text("path,author,page\n<u>.png,<b>Ann</b>,javascript:alert(1)\n")
    scenefill.ingest_photos(tmp_path / "list.csv", tmp_path / "db")
    with serving(tmp_path / "data", tmp_path / "db") as client:
        page.goto(f"{client.base_url}/#job={client.outcome(client.submit(method='scene'))['id']}")
        expect(page.locator("#origin")).to_contain_text("<u>.png<b>Ann</b> · javascript:alert(1)")
        expect(page.locator("#origin :is(a, b, u)")).to_have_count(0)


def test_a_batch_by_keyboard(page, batch):
    with answering(batch_app(Batch(batch), None)) as client:
        page.goto(str(client.base_url))
        unfold(page)
        expect(page.locator(CARDS)).to_have_count(4)
        for key in ("ArrowRight", "Enter", "x"):
            page.keyboard.press(key)
        expect(page.locator("#tally")).to_have_text("1 picked, 1 rejected, 1 to go")
        saved_picks = Batch(batch)
        assert saved_picks.picked(saved_picks.query(0)) == 2
        assert saved_picks.verdict("b <i>") == "rejected"
        expect(page.locator("#queries")).to_have_value("3/3 c")
        page.reload()
        unfold(page)
        expect(page.locator(CARDS)).to_have_count(4)
        page.keyboard.press("ArrowUp")
        expect(page.locator("#queries")).to_have_value("2/3 b <i> ✕")
        page.get_by_role("button", name="Export picks").click()
        expect(page.get_by_role("alert")).to_contain_text("Exported 1 picture")
    assert (batch / "picks/=1+1.png").read_bytes() == (batch / "=1+1/02.png").read_bytes()


def test_a_review_lists_failures_and_opens_a_result_in_the_editor(page, batch, tmp_path):
    note_failures(batch, {"d": "d.jpg: is empty"})
    page.set_viewport_size({"width": 1440, "height": 900})
    with (
        serving(tmp_path / "data") as other,
        answering(batch_app(Batch(batch), None, lambda: other.service)) as client,
    ):
        page.goto(str(client.base_url))
        page.get_by_text("1 failed").click()
        expect(page.get_by_text("d.jpg: is empty")).to_be_in_viewport(ratio=1)
        page.get_by_role("button", name="Open in the editor").click()
        expect(page.locator("#name")).to_have_text("=1+1.png")
        expect(page.locator("#after")).to_be_visible()
        drag(page, (20, 20), (30, 20))
        assert np.array_equal(saved(page, "#save")[60:], load(batch / "=1+1/01.png")[60:])
