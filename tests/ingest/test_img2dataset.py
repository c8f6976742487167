import io
import json
import os
import shutil
import subprocess
import tarfile

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageOps

import scenefill
from scenefill.ingest.sources.img2dataset import shard_of, sidecar_of, unpadded_box
from tests.pictures import jpeg, landscape, load, rms, save
from tests.stored import everything_in, stored

LAYOUTS = ["files", "webdataset", "parquet"]
SHAPES = [(300, 400), (400, 240), (300, 300)]


def write_like_img2dataset(folder, layout, urls, number="00000"):
    (shard := folder / number).mkdir(parents=True)
    rows = []
    for seed, (url, (height, width)) in enumerate(zip(urls, SHAPES, strict=False)):
        key = f"{number}{seed:04}"
        picture = Image.open(io.BytesIO(jpeg(seed + 10 * int(number), (height, width))))
        ImageOps.pad(picture, (256, 256), color="white").save(shard / f"{key}.jpg", quality=95)
        row = {"url": url, "author": "Ann", "key": key}
        row |= {"original_width": width, "original_height": height}
        (shard / f"{key}.json").write_text(json.dumps(row))
        rows.append(row | {"jpg": (shard / f"{key}.jpg").read_bytes()})
    table = pd.DataFrame([*rows, {"url": urls[-1], "key": "failed", "jpg": None}])
    table = table if layout == "parquet" else table.drop(columns="jpg")
    table.to_parquet(folder / f"{number}.parquet")
    if layout == "webdataset":
        with tarfile.open(folder / f"{number}.tar", "w") as archive:
            for path in sorted(shard.iterdir()):
                archive.add(path, path.name)
    if layout != "files":
        shutil.rmtree(shard)
    (folder / f"{number}_stats.json").write_text("{}")


def run_img2dataset(folder, layout, urls):
    """It needs an environment of its own, since it installs another OpenCV."""
    program = shutil.which("img2dataset") or pytest.skip("img2dataset is not on the PATH")
    pd.DataFrame({"url": urls, "author": "Ann"}).to_csv(listed := folder.with_suffix(".csv"))
    options = {"url_list": listed, "input_format": "csv", "save_additional_columns": '["author"]'}
    options |= {"output_folder": folder, "output_format": layout, "thread_count": 2}
    line = [program, *(f"--{name}={value}" for name, value in options.items())]
    subprocess.run(line, check=True, env=os.environ | {"NO_ALBUMENTATIONS_UPDATE": "1"})


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "write", [write_like_img2dataset, pytest.param(run_img2dataset, marks=pytest.mark.slow)]
)
def test_each_layout_is_ingested_without_its_padding(tmp_path, web, layout, write):
    web.routes = {f"/{seed}": jpeg(seed, shape) for seed, shape in enumerate(SHAPES)}
    urls = [f"{web.url}/{seed}" for seed in range(4)]
    write(tmp_path / "in", layout, urls)
    web.requests.clear()
    report = scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    assert (report.added, report.refused, web.requests) == (3, [], [])
    table = stored(tmp_path / "db").sort_values("page")
    assert table[["page", "author"]].values.tolist() == [[url, "Ann"] for url in urls[:3]]
    assert table[["height", "width"]].values.tolist() == [[188, 256], [256, 150], [256, 256]]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_unfinished_shard_waits_for_the_next_ingest(tmp_path, layout, caplog):
    for number in ("00000", "00001"):
        write_like_img2dataset(tmp_path / "in", layout, ["a", "b", "c"], number)
    (tmp_path / "in/00001_stats.json").unlink()
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").added == 3
    assert "has not finished 1 of its shards" in caplog.text
    (tmp_path / "in/00001_stats.json").touch()
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").added == 3


def test_a_centre_crop_is_not_taken_for_padding():
    square = landscape(1, (256, 256))
    assert unpadded_box(square, (300, 400)) is None
    square[:32] = square[-32:] = np.uint8(0)
    assert unpadded_box(square, (300, 400)) == (34, 0, 222, 256)


@pytest.mark.parametrize("folder", ["/in/", "C:\\in\\"])
def test_a_file_of_a_shard_is_known_on_any_system(folder):
    key = f"{folder}00003{folder[-1]}000030001"
    assert sidecar_of(f"{key}.jpg") == f"{key}.json"
    assert shard_of(f"{key}.jpg") == shard_of(f"{folder}00003.tar") == (folder[:-1], "00003")


@pytest.mark.parametrize("has_own_tag", [False, True])
def test_a_photo_is_turned_once_by_the_orientation_beside_it(tmp_path, has_own_tag):
    exif = Image.Exif()
    exif[0x0112] = 6
    options = {"exif": exif} if has_own_tag else {}
    path = save(tmp_path / "in/00000/000000000.jpg", np.rot90(landscape(1)), quality=95, **options)
    tags = json.dumps({"Image Orientation": "Rotated 90 CW"})
    path.with_suffix(".json").write_text(json.dumps({"exif": tags}))
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    assert stored(tmp_path / "db")[["width", "height"]].values.tolist() == [[200, 150]]
    assert rms(load(io.BytesIO(everything_in(tmp_path / "db/copies"))), landscape(1)) < 8
