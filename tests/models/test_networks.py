"""The networks' values, and the cache of their graphs."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.contenders import read_srgb
from benchmarks.models.networks import TRIALS, compare
from scenefill.examples import CAMPUS, FREE_PHOTOS
from scenefill.index.descriptors.place import look_at
from scenefill.index.descriptors.summary import Summary
from scenefill.models import dinov2 as network
from scenefill.models.running import Network, normalised
from scenefill.models.table import DINOV2
from scenefill.models.things import LIKELY, things_in
from tests.pictures import landscape
from tests.stored import flip_a_bit

LEAST_AGREEMENTS = {"dinov2": 0.975, "detr": 0.999, "sam": 0.95}


@pytest.mark.slow
@pytest.mark.parametrize("trial", TRIALS.values(), ids=TRIALS)
def test_a_network_agrees_with_pytorch(trial, large_models):
    if not (python := os.environ.get("REFERENCE_PYTHON")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("`make test-slow` installs PyTorch")
    outcome = compare(trial, [CAMPUS, FREE_PHOTOS / "astronaut.png"], Path(python))
    assert min(outcome.agreements) > LEAST_AGREEMENTS[trial.network]


def test_a_graph_is_built_once_and_again_if_its_file_is_damaged(dinov2, tmp_path, monkeypatch):
    def _write(graph):
        built.append(True)
        return network.NETWORK.write(graph)

    def values():
        return Network(DINOV2, _write, int8=True)(picture=normalised(landscape(1, (28, 42))))[0]

    built = []
    monkeypatch.setattr("scenefill.models.running.cache_folder", lambda: tmp_path)
    first = values()
    assert np.array_equal(values(), first) and len(built) == 1
    flip_a_bit(*tmp_path.glob("graphs/*"))
    assert np.array_equal(values(), first) and len(built) == 2


def test_the_runtimes_reports_are_turned_off_before_it_is_imported():
    """The import is stopped, so that this test could fail without a report being sent."""
    script = """if True:
        import os, sys
        os.environ.pop("ORT_DISABLE_TELEMETRY", None)
        def stop(event, arguments):
            if event == "import" and arguments[0] == "onnxruntime":
                os._exit(7 if os.environ.get("ORT_DISABLE_TELEMETRY") == "1" else 1)
        sys.addaudithook(stop)
        import scenefill.selection.pointing
        from scenefill.models.running import start_session
        start_session(b"", 1)
    """
    assert subprocess.run([sys.executable, "-c", script]).returncode == 7


def test_the_map_tells_people_from_vehicles_and_from_the_ground(dinov2):
    things = things_in(read_srgb(CAMPUS))
    assert things.shape == (576, 768, 3)
    assert things[290, 616, 0] > LIKELY and things[68, 686, 1] > LIKELY
    assert (things[380:].sum(axis=2) > LIKELY).mean() < 0.01


@pytest.mark.parametrize(
    ("name", "kind"), [("astronaut.png", 0), ("motorcycle_left.png", 1), ("chelsea.png", 2)]
)
def test_the_stored_map_knows_each_kind(dinov2, name, kind):
    srgb = read_srgb(FREE_PHOTOS / name)
    summary = Summary.from_bytes(Summary.of(srgb, look_at(srgb)).to_bytes())
    found = summary.things[summary.things.sum(axis=2) > 255 * LIKELY]
    assert len(found) > 30 and found.mean(axis=0).argmax() == kind
