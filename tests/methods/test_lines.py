"""Straight lines go on through a hole, also on a plane that recedes."""

import cv2
import numpy as np
import pytest

import scenefill
from scenefill.methods.planes.completion import plane_of
from scenefill.patches.crop import Crop
from scenefill.patches.lines import with_lines
from tests.pictures import box_hole, landscape

SHAPE, FINE = (300, 400), 4  # pictures are drawn so many times larger, and then reduced
HOLE = box_hole(SHAPE, 0.2, 0.35, 0.85, 0.65)
ROWS, COLUMNS = (np.indices(np.multiply(SHAPE, FINE)) + 0.5) / FINE
FLOOR = np.array([(2.2, 0.5, -440), (0, 4.5, 0), (0, 0.008, 1)])  # from the picture to the front


def photographed(fine, seed=0):
    picture = cv2.resize(fine.astype(np.float32), SHAPE[::-1], interpolation=cv2.INTER_AREA)
    grain = np.random.default_rng(seed).normal(0, 3, (*SHAPE, 3))
    return (picture.reshape(*SHAPE, -1) + grain).clip(0, 255).astype(np.uint8)


def horizon(x):
    return 101.3 + 0.02 * x


def rail(x):
    return 270 - 0.31 * x


def shore():
    fine = np.where((horizon(COLUMNS) > ROWS)[..., None], (170, 200, 235), (70, 120, 110))
    fine[np.abs(ROWS - rail(COLUMNS)) < 2.5] = (240, 230, 60)
    return photographed(fine)


def chequered_floor():
    x, y, w = np.tensordot(FLOOR, [COLUMNS, ROWS, np.ones_like(ROWS)], 1)
    return photographed(np.where((x // (36 * w) + y // (36 * w)) % 2, 210, 50))


def crop_of(picture, hole=HOLE):
    return Crop(picture * ~hole[..., None], hole, ~hole, ~hole)


def test_the_horizon_and_the_rail_are_found_and_nothing_else():
    rows, columns = np.nonzero(with_lines(crop_of(shore())).strokes * HOLE) + np.array(
        [[0.5], [0.5]]
    )
    on_horizon, on_rail = np.abs(rows - horizon(columns)) < 1.2, np.abs(rows - rail(columns)) < 4
    assert (on_horizon | on_rail).all()
    assert min(on_horizon.sum(), on_rail.sum()) >= HOLE.any(axis=0).sum()


def test_an_edge_that_ends_in_the_hole_is_no_line():
    box = (COLUMNS < 200) & (ROWS > 120) & (ROWS < 200)
    assert with_lines(crop_of(photographed(np.where(box, 40, 200)))).strokes is None


@pytest.mark.parametrize("method", ["auto", "layout", "offsets", "offsets-vote"])
def test_a_horizon_and_a_slanted_rail_go_through_within_a_pixel(method):
    filled = scenefill.complete(shore(), HOLE, method=method, no_models=True)[0].image
    columns = np.flatnonzero(HOLE.any(axis=0))
    red, blue = filled[:, columns, 0], filled[:, columns, 2]
    sky = 95 + ((blue[95:115] - 110.0) / 125).sum(axis=0)
    assert np.abs(sky - horizon(columns + 0.5)).max() < 1
    shares = ((red[140:] - 100.0) / 140).clip(0, 1)
    middles = 140.5 + np.arange(len(shares)) @ shares / shares.sum(axis=0)
    assert np.abs(middles - rail(columns + 0.5)).max() < 1


def test_the_floors_horizon_is_found():
    line = plane_of(crop_of(chequered_floor()))[2]
    assert line / line[2] == pytest.approx(FLOOR[2], abs=1e-3)


@pytest.mark.parametrize(
    "picture", [landscape(1, SHAPE), photographed((ROWS // 30 + COLUMNS // 30) % 2 * 200)]
)
def test_no_plane_is_tried_where_none_recedes(picture):
    methods = [each.method for each in scenefill.complete(picture, HOLE, no_models=True)]
    assert plane_of(crop_of(picture)) is None and "planes" not in methods


@pytest.mark.parametrize("method", ["auto", "planes"])
def test_a_chequered_floor_keeps_its_lines_within_two_pixels(method, dinov2):
    floor = chequered_floor()
    best = scenefill.complete(floor, HOLE, method=method)[0]
    is_light = floor[..., 1] > 130
    beside_a_line = cv2.morphologyEx(is_light.view(np.uint8), cv2.MORPH_GRADIENT, np.ones((5, 5)))
    assert best.method == "planes"
    assert ((best.image[..., 1] > 130) == is_light)[beside_a_line == 0].all()
