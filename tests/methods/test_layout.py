"""What the nearest scenes say about a hole's layout, and a fill that follows it."""

import cv2
import numpy as np
import pytest

from scenefill.images.resizing import resize
from scenefill.methods.layout.kriging import expected_layouts
from scenefill.methods.layout.synthesis import _add_to_hole, fill_to_layout
from scenefill.patches.crop import Crop
from scenefill.patches.features import features_of
from tests.pictures import box_hole, noise, rms, two_textures

GRID = (12, 16)
SKY, GRASS = (190, 160, 110, 2), (80, 100, 120, 40)


def layout_with_horizon(row):
    above = np.arange(GRID[0])[:, None, None] < row
    return np.where(above, SKY, GRASS).astype(np.float32).repeat(GRID[1], axis=1)


def test_the_scenes_supply_ground_that_the_query_does_not_show():
    known = (~box_hole(GRID, 0.25, 0, 1, 1)).astype(np.float32)
    scenes = np.array([layout_with_horizon(row) for row in (5, 6, 7)])
    query = (layout_with_horizon(6) + 10) * known[..., None]
    [layout] = expected_layouts(query, known, scenes, 0)
    assert layout[-3:] == pytest.approx(layout_with_horizon(6)[-3:] + 10, abs=1)


def test_the_querys_own_horizon_overrules_the_scenes_mean():
    hole, truth = box_hole(GRID, 0, 0.4, 1, 0.7), layout_with_horizon(3)
    scenes = np.array([layout_with_horizon(row) for row in range(2, 11)])
    likeliest, *others = expected_layouts(truth * ~hole[..., None], 1.0 - hole, scenes, 2)
    assert rms(likeliest[hole], truth[hole]) < rms(scenes.mean(axis=0)[hole], truth[hole]) / 4
    assert len(others) == 2 and (others[0] != others[1]).any()


@pytest.mark.parametrize("horizon", [50, 110])
def test_a_fill_follows_its_layout_with_the_photos_own_pixels(horizon):
    picture, wanted = two_textures(80), two_textures(horizon)
    hole = box_hole(picture.shape, 0, 0.4, 1, 1)
    wanted[~hole] = picture[~hole]
    layout = resize(features_of(wanted, np.ones_like(hole)), (16, 20)).astype(np.float32)
    crop = Crop(picture * ~hole[..., None], hole, ~hole, ~hole)
    filled = fill_to_layout(crop, layout, np.random.default_rng(0)).colour
    assert (filled[~hole] == picture[~hole]).all()
    assert (filled[:, 160:, 2] > 150).sum(axis=0).mean() == pytest.approx(horizon, abs=12)
    assert filled[-25:, 160:, 1].std() > 0.6 * picture[-25:, :, 1].std()


def test_steering_a_hole_equals_steering_the_whole_picture():
    features, hole = noise((60, 90, 4)), box_hole((60, 90))
    cells = np.random.default_rng(0).normal(0, 10, (6, 9, 4)).astype(np.float32)
    steered = (features + cv2.resize(cells, (90, 60))).clip(0, 255)
    expected = np.where(hole[..., None], steered, features)
    _add_to_hole(features, hole, cells)
    assert np.abs(features - expected).max() < 1.5
