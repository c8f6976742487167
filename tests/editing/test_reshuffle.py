import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenefill
from tests.editing.objects import circle_of, disc, is_red, redness, with_red
from tests.pictures import box_hole, landscape, noise, rms

BACKGROUND = landscape(3, (240, 400))
PHOTO = with_red(BACKGROUND, disc(BACKGROUND.shape, 80, 190, 20))
ROUGH = disc(PHOTO.shape, 83, 188, 31)


@pytest.mark.parametrize("start", ["interpolate", "swap"])
@pytest.mark.parametrize("move", [(121, 7), (13, -5), (60, -140)])
def test_an_object_arrives_where_asked_and_leaves_no_ghost(move, start):
    result = scenefill.reshuffle(PHOTO, ROUGH, move, start=start)
    x, y, radius, stray = circle_of(is_red(result))
    assert np.abs([x - 80 - move[0], y - 190 - move[1], radius - 20, stray]).max() < 0.6
    elsewhere = ~disc(PHOTO.shape, x, y, 22)
    assert redness(result)[elsewhere].max() < redness(BACKGROUND).max() + 15
    old = ROUGH & elsewhere
    if start == "interpolate":
        assert 0.6 < result[old].std(axis=0).mean() / BACKGROUND[old].std(axis=0).mean() < 1.5
    assert np.array_equal(result[:, 330:], PHOTO[:, 330:])


def test_the_background_of_a_rough_mark_stays_behind():
    sky = with_red(BACKGROUND, disc(PHOTO.shape, 80, 45, 20))
    result = scenefill.reshuffle(sky, disc(PHOTO.shape, 80, 45, 34), (100, 150))
    rim = disc(PHOTO.shape, 180, 195, 34) & ~disc(PHOTO.shape, 180, 195, 26)
    assert abs(result[rim, 2].mean() - BACKGROUND[rim, 2].mean()) < 20  # the sky's is 170 off


def test_clone_leaves_the_object_and_swap_brings_what_is_covered():
    cloned = is_red(scenefill.reshuffle(PHOTO, ROUGH, (150, 0), start="clone"))
    assert np.array_equal(cloned, is_red(PHOTO) | np.roll(is_red(PHOTO), 150, axis=1))
    picture = PHOTO.copy()
    picture[disc(PHOTO.shape, 230, 190, 12)] = (20, 30, 250)
    swapped = scenefill.reshuffle(picture, ROUGH, (150, 0), start="swap").astype(int)
    x, y, radius, _ = circle_of(swapped[..., 2] - swapped[..., 1] > 150)
    assert np.abs([x - 80, y - 190, radius - 12]).max() < 3


def test_scaling_keeps_the_texture():
    picture, wall = BACKGROUND.copy(), box_hole(PHOTO.shape, 0.35, 0.4, 0.65, 0.6)
    picture[wall] = (235, 25, 35)
    picture[wall & (np.arange(400) % 10 < 4)] = (150, 5, 15)
    result = scenefill.reshuffle(picture, wall, scale=(1.5, 1))
    rows, columns = np.nonzero(is_red(result))
    assert np.abs([np.ptp(columns) - 120, np.ptp(rows) - 72, columns.mean() - 200]).max() < 8
    stripes = result[100:140, 150:250, 0].mean(axis=0)
    assert np.abs(np.fft.rfft(stripes - stripes.mean())).argmax() in (9, 10, 11)  # not 100 / 15
    stripes = scenefill.reshuffle(picture, wall, scale=(1.5, 1), resample=True)[120, 150:250, 0]
    assert np.abs(np.fft.rfft(stripes - stripes.mean())).argmax() == 7


@settings(max_examples=12)
@given(
    st.tuples(st.integers(40, 80), st.integers(40, 80)),
    st.tuples(st.integers(-12, 12), st.integers(1, 12)),
    st.sampled_from([0.0, 0.3, 0.75]),
    st.integers(1, 4),
    st.sampled_from([np.uint8, np.uint16]),
    st.sampled_from([1, 0.25, 1.7]),
)
def test_any_picture_and_region(shape, move, corner, channels, depth, scale):
    picture = noise((*shape, channels)).astype(depth) * (np.iinfo(depth).max // 255)
    before, mask = picture.copy(), box_hole(shape, corner, corner, corner + 0.25, corner + 0.25)
    inward = np.abs(move) * (1 if corner < 0.5 else -1)
    result = np.atleast_3d(scenefill.reshuffle(picture, mask, inward, scale=scale))
    assert (result.shape, result.dtype) == (picture.shape, depth)
    assert np.array_equal(picture, before)
    assert rms(result, picture) > 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"move": (0, 0)}, "--move or a --scale"),
        ({"move": (1.5, 0)}, "whole number"),
        ({"move": (10**30, 0)}, "would leave the picture"),
        ({"start": "smear"}, "interpolate, swap, clone"),
        ({"scale": (1, 2, 3)}, "SX,SY"),
        ({"scale": "big"}, "positive"),
        ({"mask": np.ones((240, 400), bool)}, "no background"),
        ({"mask": np.ones((50, 50), bool)}, "the mask is 50×50"),
    ],
)
def test_what_cannot_be_done_is_named(arguments, words):
    with pytest.raises(scenefill.ScenefillError, match=words):
        scenefill.reshuffle(PHOTO, **{"mask": ROUGH, "move": (50, 0)} | arguments)


def test_an_object_on_the_skyline_takes_no_sky_along_and_leaves_no_notch():
    rows = np.indices(PHOTO.shape[:2])[0]
    field = np.where(
        (rows < 100)[..., None],
        np.uint8((140, 180, 235)),
        noise(PHOTO.shape) // 3 + np.uint8((40, 100, 20)),
    )
    thing = disc(PHOTO.shape, 80, 105, 22)
    result = scenefill.reshuffle(
        with_red(field, thing), box_hole(PHOTO.shape, 0.28, 0.1, 0.58, 0.3), (200, 70)
    )
    assert np.abs(is_red(result).sum() / thing.sum() - 1) < 0.05
    assert not (result[103:, :, 2] > 170).any() and (result[:97, :, 2] > 170).all()
