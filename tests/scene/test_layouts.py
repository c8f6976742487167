"""What the nearest scenes say about a hole: its layout, and which of them show the same things."""

import numpy as np
import pytest

from scenefill.images.resizing import resize
from scenefill.patches.features import features_of
from scenefill.patches.layout import fill_to_layout
from scenefill.patches.site import Site
from scenefill.scene.cells import cell_distances, cells_of
from scenefill.scene.colour_transfer import regional_shifts, shifted, transfer_colour
from scenefill.scene.kriging import expected_layouts
from tests.pictures import box_hole, landscape, noise, periodic, rms

GRID = (12, 16)
SKY, GRASS = (190, 160, 110, 2), (80, 100, 120, 40)


def layout_with_horizon(row):
    above = np.arange(GRID[0])[:, None, None] < row
    return np.where(above, SKY, GRASS).astype(np.float32).repeat(GRID[1], axis=1)


def two_textures(horizon, shape=(160, 200), upper=(120, 160, 220), lower=(40, 100, 20)):
    grain = noise((*shape, 1), blur=0.8)
    above = np.arange(shape[0])[:, None, None] < horizon
    return np.where(above, grain // 32 + np.uint8(upper), grain // 4 + np.uint8(lower))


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
    site = Site(picture * ~hole[..., None], hole, ~hole, ~hole)
    filled = fill_to_layout(site, layout, np.random.default_rng(0)).colour
    assert (filled[~hole] == picture[~hole]).all()
    assert (filled[:, 160:, 2] > 150).sum(axis=0).mean() == pytest.approx(horizon, abs=12)
    assert filled[-25:, 160:, 1].std() > 0.6 * picture[-25:, :, 1].std()


def test_cells_tell_textures_of_one_colour_apart():
    def scene(texture):
        return cells_of(np.ascontiguousarray(texture // 2 + 64))

    bricks = periodic(period=(8, 30))
    scenes = [scene(noise(bricks.shape, 3, 1.0)), scene(np.roll(bricks, 3, (0, 1)))]
    unlike, alike = cell_distances(scene(bricks), box_hole(bricks.shape), scenes)
    assert alike < unlike / 2


def test_cells_near_the_hole_count_most():
    query, other = landscape(1), landscape(2)
    left, right = (
        np.hstack([query[:, :100], other[:, 100:]]),
        np.hstack([other[:, :100], query[:, 100:]]),
    )
    scenes = [cells_of(left), cells_of(right)]
    for side, nearest in ((0.1, 0), (0.75, 1)):
        hole = box_hole(query.shape, 0.4, side, 0.6, side + 0.15)
        assert cell_distances(cells_of(query), hole, scenes).argmin() == nearest


def test_sky_and_grass_are_corrected_apart():
    query, donor = two_textures(80), two_textures(80, upper=(140, 160, 195), lower=(20, 100, 45))
    hole = box_hole(query.shape, 0.2, 0.3, 0.8, 0.7)
    pictures = (query * ~hole[..., None], donor, (~hole).astype(np.float32))
    whole, by_region = transfer_colour(*pictures), shifted(donor, regional_shifts(*pictures))
    assert rms(by_region[hole], query[hole]) < rms(whole[hole], query[hole]) / 3
