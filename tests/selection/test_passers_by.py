"""Taking out passers-by with no mask."""

from pathlib import Path

import cv2
import numpy as np
import pytest

import scenefill
from scenefill import ScenefillError
from scenefill.arrays import Box
from scenefill.examples import CAMPUS
from scenefill.images.parts import Part
from scenefill.images.regions import dilate
from scenefill.methods.same_place.keypoints import PlaceFinder
from scenefill.pipeline import complete_query
from scenefill.selection.passers_by import passers_by_in
from scenefill.selection.views import view_of
from scenefill.settings import Inputs, Settings
from tests.pictures import box_hole, crowded_place, landscape, load, rms, save, with_a_real_man

PHOTO, SHOT, TRUTH, FIGURES = crowded_place()
EXAMPLES = Path(__file__).parents[2] / "docs/examples"
BOTH = FIGURES[0] | FIGURES[1]


def test_all_that_no_other_shot_has_goes_and_a_notice_says_so(caplog):
    best, *_ = scenefill.complete(PHOTO, donors=[SHOT], passers_by=True)
    assert best.method == "same-place" and rms(best.image[BOTH], TRUTH[BOTH]) < 5
    assert np.array_equal(best.image[~dilate(BOTH, 14)], PHOTO[~dilate(BOTH, 14)])
    assert "2 passers-by" in caplog.text


def test_a_friend_who_is_in_another_shot_stays():
    friend = SHOT.copy()
    friend[np.roll(FIGURES[1], (-20, -30), (0, 1))] = (27, 27, 198)
    best, *_ = scenefill.complete(PHOTO, donors=[SHOT, friend], passers_by=True)
    assert np.array_equal(best.image[FIGURES[1]], PHOTO[FIGURES[1]])
    assert rms(best.image[FIGURES[0]], TRUTH[FIGURES[0]]) < 5


def changed_by(photo, shots, **options):
    [best] = scenefill.complete(photo, donors=shots, passers_by=True, top=1, **options)
    return (best.image != photo).any(axis=2)


def test_one_shot_with_a_likeness_in_the_same_place_is_outvoted():
    busy = SHOT.copy()
    busy[np.roll(FIGURES[1], (-20, -30), (0, 1))] = (27, 27, 198)
    shots = [SHOT, busy, np.uint8(0.8 * TRUTH[10:, 10:])]
    assert changed_by(PHOTO, shots, no_models=True)[BOTH].all()


@pytest.mark.parametrize(
    "edit",
    [
        lambda photo: np.uint8((255 * (photo / 255) ** 0.7 * (1, 0.95, 0.8)).clip(0, 255)),
        lambda photo: cv2.resize(photo[30:, 20:], None, fx=0.9, fy=0.9),
        lambda photo: cv2.cvtColor(photo, cv2.COLOR_RGB2GRAY),
    ],
    ids=["warmer", "cropped", "grey"],
)
def test_an_edit_of_the_photo_is_no_other_shot(edit):
    options = {"donors": [edit(PHOTO), SHOT], "no_models": True}
    [best] = scenefill.complete(PHOTO, passers_by=True, top=1, **options)
    assert rms(best.image[BOTH], TRUTH[BOTH]) < 5


def test_a_faint_shadow_goes_with_its_owner_and_a_change_of_light_stays():
    shadow, cloud = box_hole(BOTH.shape, 0.7, 0.58, 0.75, 0.7), np.linspace(0.8, 1, 320)[:, None]
    photo = np.uint8(PHOTO * np.where(shadow[..., None], 0.8, 1) * cloud)
    changed = changed_by(photo, [SHOT], no_models=True)
    assert changed[shadow].mean() > 0.95 and not changed[~dilate(BOTH | shadow, 16)].any()


def test_what_somebody_holds_has_no_outline_of_its_own():
    photo, (rows, columns) = PHOTO.copy(), np.nonzero(FIGURES[0])
    y, x = rows[columns.argmax()], columns.max() + 1
    photo[y - 7 : y + 7, x : x + 18] = (0, 255, 0)
    matches = PlaceFinder(photo, np.zeros_like(BOTH)).common_points(SHOT)
    view = view_of(photo, SHOT, matches, has_model=False)
    frame = Box(0, 0, *BOTH.shape)
    found = passers_by_in(photo, [view], [Part.of(each, frame) for each in FIGURES])
    [holder] = [each.within(frame) for each in found if each.within(frame)[y, x + 15]]
    assert len(found) == 2 and holder[FIGURES[0]].all()


def test_keep_spares_a_passer_by():
    changed = changed_by(PHOTO, [SHOT], keep=[(92, 140)], no_models=True)
    assert changed[FIGURES[1]].all() and not changed[FIGURES[0]].any()


@pytest.mark.slow
def test_a_real_walker_goes_whole_and_those_who_stand_still_stay(large_models):
    campus = load(CAMPUS)
    (photo, man), (shot, _) = (with_a_real_man(campus, campus, x, 350) for x in (700, 730))
    changed = changed_by(photo, [shot[8:, 6:]])
    assert changed[man].all() and not changed[~dilate(man, 40)].any()


def test_near_things_stay_though_the_camera_has_moved():
    """The two shots of the garage are a stereo pair, so handlebars and shelves lie apart."""
    photo, shot = (
        EXAMPLES / "holiday" / name for name in ("to-clean/garage.jpg", "garage-again.jpg")
    )
    man = load(EXAMPLES / "masks/garage.png").reshape(*load(photo).shape[:2], -1)[..., 0] > 127
    [best] = scenefill.complete(photo, donors=[shot], passers_by=True, top=1)
    changed = (best.image != load(photo)).any(axis=2)
    assert changed[man].mean() > 0.95 and not changed[~dilate(man, 30)].any()
    assert best.method == "same-place"  # though little but the motorcycle surrounds him


def test_a_thing_of_no_kind_goes_from_before_a_parked_vehicle(dinov2):
    garage = load(EXAMPLES / "holiday/garage-again.jpg")
    crate = box_hole(garage.shape, 0.3, 0.45, 0.55, 0.55)
    changed = changed_by(np.where(crate[..., None], np.uint8((30, 190, 60)), garage), [garage[9:]])
    assert changed[crate].all() and not changed[~dilate(crate, 30)].any()


def test_a_batch_finds_shots_in_the_collection_and_refuses_a_photo_with_none(run, tmp_path):
    for name, picture in (("a", PHOTO), ("b", SHOT), ("c", landscape(1))):
        save(tmp_path / f"in/{name}.png", picture)
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    line = ("complete", "in", "--passers-by", "--db", "db", "--top", 1, "--workers", 0)
    errors = run(*line, "--export", "done", status=1).stderr
    assert "Failed in/c.png: no other shot shows this place" in errors
    assert sorted(path.name for path in (tmp_path / "done").iterdir()) == [
        "a.png",
        "b.png",
        "credits.csv",
    ]


@pytest.mark.parametrize(
    ("photo", "options", "words"),
    [
        (PHOTO, {}, "needs other shots"),
        (PHOTO, {"donors": [SHOT], "mask": BOTH}, "finds the hole itself"),
        (PHOTO, {"donors": [PHOTO, landscape(1)]}, "no other shot shows this place"),
        (TRUTH, {"donors": [SHOT]}, "holds nothing that its other shots lack"),
    ],
)
def test_what_cannot_be_done_is_refused_in_one_line(photo, options, words):
    with pytest.raises(ScenefillError, match=words):
        scenefill.complete(photo, passers_by=True, **options)


def test_what_a_person_points_at_is_not_put_back_from_another_shot():
    shot = cv2.warpAffine(TRUTH, cv2.getRotationMatrix2D((160, 120), 4, 1), (320, 240))
    for must_change in (False, True):
        ranking = complete_query(
            Inputs(TRUTH, FIGURES[0], donors=(shot,)), Settings(must_change=must_change)
        )
        assert (ranking.results[0].draft.method == "same-place") != must_change
