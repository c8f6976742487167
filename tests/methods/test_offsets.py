import numpy as np
import pytest

import scenefill
from scenefill.methods.offsets.statistics import dominant_offsets, sharpened
from scenefill.patches.crop import Crop
from tests.pictures import box_hole, periodic


def filled(picture, hole, **options):
    return scenefill.complete(picture, hole, method="offsets", grow=0, **options)[0].image


def test_dominant_offsets_are_the_period():
    picture, hole = periodic(), box_hole((160, 200))
    crop = Crop(picture, hole, ~hole, ~hole)
    offsets = sharpened(crop, dominant_offsets(crop, np.random.default_rng(0)))
    assert len(offsets) > 10 and not (offsets[:10] % (17, 23)).any()


@pytest.mark.parametrize(
    ("shape", "period", "box"),
    [
        ((160, 200), (17, 23), (0.3, 0.3, 0.7, 0.6)),
        ((160, 200), (17, 23), (0.5, 0, 1, 1)),
        ((900, 1200), (37, 53), (0.3, 0.3, 0.7, 0.6)),
    ],
)
def test_a_periodic_pattern_is_restored_exactly(shape, period, box):
    picture = periodic(shape, period)
    assert (filled(picture, box_hole(shape, *box)) == picture).all()


def test_blending_follows_a_change_of_lighting():
    ramp = np.linspace(0, 100, 200)[None, :, None]
    picture = (periodic() * 0.6 + ramp).astype(np.uint8)
    assert np.abs(filled(picture, box_hole((160, 200))).astype(int) - picture).max() <= 2
