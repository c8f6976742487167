import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]

expect.set_options(timeout=int(os.environ.get("PAGE_TIMEOUT_MS", 60_000)))


def text_of(line):
    return f"{line.text} {line.location['url']}"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("the page is not tested, since there is no chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser, request):
    """A page that fails its test if it logs an error or asks another host for anything."""
    options = {"viewport": {"width": 1280, "height": 800}} | getattr(request, "param", {})
    with browser.new_context(**options) as context:
        page = context.new_page()
        page.errors = errors = []
        own = ("http://127.0.0.1:", "blob:", "data:")
        page.on("console", lambda line: line.type == "error" and errors.append(text_of(line)))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda asked: asked.url.startswith(own) or errors.append(asked.url))
        yield page
        assert errors == []
