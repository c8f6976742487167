import cv2
import numpy as np
import pytest

import scenefill
from scenefill import ScenefillError
from tests.pictures import box_hole, landscape, load, noise, periodic, rms, save

METHODS = ["offsets", "offsets-vote", "patchmatch", "transform"]
STEERED = [*METHODS, "layout"]
SHAPE = (160, 220)
HOLE = box_hole(SHAPE, 0.32, 0.38, 0.68, 0.62)


def filled(picture, method, hole=HOLE, **options):
    options |= {"grow": 0, "top": 1, "no_models": True}
    return scenefill.complete(picture, hole, method=method, **options)[0].image


def paper(seed=0):
    return noise((*SHAPE, 3), seed, 1) // 16 + 190


def line():
    return cv2.line(paper(), (0, 25), (220, 135), (30, 40, 120), 5, cv2.LINE_AA)


def bricks():
    rows, columns = np.indices(SHAPE)
    mortar = (rows % 14 < 2) | ((columns + rows // 14 % 2 * 15) % 30 < 2)
    return np.where(mortar[..., None], paper(), paper(1) - np.uint8((30, 120, 140)))


def windows():
    picture = paper()
    for y in (30, 80, 130):
        for x in (30, 82, 134, 186):
            cv2.circle(picture, (x, y), 15, (20, 60, 110), -1)
            cv2.line(picture, (x, y - 15), (x + 6, y + 15), (250, 220, 40), 2)
    return picture


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("draw", [line, bricks, windows])
def test_what_crosses_the_hole_is_restored(method, draw):
    picture = draw()
    wrong = np.abs(filled(picture, method).astype(int) - picture).max(axis=2) > 60
    # A patch is shorter than a brick, so patches alone may leave out a joint.
    assert wrong[HOLE].mean() < (0.01 if method == "patchmatch" else 0.002)


@pytest.mark.parametrize("method", [*STEERED, "auto"])
@pytest.mark.parametrize("box", [(0, 0, 1, 0.3), (0, 0, 0.06, 0.04)], ids=["side", "scrap"])
def test_the_sample_is_never_violated(method, box):
    """Only the sample has no red. Blending cannot add any, since the hole's outline has none."""
    picture, sample = noise((*SHAPE, 3)), box_hole(SHAPE, *box)
    picture[..., 0] = picture[..., 0] // 8 + 40
    picture[sample | box_hole(SHAPE, 0.3, 0.36, 0.7, 0.64), 0] = 0
    options = {"transforms": ["rotation"]} if method == "transform" else {}
    results = scenefill.complete(
        picture, HOLE, method=method, grow=0, top=3, sample=sample, **options
    )
    for result in results:
        assert result.image[HOLE][:, 0].max() <= 20


@pytest.mark.parametrize("method", STEERED)
def test_a_distant_sample_is_reached(method):
    picture = np.full((300, 900, 3), (20, 40, 220), np.uint8)
    picture[:, 800:] = (230, 200, 10)
    hole, sample = box_hole((300, 900), 0.4, 0.1, 0.6, 0.15), box_hole((300, 900), 0, 0.9, 1, 1)
    assert rms(filled(picture, method, hole, sample=sample)[hole], np.array((230, 200, 10))) < 10


@pytest.mark.parametrize("method", STEERED)
def test_a_stroke_steers_a_line(method):
    picture, guide = paper(), np.zeros((*SHAPE, 3), np.uint8)
    picture[77:84] = 30
    path = np.array([(0, 80), (86, 80), (110, 62), (134, 80), (220, 80)])
    stroke = cv2.polylines(guide, [path], False, (255, 0, 0), 3)[..., 0] > 0
    options = {"transforms": ["rotation"]} if method == "transform" else {}
    steered, plain = filled(picture, method, guide=guide, **options), filled(picture, method)
    assert steered[stroke].max() < 90 and plain[62, 110, 0] > 150
    assert steered[80, 105:116].min() > 150 > plain[80, 105:116].max()


@pytest.mark.parametrize("ground", ["black", "white", "transparency", "photo", "JPEG"])
def test_each_colour_has_its_own_source(tmp_path, ground):
    picture = paper()
    picture[10:40, 10:60], picture[120:150, 160:210] = (10, 90, 10), (90, 10, 10)
    guide = {"white": np.full_like(picture, 255), "photo": picture.copy()}.get(ground, 0 * picture)
    for colour, source, place in (
        ((255, 0, 0), (35, 25), (98, 70)),
        ((0, 0, 255), (185, 135), (122, 90)),
    ):
        for centre in (source, place):
            cv2.circle(guide, centre, 9, colour, -1)
    if ground == "transparency":
        guide = np.dstack([guide, guide.max(axis=2)])
    path = save(tmp_path / ("guide.jpg" if ground == "JPEG" else "guide.png"), guide)
    result = filled(picture, "patchmatch", guide=path)
    assert result[70, 98].argmax() == 1 and result[90, 122].argmax() == 0
    assert result[70, 98].max() < 140 and result[90, 122].max() < 140


def test_a_sample_or_stroke_with_no_source_is_refused():
    with pytest.raises(ScenefillError, match="the sample: marks no pixel outside the hole"):
        filled(paper(), "offsets", sample=HOLE)
    with pytest.raises(ScenefillError, match="the #00ff00 stroke covers nothing"):
        filled(paper(), "offsets", guide=HOLE[..., None] * np.uint8((0, 255, 0)))


@pytest.mark.parametrize("method", ["offsets", "offsets-vote", "patchmatch"])
def test_alternatives_differ_and_repeat_by_seed(method):
    def images(seed):
        results = scenefill.complete(
            landscape(1), box=(60, 70, 60, 50), method=method, top=4, seed=seed
        )
        return [result.image[70:120, 60:120] for result in results]

    first, again, other = images(0), images(0), images(1)
    assert len(first) == 4 and np.array_equal(first, again) and not np.array_equal(first, other)
    assert min(rms(a, b) for i, a in enumerate(first) for b in first[:i]) > 2


def test_equal_alternatives_are_one():
    assert len(scenefill.complete(periodic(SHAPE), HOLE, method="offsets", top=4)) == 1


def test_the_commands_controls(run, tmp_path):
    save(tmp_path / "a.png", line())
    save(tmp_path / "sample/a.png", box_hole(SHAPE, 0.7, 0, 1, 0.3))
    save(tmp_path / "guide.png", np.zeros(SHAPE, bool))
    line_ = "complete a.png --box 90,60,40,40 --sample sample --guide guide.png --out out"
    done = run(*line_.split(), "--method", "transform", "--transforms", "mirror,brightness")
    assert "no stroke enters the hole" in done.stderr
    assert load(tmp_path / "out/a/01.png")[70:90, 100:120].min() > 120


@pytest.mark.parametrize("seed", range(3))
def test_unlike_sides_of_a_hole_do_not_meet_in_a_straight_step(seed):
    picture = np.hstack([landscape(seed)[:, :100], landscape(seed + 50)[:, 100:]])
    hole = np.zeros(picture.shape[:2], bool)
    hole[:, 60:140] = True
    grey = filled(picture, "patchmatch", hole, no_models=True).mean(axis=2)
    steps = np.abs(np.diff(grey, axis=1)).mean(axis=0)
    assert steps[96:104].max() < 3 * np.median(steps)
