"""Jobs that retarget, reshuffle and extend."""

import numpy as np
import pytest

import scenefill
from scenefill.service.models import Step
from tests.images.test_words import REGIONS, tagged
from tests.pictures import box_hole, png
from tests.services import HOLE, PHOTO, serving


def test_retargeting_equals_the_function(client):
    files = {"mask": None, "protect": png(HOLE)}
    fields = {"size": "150x150", "protect_scale": 0.8, "lines": ["0,20,200,30,slope"], "top": 2}
    job = client.outcome(client.submit("/api/jobs/retarget", files=files, **fields))
    assert job["canvas"] == {"x": 25, "y": 0, "width": 150, "height": 150}
    same = {"protect": HOLE, "protect_scale": 0.8, "lines": [(0, 20, 200, 30, "slope")]}
    expected = scenefill.retarget(PHOTO, (150, 150), seed=1, **same)
    assert np.array_equal(client.pixels(f"/api/jobs/{job['id']}/results/2"), expected)
    assert client.post(f"/api/jobs/{job['id']}/refine", json={}).status_code == 422


def test_reshuffling_equals_the_function(client):
    fields = {"move": "-30,5", "start": "swap", "scale": "1,1.2", "seed": 4}
    job = client.outcome(client.submit("/api/jobs/reshuffle", **fields))
    expected = scenefill.reshuffle(PHOTO, HOLE, (-30, 5), start="swap", scale=(1, 1.2), seed=4)
    assert np.array_equal(client.pixels(f"/api/jobs/{job['id']}/results/1"), expected)


def test_extending_equals_the_function(client):
    job = client.quick_job(extend="10,20,0,5")
    assert job["canvas"] == {"x": -10, "y": -20, "width": 210, "height": 175}
    [expected] = scenefill.complete(PHOTO, HOLE, extend=(10, 20, 0, 5), method="patchmatch")
    best = client.pixels(f"/api/jobs/{job['id']}/results/{job['results'][0]['id']}")
    assert np.array_equal(best, expected.image)


@pytest.mark.parametrize(
    ("route", "fields", "status"),
    [
        ("", {"extend": "90000,90000,0,0"}, 413),
        ("", {"extend": "-1,0,0,0"}, 422),
        ("/retarget", {"size": "900x150", "files": {"mask": None}}, 422),
        ("/retarget", {"size": "90000x90000", "files": {"mask": None}}, 413),
        ("/retarget", {"size": "nanxinf", "files": {"mask": None}}, 422),
        ("/reshuffle", {"move": "0,0"}, 422),
    ],
)
def test_a_bad_edit_is_refused_at_once(client, route, fields, status):
    assert client.submit(f"/api/jobs{route}", **fields).status_code == status


def chain_of(client, count, image):
    """Fill one spot, and store that job again for each further edit, as the editor would."""
    storage, mask = client.service.storage, png(box_hole(image.shape, 0.5, 0.5, 0.55, 0.55))
    files = {"image": ("a.png", png(image)), "mask": mask}
    job = storage.job(client.quick_job(route="/page/jobs", files=files, top=1)["id"])
    folder, steps = storage.job_folder(job.id), [Step(job=job.id, result=1)]
    files = {file.name: file.read_bytes() for file in folder.iterdir() if file.stem != "record"}
    for number in range(1, count):
        storage.add(job.model_copy(update={"id": f"{number:016x}", "below": [*steps]}), files)
        steps.append(Step(job=f"{number:016x}", result=1))
    return job.picture.id, [f"{step.job}:{step.result}" for step in steps]


def test_a_long_chain_on_a_transparent_picture_downloads_after_a_restart(tmp_path):
    image = np.dstack([PHOTO, ~HOLE * np.uint8(255)])[::2, ::2].copy()
    with serving(tmp_path, no_models=True) as client:
        picture, steps = chain_of(client, 350, image)
        first = client.pixels(f"/page/pictures/{picture}/download", steps=steps[0])
    with serving(tmp_path, no_models=True) as client:
        last = client.pixels(f"/page/pictures/{picture}/download", steps=",".join(steps))
    assert (first != image).any() and np.array_equal(first[..., :3], last[..., :3])


def test_a_fill_in_an_opaque_part_keeps_the_transparency_elsewhere(client):
    alpha = ~box_hole(PHOTO.shape, 0, 0, 0.2, 0.2) * np.uint8(255)
    files = {"image": ("a.png", png(np.dstack([PHOTO, alpha])))}
    job = client.quick_job(route="/page/jobs", files=files, top=1, grow=0)
    got = client.pixels(f"/page/pictures/{job['picture']['id']}/download", steps=f"{job['id']}:1")
    assert np.array_equal(got[..., 3], alpha) and (got[HOLE, :3] != PHOTO[HOLE]).any()
    assert np.array_equal(got[~HOLE, :3], PHOTO[~HOLE])


def test_a_face_that_two_marks_cover_between_them_loses_its_tag(client, tmp_path):
    image = ("a.jpg", tagged(tmp_path, REGIONS["IPTC"]).read_bytes())
    steps, names = [], []
    for box in ("30,20,6,20", "40,20,6,20"):
        fields = {"box": box, "grow": 0, "top": 1, "below": ",".join(steps)}
        job = client.quick_job(route="/page/jobs", files={"image": image, "mask": None}, **fields)
        steps.append(f"{job['id']}:1")
        address = f"/page/pictures/{job['picture']['id']}/download"
        names.append(b">Ann<" in client.get(address, params={"steps": ",".join(steps)}).content)
    assert names == [True, False]


def test_a_stored_result_does_not_depend_on_how_its_hole_would_grow_today(client, monkeypatch):
    address = f"/api/jobs/{client.quick_job(top=1)['id']}/results/1"
    before = client.pixels(address)
    monkeypatch.setattr("scenefill.query.query.growth_of", lambda *_: 20)
    assert np.array_equal(client.pixels(address), before)
