import threading
import time
from email.utils import formatdate

import pytest

import scenefill
from scenefill.ingest import downloads
from scenefill.ingest.entries import Limits
from tests.pictures import jpeg


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(downloads, "FIRST_PAUSE", 0.02)


def in_turn(*answers):
    remaining = list(answers)
    return lambda request: remaining.pop(0)(request)


def good(request):
    request.answer(200, b"photo")


def test_passing_failures_are_tried_again_after_longer_and_longer_pauses(web):
    web.routes["/a"] = in_turn(
        lambda request: request.answer(503),
        lambda request: request.connection.close(),
        lambda request: request.answer(200, b"ph", Content_Length=5),
        good,
    )
    assert downloads.download(f"{web.url}/a", Limits()) == b"photo"
    assert web.requests[-1][1] - web.requests[0][1] >= 0.02 + 0.04


@pytest.mark.parametrize("form", [lambda: 1, lambda: formatdate(time.time() + 2, usegmt=True)])
def test_retry_after_is_honoured(web, form):
    web.routes["/a"] = in_turn(lambda request: request.answer(429, Retry_After=form()), good)
    assert downloads.download(f"{web.url}/a", Limits()) == b"photo"
    assert web.requests[1][1] - web.requests[0][1] >= 0.99


def test_a_host_that_asks_for_an_hour_is_left_alone(web):
    web.routes["/a"] = lambda request: request.answer(429, Retry_After=3600)
    problems = [downloads.download(f"{web.url}/{name}", Limits()) for name in "ab"]
    assert all("pause of 3" in problem.detail for problem in problems) and len(web.requests) == 1


def endless(size, pause):
    def answer(request):
        request.answer(200, Content_Length=None)
        while True:
            request.wfile.write(bytes(size))
            time.sleep(pause)

    return answer


@pytest.mark.parametrize(
    ("route", "detail", "requests"),
    [
        (None, "404", 1),
        (lambda request: request.answer(500), "500", 4),
        (lambda request: request.answer(200, Content_Length=10**9), "--max-megabytes", 1),
        (endless(1 << 16, 0), "--max-megabytes", 1),
        (endless(1, 0.05), "--timeout", 2),
        (lambda request: request.answer(302, Location="/a"), "Redirects", 10),
        (lambda request: request.answer(302, Location="file:///a"), "Redirect", 1),
    ],
)
def test_a_download_is_bounded(web, route, detail, requests):
    web.routes["/a"] = route
    limits = Limits(max_megabytes=1, timeout=0.5 if detail == "--timeout" else 30)
    assert detail in downloads.download(f"{web.url}/a", limits).detail
    assert len(web.requests) == requests


def test_downloads_run_side_by_side_and_failures_are_tried_by_the_next_ingest(web, tmp_path):
    together = threading.Barrier(6, timeout=30)

    def answer(request):
        together.wait()
        request.answer(200, jpeg(int(request.path[1:])))

    web.routes = {f"/{seed}": answer for seed in range(6)}
    web.routes["/6"] = b"<html>Please log in</html>"
    (tmp_path / "urls.txt").write_text("".join(f"{web.url}/{seed}\n" for seed in range(7)))
    report = scenefill.ingest_photos(tmp_path / "urls.txt", tmp_path / "db", timeout=40)
    assert (report.added, dict(report.reasons)) == (6, {"not-a-picture": 1})
    web.routes, web.requests = {"/6": jpeg(6)}, []
    assert scenefill.ingest_photos(tmp_path / "urls.txt", tmp_path / "db").added == 1
    assert len(web.requests) == 1 and scenefill.Database(tmp_path / "db").info()["refused"] == {}
