import json
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenefill
from scenefill import ScenefillError
from scenefill.examples import CAMPUS
from scenefill.methods.same_place.strangers import Things, strangers_in
from tests.pictures import box_hole, landscape, load, noise, rms, save, with_a_real_man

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


def with_passer_by(picture, x, colour=(20, 30, 240)):
    """Something of no known kind, which crosses the hole's outline."""
    return cv2.ellipse(picture.copy(), (x, 125), (22, 38), 0, 0, 360, colour, -1)


def has_a_stranger(image):
    return np.ptp(image[HOLE].astype(int), axis=1).max() > 110


def record_of(folder):
    return json.loads((folder / "array/results.json").read_text())


def test_a_passer_by_in_the_only_shot_is_left_out_and_the_reason_says_how_much(tmp_path):
    shot = other_view(with_passer_by(place(), 125))
    best = scenefill.complete(with_object(place()), HOLE, donors=[shot], out=tmp_path)[0]
    clear = HOLE & (np.arange(320) > 165)
    assert best.method == "same-place" and not has_a_stranger(best.image)
    assert rms(best.image[clear], place()[clear]) < 6
    percent = int(re.match(r"(\d+)% of the hole", record_of(tmp_path)["reason"])[1])
    assert 45 < percent < 75


def test_two_shots_each_give_what_the_other_hides_and_both_are_credited(tmp_path):
    shots = [other_view(with_passer_by(place(), 118)), with_passer_by(place(), 202, (0, 220, 0))]
    best = scenefill.complete(with_object(place()), HOLE, donors=shots, out=tmp_path)[0]
    assert not has_a_stranger(best.image) and rms(best.image[HOLE], place()[HOLE]) < 5
    record = record_of(tmp_path)
    first = record["results"][0]
    assert {each["source"] for each in (first, *first["other_donors"])} == {"donor 1", "donor 2"}
    assert record["reason"].startswith("All of the hole comes from 2 other shots")


@pytest.mark.parametrize("clean_shots", [1, 2])
def test_something_wholly_behind_the_hole_in_one_shot_is_outvoted(clean_shots):
    with_ball = cv2.circle(place(), (160, 120), 14, (20, 230, 20), -1)
    shots = [with_ball, other_view(place()), other_view(place())[10:, 15:]][: clean_shots + 1]
    best = scenefill.complete(place() * ~HOLE[..., None], HOLE, donors=shots)[0]
    assert not has_a_stranger(best.image)


def test_a_real_person_who_stands_wholly_behind_the_hole_in_the_only_shot_is_left_out(dinov2):
    campus = load(CAMPUS)
    shot, man = with_a_real_man(campus, campus, 700, 360)
    options = {"box": (655, 290, 90, 140), "method": "same-place"}
    [best] = scenefill.complete(campus, donors=[shot[8:, 6:]], **options)
    assert campus[man].min() > 100 and best.image[man].min() > 100


def test_a_friend_half_behind_the_hole_gets_his_head_back_though_he_has_stirred(dinov2):
    campus = load(CAMPUS)
    photo, _ = with_a_real_man(campus, campus, 700, 360)
    shot, _ = with_a_real_man(campus, campus, 705, 363)
    photo[275:335, 660:740] = (250, 20, 20)
    options = {"box": (655, 270, 90, 70), "method": "same-place"}
    [best] = scenefill.complete(photo, donors=[shot[8:, 6:]], **options)
    assert best.image[305:325, 690:720].min() < 50 and campus[305:325, 690:720].min() > 100


@pytest.mark.parametrize(("odds", "is_stranger"), [(100, False), (30, True)])
def test_a_half_hidden_friend_need_only_be_possible_in_the_photo(odds, is_stranger):
    friend = box_hole(SHAPE, 0.5, 0.45, 0.9, 0.55)
    maps = [np.dstack([friend * each, 0 * friend, 0 * friend]).astype("u1") for each in (odds, 255)]
    context = SimpleNamespace(srgb=place(), hole=HOLE, frame=SHAPE)
    found = strangers_in(context, place(), Things(*maps), np.ones(SHAPE, bool), is_alike=True)
    assert found[friend].mean() == is_stranger


def test_a_sky_and_a_wall_each_get_their_own_light():
    sky = np.arange(240)[:, None, None] < 110
    detail = place() * np.where(sky, 0.3, 0.6)
    truth = np.uint8(detail + np.where(sky, (60, 110, 175), (100, 70, 20)))
    overcast = np.uint8(np.where(sky, detail + 175, 0.6 * detail + (30, 30, 40)))
    [best] = scenefill.complete(truth, HOLE, donors=[other_view(overcast)], method="same-place")
    rows = np.abs(np.arange(240) - 110)[:, None] > 4
    assert rms(best.image[HOLE & rows], truth[HOLE & rows]) < 6


def test_ground_that_does_not_line_up_in_other_light_is_not_taken(tmp_path):
    shot = np.vstack([place()[:125], place(1)[125:]]) // 4 * 3 + noise((*SHAPE, 3), 5, 3) // 4
    [best] = scenefill.complete(place(), HOLE, donors=[shot], method="same-place", out=tmp_path)
    wall, ground = np.s_[88:112, 125:195, 1], np.s_[135:152, 125:195, 1]
    assert np.corrcoef(best.image[wall].ravel(), place()[wall].ravel())[0, 1] > 0.9
    assert np.corrcoef(best.image[ground].ravel(), shot[ground].ravel())[0, 1] < 0.4
    assert 35 < int(re.match(r"(\d+)% of the hole", record_of(tmp_path)["reason"])[1]) < 75


@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.9, 0.78)], ids=["grey", "sepia"])
def test_a_toned_photo_keeps_its_tones_whatever_the_donors_have(photos, tmp_path, tint):
    def toned(picture):
        return np.uint8(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)[..., None] * np.array(tint))

    colourful = place() // 2 + noise((*SHAPE, 3), 3, 6) // 2
    scenefill.ingest_photos([photos / "00.jpg", photos / "01.jpg"], tmp_path / "db")
    query = toned(colourful)
    [shot] = scenefill.complete(query, HOLE, method="same-place", donors=[other_view(colourful)])
    assert rms(shot.image[HOLE], query[HOLE]) < 5
    for result in (shot, *scenefill.complete(query, HOLE, method="scene", db=tmp_path / "db")):
        assert np.abs(result.image[HOLE] - result.image[HOLE][:, :1] * np.array(tint)).max() < 8


def test_a_shot_without_the_photos_colours_is_not_called_convincing(tmp_path):
    colourful = place() // 2 + noise((*SHAPE, 3), 3, 6) // 2
    shot = cv2.cvtColor(other_view(colourful), cv2.COLOR_RGB2GRAY)
    options = {"donors": [shot], "method": "same-place", "out": tmp_path}
    [result] = scenefill.complete(colourful, HOLE, **options)
    assert not result.convincing and "no colour" in record_of(tmp_path)["reason"]


def test_a_friend_beside_the_hole_is_no_occluder_of_the_shot():
    query = cv2.rectangle(with_object(place()), (90, 80), (121, 160), (20, 30, 240), -1)
    best = scenefill.complete(query, HOLE, donors=[other_view(place())], grow=0)[0]
    assert best.terms["same place"] == pytest.approx(-30)


def test_a_neighbouring_frame_gives_the_part_of_a_border_that_it_shows():
    whole = place()
    best = scenefill.complete(whole[:, :240], extend=(0, 0, 80, 0), donors=[whole[:, 60:290]])[0]
    assert best.method == "same-place" and rms(best.image[:, :280], whole[:, :280]) < 2
    assert best.image[:, 295:].std() > 0.5 * whole.std()


def test_another_exposure_and_white_balance_are_matched():
    shot = (255 * (other_view(place()) / 255) ** 1.4 * (1.1, 1, 0.75)).astype(np.uint8)
    best = scenefill.complete(with_object(place()), HOLE, donors=[shot])[0]
    assert rms(best.image[HOLE], place()[HOLE]) < 6
    contrast = best.image[HOLE].std(axis=0) / place()[HOLE].std(axis=0)
    assert contrast == pytest.approx(1, abs=0.1)  # the shot's blue has less than three quarters


def test_a_grid_under_parallax_keeps_its_lines_straight():
    """A wall meets a floor behind the hole, and the floor slides sideways in the other shot."""
    truth = (noise((480, 640, 1), 3, 2) // 2 + 110).repeat(3, axis=2)
    lines = np.arange(20, 640, 40)
    truth[:, np.add.outer(lines, (-1, 0, 1))] = truth[np.add.outer(lines[:12], (-1, 0, 1))] = 0
    rows, columns = np.indices((480, 640), np.float32)
    slid = columns + 9.3 + 0.09 * (rows - 240).clip(min=0)
    shot = cv2.remap(truth, slid, 1.02 * rows - 4, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)
    hole = box_hole(truth.shape, 0.27, 0.38, 0.75, 0.62)
    best = scenefill.complete(truth * ~hole[..., None], hole, donors=[shot], grow=0)[0]
    assert best.method == "same-place"
    darkness, steps = (70 - best.image[..., 0].astype(float)).clip(min=0), np.arange(-6, 7)
    for picture in (darkness, darkness.T):
        along = [n for n in range(130, 400) if np.abs(lines - n).min() > 4]
        for line in lines[3:10]:
            profiles = picture[along][:, line + steps]
            assert np.abs(profiles @ steps / profiles.sum(axis=1)).max() < 1


def test_a_near_sill_with_no_corners_is_joined_by_its_edges():
    def view(slope):
        picture = np.full((480, 640, 3), 150, np.uint8)
        picture[:200] = noise((200, 640, 1), 3, 2)
        rows, columns = np.indices((480, 640))
        height = rows - 300 - slope * (columns - 200)
        picture[np.abs(height) < 40], picture[np.abs(height + 20) < 20] = 60, 240
        return cv2.GaussianBlur(picture, (0, 0), 0.7)

    truth, hole = view(0.1), box_hole((480, 640), 0.45, 0.38, 0.85, 0.62)
    options = {"donors": [view(0.05)[6:, 9:]], "method": "same-place", "grow": 0}
    [best] = scenefill.complete(truth * ~hole[..., None], hole, **options)
    assert rms(best.image[hole], truth[hole]) < 10


@pytest.mark.parametrize(
    ("shot", "why"),
    [
        (place(1), "has too few points in common"),
        (place()[:, :115], "does not show what lies behind the hole"),
        (with_object(place()), "still shows what was removed"),
    ],
)
def test_a_named_donor_that_is_refused_is_told_why(tmp_path, shot, why):
    scenefill.complete(with_object(place()), HOLE, donors=[shot, other_view(place())], out=tmp_path)
    assert f"Note: donor 1 {why}" in record_of(tmp_path)["reason"]


@pytest.mark.parametrize(("size", "step"), [((128, 128), 1), ((256, 130), 1), ((170, 128), -1)])
def test_a_small_squashed_or_mirrored_copy_brings_nothing_back(photos, tmp_path, size, step):
    query = cv2.circle(landscape(77, (600, 800)), (560, 300), 150, (250, 20, 20), -1)
    save(tmp_path / "copy.jpg", cv2.resize(query[:, ::step], size, interpolation=cv2.INTER_AREA))
    scenefill.ingest_photos([tmp_path / "copy.jpg", photos / "00.jpg"], tmp_path / "db")
    results = scenefill.complete(query, box=(400, 0, 400, 600), db=tmp_path / "db", method="scene")
    assert [result.source for result in results] == [str(photos / "00.jpg")]


@pytest.mark.parametrize("how", ["named", "ingested", "in an archive", "changed since"])
def test_a_large_photo_gets_the_finest_detail_of_the_original(tmp_path, how):
    def finest(picture):
        values = picture[..., 1].astype(np.float32)
        return (values - cv2.GaussianBlur(values, (0, 0), 1))[hole]

    shape = (700, 2600)
    truth = (
        cv2.resize(noise((175, 650, 3), 1, 2), shape[::-1]) // 4 * 3
        + noise((*shape, 1), 2, 0.7) // 4
    )
    turn = np.array([[1.01, 0.02, -31.3], [-0.01, 0.99, 17.6], [2e-6, 0, 1]])
    shot = save(
        tmp_path / "a.bmp", cv2.warpPerspective(truth, turn, shape[::-1], flags=cv2.INTER_LANCZOS4)
    )
    hole, source = box_hole(shape, 0.35, 0.45, 0.65, 0.55), {"donors": [shot]}
    if how == "in an archive":
        shot = Path(shutil.make_archive(tmp_path / "trip", "zip", tmp_path, shot.name))
    if how != "named":
        scenefill.ingest_photos(shot, tmp_path / "db")
        source = {"db": tmp_path / "db"}
    if how == "changed since":
        shot.write_bytes(shot.read_bytes() + b"\0")
    query = truth * ~hole[..., None]
    [best] = scenefill.complete(query, hole, method="same-place", out=tmp_path, **source)
    has_original = np.corrcoef(finest(best.image), finest(truth))[0, 1] > 0.8
    assert has_original == (how != "changed since")
    assert has_original != ("its reduced copy was used" in record_of(tmp_path)["reason"])


@settings(max_examples=12)
@given(
    seed=st.integers(0, 99),
    shape=st.tuples(st.integers(40, 240), st.integers(60, 320)),
    channels=st.integers(1, 4),
    deep=st.booleans(),
    blur=st.sampled_from([0.5, 4, 20]),
    level=st.integers(130, 240),
)
def test_any_hole_in_any_picture_is_filled_and_nothing_else_changes(
    seed, shape, channels, deep, blur, level
):
    scene = place(seed)[: shape[0], : shape[1]] // 2 + 100
    colour = scene if channels > 2 else cv2.cvtColor(scene, cv2.COLOR_RGB2GRAY)
    picture = np.dstack([colour, np.full(shape, 255, np.uint8)]) if channels % 2 == 0 else colour
    picture, hole = picture * np.uint16(257) if deep else picture, noise(shape, seed, blur) > level
    shots = [other_view(with_passer_by(place(seed), 60)), place(seed)[20:, 30:]]
    query = (picture.T * ~hole.T).T
    for result in scenefill.complete(query, hole, donors=shots, grow=0, top=3):
        assert (result.image.shape, result.image.dtype) == (picture.shape, picture.dtype)
        assert (result.image[~hole] == picture[~hole]).all()
        assert np.atleast_3d(result.image)[hole][:, 0].min() > 0


def test_far_apart_parts_are_restored_where_a_shot_shows_them(tmp_path):
    seen, unseen = box_hole(SHAPE, 0.4, 0.2, 0.6, 0.3), box_hole(SHAPE, 0.4, 0.85, 0.6, 0.95)
    query = place() * ~(seen | unseen)[..., None]
    best = scenefill.complete(query, seen | unseen, donors=[place()[:, :220]], out=tmp_path)[0]
    assert rms(best.image[seen], place()[seen]) < 2 and best.image[unseen].min() > 0
    assert re.match("(49|50)% of the hole", record_of(tmp_path)["reason"])
