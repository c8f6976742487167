"""Remake the manual's screenshot: `python -m docs.scripts.screenshot docs/editor.jpg`.

It needs `chromium` on the PATH, and the downloaded models. A server is started, and a person is
clicked away from one of the example photos.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click
from playwright.sync_api import Page, expect, sync_playwright

LAWN = Path(__file__).parents[1] / "examples/campus/lawn.jpg"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
WOMAN, MAN = (355, 430), (484, 255)  # x and y


def hover(page: Page, x: int, y: int) -> None:
    image = page.locator("#before img").first
    box = image.bounding_box()
    assert box
    zoom = box["width"] / image.evaluate("image => image.offsetWidth")
    page.mouse.move(box["x"] + x * zoom, box["y"] + y * zoom)


def edit(page: Page) -> None:
    """Click one person away, and stop with the pointer on the next."""
    page.set_input_files("#photo-file", LAWN)
    expect(page.locator("#hint")).to_contain_text("Click what should go")
    hover(page, *WOMAN)
    page.mouse.down()
    page.mouse.up()
    expect(page.locator("#after .sheet > img")).to_have_count(1)
    expect(page.locator("#last-progress")).to_be_hidden()
    hover(page, *MAN)
    page.wait_for_timeout(1000)  # for the outline, the thumbnails and the fill to fade in


@click.command(help=__doc__)
@click.argument("out", type=click.Path(path_type=Path))
def main(out: Path) -> None:
    expect.set_options(timeout=180_000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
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
