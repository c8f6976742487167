"""The kernels that turn matches into pixels, each against the obvious loop."""

import numpy as np
import pytest

from scenefill.arrays import Box
from scenefill.images.regions import distance_to
from scenefill.patches import pasting
from scenefill.patches.crop import Crop
from scenefill.patches.field import Field
from scenefill.patches.levels import levels_of
from scenefill.patches.pasting import UNFILLED, Labelling
from scenefill.patches.voting import WIDE_BELL, Voters, average
from tests.pictures import box_hole, noise


@pytest.mark.parametrize(
    ("has_strokes", "is_shifted"), [(False, False), (True, False), (False, True)]
)
def test_a_vote_is_the_weighted_mean_of_the_patches_over_a_pixel(has_strokes, is_shifted):
    rng, features, hole = np.random.default_rng(0), noise((30, 40, 4)), box_hole((30, 40))
    match = rng.integers(0, 22, (15, 20, 2), np.int32)
    weights = rng.random((15, 20), np.float32)
    weights[12:], weights[:, 17:] = 0, 0
    profile = rng.integers(0, 1 + has_strokes, (30, 40), np.uint8)
    shifts = is_shifted * rng.normal(0, 9, (15, 20, 4)).astype(np.float32)
    sums, totals = np.zeros((30, 40, 4)), np.zeros((30, 40, 1))
    for i, j in np.argwhere(weights):
        here, there = (np.s_[y : y + 8, x : x + 8] for y, x in ((2 * i, 2 * j), match[i, j]))
        weight = (weights[i, j] * WIDE_BELL * 0.03 ** (profile[here] != profile[there]))[..., None]
        sums[here] += weight * (features[there] + shifts[i, j])
        totals[here] += weight
    expected = np.where(hole[..., None], sums / totals, features)
    voters = Voters(Field(match, match[..., 0], 2), weights, profile, has_strokes)
    average(features, hole, voters, shifts if is_shifted else None)
    assert np.abs(features - expected).max() < 0.51 * (1 + is_shifted)  # each is rounded


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_a_seam_should_step_as_its_two_copies_do(axis, scale):
    rng, hole = np.random.default_rng(0), box_hole((30, 40))
    colour, box = noise((30, 40, 3)) // 4 * scale, Box.around(hole).padded(1, hole.shape)
    labels = np.where(hole, rng.integers(0, 6, hole.shape), UNFILLED)
    offsets = rng.integers(-18, 18, (6, 2))
    labelling = Labelling(box, labels[box.slices], offsets)
    points, excess = pasting._steps(colour, Crop(colour, hole, ~hole, ~hole), labelling, axis)

    levels, expected = colour / scale, []
    for here in points + box[:2]:
        there, steps = here + np.eye(2, dtype=int)[axis], []
        for own, other, sign in ((here, there, 1), (there, here, -1)):
            y, x = other + offsets[labels[*own]]
            if hole[*own] and 0 <= y < 30 and 0 <= x < 40 and not hole[y, x]:
                steps.append(sign * (levels[*other] - levels[y, x]))
        expected.append(np.mean(steps, axis=0) if steps else levels[*there] - levels[*here])
    assert len(points) == np.count_nonzero(np.diff(labels, axis=axis))
    wanted = pasting.Steps(points, np.array(expected)).without_edges().excess
    assert excess == pytest.approx(wanted, abs=1e-3)


def test_a_levels_depth_is_the_distance_to_known_pixels():
    hole = box_hole((60, 90), 0, 0.3, 0.5, 0.6)
    [level] = levels_of(Crop(noise((60, 90, 3)), hole, ~hole, ~hole), hole.size, 1)
    assert (level.depth == distance_to(~hole)).all()
