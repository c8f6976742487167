import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scenefill.patches.distance import patch_distance, patches_within
from scenefill.patches.field import UNMATCHED, Patches, nearest_patches
from tests.pictures import box_hole, noise


def whole(features):
    return Patches(features, patches_within(np.ones(features.shape[:2], bool)))


def test_patch_distance_equals_the_plain_sum():
    rng = np.random.default_rng(0)
    first, second = (rng.integers(0, 256, (20, width, 4), np.uint8) for width in (20, 31))
    for y, x, v, u in rng.integers(0, 13, (50, 4)):
        plain = (
            (first[y : y + 8, x : x + 8].astype(int) - second[v : v + 8, u : u + 8]) ** 2
        ).sum()
        assert patch_distance(first, y, x, second, v, u, UNMATCHED) == plain
        assert 1000 <= patch_distance(first, y, x, second, v, u, 1000) < plain


def test_patches_within_a_mask():
    mask = ~box_hole((30, 40))
    expected = np.pad(sliding_window_view(mask, (8, 8)).all(axis=(2, 3)), (0, 7))
    assert (patches_within(mask) == expected).all()


def test_a_shift_is_found_everywhere():
    source = noise((70, 90, 4))
    target = source[9:60, 14:70].copy()
    field = nearest_patches(whole(target), whole(source), np.random.default_rng(0))
    assert (field.offsets()[1] == (9, 14)).all()


def test_matches_are_allowed_and_far_enough():
    picture, usable = noise((60, 60, 4)), patches_within(~box_hole((60, 60)))
    rng = np.random.default_rng(0)
    field = nearest_patches(whole(picture), Patches(picture, usable), rng, apart=15, stride=2)
    patches, offsets = field.offsets()
    assert len(patches) == 27 * 27
    assert usable[tuple((patches + offsets).T)].all() and np.hypot(*offsets.T).min() >= 15
