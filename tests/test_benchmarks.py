"""The operator's scripts run, and print their figures."""

import re
import subprocess
import sys
from pathlib import Path

from tests.pictures import box_hole, landscape, save


def output_of(script, *arguments):
    line = [sys.executable, Path(__file__).parents[1] / script, *map(str, arguments)]
    return subprocess.run(line, check=True, capture_output=True, text=True).stdout


def test_ingest_benchmark(photos):
    assert "30 photos and 0 duplicates" in output_of("ingest/benchmark.py", photos, "--workers", 0)


def test_index_benchmark(db):
    output = output_of("index/benchmark.py", db, "--workers", 0, "--queries", 3)
    assert "in order: 3 of 3" in output


def test_jobs_benchmark(db, tmp_path):
    save(tmp_path / "images/a.png", landscape(100))
    save(tmp_path / "masks/a.png", box_hole((150, 200)))
    folders = tmp_path / "images", tmp_path / "masks"
    output = output_of("jobs/benchmark.py", *folders, "--db", db, "--size", 160, "--workers", 0)
    assert "1 queries at 160 px" in output and "composite" in output


def test_fills_benchmark(tmp_path):
    assert "patchmatch" in output_of(
        "benchmarks/fills.py", "--method", "patchmatch", "--out", tmp_path
    )
    assert (tmp_path / "patchmatch/brick/01.png").exists()


def test_fields_benchmark_and_the_fields_accuracy(tmp_path):
    for seed in range(2):
        save(tmp_path / f"{seed}.png", landscape(seed, (90, 120)))
    errors = re.search(r"similar (.*), unrelated (.*)", output_of("benchmarks/fields.py", tmp_path))
    assert float(errors[1]) < 0.5 and float(errors[2]) < 1.5


def test_fitting_the_ranking(db):
    output = output_of("benchmarks/fit_ranking.py", db, "--queries", 2, "--workers", 0)
    assert "held-out error" in output and "'seam'" in output
