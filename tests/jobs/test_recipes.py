"""The operator's scripts, on tiny inputs."""

import io
import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from PIL import Image, ImageOps

import scenefill
from tests.pictures import jpeg, landscape, load, rms
from tests.stored import everything_in, stored

ROOT = Path(__file__).parents[2]


def script(path, *arguments):
    main = runpy.run_path(str(ROOT / path))["main"]
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def test_generated_files_ingest_and_size_a_synthetic_database(tmp_path):
    script("ingest/generate.py", tmp_path / "in", "--count", 5)
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").added == 5
    script("index/synthesise.py", tmp_path / "db", tmp_path / "large", "--rows", 1500)
    with scenefill.Database(tmp_path / "large") as large:
        assert len(large) == 1500 and large.verify() == []
        assert len(large.search(next(tmp_path.glob("in/*/*")))) == 200
    lines = script("index/size.py", "1e8", "--db", tmp_path / "db", "--worker-memory", 8)
    assert "80.0 GB" in lines and "Workers  18 or more" in lines


def test_the_slurm_job_starts_single_threaded_workers():
    job = script("jobs/slurm.py", "--host", "127.0.0.1", "--cores", 4, "--queue", "short", "--show")
    assert "#SBATCH -p short" in job and "--nthreads 1" in job and "--nworkers 4" in job
    subprocess.run(["bash", "-n"], input=job, text=True, check=True)


def test_the_kubernetes_commands_are_ones_that_dask_takes():
    from distributed.cli import dask_scheduler, dask_worker

    documents = yaml.safe_load_all((ROOT / "jobs/kubernetes.yaml").read_text())
    pods = [each["spec"]["template"]["spec"] for each in documents if each["kind"] == "Deployment"]
    for pod, module in zip(pods, (dask_scheduler, dask_worker), strict=True):
        options = module.main.make_context("dask", pod["containers"][0]["command"][2:]).params
        assert options["dashboard_address"].startswith("127.0.0.1:")


def with_img2dataset(test):
    absent = not shutil.which("img2dataset")
    return pytest.mark.slow(
        pytest.mark.skipif(absent, reason="img2dataset is not on the PATH")(test)
    )


@with_img2dataset
def test_the_download_recipe_keeps_credit_and_is_not_compressed_again(web, tmp_path):
    web.routes["/a"] = jpeg(1, (900, 1200))
    (tmp_path / "list.csv").write_text(f"OriginalURL,Author,License\n{web.url}/a,Ann,CC0\n")
    line = [ROOT / "ingest/download.sh", "list.csv", "OriginalURL", "Author,License", "in"]
    subprocess.run(line, cwd=tmp_path, check=True)
    scenefill.ingest_photos(tmp_path / "in", tmp_path / "db")
    [row] = stored(tmp_path / "db").itertuples()
    assert (row.width, row.height, row.author, row.licence) == (1024, 768, "Ann", "CC0")
    assert everything_in(tmp_path / "db/copies") in everything_in(tmp_path / "in")


@with_img2dataset
def test_the_download_recipe_stores_every_orientation_upright(web, tmp_path):
    kinds = [(turn, "JPEG") for turn in range(1, 9)] + [(6, "WEBP"), (6, "TIFF")]
    for number, (orientation, kind) in enumerate(kinds):
        exif, file = Image.Exif(), io.BytesIO()
        exif[0x0112] = orientation
        Image.fromarray(landscape(number, (300, 400))).save(file, kind, exif=exif, quality=95)
        web.routes[f"/{number}"] = file.getvalue()
    (tmp_path / "list.csv").write_text("u,a\n" + "".join(f"{web.url}{n},Ann\n" for n in web.routes))
    subprocess.run(
        [ROOT / "ingest/download.sh", "list.csv", "u", "a", "in"], cwd=tmp_path, check=True
    )
    assert scenefill.ingest_photos(tmp_path / "in", tmp_path / "db").added == len(kinds)
    copies = everything_in(tmp_path / "db/copies")
    for row in stored(tmp_path / "db").itertuples():
        shown = ImageOps.exif_transpose(
            Image.open(io.BytesIO(web.routes[row.page[len(web.url) :]]))
        )
        copy = load(io.BytesIO(copies[row.copy_offset :][: row.copy_length]))
        assert shown.size == (row.width, row.height) and rms(copy, np.array(shown)) < 10, row.page
