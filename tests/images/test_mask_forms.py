"""A mask is whatever people use to point at something."""

import io

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from benchmarks.holes import random_hole
from scenefill import ScenefillError
from scenefill.images.regions import dilate
from tests.images.test_masks import hole_of
from tests.pictures import box_hole, landscape, noise, save

SHAPE = (240, 320)
PHOTO = landscape(2, SHAPE)
HOLE = np.hypot(*(np.indices(SHAPE) - np.array([150, 200])[:, None, None]) / [[[1.3]], [[1]]]) < 30


def saved_as(kind, pixels, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), kind, **options)
    return np.array(Image.open(file))


def jpeg(pixels, quality=85):
    return saved_as("JPEG", pixels, quality=quality)


def over(below, hole, colour, opacity=1.0):
    below = np.broadcast_to(below, (*hole.shape, 3))
    paint = opacity * np.array(colour) + (1 - opacity) * below
    return np.where(hole[..., None], paint, below).astype(np.uint8)


def with_alpha(photo, alpha):
    return np.dstack([photo, np.uint8(alpha)])


def resized(pixels, *size):
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)


def probability(hole, doubt=0.3):
    clouds = doubt * (noise(hole.shape, 1, 5) / 255) ** 3
    return np.maximum(0.93 * cv2.GaussianBlur(hole * 1.0, (0, 0), 2), clouds)


def ids(hole, step=1):
    return hole * (1 + np.indices(hole.shape)[1] // 8 * step)


def grey(pixels):
    return cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)


# name: how the mask is made from a photo and a hole, and whether a notice must say what was taken
FORMS = {
    "white on black": (lambda p, h: h, False),
    "JPEG": (lambda p, h: jpeg(over(0, h, 255), 60), False),
    "strokes on transparency": (lambda p, h: with_alpha(over(0, h, (9, 200, 9)), 255 * h), False),
    "painted copy": (lambda p, h: over(p, h, (255, 0, 0)), True),
    "painted white": (lambda p, h: over(p, h, 255), True),
    "painted black, as JPEG": (lambda p, h: jpeg(over(p, h, 0)), True),
    "painted, as a poor JPEG": (lambda p, h: jpeg(over(p, h, (255, 0, 255)), 50), True),
    "highlighted": (lambda p, h: over(p, h, (255, 0, 0), 0.4), True),
    "highlighted, as JPEG": (lambda p, h: jpeg(over(p, h, (255, 0, 0), 0.5)), True),
    "painted and reduced": (lambda p, h: jpeg(resized(over(p, h, (255, 0, 0)), 240, 180)), True),
    "painted in grey": (lambda p, h: grey(over(p, h, 255)), True),
    "erased copy": (lambda p, h: with_alpha(p, 255 * ~h), True),
    "erased to black": (lambda p, h: with_alpha(over(p, h, 0), 255 * ~h), True),
    "lightly erased": (lambda p, h: with_alpha(p, 255 - 100 * h), True),
    "cut-out": (lambda p, h: with_alpha(p, 255 * h), False),
    "probabilities": (lambda p, h: probability(h), False),
    "probabilities as JPEG": (lambda p, h: jpeg(np.uint8(255 * probability(h))), False),
    "probabilities in 16 bits": (lambda p, h: np.uint16(65535 * probability(h)), False),
    "noisy probabilities": (lambda p, h: 0.7 * h + 0.3 * noise(h.shape, 2, 0.5) / 255, False),
    "logits": (lambda p, h: np.where(h, 3.0, -9.0) + noise(h.shape, 3) / 100 - 1, False),
    "ids": (lambda p, h: np.uint8(ids(h)), False),
    "scattered ids": (lambda p, h: np.uint8(ids(h, 6)), False),
    "ids in 16 bits": (lambda p, h: np.uint16(ids(h, 1000)), False),
    "ids in an array": (lambda p, h: ids(h, 100_000), False),
    "green on maroon": (lambda p, h: over((128, 0, 0), h, (0, 128, 0)), True),
    "viridis as JPEG": (lambda p, h: jpeg(over((68, 1, 84), h, (253, 231, 37))), True),
    "red on white": (lambda p, h: over(255, h, (255, 0, 0)), True),
    "blue on white, as JPEG": (lambda p, h: jpeg(over(255, h, (0, 0, 160))), True),
    "white on grey, as JPEG": (lambda p, h: jpeg(over(128, h, 255)), False),
    "rounded to 64": (lambda p, h: resized(np.uint8(255 * h), 320, 256), True),
    "scaled and rounded to 8": (lambda p, h: resized(np.uint8(255 * h), 504, 376), True),
}


def errors_of(read, hole):
    """Return the wrong pixels that are not on the outline, as a share of the hole."""
    outline = dilate(hole, 3) & dilate(~hole, 3)
    return np.count_nonzero((read != hole) & ~outline) / np.count_nonzero(hole)


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_hole(name):
    (make, is_remarked), notices = FORMS[name], []
    assert errors_of(hole_of(PHOTO, make(PHOTO, HOLE), notices), HOLE) == 0
    assert notices or not is_remarked


@settings(max_examples=200)
@given(st.sampled_from(sorted(FORMS)), st.integers(0, 9999), st.floats(0.003, 0.35))
def test_any_hole_in_any_form_is_read_or_the_run_says_why_not(name, seed, share):
    photo, hole = landscape(seed, SHAPE), random_hole(SHAPE, share, np.random.default_rng(seed))
    notices = []
    try:
        read = hole_of(photo, FORMS[name][0](photo, hole), notices)
    except ScenefillError as error:
        assert name.startswith(("painted", "high")) and "paint" in str(error)
        return
    # Only a hole that runs along much of the border can pass for the background.
    border = np.concatenate([hole[0], hole[-1], hole[:, 0], hole[:, -1]]).mean()
    is_mistaken = border > 0.2 and notices and errors_of(~read, hole) < 0.02
    assert errors_of(read, hole) < 0.02 or is_mistaken


def test_a_painted_loop_keeps_its_inside_and_paint_of_the_photos_colour_counts():
    photo = over(PHOTO, box_hole(SHAPE, 0.6, 0.6, 0.65, 0.65), 255)
    assert (hole_of(photo, over(photo, HOLE, 255)) == HOLE).all()
    loop = dilate(HOLE, 6) & ~HOLE
    assert (hole_of(photo, over(photo, loop, 255)) == loop).all()


def test_what_the_first_release_read_rightly_keeps_its_meaning():
    night, moon = over(0, HOLE, 255), np.uint8(255 * HOLE)
    night[HOLE] = PHOTO[HOLE] // 4 + 190
    assert (hole_of(night, moon) == HOLE).all() and (hole_of(night, jpeg(moon)) == HOLE).all()
    assert (hole_of(PHOTO, over((255, 0, 0), dilate(HOLE, 45), 0)) == ~dilate(HOLE, 45)).all()
    for mask in (with_alpha(PHOTO, 255 * ~HOLE), over(255, HOLE, (255, 0, 0)), over(200, HOLE, 0)):
        assert (hole_of(PHOTO, mask, invert_mask=True) == HOLE).all()


@pytest.mark.parametrize("orientation", [3, 6, 8])
def test_a_painted_copy_may_have_lost_the_orientation(tmp_path, orientation):
    (exif := Image.Exif())[0x0112] = orientation
    turns = {3: 2, 6: 1, 8: 3}[orientation]
    path = save(tmp_path / "a.png", np.rot90(PHOTO, turns), exif=exif)
    assert (hole_of(path, np.rot90(over(PHOTO, HOLE, (255, 0, 0)), turns)) == HOLE).all()


@pytest.mark.parametrize(
    ("mask", "words"),
    [
        (PHOTO, "nothing painted"),
        (jpeg(PHOTO), "nothing painted"),
        (landscape(9, SHAPE), "no copy"),
    ],
)
def test_a_photo_that_marks_nothing_is_refused(mask, words):
    with pytest.raises(ScenefillError, match=words):
        hole_of(PHOTO, mask)


def test_a_square_mask_is_stretched_only_on_request():
    square = resized(np.uint8(255 * HOLE), 512, 512)
    with pytest.raises(ScenefillError, match="--stretch-mask"):
        hole_of(PHOTO, square)
    assert errors_of(hole_of(PHOTO, square, stretch_mask=True), HOLE) == 0


def test_a_lightly_erased_photo_needs_no_mask():
    assert (hole_of(with_alpha(PHOTO, 255 - 110 * HOLE)) == HOLE).all()
