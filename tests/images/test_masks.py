import io

import cv2
import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.ndimage import binary_fill_holes

import scenefill
from scenefill import ScenefillError
from scenefill.images.parts import joined_to, split_hole
from scenefill.images.regions import without_gaps
from scenefill.images.resizing import reduce_hole
from scenefill.query.query import load_query
from scenefill.settings import Inputs, Settings
from tests.pictures import box_hole, landscape, save

PICTURE = landscape(1)
HOLE = box_hole(PICTURE.shape)
WHITE = HOLE * np.uint8(255)
LEFT = np.indices(HOLE.shape)[1] < 90


def coloured(*colour):
    return HOLE[..., None] * np.array(colour, np.uint8)


def encoded(pixels, kind="PNG", palette=None, **options):
    image = Image.fromarray(pixels)
    if palette:
        image.putpalette(palette)
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def soft(pixels):
    return cv2.GaussianBlur(pixels, (0, 0), 1.0)


TWO_COLOURS = np.where(LEFT[..., None], coloured(255, 255, 255), coloured(0, 0, 90))
GREYS = np.where(LEFT, WHITE, HOLE * np.uint8(55))
EXACT = {
    "1 bit": encoded(HOLE),
    "8 bits": encoded(WHITE),
    "16 bits": imagecodecs.png_encode(HOLE * np.uint16(65535)),
    "0 and 1": encoded(HOLE.view(np.uint8)),
    "0 and 1 in 16 bits": imagecodecs.png_encode(HOLE.astype(np.uint16)),
    "0 and 255 in 16 bits": imagecodecs.png_encode(HOLE * np.uint16(255)),
    "palette": encoded(HOLE.view(np.uint8), palette=[0, 0, 0, 128, 0, 0]),
    "palette with white first": encoded((~HOLE).view(np.uint8), palette=[255] * 3 + [0] * 3),
    "blue": encoded(coloured(0, 0, 255)),
    "two colours": encoded(TWO_COLOURS),
    "0, 1 and 255": encoded(np.where(LEFT, WHITE, HOLE)),
    "twelve labels": encoded((HOLE * (np.indices(HOLE.shape)[1] // 5 - 11)).astype(np.uint8)),
    "on dark grey": encoded(np.maximum(WHITE, 20)),
    "black on transparency": encoded(coloured(0, 0, 0, 255)),
    "faint red on transparency": encoded(coloured(255, 0, 0, 90)),
    "on transparent white": encoded(np.dstack([np.full_like(PICTURE, 255), WHITE])),
    "two colours on transparency": encoded(
        np.dstack([coloured(9, 9, 255) * LEFT[..., None], WHITE])
    ),
    "opaque RGBA": encoded(np.dstack([WHITE] * 3 + [np.full_like(WHITE, 255)])),
    "RGBA with a clear margin": encoded(
        np.dstack([WHITE] * 3 + [box_hole(HOLE.shape, 0, 0, 1, 0.9) * np.uint8(255)])
    ),
    "JPEG": encoded(WHITE, "JPEG", quality=75),
    "poor JPEG": encoded(WHITE, "JPEG", quality=25),
}
# These may move the outline by a pixel, or round a corner.
NEARLY = {
    "soft": encoded(soft(WHITE)),
    "soft green": encoded(soft(coloured(0, 120, 0))),
    "soft alpha": encoded(soft(coloured(0, 0, 0, 255))),
    "red JPEG": encoded(coloured(255, 0, 0), "JPEG"),
    "two colours in a JPEG": encoded(GREYS, "JPEG", quality=95),
    "soft white and dark grey": encoded(soft(GREYS)),
    "two soft colours": encoded(soft(TWO_COLOURS)),
}


def hole_of(image=PICTURE, mask=None, notices=None, **marking):
    notify = (notices if notices is not None else []).append
    return load_query(Inputs(image, mask), Settings(**{"grow": 0} | marking), notify).hole


@pytest.mark.parametrize("name", EXACT | NEARLY)
def test_each_form_gives_the_clean_hole(tmp_path, name):
    (tmp_path / "mask").write_bytes((EXACT | NEARLY)[name])
    notices = []
    wrong = hole_of(mask=tmp_path / "mask", notices=notices) != HOLE
    outline = cv2.morphologyEx(WHITE, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) > 0
    assert not (wrong if name in EXACT else wrong & ~outline).any() and not notices


@pytest.mark.parametrize("mask", [HOLE, HOLE * 1.0, HOLE * 255, WHITE[..., None], HOLE.tolist()])
def test_arrays_of_any_type(mask):
    assert (hole_of(mask=mask) == HOLE).all()


def test_inverted_strokes_of_any_colour_on_white():
    on_white = np.where(LEFT[..., None], ~coloured(0, 255, 255), ~coloured(255, 255, 255))
    assert (hole_of(mask=on_white, invert_mask=1) == HOLE).all()


def test_a_mostly_light_mask_gets_a_hint():
    notices = []
    assert (hole_of(mask=~HOLE, notices=notices) == ~HOLE).all()
    assert "--invert-mask" in notices.pop()
    assert (hole_of(mask=~HOLE, notices=notices, invert_mask=True) == HOLE).all() and not notices


@pytest.mark.parametrize("size", [(400, 300), (100, 75), (133, 100)])
def test_a_mask_of_another_size_is_scaled(size):
    notices = []
    hole = hole_of(mask=cv2.resize(WHITE, size, interpolation=cv2.INTER_AREA), notices=notices)
    assert (hole != HOLE).sum() < 2 * (60 + 46)
    assert f"from {size[0]}×{size[1]} to 200×150" in notices[0]


@pytest.mark.parametrize("shape", [(200, 150), (150, 196), (75, 104)])
def test_a_mask_of_another_shape_is_refused(shape):
    with pytest.raises(ScenefillError, match=f"{shape[1]}×{shape[0]} but the picture is 200×150"):
        hole_of(mask=box_hole(shape))


def test_a_mask_is_on_the_picture_as_shown_unless_it_fits_only_as_stored(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    path, notices = save(tmp_path / "a.png", np.rot90(PICTURE), exif=exif), []
    assert (hole_of(path, HOLE, notices) == HOLE).all() and not notices
    assert (hole_of(path, np.rot90(HOLE), notices) == HOLE).all() and "as stored" in notices[0]


def test_transparent_pixels_are_the_hole_and_come_back_opaque():
    alpha = 255 - soft(WHITE)
    alpha[:10] = 200
    [result] = scenefill.complete(np.dstack([PICTURE, alpha]), grow=0, top=1)
    assert (result.image[10:, :, 3] == 255).all() and (result.image[:10, :, 3] == 200).all()
    assert (
        result.image[..., :3] == scenefill.complete(PICTURE, soft(WHITE) > 0, grow=0)[0].image
    ).all()


def test_a_box_may_overhang():
    assert (hole_of(box=(60, 82, 60, 46)) == HOLE).all()
    assert (hole_of(box=(-10, -10, 110, 85)) == box_hole(HOLE.shape, 0, 0, 0.5, 0.5)).all()


@pytest.mark.parametrize(("grow", "area"), [(0, 1), (1, 5), (None, 13)])
def test_growing(grow, area):
    assert hole_of(box=(50, 50, 1, 1), grow=grow).sum() == area


@given(st.integers(0, 96), st.integers(1, 97))
def test_a_reduced_hole_covers_all_that_it_touches(position, length):
    hole = np.arange(97)[None] == position
    touched = np.flatnonzero(hole.repeat(length).reshape(length, 97).any(axis=1))
    assert np.flatnonzero(reduce_hole(hole, (1, length))).tolist() == touched.tolist()


@pytest.mark.parametrize("shape", [(200, 300), (1500, 2100)])
@pytest.mark.parametrize("most", [1, 4, 100])
def test_parts_add_up_to_the_hole(shape, most):
    hole = np.random.default_rng(0).random(shape) < 30 / (shape[0] * shape[1])
    parts, counts = split_hole(hole, 4, most), np.zeros(shape, int)
    for part in parts:
        counts[part.box.slices] += part.mask
    assert (counts == hole).all() and min(most, 20) / 4 <= len(parts) <= most


def test_the_pieces_that_hold_a_seed_are_kept_and_a_reach_bridges_gaps():
    mask = np.array([[1, 1, 0, 0, 1, 0, 0, 0, 1]], bool)
    seeds = np.array([[1, 0, 0, 0, 0, 0, 1, 0, 0]], bool)
    assert np.flatnonzero(joined_to(seeds, mask)).tolist() == [0, 1]
    assert np.flatnonzero(joined_to(seeds, mask, 1)).tolist() == [0, 1, 4]


@pytest.mark.parametrize("share", [0, 0.4, 0.6, 1])
def test_gaps_are_closed_as_scipy_closes_them(share):
    mask = np.random.default_rng(0).random((40, 30)) < share
    assert np.array_equal(without_gaps(mask), binary_fill_holes(mask))
