import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenefill
from benchmarks.retargeting import bidirectional_distance
from tests.editing.objects import RED, circle_of, disc, is_red, with_red
from tests.pictures import landscape, noise, periodic, rms

PHOTO = landscape(3, (240, 320))
GROUND = (0.5 * noise((240, 320, 3), 1, 2) + (30, 70, 40)).astype(np.uint8)


@pytest.mark.parametrize("size", [(190, 240), (440, 240), (320, 150), (250, 300)])
def test_a_protected_disc_stays_round(size):
    picture = with_red(PHOTO, disc(PHOTO.shape, 110, 130, 45))
    result = scenefill.retarget(picture, size, protect=disc(PHOTO.shape, 110, 130, 48))
    *_, radius, stray = circle_of(is_red(result))
    assert result.shape == (*size[::-1], 3)
    assert abs(radius - 45) < 1
    assert stray < 2


@pytest.mark.parametrize(("scale", "width"), [(0.6, 90), (1.3, 260)])
def test_a_protected_disc_takes_its_scale(scale, width):
    picture, protect = (
        with_red(PHOTO, disc(PHOTO.shape, 60, 130, 50)),
        disc(PHOTO.shape, 60, 130, 54),
    )
    result = scenefill.retarget(picture, (width, 240), protect=protect, protect_scale=scale)
    *_, radius, stray = circle_of(is_red(result))
    assert abs(radius - 50 * scale) < 1
    assert stray < 2


def test_protected_regions_close_up_until_there_is_no_room():
    discs = [disc(PHOTO.shape, x, 120, 40) for x in (45, 275)]
    picture, protect = with_red(PHOTO, *discs), discs[0] | discs[1]
    count, pieces = cv2.connectedComponents(
        is_red(scenefill.retarget(picture, (180, 240), protect=protect)).view(np.uint8)
    )
    assert [np.count_nonzero(pieces == n) for n in range(1, count)] == [discs[0].sum()] * 2
    with pytest.raises(scenefill.ScenefillError, match="leaves no room to reach 140×240"):
        scenefill.retarget(picture, (140, 240), protect=protect)
    with pytest.raises(scenefill.ScenefillError, match=r"81×81 cannot fit.*scale of 0\.86 or less"):
        scenefill.retarget(picture, (320, 70), protect=protect)


def line_in(picture):
    """Return the slope and height at x = 0 of a red line, its stray from straight, and its span."""
    red = is_red(picture)
    columns = np.flatnonzero(red.any(axis=0))[4:-4]
    heights = (red[:, columns] * np.arange(len(red))[:, None]).sum(0) / red[:, columns].sum(0)
    slope, height = np.polyfit(columns, heights, 1)
    stray = np.abs(heights - slope * columns - height).max() / np.hypot(1, slope)
    assert np.diff(columns).max() == 1
    return slope, height, stray, (len(columns) + 8) / picture.shape[1]


@pytest.mark.parametrize("width", [220, pytest.param(420, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", [(), ("slope",), ("place",), ("place", 100, 130)])
def test_a_line_stays_straight(kind, width):
    picture = cv2.line(GROUND.copy(), (0, 60), (320, 156), RED, 5, cv2.LINE_AA)
    ends = disc(picture.shape, 12, 200, 10) | disc(
        picture.shape, 308, 30, 10
    )  # so it is not cropped
    lines = [(0, 60, 320, 156, *kind)]
    slope, height, stray, span = line_in(
        scenefill.retarget(picture, (width, 240), protect=ends, lines=lines)
    )
    assert stray < 1.5
    assert span > 0.9
    if kind:
        assert abs(slope - 0.3) < 0.005
    if "place" in kind:
        assert abs(height - (100 if kind[1:] else 60)) < 1.5


def test_without_its_constraint_that_line_breaks():
    picture = cv2.line(GROUND.copy(), (0, 60), (320, 156), RED, 5, cv2.LINE_AA)
    ends = disc(picture.shape, 12, 200, 10) | disc(picture.shape, 308, 30, 10)
    rows, columns = np.nonzero(is_red(scenefill.retarget(picture, (220, 240), protect=ends)))
    assert np.abs(rows - np.polyval(np.polyfit(columns, rows, 1), columns)).max() > 3


def test_a_steep_line_when_the_height_changes():
    picture = cv2.line(GROUND.copy(), (0, 60), (320, 156), RED, 5, cv2.LINE_AA).swapaxes(0, 1)
    result = scenefill.retarget(picture, (240, 230), lines=[(60, 0, 156, 320, "place")])
    _, height, stray, _ = line_in(result.swapaxes(0, 1))
    assert (abs(height - 60) < 1.5, stray < 1.5) == (True, True)


def test_it_is_nearer_to_the_photo_than_a_crop_or_a_squeeze():
    picture = with_red(PHOTO, disc(PHOTO.shape, 30, 150, 20))
    picture[60:110, 270:310] = periodic((50, 40))
    rivals = [picture[:, left : left + 224] for left in (0, 48, 96)]
    rivals.append(cv2.resize(picture, (224, 240), interpolation=cv2.INTER_AREA))
    ours = bidirectional_distance(picture, scenefill.retarget(picture, (224, 240)))
    assert ours < 0.5 * min(bidirectional_distance(picture, rival) for rival in rivals)


def test_a_large_change_of_both_sides_is_resampled_first(caplog):
    result = scenefill.retarget(PHOTO, (160, 120))
    assert rms(result, cv2.resize(PHOTO, (160, 120), interpolation=cv2.INTER_AREA)) == 0
    assert "resampled to 160×120" in caplog.text


@settings(max_examples=12)
@given(
    st.tuples(st.integers(16, 70), st.integers(16, 70)),
    st.tuples(st.integers(18, 64), st.integers(18, 64)),
    st.integers(1, 4),
    st.sampled_from([np.uint8, np.uint16]),
    st.booleans(),
)
def test_any_picture_takes_any_size_and_is_left_unchanged(shape, size, channels, depth, is_flat):
    picture = noise((*shape, channels)).astype(depth) * (not is_flat) + depth(7)
    before, result = picture.copy(), scenefill.retarget(picture, size, seed=1)
    assert (np.atleast_3d(result).shape, result.dtype) == ((*size[::-1], channels), depth)
    assert np.array_equal(picture, before)
    assert not is_flat or (result == 7).all()
    assert np.array_equal(result, scenefill.retarget(picture, size, seed=1))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"size": (300,)}, "give WxH"),
        ({"size": (300, 8)}, "16 or more"),
        ({"size": (70, 240)}, "4 times at most"),
        ({"size": (10**6, 10**6)}, "over the limit"),
        ({"protect_scale": 0.5}, "add --protect"),
        ({"protect_scale": 9}, "0.25 to 4"),
        ({"protect": np.zeros((240, 320), bool)}, "is empty"),
        ({"protect": np.ones((240, 320), bool), "size": (400, 240)}, "no room"),
        ({"lines": [(0, 0, 9)]}, "X1,Y1,X2,Y2"),
        ({"lines": [(0, 0, 90, 9, "bent")]}, ",slope or ,place"),
        ({"lines": [(5, 5, 5, 5)]}, "too short"),
        ({"lines": [(0, 0, 900, 9)]}, "leaves the picture"),
        ({"lines": [(300, 0, 300, 200, "place")]}, "would lie outside 200×240"),
        ({"out": "a.gif"}, "ends in .png"),
    ],
)
def test_what_cannot_be_done_is_named(arguments, words):
    with pytest.raises(scenefill.ScenefillError, match=words):
        scenefill.retarget(PHOTO, **{"size": (200, 240)} | arguments)
