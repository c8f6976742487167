"""The commands that change a picture's shape read and write as `complete` does."""

import numpy as np
import pytest
from PIL import Image
from PIL.ExifTags import IFD, Base

import scenefill
from tests.pictures import box_hole, landscape, load, save

PHOTO = landscape(100)


@pytest.fixture
def phone(tmp_path):
    exif = Image.Exif()
    exif.update({Base.Orientation: 6, Base.Artist: "Ann"})
    exif[IFD.Exif] = {Base.ExifImageWidth: 150, Base.ExifImageHeight: 200}
    save(tmp_path / "mask.png", box_hole(PHOTO.shape))
    return save(tmp_path / "phone.png", np.rot90(PHOTO), exif=exif)


def tags_of(path):
    with Image.open(path) as image:
        exif = image.getexif()
        sides = exif.get_ifd(IFD.Exif)
        return exif.get(Base.Artist), sides.get(Base.ExifImageWidth), image.size


def test_retarget(run, phone, tmp_path):
    options = ["--protect", "mask.png", "--protect-scale", 0.9, "--line", "0,9,200,20,place,0,12"]
    done = run("retarget", phone, "--size", "160x150", *options, "--seed", 2, "--out", "new/a.png")
    assert (done.stdout, tags_of(tmp_path / "new/a.png")) == (
        "new/a.png\n",
        ("Ann", 160, (160, 150)),
    )
    same = {"protect_scale": 0.9, "lines": [(0, 9, 200, 20, "place", 0, 12)], "seed": 2}
    expected = scenefill.retarget(PHOTO, (160, 150), protect=box_hole(PHOTO.shape), **same)
    assert np.array_equal(load(tmp_path / "new/a.png"), expected)


def test_reshuffle(run, phone, tmp_path):
    options = ["--move", "-20,4", "--start", "clone", "--scale", "0.8,1", "--max-megapixels", 1]
    written = ["--out", "a.JPG", "--quality", 98, "--strip-metadata"]
    run("reshuffle", phone, "--mask", "mask.png", *options, *written)
    assert tags_of(tmp_path / "a.JPG") == (None, None, (200, 150))
    expected = scenefill.reshuffle(
        PHOTO, box_hole(PHOTO.shape), (-20, 4), start="clone", scale=(0.8, 1)
    )
    assert np.abs(load(tmp_path / "a.JPG").astype(int) - expected).mean() < 3


def test_extend(run, phone, tmp_path):
    run("complete", phone, "--extend", "10,0,30,0", "--method", "patchmatch", "--out", "out")
    assert tags_of(tmp_path / "out/phone/01.png") == ("Ann", 240, (240, 150))


def test_an_input_is_never_replaced(phone, tmp_path):
    before = phone.read_bytes()
    (tmp_path / "link.png").symlink_to(phone)
    for out in (phone, tmp_path / "link.png", tmp_path / "mask.png"):
        with pytest.raises(scenefill.ScenefillError, match="is an input"):
            scenefill.reshuffle(phone, tmp_path / "mask.png", (9, 9), out=out)
    assert phone.read_bytes() == before
