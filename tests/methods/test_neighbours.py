"""A hole is filled with background, and not with the people beside it."""

from dataclasses import replace

import numpy as np
import pytest

import scenefill
from scenefill.arrays import Box
from scenefill.blend.seams import close_seams, steps_around
from scenefill.examples import CAMPUS
from scenefill.images.changes import changed
from scenefill.images.parts import Part
from scenefill.methods.patchmatch import fill_by_patchmatch
from scenefill.methods.retouching import retouched
from scenefill.patches.behind import behind, in_front
from scenefill.patches.crop import Crop
from scenefill.pipeline import load as load_inputs
from scenefill.pipeline import quick_fill
from scenefill.query.neighbours import Neighbours
from scenefill.query.progress import Progress
from scenefill.query.run import Run
from scenefill.query.workers import InThisThread
from scenefill.settings import Inputs, Settings
from tests.pictures import box_hole, load, noise

pytestmark = pytest.mark.usefixtures("dinov2")

PATH = np.s_[235:365, 520:760]  # the big man in his dark clothes, on a pale path
BESIDE = (104, 35, 50, 50)  # a hole that slices his coat, as left, top, width and height


def dark_share(picture, left, top, width, height):
    """The first columns close his outline, which a fill may draw a little wider than it was."""
    return (picture[top : top + height, left + 14 : left + width].max(axis=2) < 80).mean()


@pytest.mark.parametrize("method", ["auto", "patchmatch", "offsets", "offsets-vote", "transform"])
def test_no_part_of_a_person_beside_the_hole_is_in_the_fill(method):
    photo = load(CAMPUS)[PATH]
    best = scenefill.complete(photo, box=BESIDE, method=method, grow=0)[0].image
    assert dark_share(best, *BESIDE) == 0
    assert np.array_equal(best[:, :104], photo[:, :104])


def test_without_the_models_he_is_copied_and_the_user_is_told(caplog):
    results = scenefill.complete(load(CAMPUS)[PATH], box=BESIDE, grow=0, no_models=True)
    assert max(dark_share(each.image, *BESIDE) for each in results) > 0.005
    assert caplog.text.count("may be copied into the fill") == 1


def test_the_editors_quick_fill_leaves_him_out_too():
    photo = load(CAMPUS)[PATH]
    _, draft = quick_fill(Inputs(photo), Settings(box=BESIDE, grow=0))
    assert dark_share(changed(photo, draft.changes()), *BESIDE) == 0


def test_a_sample_overrules_the_rules():
    photo = load(CAMPUS)[PATH]
    sample = box_hole(photo.shape, 0.3, 0.36, 0.55, 0.45)
    [best] = scenefill.complete(photo, box=BESIDE, sample=sample, method="patchmatch")
    assert dark_share(best.image, *BESIDE) > 0.1


def test_a_new_border_does_not_repeat_him():
    photo = load(CAMPUS)[235:365, 500:650]
    best = scenefill.complete(photo, extend=(0, 0, 60, 0))[0].image
    assert dark_share(best, 150, 15, 60, 100) == 0


@pytest.mark.parametrize("start", ["interpolate", "swap"])
def test_moving_something_beside_him_neither_moves_nor_copies_him(start):
    photo = load(CAMPUS)[PATH].copy()
    region = box_hole(photo.shape, 0.35, 0.52, 0.65, 0.65)
    photo[50:80, 130:150] = (250, 200, 30)
    moved = scenefill.reshuffle(photo, region, (60, 0), start=start)
    him = photo.max(axis=2) < 60
    him[:, 120:] = him[:15] = False
    assert np.abs(moved[him].astype(int) - photo[him]).mean() < 3
    assert dark_share(moved, 120, 25, 55, 85) == 0


def rules_for(hole, *things):
    odds, whole = np.zeros((100, 100, 3), np.float32), Box(0, 0, 100, 100)
    for each in things:
        odds[..., 0][each] = 1
    neighbours = Neighbours(whole, hole, odds * ~hole[..., None], odds[..., 1], always_near=30)
    return neighbours.background_of(Part(whole, hole), whole)


def test_a_far_crowd_is_texture_and_a_near_person_is_not():
    hole, far, near = (
        box_hole((100, 100), 0.3, 0.3, 0.7, 0.7),
        np.s_[40:45, :20],
        np.s_[20:80, 70:90],
    )
    assert rules_for(hole, far) is None
    rules = rules_for(hole, far, near)
    assert rules.source[far].all() and rules.front[near].all() and not rules.source[near].any()


def test_a_stain_on_a_coat_is_filled_from_the_coat():
    rules = rules_for(box_hole((100, 100), 0.45, 0.45, 0.55, 0.55), coat := np.s_[20:80, 30:70])
    assert not rules.front.any() and rules.source.sum() == rules.source[coat].sum() > 2000


def test_a_sliced_neighbour_is_closed_near_the_cut_and_no_further():
    picture = noise((120, 160, 3)) // 8 + np.uint8(200)
    front, hole = np.zeros((120, 160), bool), box_hole((120, 160), 0.1, 0.4, 0.9, 0.8)
    front[40:80, 30:64] = True
    picture[front] //= 8
    crop = Crop(picture * ~hole[..., None], hole, ~hole, ~hole, front=front, background=~front)
    rng = np.random.default_rng(0)
    filled = in_front(crop, fill_by_patchmatch(behind(crop), rng), rng).colour
    assert np.array_equal(filled[~hole], picture[~hole])
    assert filled[50:70, 64].mean() < 100 and filled[:, 70:].min() > 170


def test_a_step_beside_a_neighbour_is_blended_away():
    layer, region = noise((40, 40, 3)) // 2, box_hole((40, 40), 0.25, 0.25, 0.75, 0.75)
    pixels = np.where(region[..., None], layer, layer + np.uint8(12))
    close_seams(pixels, region, *steps_around(region, pixels, layer, ~region))
    assert np.abs(pixels.astype(int) - layer - 12).max() <= 1


def test_retouching_changes_only_its_region_and_keeps_the_sources():
    photo, settings = load(CAMPUS)[PATH], Settings(box=BESIDE, grow=0)
    _, draft = quick_fill(Inputs(photo), settings)
    run = Run(
        load_inputs(Inputs(photo), settings, Progress()), settings, InThisThread(), Progress(), None
    )
    region, before = box_hole(photo.shape, 0.5, 0, 1, 1), changed(photo, draft.changes())
    tries = list(retouched(run, replace(draft), region))
    assert len(tries) == 2
    for each in tries:
        differs = (changed(photo, each.changes()) != before).any(axis=2)
        assert differs.any() and not differs[~region].any()
        old, new = (d.fills[0].copies for d in (draft, each))
        assert not run.query.hole[new[:, 2], new[:, 3]].any()
        assert np.array_equal(old[old[:, 0] < 65], new[old[:, 0] < 65]) and (old != new).any()


def test_the_rules_of_a_large_picture_lie_where_its_reduced_maps_say():
    box, hole = Box(50, 70, 750, 1070), box_hole((70, 100), 0.4, 0.4, 0.6, 0.6)
    things = np.zeros((70, 100, 3), np.float32)
    things[20:50, 60:75, 0] = 1
    neighbours = Neighbours(box, hole, things, things[..., 1], always_near=5)
    part, crop = Part(Box(330, 470, 470, 670), np.ones((140, 200), bool)), Box(200, 600, 800, 900)
    front = neighbours.background_of(part, crop).front
    assert Box.around(front).moved(*crop[:2]) == (250, 670, 550, 820)
