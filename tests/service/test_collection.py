"""Changing the collection through the service."""

import shutil

import pytest

from tests.pictures import jpeg, landscape, png, save
from tests.services import command_serving, serving


def add(client, *files):
    return client.post("/api/collection", files=[("photos", each) for each in files])


def test_an_upload_is_only_ever_a_picture(tmp_path):
    private = save(tmp_path / "private.png", landscape(1))
    files = [("list.txt", str(private).encode()), (str(private), b"x"), ("../../a.jpg", jpeg(2))]
    with serving(tmp_path / "data", tmp_path / "db") as client:
        assert client.quick_job()["state"] == "done"  # an empty collection is no fault
        for _ in range(2):
            report = add(client, *files).json()
            assert report["photos"] == 1 and len(report["refused"]) == 2
        assert client.post("/api/collection", data={"photos": str(private)}).status_code == 422
        [item] = client.get("/api/collection").json()["items"]
        [original] = (tmp_path / "data/originals").glob("*/*")
        assert (item["source"], original.read_bytes()) == (str(original), jpeg(2))
        client.delete(f"/api/collection/{item['id']}").raise_for_status()
        assert (
            not original.exists()
            and client.get(f"/api/collection/{item['id']}/view").status_code == 404
        )


def test_a_removed_photo_stays_out_with_its_folder_and_comes_back_on_its_own(tmp_path):
    with serving(tmp_path / "data", tmp_path / "db") as client:
        add(client, ("trip/a.jpg", jpeg(1)))
        client.delete(f"/api/collection/{client.get('/api/collection').json()['items'][0]['id']}")
        report = add(client, ("trip/a.jpg", jpeg(1))).json()
        assert (report["duplicates"], report["refused"][0]["reason"]) == (0, "blocked")
        assert add(client, ("a.jpg", jpeg(1))).json()["added"] == 1


def test_the_limits_and_guards_hold(tmp_path):
    with serving(tmp_path / "data", tmp_path / "db", megabytes=0.2, megapixels=0.04) as client:
        assert add(client, ("a.jpg", bytes(300_000))).status_code == 413
        assert (
            add(client, ("a.jpg", jpeg(1, (250, 250)))).json()["refused"][0]["reason"]
            == "too-large"
        )
        foreign = {"Origin": "http://example.org"}
        assert (
            client.post("/api/collection", files={"photos": jpeg(1)}, headers=foreign).status_code
            == 403
        )
    with serving(tmp_path / "data") as client:
        assert "--db" in client.get("/api/collection").json()["detail"]


def test_pages_of_photos_are_whole_and_newest_first(db, tmp_path):
    with serving(tmp_path / "data", shutil.copytree(db, tmp_path / "db")) as client:
        add(client, ("new.png", png(landscape(77))))
        pages = [
            client.get("/api/collection", params={"first": n, "count": 12}).json()
            for n in (0, 12, 24)
        ]
    names = [item["source"].rpartition("/")[2] for page in pages for item in page["items"]]
    assert names == ["new.png", *(f"{n:02}.jpg" for n in reversed(range(30)))]


@pytest.mark.slow
@pytest.mark.parametrize(("option", "status"), [((), 403), (("--allow-collection-changes",), 200)])
def test_a_server_on_another_host_changes_nothing_unless_allowed(db, tmp_path, option, status):
    # 127.1 is this machine's loopback, but is not known as such by its name.
    where = ("--host", "127.1", "--port", 0, "--token", "t", "--data", tmp_path / "data")
    copy = shutil.copytree(db, tmp_path / "db")
    with command_serving("serve", "--db", copy, *where, "--workers", 0, *option) as (_, client):
        client.headers["Authorization"] = "Bearer t"
        [item] = client.get("/api/collection", params={"count": 1}).json()["items"]
        assert add(client, ("a.jpg", jpeg(99))).status_code == status
        assert client.delete(f"/api/collection/{item['id']}").status_code == status


def test_photos_are_found_by_their_names_and_folders_as_a_browser_sent_them(tmp_path):
    names = ["Trip/Été/it's %22q%22.jpg", "Trip/b.jpg", "Trip/b.NEF", "Trip/b.MOV", "c 100%25.jpg"]
    with serving(tmp_path / "data", tmp_path / "db", no_models=True) as client:
        report = add(client, *((name, jpeg(seed)) for seed, name in enumerate(names))).json()
        assert (report["added"], report["passed_over"]) == (3, 2)

        def found(name, **paging):
            page = client.get("/api/collection", params={"name": name, **paging}).json()
            return page["matching"], [item["source"].rpartition("/")[2] for item in page["items"]]

        assert found("e\u0301té Q") == (1, ['it\'s "q".jpg'])
        assert found("trip/", first=1) == (2, ['it\'s "q".jpg'])
        assert found("%") == (1, ["c 100%25.jpg"]) and found("originals") == (0, [])
        many = add(client, *((f"{number}.jpg", b"") for number in range(1001)))
        assert many.status_code == 400 and "1000" in many.json()["detail"]
