import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from scenefill.patches.distance import patch_distance, patches_within
from scenefill.patches.field import (
    MEAN,
    TRAITS,
    TRUST,
    UNMATCHED,
    Rules,
    nearest_patches,
    patches_of,
)
from tests.pictures import box_hole, noise


def whole(features):
    return patches_of(features, patches_within(np.ones(features.shape[:2], bool)))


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
    field = nearest_patches(
        whole(picture), patches_of(picture, usable), rng, Rules(apart=15), stride=2
    )
    patches, offsets = field.offsets()
    assert len(patches) == 27 * 27
    assert usable[tuple((patches + offsets).T)].all() and np.hypot(*offsets.T).min() >= 15


@pytest.mark.parametrize("stride", [1, 2, 4])
def test_incremental_errors_equal_plain_ones(stride):
    target, source = whole(noise((40, 50, 4), 1)), whole(noise((45, 38, 4), 2))
    source.bias[:] = noise((45, 38), 3).astype(int) * 20 - 2000
    field = nearest_patches(target, source, np.random.default_rng(0), stride=stride)
    for (y, x), (down, right) in zip(*field.offsets(), strict=True):
        match = source.features[y + down :, x + right :][:8, :8].astype(int)
        plain = ((match - target.features[y : y + 8, x : x + 8]) ** 2).sum()
        assert field.error[y // stride, x // stride] == plain + source.bias[y + down, x + right]


@pytest.mark.parametrize("stride", [1, 2])
def test_errors_with_traits_equal_plain_ones(stride):
    target, source = (
        whole(noise((*shape, 4), seed))._replace(traits=noise((*shape, TRAITS), seed + 2) // 4)
        for seed, shape in enumerate([(40, 50), (45, 38)])
    )
    field = nearest_patches(
        target, source, np.random.default_rng(0), Rules(shift=0.5), stride=stride
    )
    for (y, x), (down, right) in zip(*field.offsets(), strict=True):
        match = source.features[y + down :, x + right :][:8, :8].astype(int)
        gaps = (target.traits[y, x].astype(int) - source.traits[y + down, x + right]) ** 2
        plain = ((match - target.features[y : y + 8, x : x + 8]) ** 2).sum()
        plain += target.traits[y, x, TRUST] * gaps[:MEAN].sum() - 32 * gaps[MEAN:TRUST].sum()
        assert field.error[y // stride, x // stride] == plain
