"""Submitting, following, fetching and refining jobs."""

import io
import re

import numpy as np
import pytest
from PIL import Image, ImageDraw

import scenefill
from scenefill.images.formats.reading import read_picture
from tests.pictures import box_hole, landscape, load, png, rms
from tests.services import HOLE, PHOTO, held_back, serving


@pytest.fixture(scope="module")
def job(client):
    return client.outcome(client.submit())


def results_of(job):
    return f"/api/jobs/{job['id']}/results"


def test_results_are_those_of_the_function(client, job, database):
    expected = scenefill.complete(PHOTO, HOLE, db=database)
    assert (job["state"], job["progress"], len(job["results"])) == ("done", 1, 20)
    for result, completion in zip(job["results"], expected, strict=True):
        assert result["terms"] == completion.terms
        assert next((donor["source"] for donor in result["donors"]), None) == completion.source
        assert np.array_equal(client.pixels(f"{results_of(job)}/{result['id']}"), completion.image)


def test_results_arrive_before_the_ranking_and_keep_their_ids(client):
    with held_back() as go_on:
        events = client.events(client.submit(top=5))
        early = next(job for job in events if len(job["results"]) == 5)
        assert (early["state"], early["expected"]) == ("running", 5)
        assert 0 < early["progress"] < 1
        assert {result["score"] for result in early["results"]} == {None}
        before = client.pixels(f"{results_of(early)}/1")
        go_on.set()
        *_, last = events
    scores = [result["score"] for result in last["results"]]
    assert scores == sorted(scores)
    assert {r["id"] for r in last["results"] + last["spares"]} >= {1, 2, 3, 4, 5}
    assert np.array_equal(client.pixels(f"{results_of(last)}/1"), before)


def test_a_layer_over_the_photo_is_the_result(client, job):
    result = job["results"][0]
    address, box = f"{results_of(job)}/{result['id']}", result["box"]
    layer, shown = Image.fromarray(client.pixels(f"{address}/layer")), Image.fromarray(PHOTO)
    shown.paste(layer, (box["x"], box["y"]), layer)
    assert np.array_equal(shown, client.pixels(address))
    assert client.pixels(f"{address}/close-up").shape == (120, 160, 3)


def region_of(path, shape, size):
    mask = Image.new("1", shape[1::-1])
    for outline in path.split("Z")[:-1]:
        points = np.array(re.findall(r"(-?\d+),(-?\d+)", outline), float) * shape[1::-1] / size
        ImageDraw.Draw(mask).polygon([tuple(point) for point in points], fill=1)
    return np.array(mask)


def test_the_outlines_are_where_the_seam_and_the_donor_are(client, job):
    result = next(result for result in job["results"] if result["donors"])
    [donor], address = result["donors"], f"{results_of(job)}/{result['id']}"
    changed = (client.pixels(address) != PHOTO).any(axis=2)
    assert (region_of(result["seam"], PHOTO.shape, (200, 150)) ^ changed).mean() < 0.015
    picture, place = client.pixels(f"{address}/donors/0"), donor["placement"]
    assert rms(picture, load(donor["source"])) < 10
    y, x = np.argwhere(region_of(donor["used"], picture.shape, 1000)).mean(0) / picture.shape[:2]
    middle = (place["y"] + y * place["height"], place["x"] + x * place["width"])
    assert np.abs(middle - np.argwhere(HOLE).mean(0)).max() < 8


def test_the_nearest_scenes(client, job):
    scenes = client.get(f"/api/jobs/{job['id']}/scenes").json()
    assert len(scenes) == job["scenes"] == 30
    assert [scene["distance"] for scene in scenes] == sorted(scene["distance"] for scene in scenes)
    assert rms(client.pixels(f"/api/jobs/{job['id']}/scenes/3"), load(scenes[3]["source"])) < 10
    assert client.get(f"/api/jobs/{job['id']}/scenes/30").status_code == 404


def test_not_this_donor(client, job):
    def donors(job):
        return [donor["id"] for result in job["results"] for donor in result["donors"]]

    first, second, *_ = donors(job)
    for without in (first, second):
        refining = client.post(f"/api/jobs/{job['id']}/refine", json={"without": [without]})
        job = client.outcome(refining)
    assert len(job["results"]) == 20
    assert not {first, second} & set(donors(job))


def test_more_like_this(client, job):
    def gap(job, wanted):
        best = (client.pixels(f"{results_of(job)}/{r['id']}") for r in job["results"][:5])
        return np.mean([rms(picture[HOLE], wanted[HOLE]) for picture in best])

    # A few are tried, since the collection may hold nothing like one of them.
    before = after = 0
    for liked in job["results"][-2:]:
        wanted = client.pixels(f"{results_of(job)}/{liked['id']}")
        more = client.post(f"/api/jobs/{job['id']}/refine", json={"like": liked["id"]})
        before, after = before + gap(job, wanted), after + gap(client.outcome(more), wanted)
    assert after < 0.9 * before


def test_going_on_from_a_result_keeps_its_credit(client, job):
    result = next(result for result in job["results"] if result["donors"])
    address = f"{results_of(job)}/{result['id']}"
    picture = client.post(f"{address}/picture").json()
    assert picture == client.get(f"/api/pictures/{picture['id']}").json()
    assert picture["name"] == "photo-scenefill.png"
    assert [credit["source"] for credit in picture["credits"]] == [result["donors"][0]["source"]]
    view = client.pixels(f"/api/pictures/{picture['id']}/view")
    assert np.array_equal(view, client.pixels(address))
    again = client.quick_job(
        picture=picture["id"], box="5,5,20,20", files={"image": None, "mask": None}
    )
    assert np.array_equal(client.pixels(f"{results_of(again)}/1")[40:], view[40:])


@pytest.mark.parametrize("file_format", ["png", "jpg", "webp", "tiff"])
def test_a_download_is_upright_and_has_the_metadata(client, file_format):
    exif = Image.Exif()
    exif.update({0x0112: 6, 0x013B: "Ann"})
    image = ("phone.png", png(np.rot90(PHOTO), exif=exif))
    picture = client.post("/api/pictures", files={"image": image}).json()
    assert (picture["width"], picture["height"]) == (200, 150)
    assert client.pixels(f"/api/pictures/{picture['id']}/view", size=100).shape == (75, 100, 3)
    job = client.quick_job(picture=picture["id"], files={"image": None})
    for strip_metadata, artist in ((False, "Ann"), (True, None)):
        params = {"format": file_format, "strip_metadata": strip_metadata}
        answer = client.get(f"{results_of(job)}/1", params=params)
        assert answer.headers["content-disposition"].endswith(f"''phone-scenefill.{file_format}")
        with Image.open(io.BytesIO(answer.content)) as result:
            assert result.getexif().get(0x013B) == artist
            assert rms(np.array(result)[:70], PHOTO[:70]) < 3


@pytest.mark.parametrize(("channels", "depth"), [(1, np.uint16), (2, np.uint8), (4, np.uint16)])
def test_depth_and_transparency_are_kept(client, tmp_path, channels, depth):
    import imagecodecs

    pixels = np.dstack([PHOTO, ~HOLE * np.uint8(255)])[..., 4 - channels :].astype(depth)
    pixels = (pixels if channels > 1 else PHOTO[..., 0].astype(depth)) * (
        np.iinfo(depth).max // 255
    )
    files = {"image": imagecodecs.png_encode(pixels), "mask": png(HOLE) if channels == 1 else None}
    job = client.quick_job(files=files)
    assert job["picture"]["has_transparency"] == (channels > 1)
    (tmp_path / "result.png").write_bytes(client.get(f"{results_of(job)}/1").content)
    [expected] = scenefill.complete(pixels, HOLE if channels == 1 else None, method="patchmatch")
    assert np.array_equal(read_picture(tmp_path / "result.png").stacked().squeeze(), expected.image)


def test_every_option_reaches_the_query(client):
    sample = box_hole(PHOTO.shape, 0.5, 0, 1, 1)
    guide = np.zeros_like(PHOTO)
    guide[100:106, :, 0] = 255
    options = {"method": "transform", "transforms": "mirror", "seed": 3, "grow": 5, "top": 1}
    files = {"mask": png(~HOLE), "sample": png(sample), "guide": png(guide)}
    job = client.outcome(client.submit(files=files, invert_mask=True, **options))
    [expected] = scenefill.complete(PHOTO, HOLE, sample=sample, guide=guide, **options)
    assert np.array_equal(client.pixels(f"{results_of(job)}/1"), expected.image)
    paper = client.outcome(client.submit(preset="paper", keep_known=True, top=1, grow=0))
    assert np.array_equal(client.pixels(f"{results_of(paper)}/1")[~HOLE], PHOTO[~HOLE])


@pytest.mark.parametrize(
    ("fields", "status", "words"),
    [
        ({"files": {"image": ("a.jpg", b"words")}}, 422, "a.jpg: is not a picture"),
        ({"files": {"mask": ("m.png", b"words")}}, 422, "m.png: is not a picture"),
        ({"files": {"image": None}}, 422, "give either a file"),
        ({"files": {"image": None}, "picture": "0" * 16}, 404, "no such picture"),
        ({"files": {"image": png(np.zeros((6000, 6000), bool))}}, 413, "30 megapixels"),
        ({"box": "1,2,3,4"}, 422, "both mask and box"),
        ({"box": "1,2", "files": {"mask": None}}, 422, "box is '1,2'; give X,Y,W,H"),
        ({"top": 0}, 422, "top: "),
        ({"tops": 1}, 422, "tops: there is no such field"),
        ({"files": {"image": None}, "image": "photo.png"}, 422, "image: this is text"),
    ],
)
def test_a_bad_submission_is_refused_at_once(client, fields, status, words):
    answer = client.submit(**fields)
    assert (answer.status_code, words in answer.json()["detail"]) == (status, True), answer.text


@pytest.mark.parametrize(
    ("files", "error"),
    [
        ({"mask": ("m.png", png(HOLE & False))}, "m.png: the mask is empty"),
        ({"mask": ("m.png", png(HOLE[:99]))}, "m.png: the mask is 200×99"),
        (
            {"donors": ("d.png", png(landscape(7)))},
            "photo.png: no named photo shows the same place",
        ),
    ],
)
def test_a_failed_job_names_the_upload_and_no_path(tmp_path, files, error):
    with serving(tmp_path) as client:
        method = "same-place" if "donors" in files else "auto"
        job = client.outcome(client.submit(files=files, method=method))
        assert (job["state"], job["error"][: len(error)]) == ("failed", error)
        assert "--" not in job["error"]
        assert client.quick_job()["state"] == "done"


def test_without_a_database(tmp_path):
    with serving(tmp_path) as client:
        assert client.get("/health").json()["has_collection"] is False
        assert "needs a collection" in client.submit(method="scene").json()["detail"]
        job = client.outcome(client.submit())
        assert (
            job["results"][0]["donors"] == client.get(f"/api/jobs/{job['id']}/scenes").json() == []
        )
