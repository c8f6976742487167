import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks import efficientnet
from benchmarks import efficientnet_weights as weights
from scenefill import ScenefillError
from tests.pictures import landscape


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
    deepest = efficientnet.feature_maps(picture)[-1]
    assert deepest == pytest.approx(plain_feature_map(picture), abs=2e-3)


def test_other_weights_are_refused(monkeypatch):
    monkeypatch.setattr(weights, "_FILE", "__init__.py")
    with pytest.raises(ScenefillError, match="weights are missing or damaged"):
        weights.read_weights()
