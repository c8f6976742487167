"""Removed means gone."""

import io
import random
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

import scenefill
from scenefill.images.formats.jpeg import split_pictures
from tests.commands import run_here
from tests.images.test_reading import pillow
from tests.pictures import box_hole, noise, png
from tests.services import serving
from tests.stored import files_in

SHAPE, COLOURS = (256, 320), [(230, 20, 20), (20, 230, 20), (20, 20, 230)]
HOLE = box_hole(SHAPE, 0.3, 0.3, 0.7, 0.7)


def place(number):
    """Return a photo with a spot of its own colour, which nothing else has, and one without it."""
    plain = noise((*SHAPE, 1), number, 2.5).repeat(3, axis=2) // 2 + 60
    plain[..., number] += noise(SHAPE, 9 + number, 9) // 6
    spotted = cv2.circle(plain.copy(), (160, 128), 22, COLOURS[number], cv2.FILLED)
    return spotted, plain


def copies_of(number):
    spotted = place(number)[0]
    small = cv2.resize(spotted, (240, 192), interpolation=cv2.INTER_AREA)
    return [pillow(each, "JPEG", quality=95, subsampling=0) for each in (small, spotted)]


def holders_of(number, *folders):
    """Look at the pixels of every file, and trust no record."""

    def shows(content):
        is_jpeg = content.startswith(b"\xff\xd8")
        for each in split_pictures(content) if is_jpeg else [content] * (content[1:4] == b"PNG"):
            pixels = np.array(Image.open(io.BytesIO(each)).convert("RGB")).astype(int)
            if (np.abs(pixels - COLOURS[number]).max(axis=2) < 50).any():
                return True
        return False

    return [path for folder in folders for path, each in files_in(folder).items() if shows(each)]


class User:
    """Does one thing or another with the photos of three places."""

    def __init__(self, client, folder, seed=0):
        self.client, self.folder, self.rng = client, folder, random.Random(seed)
        self.own, self.removals = {}, 0

    def upload(self, number, size=None):
        copy = copies_of(number)[self.rng.randrange(2) if size is None else size]
        self.client.post(
            "/api/collection", files={"photos": (f"{number}.jpg", copy)}
        ).raise_for_status()

    def ingest(self, number):
        (path := self.folder / f"own/originals/{number}.jpg").parent.mkdir(
            parents=True, exist_ok=True
        )
        self.own[path] = copies_of(number)[1]
        path.write_bytes(self.own[path])
        scenefill.ingest_photos(path, self.folder / "db", no_models=True)

    def stored(self, content, name):
        return self.client.post("/api/pictures", files={"image": (name, content)}).json()["id"]

    def fill(self, number, route="/api/jobs", donor=None, **fields):
        files = {
            "image": (f"q{number}.png", png(place(number)[1])),
            "mask": png(HOLE),
            "donors": donor,
        }
        files |= {"image": None} if "picture" in fields else {}
        answer = self.client.submit(route, files=files, method="same-place", top=1, **fields)
        return self.client.outcome(answer) if answer.status_code == 202 else None

    def fill_from_an_upload(self, number):
        if photo := self.photo(number):
            copy = Path(photo["source"]).read_bytes()
            if self.rng.random() < 0.5:
                return self.fill(number, donor=("d.jpg", copy))
            return self.fill(number, "/page/jobs", shots=[self.stored(copy, "shot.jpg")])

    def some_job(self):
        done = [job for job in self.client.get("/api/jobs").json() if job["results"]]
        return self.rng.choice(sorted(done, key=lambda job: job["created"])) if done else None

    def store_result(self, number):
        if job := self.some_job():
            address = f"/api/jobs/{job['id']}/results/{job['results'][0]['id']}/picture"
            picture = self.client.post(address).raise_for_status().json()["id"]
            files = {"image": None, "mask": png(box_hole(SHAPE, 0.3, 0.3, 0.4, 0.4))}
            self.client.quick_job(files=files, picture=picture, top=1)

    def refine(self, number):
        if job := self.some_job():
            body = {
                "like": job["results"][0]["id"],
                "without": [self.photo(number, {}).get("id", "0" * 16)],
            }
            self.client.outcome(self.client.post(f"/api/jobs/{job['id']}/refine", json=body))

    def delete(self, number):
        if job := self.some_job():
            routes = (f"/api/jobs/{job['id']}", f"/api/pictures/{job['picture']['id']}")
            self.client.delete(self.rng.choice(routes)).raise_for_status()

    def photo(self, number, otherwise=None):
        found = self.client.get("/api/collection", params={"name": f"/{number}.jpg"}).json()[
            "items"
        ]
        return found[0] if found else otherwise

    def remove(self, number):
        if not (photo := self.photo(number)):
            return
        db, data = self.folder / "db", self.folder / "data"
        assert holders_of(number, db)
        if self.rng.random() < 0.5:
            run_here(
                f"scenefill remove {self.rng.choice([photo['id'], photo['source']])} --db {db}"
            )
            assert not holders_of(number, db, data / "originals")
        self.client.delete(f"/api/collection/{photo['id']}?jobs=true").raise_for_status()
        assert holders_of(number, db, data) == []
        assert all(path.read_bytes() == content for path, content in self.own.items())
        scenefill.Database(db).remove(photo["id"], undo=True)
        self.removals += 1


@pytest.fixture
def user(tmp_path):
    with serving(tmp_path / "data", tmp_path / "db", no_models=True) as client:
        yield User(client, tmp_path)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_nothing_holds_a_photo_that_was_removed_with_its_jobs(user, seed):
    rng = user.rng = random.Random(seed)
    adding = [user.upload, user.upload, user.ingest]
    using = [user.fill, user.fill_from_an_upload, user.store_result, user.store_result, user.refine]
    for number in range(3):
        rng.choice(adding)(number)
        user.fill(number)
    assert all(holders_of(number, user.folder / "data/jobs") for number in range(3))
    for _ in range(24):
        rng.choice([*adding, *using, user.delete, user.remove])(rng.randrange(3))
    for number in range(3):
        user.remove(number)
    assert user.removals >= 3


def test_a_displaced_upload_goes_at_once_and_its_jobs_go_with_the_better_copy(user, tmp_path):
    user.upload(0, size=0)
    job = user.fill(0)
    stored = user.client.post(f"/api/jobs/{job['id']}/results/1/picture").json()["id"]
    user.client.delete(f"/api/jobs/{job['id']}")
    user.ingest(0)
    assert not files_in(tmp_path / "data/originals")
    assert user.client.get("/api/pictures").json() == [stored]
    removed = user.client.delete(f"/api/collection/{user.photo(0)['id']}?jobs=true").json()
    assert removed == {"photos": 0, "jobs": 0} and not holders_of(0, tmp_path / "data")


def test_a_server_erases_what_was_left_when_its_folder_was_elsewhere(tmp_path):
    with serving(tmp_path / "data", tmp_path / "db", no_models=True) as client:
        user = User(client, tmp_path)
        user.upload(0), user.upload(1)
        photo = user.photo(0)["id"]
    shutil.move(tmp_path / "data", tmp_path / "moved")
    scenefill.Database(tmp_path / "db").remove(photo)
    with serving(tmp_path / "moved", tmp_path / "db", no_models=True):
        assert [bool(holders_of(n, tmp_path / "moved")) for n in (0, 1)] == [False, True]


def test_a_pictures_shots_go_with_it_unless_other_work_needs_them(user):
    client = user.client
    first, second, own, shared, idle = (user.stored(png(place(0)[1]), name) for name in "abcde")
    for picture, shots in ((first, [own, shared, second]), (second, [shared])):
        client.put(f"/page/pictures/{picture}/work", json={"shots": shots}).raise_for_status()
        job = client.quick_job(files={"image": None, "mask": png(HOLE)}, picture=picture, top=1)
    assert [work["picture"]["id"] for work in client.get("/page/recent").json()] == [
        second,
        first,
        idle,
    ]
    client.delete(f"/page/pictures/{first}").raise_for_status()
    assert set(client.get("/api/pictures").json()) == {second, shared, idle}
    client.delete(f"/api/jobs/{job['id']}").raise_for_status()
    client.delete(f"/api/pictures/{idle}").raise_for_status()
    assert not files_in(user.folder / "data/pictures")
    assert client.delete(f"/api/pictures/{idle}").status_code == 404


def test_an_upload_stays_while_another_database_of_the_same_folder_has_it(tmp_path):
    for name in "ab":
        with serving(tmp_path / "data", tmp_path / name, no_models=True) as client:
            (user := User(client, tmp_path)).upload(0, size=1)
            photo = user.photo(0)["id"]
    for name, stays in (("a", True), ("b", False)):
        scenefill.Database(tmp_path / name).remove(photo)
        assert bool(holders_of(0, tmp_path / "data")) == stays
