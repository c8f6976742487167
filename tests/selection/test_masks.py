"""The geometry of selecting, which needs no model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenefill
from scenefill import ScenefillError
from scenefill.arrays import Box
from scenefill.images.parts import Part
from scenefill.images.regions import grow
from scenefill.selection.detection import tiles_of
from scenefill.selection.outlining import at_full_size, part_of
from scenefill.settings import Settings
from tests.pictures import box_hole, landscape


@given(height=st.integers(1, 2048), width=st.integers(1, 2048))
def test_tiles_cover_any_picture(height, width):
    seen = np.zeros((height, width), bool)
    for tile in tiles_of((height, width)):
        assert tile.padded(0, seen.shape) == tile
        seen[tile.slices] = True
    assert seen.all()


def test_coarse_odds_become_a_mask_in_the_right_place_without_specks_or_pinholes():
    odds = np.full((40, 60), -5, np.float32)
    odds[10:30, 20:40], odds[20, 30], odds[2, 2] = 5, -5, 5
    part = part_of(odds, (400, 600))
    assert part.box == Box(100, 200, 300, 400) and part.mask.mean() > 0.99
    assert part_of(odds, (400, 600), Box(0, 0, 400, 300)).box == Box(100, 200, 300, 300)
    assert part_of(-np.abs(odds), (400, 600)) is None


@pytest.mark.parametrize(("channels", "dtype"), [(3, np.uint8), (1, np.uint16)])
def test_a_mask_follows_edges_that_it_was_too_coarse_for(channels, dtype):
    thing, columns = np.zeros((2000, 3000), bool), np.arange(3000)
    thing[600:1400] = (columns >= 1000) & (columns < 1800)
    thing[600:1400, 1800:1808] = (np.arange(800) // 20 % 2 == 0)[:, None]  # teeth
    colour = (np.where(thing, 0.2, 0.8) * np.iinfo(dtype).max).astype(dtype)
    colour = colour[..., None].repeat(channels, axis=2)
    rough, whole = Part(Box(150, 250, 350, 451), np.ones((200, 201), bool)), Box(0, 0, 2000, 3000)
    tight = at_full_size(rough, (500, 750), colour, has_margin=False).within(whole)
    assert (tight == thing)[610:1390, 1790:1820].mean() > 0.98
    large = at_full_size(rough, (500, 750), colour).within(whole)
    assert large[grow(thing, 5)].all() and not large[~grow(thing, 40)].any()


@pytest.mark.parametrize(
    ("given", "clicks", "kinds"),
    [
        ({"clicks": (3, 4), "remove": "Animals, people"}, ((3, 4),), ("people", "animals")),
        ({"clicks": ["3,4", (5.0, 6)], "remove": ["vehicles"]}, ((3, 4), (5, 6)), ("vehicles",)),
        ({"clicks": np.array([[3, 4]]), "remove": None}, ((3, 4),), ()),
    ],
)
def test_places_and_kinds_may_be_given_in_many_ways(given, clicks, kinds):
    settings = Settings(**given)
    assert (settings.clicks, settings.remove) == (clicks, kinds)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"remove": "bins"}, "does not know 'bins'; use people, vehicles, animals, or --click"),
        ({"clicks": [(1, 2, 3)]}, "--click is .*; give X,Y"),
        ({"clicks": [(200, 9)]}, "--click 200,9 lies outside its 200×150 pixels"),
        ({"remove": "people", "keep": [(9, -1)]}, "--keep 9,-1 lies outside"),
        ({"keep": [(9, 9)]}, "--keep spares one of the things that go"),
        ({"clicks": [(9, 9)], "mask": box_hole((150, 200))}, "find the hole themselves"),
        ({"remove": "people", "no_models": True}, "need the models; leave out --no-models"),
        ({"remove": "people"}, "detr-resnet-50 .167 MB. cannot be fetched"),
    ],
)
def test_a_bad_selection_is_refused(options, message):
    with pytest.raises(ScenefillError, match=message):
        scenefill.complete(landscape(1), **options)
