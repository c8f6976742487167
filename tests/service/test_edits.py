"""Jobs that retarget, reshuffle and extend."""

import numpy as np
import pytest

import scenefill
from tests.pictures import png
from tests.services import HOLE, PHOTO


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
    assert np.array_equal(client.pixels(f"/api/jobs/{job['id']}/results/1"), expected.image)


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
