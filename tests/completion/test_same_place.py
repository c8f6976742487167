import cv2
import numpy as np
import pytest

import scenefill
from scenefill import ScenefillError
from tests.pictures import box_hole, load, noise, rms, save

SHAPE = (240, 320)
HOLE = box_hole(SHAPE, 0.35, 0.38, 0.65, 0.62)


def place(seed=0):
    return (noise((*SHAPE, 1), seed, 2) * 0.8 + noise((*SHAPE, 3), seed, 9) * 0.2).astype(np.uint8)


def with_object(picture):
    return cv2.circle(picture.copy(), (160, 120), 25, (250, 20, 20), -1)


def other_view(picture):
    """Darker, from another angle, and with some parallax that no homography explains."""
    rows, columns = np.indices(SHAPE, np.float32)
    bent = cv2.remap(picture, columns + 2 * np.sin(rows / 50), rows, cv2.INTER_CUBIC)
    turn = np.array([[1.05, 0.08, -22], [-0.05, 1.02, 9], [1e-4, 0, 1]])
    return (cv2.warpPerspective(bent, turn, SHAPE[::-1], flags=cv2.INTER_CUBIC) * 0.85).astype("u1")


@pytest.mark.parametrize("query", [with_object(place()), place()], ids=["object", "no object"])
def test_another_shot_restores_the_background(query):
    best, second = scenefill.complete(query, HOLE, donors=[place(1), other_view(place())], top=2)
    assert (best.method, best.source) == ("same-place", "donor 2")
    assert rms(best.image[HOLE], place()[HOLE]) < min(6, rms(second.image[HOLE], place()[HOLE]) / 2)


def test_a_wrong_match_is_refused():
    with pytest.raises(ScenefillError, match="no named photo shows the same place"):
        scenefill.complete(place(), HOLE, donors=[place(1)], method="same-place")


@pytest.mark.parametrize("method", ["auto", "scene"])
def test_the_object_is_not_brought_back(photos, tmp_path, method):
    query = with_object(place())
    save(tmp_path / "in/itself.png", query)
    save(tmp_path / "in/smaller copy.jpg", cv2.resize(query[10:, 20:], None, fx=0.8, fy=0.8))
    save(tmp_path / "in/other shot.png", other_view(query))
    scenefill.ingest_photos([tmp_path / "in", photos / "00.jpg"], tmp_path / "db")
    results = scenefill.complete(query, HOLE, db=tmp_path / "db", method=method, top=5)
    assert {result.source for result in results} <= {None, str(photos / "00.jpg")}


def test_a_shot_in_the_database_is_found(photos, tmp_path):
    shot = save(tmp_path / "in/shot.png", other_view(place()))
    scenefill.ingest_photos([photos, shot], tmp_path / "db")
    [result] = scenefill.complete(
        with_object(place()), HOLE, db=tmp_path / "db", method="same-place"
    )
    assert result.source == str(shot)


def test_the_command_takes_several_donors(run, tmp_path):
    for name, picture in {
        "a": with_object(place()),
        "b": place(1),
        "c": other_view(place()),
    }.items():
        save(tmp_path / f"{name}.png", picture)
    run(
        *["complete", "a.png", "--box", "125,85,70,70", "--donor", "b.png", "c.png", "--out", "out"]
    )
    assert rms(load(tmp_path / "out/a/01.png"), place()) < 3
    assert "same place" in (tmp_path / "out/a/index.html").read_text()
