import numpy as np
import pytest
from PIL import Image

import scenefill
from tests.pictures import box_hole, landscape

PICTURE = landscape(1, (48, 64))
BOX = (20, 20, 10, 10)


def test_numbers_of_any_kind(tmp_path):
    [plain] = scenefill.complete(PICTURE, box=BOX, top=1, seed=1)
    numbers = {"top": 1.0, "seed": np.int64(1), "invert_mask": 0, "max_megapixels": np.float32(9)}
    [other] = scenefill.complete(PICTURE, box=np.array(BOX), out=tmp_path, **numbers)
    assert (plain.image == other.image).all()


@pytest.mark.parametrize("mode", ["P", "CMYK", "RGB"])
def test_a_pillow_image_is_taken_as_it_looks(mode):
    image = Image.fromarray(PICTURE).convert(mode)
    [result] = scenefill.complete(image, Image.fromarray(box_hole(PICTURE.shape)), top=1)
    assert (result.image[:10] == np.array(image.convert("RGB"))[:10]).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"box": (1.5, 2, 3, 4)}, "--box is 1.5"),
        ({"max_megapixels": None}, "--max-megapixels is None"),
        ({"max_megapixels": float("inf")}, "finite"),
        ({"method": "magic"}, "no method 'magic'"),
        ({"seed": -1}, "0 or more"),
        ({"mask": box_hole(PICTURE.shape)}, "both --mask and --box"),
        ({"image": PICTURE / 255}, "float64"),
        ({"image": np.moveaxis(PICTURE, 2, 0)}, "channels last"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(scenefill.ScenefillError, match=words):
        scenefill.complete(**{"image": PICTURE, "box": BOX} | arguments)


def test_a_picture_too_thin_to_describe(database):
    picture = landscape(1, (8, 3000))
    hole = box_hole(picture.shape, 0.3, 0, 0.6, 1) | (np.arange(3000) % 3 == 0)
    assert scenefill.complete(picture, hole, db=database, grow=0, top=2)


def test_a_dask_client_of_the_callers_is_used_and_left_open(photos, query, tmp_path):
    from distributed import Client

    local = {"n_workers": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with Client(**local, host="127.0.0.1", protocol="tcp://", set_as_default=False) as client:
        assert scenefill.ingest_photos(photos, tmp_path / "db", client=client).photos == 30
        assert len(scenefill.complete(*query, db=tmp_path / "db", top=2, client=client)) == 2
        assert client.list_datasets() == (f"scenefill:{tmp_path / 'db'}",)
        for wrong in ({"scheduler": client}, {"client": client, "workers": 1}, {"client": "a"}):
            with pytest.raises(scenefill.ScenefillError, match="client"):
                scenefill.complete(*query, **wrong)
    with pytest.raises(scenefill.ScenefillError, match="running"):
        scenefill.complete(*query, client=client)
