import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from scenefill import ScenefillError
from scenefill.index.descriptors.table import PLACE
from scenefill.models import efficientnet, weights
from tests.pictures import box_hole, landscape, load


def plain_feature_map(srgb):
    tensors = weights.read_weights()

    def layer(x, name, norm, stride=1, clips=True):
        kernel = tensors[f"{name}.weight"]
        side = kernel.shape[2]
        margin = ((side - stride) // 2, (side - stride + 1) // 2)
        windows = sliding_window_view(np.pad(x, ((0, 0), margin, margin)), (side, side), (1, 2))
        rule = "cyxij,ckij->cyx" if "depthwise" in name else "cyxij,ocij->oyx"
        x = np.einsum(rule, windows[:, ::stride, ::stride], kernel)
        keys = ("running_mean", "running_var", "weight", "bias")
        mean, variance, gain, bias = (tensors[f"{norm}.{key}"][:, None, None] for key in keys)
        x = (x - mean) / np.sqrt(variance + 1e-3) * gain + bias
        return x.clip(0, 6) if clips else x

    x = layer(np.moveaxis(srgb, 2, 0) / 127.5 - 1, "_conv_stem", "_bn0", 2)
    for number in range(11):
        block = f"_blocks.{number}._"
        y = layer(x, f"{block}expand_conv", f"{block}bn0") if number else x
        y = layer(y, f"{block}depthwise_conv", f"{block}bn1", 2 if number in (1, 3, 5) else 1)
        y = layer(y, f"{block}project_conv", f"{block}bn2", clips=False)
        x = x + y if x.shape == y.shape else y
    return x


def test_the_network_equals_a_plain_one():
    picture = landscape(1, (48, 64))
    assert efficientnet.feature_map(picture) == pytest.approx(plain_feature_map(picture), abs=2e-3)


def test_other_weights_are_refused(monkeypatch):
    monkeypatch.setattr(weights, "_FILE", "__init__.py")
    with pytest.raises(ScenefillError, match="weights are missing or damaged"):
        weights.read_weights()


def test_the_runtimes_reports_are_turned_off_before_it_is_imported():
    """The import is stopped, so that this test could fail without a report being sent."""
    script = """if True:
        import os, sys, numpy
        os.environ.pop("ORT_DISABLE_TELEMETRY", None)
        def stop(event, arguments):
            if event == "import" and arguments[0] == "onnxruntime":
                os._exit(7 if os.environ.get("ORT_DISABLE_TELEMETRY") == "1" else 1)
        sys.addaudithook(stop)
        from scenefill.index.descriptors.table import PLACE
        PLACE.describe(numpy.zeros((9, 9, 3), "uint8"))
    """
    assert subprocess.run([sys.executable, "-c", script]).returncode == 7


@given(
    seed=st.integers(0, 1000),
    rows=st.integers(1, 400),
    count=st.integers(1, 40),
    values=st.sampled_from([(0, 255), (7, 8), tuple(range(256))]),
    copies=st.sampled_from([0, 0.3, 0.9]),
)
def test_faiss_equals_plain_sums_and_ties_go_to_the_lower_id(seed, rows, count, values, copies):
    rng = np.random.default_rng(seed)
    vectors = rng.choice(values, (rows, PLACE.length)).astype(np.uint8)
    vectors[rng.random(rows) < copies] = vectors[0]
    ids, probes = rng.permutation(rows) << 53, [vectors[0], np.full(PLACE.length, 255, np.uint8)]
    found = PLACE.nearest(PLACE.packed(vectors), ids, probes, count)
    for number, probe in enumerate(probes):
        sums = np.square(vectors.astype(int) - probe).sum(axis=1)
        order = np.lexsort((ids, sums))[:count]
        assert found.rows[number].tolist() == order.tolist()
        assert found.sums[number].tolist() == sums[order].tolist()


def test_the_probe_ignores_what_the_hole_holds():
    picture, hole = landscape(1), box_hole((150, 200))
    assert (PLACE.probe(picture, hole) == PLACE.probe(picture * ~hole[..., None], hole)).all()


def test_a_photo_is_found_from_a_part_of_it(database, photos):
    paths = sorted(photos.iterdir())[:10]
    firsts = [database.search(load(path)[10:, 25:], by="place", k=3) for path in paths]
    found = [str(path) in {m["source"] for m in f} for path, f in zip(paths, firsts, strict=True)]
    assert sum(found) >= 8


def test_an_unknown_descriptor_is_named(database):
    with pytest.raises(ScenefillError, match="no descriptor 'smell'; use gist, place"):
        database.search(landscape(1), by="smell")
