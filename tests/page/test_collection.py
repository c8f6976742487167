"""Finding and removing photos of the collection, and what the editor says when things change."""

import shutil

import pytest
from playwright.sync_api import expect

import scenefill
from scenefill.service.stored.storage import interrupted
from tests.page.acting import await_edits, await_results, drag, open_photo
from tests.pictures import crowded_place, jpeg, save
from tests.services import PHOTO, held_back, serving

TILES = "#collection .tile"


def test_photos_are_found_chosen_and_removed_together(page, db, tmp_path):
    photo, shot, *_ = crowded_place()
    shots = [save(tmp_path / name, each) for name, each in (("a.png", photo), ("b.png", shot))]
    (odd := tmp_path / 'it\'s "q".jpg').write_bytes(jpeg(77))
    (large := tmp_path / "large.jpg").write_bytes(bytes(2_000_001))
    with serving(tmp_path / "data", shutil.copytree(db, tmp_path / "db"), megabytes=2) as client:
        page.goto(f"{client.base_url}#view=collection")
        page.set_input_files("#photos-to-add", [*shots, odd, large])
        expect(page.locator(TILES)).to_have_count(33)
        expect(page.locator("#refusals")).to_contain_text("limit of 2 MB; add it with scenefill")
        expect(page.get_by_label(f"Select {odd.name}")).to_be_visible()

        page.get_by_role("button", name="Same place as a.png").click()
        expect(page.locator(f"{TILES} .line")).to_have_text(["a.png", "b.png"])

        page.get_by_label("Find by name or folder").press_sequentially("photos /1")
        expect(page.locator("#found")).to_have_text("Found 10 photos.")
        page.get_by_label("Select 19.jpg").click()
        page.get_by_label("Select 16.jpg").click(modifiers=["Shift"])
        page.get_by_role("button", name="Remove 4 photos").click()
        page.get_by_role("button", name="Remove", exact=True).click()
        expect(page.locator(TILES)).to_have_count(6)
        page.get_by_role("button", name="Select all 6").click()
        page.get_by_role("button", name="Remove 6 photos").click()
        page.get_by_role("button", name="Remove", exact=True).click()
        expect(page.locator("#collection > h2")).to_have_text("Your collection has 23 photos")


def test_the_true_background_is_not_promised_once_its_shot_has_gone(page, tmp_path):
    _, shot, truth, _ = crowded_place()
    scenefill.ingest_photos(path := save(tmp_path / "shot.png", shot), tmp_path / "db")
    with serving(tmp_path / "data", tmp_path / "db") as client:
        open_photo(page, client, save(tmp_path / "a.png", truth))
        expect(page.locator("#crowd")).to_contain_text("Another shot shows this place")
        scenefill.Database(tmp_path / "db").remove(path)
        expect(page.locator("#crowd")).to_be_hidden()


@pytest.fixture
def client(tmp_path):
    with serving(tmp_path / "data", no_models=True) as client:
        yield client


def test_an_interrupted_job_can_be_tried_again(page, client, tmp_path):
    open_photo(page, client, save(tmp_path / "a.png", PHOTO), at_once=True)
    with held_back():
        drag(page, (60, 100), (70, 100))
        expect(page.locator("#strip button")).to_be_visible()
        first = client.get("/api/jobs").json()[0]["id"]
        client.service.storage.update(first, lambda _: interrupted())
        client.service.runner.cancel(first)
    page.locator("#last").get_by_role("button", name="Try again").click()
    expect(page.locator("#last-notices")).not_to_contain_text("server stopped")
    await_edits(page, 1)
    [again] = client.get("/api/jobs", params={"count": 1}).json()
    assert (again["id"] != first, again["state"]) == (True, "done")
    page.goto(f"{client.base_url}#job={first}")
    page.locator("#status").get_by_role("button", name="Try again").click()
    await_results(page)
