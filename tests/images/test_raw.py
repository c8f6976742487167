"""Camera RAW files, by DNGs that are made here."""

import io
import json

import cv2
import numpy as np
import pytest
import tifffile

import scenefill
from scenefill.images.colour import to_bytes
from scenefill.images.formats.reading import read_file, read_picture
from scenefill.images.picture import upright
from scenefill.images.resizing import resize
from scenefill.ingest.entries import IngestLimits
from scenefill.ingest.reducing import reduced
from tests.commands import run_here
from tests.pictures import box_hole, landscape, noise, rms, save
from tests.stored import sources

XYZ_TO_SRGB = [32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570]
SCENE = cv2.resize(landscape(3, (200, 270)), (1080, 800), interpolation=cv2.INTER_CUBIC)


def dng(srgb, preview=None, orientation=1, exposure=1):
    """The sensor sees in the primaries of sRGB."""
    levels = srgb / 255
    light = np.where(levels < 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)
    rows, columns = np.indices(srgb.shape[:2])
    mosaic = np.rint(65535 * exposure * light[rows, columns, rows % 2 + columns % 2]).astype("u2")
    about = [
        (50706, "B", 4, (1, 4, 0, 0)), (50708, "s", 0, "Test"), (271, "s", 0, "Maker"),
        (272, "s", 0, "Model"), (315, "s", 0, "Ann"), (274, "H", 1, orientation),
        (50721, "2i", 9, [n for each in XYZ_TO_SRGB for n in (each, 10_000)]),
        (50778, "H", 1, 21), (50728, "2I", 3, (1,) * 6),
    ]  # fmt: skip
    sensor = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2)), (50717, "I", 1, 65535)]
    with tifffile.TiffWriter(file := io.BytesIO()) as tiff:
        if preview is not None:
            tiff.write(
                preview, subfiletype=1, subifds=1, extratags=about, rowsperstrip=len(preview)
            )
        tags = sensor if preview is not None else sensor + about
        tiff.write(mosaic, photometric="cfa", extratags=tags, rowsperstrip=len(mosaic))
    return file.getvalue()


@pytest.mark.parametrize("orientation", [1, 3, 6, 8])
def test_it_is_developed_upright_in_16_bits(orientation):
    small = SCENE[300:500, :300]
    picture = read_file(io.BytesIO(dng(small, orientation=orientation)), "any name", 1)
    assert picture.colour.dtype == np.uint16 and len(np.unique(picture.colour)) > 1000
    assert rms(to_bytes(picture.colour), upright(small, orientation)) < 3


def test_it_takes_the_brightness_of_its_preview_unless_that_shows_something_else():
    small = SCENE[::2, ::2]
    own, other = (resize(each, (100, 135)) for each in (small, small[::-1].copy()))
    toned, plain = (
        read_file(io.BytesIO(dng(small, p, exposure=0.3)), "a", 1) for p in (own, other)
    )
    assert rms(to_bytes(toned.colour), small) < 6
    assert to_bytes(plain.colour).mean() < 0.65 * small.mean()


@pytest.mark.parametrize(
    ("shape", "is_used"), [((760, 1026), True), ((100, 135), False), ((600, 1060), False)]
)
def test_an_ingest_takes_a_preview_that_is_large_and_whole(shape, is_used):
    content = dng(SCENE, resize(~SCENE, shape), orientation=6)
    found = reduced(io.BytesIO(content), "a.dng", IngestLimits())
    assert (found.width, found.height, found.credit[0]) == (800, 1080, "Ann")
    wanted = np.ascontiguousarray(upright(~SCENE if is_used else SCENE, 6))
    assert rms(found.srgb, resize(wanted, found.srgb.shape)) < 4


def test_a_dng_goes_through_an_ingest_a_same_place_fill_and_an_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coarse = cv2.resize(noise((315, 420, 3), 5, 2), (1680, 1260), interpolation=cv2.INTER_CUBIC)
    wide = coarse // 2 + noise((1260, 1680, 1), 6, 1.2) // 3
    truth, shot, hole = (
        wide[:1200, :1600],
        wide[60:, 80:],
        box_hole((1200, 1600), 0.4, 0.4, 0.6, 0.5),
    )
    # As a camera does, the preview corrects the lens and has livelier colours.
    lens = np.array([(1600.0, 0, 800), (0, 1600, 600), (0, 0, 1)])
    bent = cv2.undistort(shot, lens, np.array([-0.03, 0, 0, 0]))
    preview = resize(cv2.addWeighted(shot, 1.15, shot, 0, -10), (768, 1024))
    (tmp_path / "card").mkdir()
    (tmp_path / "card/shot.dng").write_bytes(dng(bent, preview, exposure=0.5))
    (tmp_path / "a.DNG").write_bytes(dng(np.where(hole[..., None], (230, 20, 20), truth)))
    save(tmp_path / "mask.png", hole)
    run_here("scenefill ingest card --db db --no-models")
    options = "--method same-place --top 1 --no-models"
    run_here(f"scenefill complete a.DNG --mask mask.png --db db {options} --out out --export done")
    [result] = json.loads((tmp_path / "out/a/results.json").read_text())["results"]
    assert result["source"].endswith("shot.dng") and not result["donor"]["match"]["reduced"]
    exported = read_picture(tmp_path / "done/a.tiff")
    assert exported.colour.dtype == np.uint16 and b"Ann" in exported.metadata.exif
    assert rms(to_bytes(exported.colour)[hole], truth[hole]) < 6


def test_a_raw_file_and_its_jpeg_in_another_folder_are_one_photo(tmp_path):
    save(tmp_path / "in/JPEG/a.jpg", resize(SCENE, (760, 1026)), quality=95)
    (tmp_path / "in/a.dng").write_bytes(dng(SCENE, resize(SCENE, (760, 1026))))
    report = scenefill.ingest_photos(tmp_path / "in", tmp_path / "db", no_models=True)
    assert (report.duplicates, sources(tmp_path / "db", tmp_path)) == (1, ["in/a.dng"])
