"""A hole grows by what the picture needs."""

import io

import cv2
import numpy as np
import pytest
from PIL import Image

import scenefill
from scenefill.arrays import Box
from scenefill.images.masks.reading import ignore
from scenefill.images.regions import grow
from scenefill.query.query import load_query
from scenefill.settings import Inputs, Settings
from tests.images.test_reading import pillow
from tests.pictures import noise, save

SKY = np.uint8(np.linspace((90, 130, 200), (130, 165, 220), 200)[:, None].repeat(300, axis=1))
DATE = cv2.putText(np.zeros((200, 300), np.uint8), "'98 7 14", (70, 105), 0, 1, 1, 2) > 0


def saved(pixels, kind, quality):
    return Image.open(io.BytesIO(pillow(pixels, kind, quality=quality)))


def hole_of(picture, mask=None, **options):
    return load_query(Inputs(picture, mask), Settings(**options), ignore).hole


@pytest.mark.parametrize(
    ("shape", "side", "options", "radius"),
    [
        ((768, 1024), 100, {}, 3),
        ((2000, 3000), 300, {}, 9),
        ((800, 12000), 100, {}, 4),
        ((12000, 800), 100, {}, 4),
        ((3000, 4000), 20, {}, 5),
        ((800, 12000), 20, {"grow": 30}, 30),
    ],
)
def test_the_radius_follows_neither_a_panoramas_length_nor_dwarfs_a_mark(
    shape, side, options, radius
):
    hole = hole_of(np.zeros(shape, np.uint8), box=(300, 300, side, side), **options)
    assert Box.around(hole).shape == (side + 2 * radius,) * 2


@pytest.mark.parametrize("colour", [(255, 130, 20), (240, 20, 20), (250, 230, 30)])
@pytest.mark.parametrize(("kind", "quality"), [("JPEG", 60), ("JPEG", 85), ("WEBP", 75)])
def test_a_date_on_the_sky_leaves_no_colour(colour, kind, quality, tmp_path):
    pixels = np.where(DATE[..., None], np.uint8(colour), SKY)
    stamped = save(tmp_path / f"a.{kind}", pixels, quality=quality)
    truth = np.array(saved(SKY, kind, quality))

    def stain(**options):
        [fill] = scenefill.complete(stamped, DATE, method="patchmatch", no_models=True, **options)
        found, wanted = (cv2.cvtColor(each, cv2.COLOR_RGB2YCrCb) for each in (fill.image, truth))
        return np.quantile(cv2.absdiff(found, wanted)[grow(DATE, 16)][:, 1:], 0.99)

    assert stain() <= min(4, stain(grow=2) / 2)


def test_nothing_is_added_without_a_fringe_and_a_neighbour_is_spared():
    for plain in (SKY, noise((200, 300, 3))):
        assert (hole_of(saved(plain, "JPEG", 85), DATE) == grow(DATE, 2)).all()
    photo, figure = (
        np.where(DATE[..., None], np.uint8((255, 130, 20)), SKY),
        np.s_[114:122, 100:112],
    )
    for colour in ((40, 40, 60), (240, 100, 100)):  # the second is as bright as the sky
        photo[figure] = colour
        hole = hole_of(saved(photo, "JPEG", 75), DATE)
        assert hole.sum() > 1.5 * grow(DATE, 2).sum() and not hole[figure].any()
