"""The operator's scripts run, and print their figures."""

import json
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scenefill
from scenefill.examples import CAMPUS
from scenefill.models.running import start_session
from tests.pictures import (
    BIG_MAN,
    VAN,
    box_hole,
    landscape,
    load,
    save,
    with_a_real_man,
    with_a_shadow,
)

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def output_of(*arguments):
    line = [sys.executable, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def module_output(name, *arguments):
    return output_of("-m", name, *arguments)


def test_ingest_benchmark(photos):
    assert "30 photos and 0 duplicates" in output_of("ingest/benchmark.py", photos, "--workers", 0)


def test_ingest_benchmark_adds_to_a_copy_beside_another_checkout(copy, tmp_path):
    save(tmp_path / "new/a.png", landscape(100))
    line = [tmp_path / "new", "--workers", 0, "--into", copy, "--beside", ROOT]
    output = output_of("ingest/benchmark.py", *line)
    assert "1 photos and 0 duplicates" in output and "times as fast" in output
    assert len(scenefill.Database(copy)) == 30 and scenefill.Database(copy).verify() == []


def test_commands_are_timed_beside_another_checkout(db, query):
    line = [*query, "--db", db, "--beside", ROOT, "--rounds", 1]
    assert output_of("index/time_commands.py", *line).count("times as fast") == 2


def test_index_benchmark(db):
    output = output_of("index/benchmark.py", db, "--workers", 0, "--queries", 3)
    assert "in order: 3 of 3" in output


def test_a_killed_writer_changes_nothing(photos):
    assert "3 of 3 passed" in output_of("ingest/crashes.py", photos, "--kills", 3)


@pytest.fixture
def folders(tmp_path):
    save(tmp_path / "images/a.png", landscape(100))
    save(tmp_path / "masks/a.png", box_hole((150, 200)))
    return tmp_path / "images", tmp_path / "masks"


def test_jobs_benchmark(db, folders):
    line = ["--size", 160, *folders, "warm", "--db", db, "--workers", 0, "--method", "scene"]
    output = output_of("jobs/benchmark.py", *line, "--plain")
    assert "scene: 1 queries" in output and "composite" in output and "matchTemplate" in output


def test_queries_are_timed_beside_another_checkout(db, folders):
    line = ["--size", 160, *folders, "beside", ROOT, "--db", db, "--workers", 0]
    assert re.search(
        r"(?s)20 results or more.*times as fast", output_of("jobs/benchmark.py", *line)
    )


def test_an_export_is_timed(db, folders):
    output = output_of(
        "jobs/benchmark.py", "--size", 160, *folders, "batch", "--db", db, "--workers", 0
    )
    assert "in the client" in output and "s a photo" in output


def test_fields_benchmark_and_the_fields_accuracy(tmp_path):
    for seed in range(2):
        save(tmp_path / f"{seed}.png", landscape(seed, (90, 120)))
    errors = re.search(r"similar (.*), unrelated (.*)", output_of("benchmarks/fields.py", tmp_path))
    assert float(errors[1]) < 0.5 and float(errors[2]) < 1.5


RANKING = json.loads((ROOT / "scenefill/ranking/ranking_model.json").read_text())
TRACES = json.loads((ROOT / "scenefill/selection/trace_model.json").read_text())
COLUMNS = {
    "grades.npz": {*RANKING["verdict"]["seen"], "tokens", "photo", "case", "grade"}
    - {"artifice", "threshold"},
    "traces.npz": {*TRACES["dark, seen"], "photo", "label", "is dark"} - {"bias"},
}


def random_table(name, rows=2000):
    rng = np.random.default_rng(0)
    table = {column: rng.normal(size=rows) for column in sorted(COLUMNS[name])}
    return table | {"tokens": rng.integers(-9, 10, (rows, 384)), "photo": np.arange(rows) // 8}


def fitted_to(table, folder, module, *command):
    np.savez(path := folder / "table.npz", **table)
    line = [f"benchmarks.fitting.{module}", *command, path, "--out", folder / "model.json"]
    assert "held out" in module_output(*line)
    return json.loads((folder / "model.json").read_text())


def test_fitting_the_ranking_finds_the_weights_behind_the_grades(tmp_path):
    table = random_table("grades.npz")
    table |= {"case": table["photo"], "grade": 5 - 2 * table["blur"] - table["seam"]}
    weights = fitted_to(table, tmp_path, "ranking")["score"]["seen"]
    planted = dict.fromkeys(RANKING["score"]["seen"], 0) | {"blur": 2, "seam": 1}
    assert weights == pytest.approx(planted, abs=0.05)


def test_fitting_the_traces_finds_the_sign_behind_the_labels(tmp_path):
    table = random_table("traces.npz")
    table |= {"is dark": table["photo"] % 2, "label": np.sign(table["darkness"])}
    model = fitted_to(table, tmp_path, "traces", "fit")
    assert {k: set(v) for k, v in model.items()} == {k: set(v) for k, v in TRACES.items()}
    for weights in model.values():
        assert weights.pop("darkness") > 3 * max(np.abs(each).max() for each in weights.values())


def test_removals_are_cut_drawn_and_made_into_tables(db, tmp_path, large_models):
    whole, man, _ = with_a_shadow(load(CAMPUS))
    near = whole[70:240, 130:300]  # or the coarse map would not notice him
    photo, cases = save(tmp_path / "a.png", near), tmp_path / "cases"
    module_output("benchmarks.removals.cases", photo, "--out", cases)
    [mask] = cases.glob("masks/*")
    assert load(mask)[70, 70]
    module_output("benchmarks.removals.grading", "draw", cases, db, tmp_path)
    shown = pickle.loads((tmp_path / f"{mask.stem}.pickle").read_bytes())[2]
    (tmp_path / "grades.csv").write_text(mask.stem + ",5" * len(shown))
    (tmp_path / "labels.csv").write_text("0,y")
    whole[man] = (200, 60, 60)  # or the detector would take his shadow for a surfboard
    save(cases / "images" / mask.name, whole)
    save(mask, man)
    module_output("benchmarks.fitting.traces", "draw", cases, tmp_path)
    for module, given, name in (
        ("removals.grading", "grades.csv", "grades.npz"),
        ("fitting.traces", "labels.csv", "traces.npz"),
    ):
        out = tmp_path / name
        module_output(f"benchmarks.{module}", "table", tmp_path, tmp_path / given, "--out", out)
        assert shapes_in(out).keys() == COLUMNS[name]


def test_fitting_the_maps_of_objects_and_lettering(photos, tmp_path, dinov2):
    for name in "ab":
        save(tmp_path / f"images/{name}.png", landscape(1))
        save(tmp_path / f"labels/{name}.png", box_hole((150, 200)) * np.uint8(128))
    line = [tmp_path, photos, "--most", 5, "--steps", 10, "--out", tmp_path / "a.npz"]
    assert "lettering: held out" in module_output("benchmarks.fitting.one_offs", *line)
    assert shapes_in(tmp_path / "a.npz") == shapes_in(ROOT / "scenefill/models/one_offs.npz")


def test_the_layout_network_is_trained_and_runs(photos, tmp_path):
    if not (python := os.environ.get("REFERENCE_PYTHON")):
        pytest.skip("`make test-slow` names a Python that has PyTorch")
    examples, network = tmp_path / "examples.npz", tmp_path / "layout.onnx"
    module_output("benchmarks.fitting.layouts", photos, "--holes", 20, "--out", examples)
    script = ROOT / "benchmarks/fitting/layout_network.py"
    subprocess.run([python, script, examples, "--steps", "2", "--out", network], check=True)
    cells = np.full((1, 9, 64, 64), 100, np.float32)
    cells[:, 8] = ~box_hole((64, 64))
    [made] = start_session(network, 1).run(None, {"cells": cells})
    assert made[:, :8] == pytest.approx(100, abs=20)  # it is still near its smooth fill
    assert network.stat().st_size < 2_000_000


def test_service_benchmark(folders):
    counts = ["latency", "flood", "--count", 3, "memory", "--count", 2, "cancel"]
    output = output_of("benchmarks/service.py", "--size", 100, *folders, *counts)
    assert re.search(r"(?s)first result: median.*\{'done': 3\}.*of 2 jobs.*idle after", output)


def test_retargeting_benchmark(folders, tmp_path):
    output = output_of(
        "benchmarks/retargeting.py", folders[0] / "a.png", "--size", 100, "--out", tmp_path
    )
    assert re.search(r"scenefill is lower in +0 +[01] +1 +1", output)
    assert load(tmp_path / "a.png").shape == (75, 100 + 4 * 70, 3)


def test_fitting_the_projections(tmp_path, dinov2):
    output_of("ingest/generate.py", tmp_path / "in", "--count", 130)
    output_of("index/fit_projections.py", tmp_path / "out.npz", tmp_path / "in")
    assert shapes_in(tmp_path / "out.npz") == shapes_in(
        ROOT / "scenefill/index/descriptors/projections.npz"
    )


def shapes_in(path):
    with np.load(path) as arrays:
        return {name: each.shape for name, each in arrays.items()}


def test_the_map_of_things_is_fitted_and_measured_with_the_selections(tmp_path, large_models):
    made, cases = tmp_path / "made", tmp_path / "cases"
    save(cases / "images/a.png", load(CAMPUS))
    module_output("benchmarks.fitting.things", "label", made, cases / "images")
    [path] = made.glob("labels/*")
    labels = load(path)
    assert (labels[BIG_MAN[::-1]], labels[VAN[::-1]]) == (1, 2)
    save(cases / "labels/a.png", labels > 0)
    module_output(
        "benchmarks.fitting.things", "fit", made, cases, "--steps", 20, "--out", tmp_path / "a.npz"
    )
    assert shapes_in(tmp_path / "a.npz") == shapes_in(ROOT / "scenefill/models/things.npz")
    save(cases / "things/a.png", labels)
    groups = [{"group": "person", "removed": False}, {"group": "vehicle", "removed": True}]
    (cases / "things.json").write_text(json.dumps({"a": groups}))
    assert "people: right in 1 of 1" in module_output("benchmarks.models.selection", "holes", cases)
    assert "The map: recall 0.9" in module_output("benchmarks.models.selection", "maps", cases)


def test_cases_with_other_shots_are_made_and_measured(tmp_path):
    campus, places, labelled = load(CAMPUS), tmp_path / "places", tmp_path / "labelled"
    for number, x in enumerate((120, 200, 280, 360)):
        shot, _ = with_a_real_man(campus, campus, x, 380)
        names = [f"photos/a-{number}.png"] if number else ["images/a.png", "truth/a.png"]
        for name in names:
            save(places / name, shot[::2, ::2])
    photo, man = with_a_real_man(campus, campus, 700, 360)
    man[305:413, 695:705] = True  # so that he is in one piece
    for name in "abcdef":
        save(labelled / f"images/{name}.png", photo)
        save(labelled / f"things/{name}.png", man.view(np.uint8))
    people = {name: [{"group": "person"}] for name in "abcdef"}
    (labelled / "things.json").write_text(json.dumps(people))
    module_output("benchmarks.shots.cases", "turns", places, tmp_path / "turns")
    for kind in ("walkers", "holes"):
        module_output("benchmarks.shots.cases", kind, places, labelled, tmp_path / kind)
    measure = "benchmarks.shots.measure"
    crowds = module_output(measure, "crowds", tmp_path / "walkers/a", "--no-models")
    assert float(re.search(r"Mean of 1: cleared (.*?)%", crowds)[1]) > 30
    holes = module_output(measure, "holes", tmp_path / "holes/a-1", "--no-models")
    assert "from the same place in 1" in holes and (tmp_path / "turns/a-1/mask.png").exists()
