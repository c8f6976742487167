"""Remake the manual's screenshot of the page: `python -m docs.scripts.screenshot docs/page.jpg`.

It needs `chromium` on the PATH. A server is started on the example photos, and two masts are
brushed away from one of them.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click
from playwright.sync_api import Page, expect, sync_playwright

import scenefill

HOLIDAY = Path(__file__).parents[1] / "examples/holiday"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
STROKES = [[(200, 122), (196, 240), (190, 352)], [(446, 122), (450, 240), (454, 352)]]  # x and y


def brush(page: Page, stroke: list[tuple[int, int]]) -> None:
    image = page.locator("#before img").first
    box = image.bounding_box()
    assert box
    zoom = box["width"] / image.evaluate("image => image.offsetWidth")
    for number, (x, y) in enumerate(stroke):
        page.mouse.move(box["x"] + x * zoom, box["y"] + y * zoom, steps=4)
        if number == 0:
            page.mouse.down()


def edit(page: Page) -> None:
    """Remove one mast, and stop with the brush still down on the other."""
    page.set_input_files("#photo-file", HOLIDAY / "to-clean/launch.jpg")
    expect(page.locator("#after")).to_be_visible()
    page.locator("#brush-size").fill("64")
    brush(page, STROKES[0])
    page.mouse.up()
    expect(page.locator("#after .sheet > img")).to_have_count(1)
    expect(page.locator("#last-progress")).to_be_hidden()
    brush(page, STROKES[1])
    page.wait_for_timeout(500)  # for the thumbnails, and for the fill to fade in


@click.command(help=__doc__)
@click.argument("out", type=click.Path(path_type=Path))
def main(out: Path) -> None:
    expect.set_options(timeout=180_000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        scenefill.ingest_photos(HOLIDAY, f"{folder}/db")
        options = f"--db={folder}/db", f"--data={folder}/data", "--port=0", "--workers=0"
        line = [sys.executable, "-m", "scenefill", "serve", *options]
        with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                path = shutil.which("chromium")
                browser = playwright.chromium.launch(executable_path=path, args=QUIET)
                page = browser.new_page(viewport={"width": 1200, "height": 720})
                page.goto(server.stdout.readline().split()[1])
                edit(page)
                page.screenshot(path=out, type="jpeg", quality=84)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
