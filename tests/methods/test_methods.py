import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenefill
from scenefill.examples import CAMPUS
from scenefill.images.regions import distance_to
from scenefill.images.resizing import resize
from scenefill.methods.table import method_names
from scenefill.query.context import reach_in
from tests.pictures import box_hole, landscape, load, noise, periodic, rms, save

METHODS = [method for method in method_names() if method != "same-place"]
FAMILIES = {"auto": 10, "transform": 1}  # `auto` runs all the other methods, so look at many
MARKER = (255, 0, 255)


def holes(shape):
    rows, columns = np.indices(shape)
    rng = np.random.default_rng(0)
    return {
        "one pixel": (rows == shape[0] // 2) & (columns == shape[1] // 3),
        "scratch": rows == columns * shape[0] // shape[1],
        "specks": rng.random(shape) < 0.01,
        "sieve": (rows + columns) % 2 == 0,
        "far apart": box_hole(shape, 0.1, 0.1, 0.2, 0.2) | box_hole(shape, 0.7, 0.8, 0.9, 0.9),
        "corner": box_hole(shape, 0, 0, 0.4, 0.4),
        "side": box_hole(shape, 0, 0.7, 1, 1),
        "ring": ~box_hole(shape, 0.15, 0.15, 0.85, 0.85),
        "80% inside": box_hole(shape, 0.09, 0.07, 0.97, 0.97),
        "80% below": box_hole(shape, 0.2, 0, 1, 1),
    }


def options_for(method):
    """Left to itself, `transform` would mostly hand these pictures to `patchmatch`."""
    return {
        "method": method,
        "grow": 0,
        "transforms": ["mirror"] if method == "transform" else None,
    }


def assert_filled(picture, hole, completions):
    """The picture's values all lie well above black, which is what an unfilled pixel would be."""
    assert completions
    beyond = distance_to(hole) > reach_in(hole.shape)
    for completion in completions:
        image = completion.image
        assert (image.shape, image.dtype) == (picture.shape, picture.dtype)
        assert np.isfinite(completion.score)
        assert (image[beyond] == picture[beyond]).all()
        colour = np.atleast_3d(image)[..., : 3 if np.atleast_3d(image).shape[2] > 2 else 1]
        assert colour[hole].max(axis=1).min() > 0


@pytest.mark.parametrize(("method", "top"), FAMILIES.items())
@pytest.mark.parametrize("name", holes((12, 16)))
@pytest.mark.parametrize("shape", [(12, 16), (48, 64)])
def test_any_hole_is_filled(database, method, top, name, shape):
    picture, hole = landscape(100, shape) // 2 + 120, holes(shape)[name]
    results = scenefill.complete(picture, hole, db=database, top=top, **options_for(method))
    assert_filled(picture, hole, results)


@pytest.mark.parametrize(("method", "top"), FAMILIES.items())
@pytest.mark.parametrize("name", ["one pixel", "sieve", "far apart", "ring"])
@pytest.mark.slow
def test_any_hole_is_filled_above_the_working_size(database, method, top, name):
    picture, hole = landscape(100, (71, 1053)) // 2 + 120, holes((71, 1053))[name]
    results = scenefill.complete(picture, hole, db=database, top=top, **options_for(method))
    assert_filled(picture, hole, results)


@given(
    shape=st.tuples(st.integers(2, 90), st.integers(2, 90)),
    channels=st.integers(1, 4),
    deep=st.booleans(),
    method=st.sampled_from(METHODS),
    blur=st.sampled_from([0.3, 2, 10]),
    level=st.integers(40, 240),
)
def test_any_picture_is_filled_and_left_unchanged(
    database, shape, channels, deep, method, blur, level
):
    picture = noise((*shape, channels), level) // 4 + 170
    picture = picture[..., 0] if channels == 1 else picture
    picture = picture * np.uint16(256) + 77 if deep else picture
    hole = noise(shape, level, blur) > level
    picture.flags.writeable = hole.flags.writeable = False
    results = scenefill.complete(picture, hole, db=database, top=1, **options_for(method))
    assert_filled(picture, hole, results)


@pytest.mark.parametrize(
    ("method", "shape"), [("auto", (75, 100)), ("auto", (60, 1100)), ("transform", (75, 100))]
)
def test_results_do_not_depend_on_what_the_hole_holds(database, method, shape):
    picture, hole = landscape(100, shape), box_hole(shape)
    painted = np.where(hole[..., None], np.uint8(MARKER), picture)
    first, second = (
        scenefill.complete(image, hole, db=database, top=FAMILIES[method], **options_for(method))
        for image in (picture, painted)
    )
    for one, other in zip(first, second, strict=True):
        assert (one.source, one.score) == (other.source, other.score)
        assert (one.image == other.image).all()


def test_twenty_distinct_completions_best_first(database, query):
    results = scenefill.complete(*query, db=database, method="scene")
    assert len({r.source for r in results}) == len({r.image.tobytes() for r in results}) == 20
    assert [r.score for r in results] == sorted(r.score for r in results)


def test_copies_of_one_donor_are_one_choice(tmp_path, query):
    for step in (0, 2):  # too far apart to be duplicates
        save(tmp_path / f"in/{step}.png", landscape(1) // 2 + step)
    save(tmp_path / "in/other.jpg", landscape(2))
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").added == 3
    assert len(scenefill.complete(*query, db=tmp_path / "db", method="scene")) == 2


def test_a_darker_shot_restores_the_truth(database, photos):
    truth = load(photos / "03.jpg")
    truth = (truth.astype(int) + 12).clip(0, 255).astype(np.uint8)
    hole = box_hole(truth.shape, 0.3, 0.3, 0.7, 0.6)
    best = scenefill.complete(truth * ~hole[..., None], hole, db=database, preset="paper", top=1)[0]
    assert best.source.endswith("03.jpg") and rms(best.image[hole], truth[hole]) < 2


def test_far_apart_parts_each_get_their_own_donor(database, photos):
    left, right = load(photos / "03.jpg"), load(photos / "06.jpg")
    truth = np.hstack([left[:, :100], right[:, 100:]])
    hole = box_hole(truth.shape, 0.6, 0.1, 0.8, 0.25) | box_hole(truth.shape, 0.6, 0.75, 0.8, 0.9)
    best = scenefill.complete(truth * ~hole[..., None], hole, db=database, preset="paper", top=1)[0]
    assert rms(best.image[hole], truth[hole]) < 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_a_large_fill_is_as_sharp_as_its_photo(database, method):
    def fine_detail(pixels):
        return np.abs(np.diff(pixels[900:1150, 700:1100].astype(int), axis=1)).mean()

    grain = noise((1500, 2000, 1), blur=0.7) // 4
    picture = resize(landscape(100), (1500, 2000)) // 4 * 3 + grain
    result = scenefill.complete(
        picture, box_hole(picture.shape), db=database, top=1, **options_for(method)
    )
    assert 0.7 < fine_detail(result[0].image) / fine_detail(picture) < 1.4


def test_auto_puts_texture_first_and_keeps_a_scene_on_the_page(database, tmp_path):
    results = scenefill.complete(periodic(), box=(60, 50, 60, 50), db=database, out=tmp_path, top=3)
    reason = json.loads((tmp_path / "array/results.json").read_text())["reason"]
    assert results[0].source is None and results[-1].method == "scene"
    assert "the photo itself" in reason and "nothing close" in reason


def test_auto_puts_a_close_scene_first_in_a_deep_hole(database, tmp_path):
    picture = landscape(3) * (np.arange(200) < 130)[:, None]
    options = {"box": (130, 0, 70, 150), "db": database, "out": tmp_path, "top": 1}
    assert scenefill.complete(picture, **options)[0].source.endswith("03.jpg")
    assert scenefill.complete(picture, method="scene", **options)[0].source.endswith("03.jpg")
    [first] = json.loads((tmp_path / "array/results.json").read_text())["results"]
    assert first["placement"]["mirrored"] is False


def test_auto_keeps_to_the_photo_where_a_deep_hole_lies_in_one_texture(database):
    results = scenefill.complete(periodic((150, 200)), box=(0, 80, 200, 70), db=database, top=2)
    assert results[0].source is None and results[1].method == "scene"


@pytest.mark.parametrize("shape", [(150, 200), (200, 1300)])
def test_a_collar_carries_the_photos_own_pattern_into_the_hole(database, shape):
    rows = np.where(np.arange(shape[0]) % 16 < 8, 40, 220).astype(np.uint8)
    picture = np.broadcast_to(rows[:, None, None], (*shape, 3)).copy()
    picture[:, :10] = (200, 40, 40)  # or the donors would be turned grey
    hole = box_hole(shape, 0.2, 0.4, 0.8, 0.6)
    rim, core = hole & (distance_to(~hole) < 4), distance_to(~hole) > 0.8 * distance_to(~hole).max()
    [collared], [plain] = (
        scenefill.complete(picture, hole, db=database, top=1, grow=0, keep_known=True, **options)
        for options in ({"method": "scene"}, {"preset": "paper"})
    )
    assert rms(collared.image[rim], picture[rim]) < rms(plain.image[rim], picture[rim]) / 3
    assert rms(collared.image[core], picture[core]) > 20
    assert (collared.image[~hole] == picture[~hole]).all()


def test_keep_known_changes_nothing_outside_the_hole(database):
    picture, hole = landscape(100), box_hole((150, 200))
    for keep_known in (False, True):
        options = {"preset": "paper", "grow": 0, "top": 3, "keep_known": keep_known}
        results = scenefill.complete(picture, hole, db=database, **options)
        assert all((r.image[~hole] == picture[~hole]).all() == keep_known for r in results)
        assert list(results[0].terms) == ["scene", "context", "texture", "seam"]


def test_a_fill_that_copies_a_person_is_marked_down(dinov2):
    picture = load(CAMPUS)[235:365, 520:760]
    sample = box_hole(picture.shape, 0.15, 0.34, 0.7, 0.47)
    [cloned], [plain] = (
        scenefill.complete(picture, box=(135, 50, 30, 40), method="offsets", sample=each)
        for each in (sample, box_hole(picture.shape, 0, 0.55, 1, 1))
    )
    assert cloned.terms["repetition"] > 0.2 and plain.terms["repetition"] == 0
