import gzip
import io
import tarfile
import threading
import time
from email.utils import formatdate
from functools import partial

import pytest

import scenefill
from scenefill.ingest import downloads
from scenefill.ingest.entries import IngestLimits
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
        lambda request: setattr(request, "close_connection", True),
        lambda request: request.answer(200, b"ph", Content_Length=5),
        good,
    )
    assert downloads.download(f"{web.url}/a", IngestLimits()) == b"photo"
    assert web.requests[-1][1] - web.requests[0][1] >= 0.02 + 0.04


@pytest.mark.parametrize("form", [lambda: 1, lambda: formatdate(time.time() + 2, usegmt=True)])
def test_retry_after_is_honoured(web, form):
    web.routes["/a"] = in_turn(lambda request: request.answer(429, Retry_After=form()), good)
    assert downloads.download(f"{web.url}/a", IngestLimits()) == b"photo"
    assert web.requests[1][1] - web.requests[0][1] >= 0.99


def test_a_host_that_asks_for_an_hour_is_left_alone(web):
    web.routes["/a"] = lambda request: request.answer(429, Retry_After=3600)
    problems = [downloads.download(f"{web.url}/{name}", IngestLimits()) for name in "ab"]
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
    limits = IngestLimits(max_megabytes=1, timeout=0.5 if detail == "--timeout" else 30)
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


SIGNED = "/a%2Fb/%7Ec%41?key=A%2FB%3D%3d&type=image%2fjpeg+x&list=[1]"


@pytest.mark.parametrize(
    ("given", "sent"), [(SIGNED, SIGNED), ("/a b?c=d e#f", "/a%20b?c=d%20e"), ("/é", "/%C3%A9")]
)
@pytest.mark.parametrize("is_redirected", [False, True])
def test_a_url_is_sent_as_it_is_given(web, given, sent, is_redirected):
    location = given.encode().decode("latin-1")  # which the server turns back into UTF-8
    web.routes = {sent: b"photo", "/go": lambda request: request.answer(302, Location=location)}
    assert (
        downloads.download(web.url + ("/go" if is_redirected else given), IngestLimits())
        == b"photo"
    )


def test_a_password_in_a_url_is_sent(web):
    web.routes["/a"] = lambda request: request.answer(
        200, request.headers["Authorization"].encode()
    )
    url = web.url.replace("://", "://ann:p%40ss@")
    assert downloads.download(f"{url}/a", IngestLimits()) == b"Basic YW5uOnBAc3M="


def test_downloads_share_a_connection(web):
    web.routes["/a"] = lambda request: request.answer(200, repr(request.client_address).encode())
    assert len({downloads.download(f"{web.url}/a", IngestLimits()) for _ in range(5)}) == 1


def a_tar():
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for seed in range(3):
            member = tarfile.TarInfo(f"{seed}.jpg")
            member.size = len(jpeg(seed))
            archive.addfile(member, io.BytesIO(jpeg(seed)))
    return file.getvalue()


CONTENTS = {"/list.txt": b"0\n1\n2\n", "/photos.tar": a_tar()}


@pytest.fixture
def site(web):
    web.routes = {f"/{seed}": jpeg(seed) for seed in range(3)}
    return web


@pytest.mark.parametrize("name", CONTENTS)
def test_a_list_or_archive_is_tried_again_even_halfway(site, tmp_path, name):
    content = CONTENTS[name]
    site.routes[name + SIGNED[SIGNED.index("?") :]] = in_turn(
        lambda request: request.answer(429),
        lambda request: request.answer(200, content[: len(content) // 2], Content_Length=10**6),
        lambda request: request.answer(200, content),
    )
    report = scenefill.ingest_photos(site.url + name + SIGNED[SIGNED.index("?") :], tmp_path / "db")
    assert (report.added, report.refused) == (3, [])


def test_a_file_that_changes_between_tries_is_not_spliced(web):
    web.routes["/a"] = in_turn(
        lambda request: request.answer(200, b"old", Content_Length=6),
        lambda request: request.answer(200, b"newnew"),
    )
    cut_later = web.routes["/a"]
    web.routes["/a"] = lambda request: (cut_later(request), time.sleep(0.2))
    with (
        downloads.WebFile(f"{web.url}/a", IngestLimits()) as file,
        pytest.raises(OSError, match="changed"),
    ):
        file.read()


@pytest.mark.parametrize("name", CONTENTS)
@pytest.mark.parametrize("headers", [{}, {"Content_Encoding": "gzip"}])
def test_a_gz_file_is_read_whether_or_not_the_server_calls_it_encoded(
    site, tmp_path, name, headers
):
    packed = gzip.compress(CONTENTS[name])
    site.routes[f"{name}.gz?v=1"] = lambda request: request.answer(200, packed, **headers)
    assert scenefill.ingest_photos(f"{site.url}{name}.gz?v=1", tmp_path / "db").added == 3


def test_a_forbidden_list_or_archive_says_so_and_stops_nothing_else(site, tmp_path):
    site.routes |= dict.fromkeys([*CONTENTS, "/a.zip"], lambda request: request.answer(403))
    urls = [site.url + name for name in ("/list.txt", "/photos.tar", "/a.zip", "/0")]
    with pytest.raises(scenefill.ScenefillError, match=r"list\.txt: .*403 Forbidden.*--user-agent"):
        scenefill.ingest_photos(urls, tmp_path / "db")
    report = scenefill.ingest_photos(urls[1:], tmp_path / "db")
    assert report.photos == report.unchanged == 1
    assert ["403 Forbidden" in row.detail for row in report.refused] == [True, True]


def test_the_user_agent_goes_with_every_request(web, tmp_path):
    def only_with_a_contact(content):
        return lambda request: request.answer(
            200 if request.headers["User-Agent"] == "trip (ann@example.org)" else 403, content
        )

    web.routes = {"/list.txt": only_with_a_contact(b"0"), "/0": only_with_a_contact(jpeg(0))}
    ingest = partial(scenefill.ingest_photos, f"{web.url}/list.txt", tmp_path / "db")
    assert ingest(user_agent="trip (ann@example.org)").added == 1
    with pytest.raises(scenefill.ScenefillError, match="--user-agent must be one line"):
        ingest(user_agent="two\nlines")
