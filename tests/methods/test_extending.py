import numpy as np
import pytest

import scenefill
from scenefill.methods.table import method_names
from tests.pictures import box_hole, landscape, periodic, rms

PHOTO = landscape(100, (100, 130))


@pytest.mark.parametrize("method", [method for method in method_names() if method != "same-place"])
def test_every_method_fills_the_border(database, method):
    border = {"extend": (20, 0, 12, 15), "keep_known": True}
    [result] = scenefill.complete(PHOTO, db=database, method=method, top=1, **border)
    assert result.image.shape == (115, 162, 3)
    assert np.array_equal(result.image[:100, 20:150], PHOTO)
    assert rms(result.image[:20, :20].mean(axis=1), PHOTO[:20, :20].mean(axis=1)) < 15
    assert result.image[100:].std(axis=1).mean() > 0.4 * PHOTO[85:].std(axis=1).mean()


def test_a_pattern_goes_on():
    whole = periodic((150, 190))
    result = scenefill.complete(whole[10:, 25:160], extend=(25, 10, 30, 0), method="offsets")[0]
    assert rms(result.image, whole) < 2


def test_another_shot_shows_what_lay_beyond_the_edge():
    whole = landscape(7, (300, 400))
    result = scenefill.complete(whole[:, :330], extend=(0, 0, 50, 0), donors=[whole])[0]
    assert (result.method, rms(result.image, whole[:, :380]) < 4) == ("same-place", True)


def test_a_mask_and_a_sample_are_painted_on_the_photo_itself():
    hole, sky = box_hole(PHOTO.shape), box_hole(PHOTO.shape, 0, 0, 0.2, 1)
    result = scenefill.complete(PHOTO, hole, extend=(0, 30, 0, 0), sample=sky, grow=0)[0].image
    assert np.array_equal((result[30:] != PHOTO).any(axis=2) & ~hole, hole & False)
    assert result[30:][hole].std(axis=0).mean() < 0.6 * PHOTO[hole].std(axis=0).mean()


@pytest.mark.parametrize(
    ("extend", "words"),
    [((0, 0, 0, 0), "mark a hole"), ((1, 2), "L,T,R,B"), ((10**7, 0, 0, 0), "over the limit")],
)
def test_a_bad_border_is_named(extend, words):
    with pytest.raises(scenefill.ScenefillError, match=words):
        scenefill.complete(PHOTO, extend=extend)


def test_a_cut_out_stays_one():
    alpha = box_hole(PHOTO.shape, 0.2, 0.2, 0.8, 0.8) * np.uint8(255)
    result = scenefill.complete(np.dstack([PHOTO, alpha]), extend=(0, 0, 20, 0))[0].image
    assert np.array_equal(result[..., 3], np.pad(alpha, ((0, 0), (0, 20))))
