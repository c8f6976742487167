"""Who may use a server, and what names can do."""

import http.client
import mimetypes
import os
import socket
import subprocess
import sys
from urllib.parse import unquote

import pytest

from scenefill.errors import ScenefillError
from tests.commands import run_here
from tests.pictures import png
from tests.services import PHOTO, command_serving, serving


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "other.example@localhost"}, 403),
        ({"Host": "[::1"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ({"Host": "[::1]:9", "Sec-Fetch-Site": "same-origin"}, 200),
    ],
)
def test_a_foreign_host_or_origin_is_refused(client, headers, status):
    assert client.get("/api/jobs", headers=headers).status_code == status
    posted = client.post("/api/pictures", files={"image": png(PHOTO)}, headers=headers)
    assert posted.status_code == (201 if status == 200 else status)


def test_a_link_from_elsewhere_opens_the_page_but_no_frame_does(client):
    page = client.get("/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"})
    assert page.status_code == 200
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]


def test_a_token_is_needed_everywhere(tmp_path):
    with serving(tmp_path, token="s3cret;x") as client:
        for address in ("/", "/health", "/openapi.json", "/api/jobs", "/static/editor.js"):
            assert client.get(address).status_code == 401
            assert client.get(address, params={"token": "wrong"}).status_code == 401
            assert client.get(address, headers={"Authorization": b"Bearer \xe9"}).status_code == 401
            right = {"Authorization": "Bearer s3cret;x", "Host": "photos.example"}
            assert client.get(address, headers=right).status_code == 200
        assert client.submit().status_code == 401
        entry = client.get("/", params={"token": "s3cret;x"})
        assert (entry.status_code, "HttpOnly" in entry.headers["set-cookie"]) == (303, True)
        assert client.get("/api/jobs").status_code == 200
        assert client.get("/api/jobs", headers={"Origin": "http://a.example"}).status_code == 403


def test_the_commands_take_a_token_and_bind_elsewhere_only_with_one(batch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for line, words in (
            ("serve --host 0.0.0.0", "SCENEFILL_TOKEN"),
            (f"review {batch} --host 0.0.0.0", "SCENEFILL_TOKEN"),
            ("serve --token ''", "empty"),
            (f"serve --port {taken.getsockname()[1]}", "another --host or --port"),
        ):
            with pytest.raises(ScenefillError, match=words):
                run_here(f"scenefill {line}")
    environment = os.environ | {"SCENEFILL_TOKEN": "abc"}
    with command_serving("review", batch, "--port", 0, env=environment) as (_, client):
        assert client.get("/").status_code == 401
        assert client.get("/?token=abc", follow_redirects=True).status_code == 200


@pytest.mark.parametrize(
    "address",
    [
        "/api/jobs/..",
        "/api/jobs/%2e%2e",
        "/api/jobs/..%2F.lock",
        "/api/jobs/../../.lock",
        "/api/jobs/{job}/results/..%2Frecord.json",
        "/api/jobs/{job}/results/1/donors/..",
        "/api/jobs/{job}/scenes/-1",
        "/api/pictures/..%2Fjobs%2F{job}",
        "/page/examples/..%2F__init__.py",
        "/static/../sheet.py",
        "/static/%2e%2e/sheet.py",
    ],
)
def test_an_id_is_never_a_path(client, address):
    job = client.quick_job()["id"]
    for method in ("GET", "DELETE"):
        connection = http.client.HTTPConnection(client.base_url.host, client.base_url.port)
        connection.request(method, address.format(job=job))  # httpx would tidy the dots away
        assert connection.getresponse().status in (404, 405, 422)
        connection.close()
    assert client.get(f"/api/jobs/{job}").status_code == 200


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("<img src=x onerror=alert(1)>.png", "<img src=x onerror=alert(1)>"),
        ("=cmd|' C'!A0;é.png", "=cmd|' C'!A0;é"),
        ("../../up.png", "up"),
    ],
)
def test_a_name_stays_text_in_headers(client, name, label):
    job = client.quick_job(files={"image": (name, png(PHOTO))})
    assert job["picture"]["name"] == f"{label}.png"
    header = client.get(f"/api/jobs/{job['id']}/results/1").headers["content-disposition"]
    kind, _, encoded = header.partition("; filename*=UTF-8''")
    assert (kind, unquote(encoded)) == ("attachment", f"{label}-scenefill.png")
    assert not set(encoded) & set("<>;'\" /")


@pytest.mark.slow
def test_schemathesis_finds_no_500(db, tmp_path):
    with serving(tmp_path / "data", db) as client:
        job = client.outcome(client.submit(top=3))
        # With real ids it gets past the 404s. Only the route that would delete them gets none.
        (tmp_path / "schemathesis.toml").write_text(f"""
            [[operations]]
            exclude-method = "DELETE"
            parameters = {{ "path.job" = "{job["id"]}", "path.picture" = "{job["picture"]["id"]}" }}
        """)
        checks = "not_a_server_error,content_type_conformance,response_schema_conformance"
        line = [sys.executable, "-m", "schemathesis.cli", "run", f"{client.base_url}/openapi.json"]
        options = ["--checks", checks, "--seed", "1"]
        options += ["--phases", "fuzzing", "--mode", "positive", "--max-examples", "4"]
        done = subprocess.run([*line, *options], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        paths = client.get("/openapi.json").json()["paths"]
        assert f"Tested: {sum(map(len, paths.values()))}" in done.stdout


@pytest.mark.parametrize(
    ("name", "kind"),
    [("dom.js", "text/javascript"), ("stage.css", "text/css"), ("icon.svg", "image/svg+xml")],
)
def test_the_pages_files_have_their_types_whatever_the_system_says(client, monkeypatch, name, kind):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, f".{name.split('.')[1]}", "text/plain")
    assert mimetypes.guess_type(name)[0] == "text/plain"
    assert client.get(f"/static/{name}").headers["content-type"].startswith(kind)
