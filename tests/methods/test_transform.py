from functools import partial

import cv2
import numpy as np
import pytest
from scipy.ndimage import map_coordinates

import scenefill
from scenefill.methods.transform.warps import (
    DISC,
    FORBIDDEN,
    Transforms,
    Warp,
    Warpable,
    refined,
    warp_error,
)
from tests.pictures import box_hole, noise, rms

Y, X = np.indices((140, 140)) - 69.5
ANGLE, RADIUS = np.arctan2(Y, X), np.hypot(Y, X)


def scene_of(features):
    everywhere = np.ones(features.shape[:2], np.uint8)
    clearance = np.full(features.shape[:2], 99, np.float32)
    return Warpable(features, everywhere.astype(np.float32), clearance, everywhere, everywhere, 0.0)


def warped_patch(features, warp):
    turn = np.array(
        [[np.cos(warp.angle), np.sin(warp.angle)], [-np.sin(warp.angle), np.cos(warp.angle)]]
    )
    points = warp.scale * turn @ (DISC * (1, warp.mirror)).T + np.array(warp[:2])[:, None]
    return np.column_stack([map_coordinates(features[..., c], points, order=1) for c in range(4)])


@pytest.mark.parametrize("shifts", [False, True])
def test_the_error_equals_a_plain_one(shifts):
    features, warp = noise((60, 60, 4)).astype(np.float32), Warp(35.3, 31.8, 0.7, 1.4, -1.0)
    difference = features[tuple((DISC + 12).T)] - warped_patch(features, warp)
    shift = difference[:, 0].mean() * shifts
    plain = (difference**2).sum() - 0.997 * len(DISC) * shift**2
    scene = scene_of(features)
    assert warp_error(scene, 12, 12, warp, shifts, FORBIDDEN) == pytest.approx((plain, shift), 1e-4)
    assert warp_error(scene, 12, 12, warp, shifts, plain / 2)[0] == FORBIDDEN


def test_refinement_finds_a_planted_warp():
    features, planted = (
        noise((60, 60, 4), blur=1.5).astype(np.float32),
        Warp(36.0, 35.0, 0.5, 1.3, 1.0),
    )
    features[tuple((DISC + 12).T)] = warped_patch(features, planted) + np.array((25, 0, 0, 0))
    scene, start = scene_of(features), Warp(36.6, 34.5, 0.6, 1.2, 1.0)
    error, _ = warp_error(scene, 12, 12, start, True, FORBIDDEN)
    warp, _ = refined(scene, 12, 12, start, error, Transforms(True, True, True), np.zeros((5, 6)))
    assert tuple(warp) == pytest.approx(tuple(planted), abs=0.1)


def flower():
    place = (ANGLE * 3 / np.pi % 1 * 40).astype(np.float32), (RADIUS * 0.6).astype(np.float32)
    return cv2.remap(np.tile(noise((64, 40), 1, 3), (1, 2)), *place, cv2.INTER_LINEAR)


def chirp():
    return 128 + 50 * np.sin(22 * np.log(X + 90)) + 50 * np.sin(22 * np.log(Y + 90))


def twins():
    """Two copies of one texture, the second much darker."""
    texture = noise((140, 70), 2, 2) * 0.4
    return np.hstack([texture + 130, texture + 10])


def butterfly():
    half = noise((140, 70), 3, 2.5)
    return np.hstack([half, half[:, ::-1]])


@pytest.mark.parametrize("draw", [flower, chirp, twins, butterfly])
@pytest.mark.slow
def test_a_picture_that_repeats_only_under_a_transformation(draw):
    picture, hole = draw().astype(np.uint8), box_hole((140, 140), 0.17, 0.15, 0.39, 0.37)
    complete = partial(scenefill.complete, picture, hole, grow=0, no_models=True)
    ours, plain = (
        rms(complete(method=method)[0].image[hole], picture[hole])
        for method in ("transform", "patchmatch")
    )
    assert ours < min(plain / 2, 6)


def test_transforms_limits_the_set():
    picture, hole = butterfly(), box_hole((140, 140), 0.17, 0.15, 0.39, 0.37)
    [result] = scenefill.complete(picture, hole, method="transform", transforms=["scale"])
    assert rms(result.image[hole], picture[hole]) > 15
