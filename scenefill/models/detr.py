"""DETR (Carion et al. 2020) on ResNet-50: boxes around the 80 kinds of object in COCO."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from scenefill.arrays import Bytes, Floats
from scenefill.models.running import Network, normalised
from scenefill.models.table import DETR

if TYPE_CHECKING:
    from scenefill.models.graph import Graph, Tensor

_STAGES = (3, 4, 6, 3)  # blocks
_STRIDE, _CHANNELS, _LAYERS, _HEADS, _EPSILON = 32, 256, 6, 8, 1e-5
_BACKBONE = "model.backbone.conv_encoder.model"


def detect(srgb: Bytes) -> tuple[Floats, Floats]:
    """Return 100 guesses: each one's probabilities by COCO's class numbers, and its box.

    The last class is "nothing". A box is its top, left, bottom and right, as shares of the sides.
    """
    rows, columns = (-(-side // _STRIDE) for side in srgb.shape[:2])
    [odds], [boxes] = NETWORK(picture=normalised(srgb), positions=_positions(rows, columns))
    middles, sizes = boxes[:, 1::-1], boxes[:, :1:-1]
    return odds, np.hstack([middles - sizes / 2, middles + sizes / 2]).clip(0, 1)


def _positions(rows: int, columns: int) -> Floats:
    """Encode each cell's row and then its column, by sines and cosines in turn."""
    periods = 10_000 ** np.linspace(0, 1, _CHANNELS // 4, endpoint=False)
    shares = (np.indices((rows, columns)).reshape(2, -1).T + 1) / (rows, columns)
    angles = 2 * np.pi * shares[..., None] / periods
    return np.stack([np.sin(angles), np.cos(angles)], -1).reshape(1, -1, _CHANNELS).astype("f4")


def _resnet(g: Graph, x: Tensor) -> Tensor:
    def convolve(x: Tensor, name: str, norm: str, stride: int = 1) -> Tensor:
        """The batch normalisation is folded into the kernel."""
        kernel = g.weights[f"{_BACKBONE}.{name}.weight"]
        gain, bias, mean, variance = (
            g.weights[f"{_BACKBONE}.{norm}.{part}"]
            for part in ("weight", "bias", "running_mean", "running_var")
        )
        gain = gain / np.sqrt(variance + _EPSILON)
        shape = {"pads": [kernel.shape[2] // 2] * 4, "strides": [stride] * 2}
        return g.op("Conv", x, kernel * gain[:, None, None, None], bias - gain * mean, **shape)

    x = g.op("Relu", convolve(x, "conv1", "bn1", 2))
    x = g.op("MaxPool", x, kernel_shape=[3, 3], pads=[1] * 4, strides=[2, 2])
    for stage, count in enumerate(_STAGES, 1):
        for number in range(count):
            block, stride = f"layer{stage}.{number}", 2 if stage > 1 and not number else 1
            y = g.op("Relu", convolve(x, f"{block}.conv1", f"{block}.bn1"))
            y = g.op("Relu", convolve(y, f"{block}.conv2", f"{block}.bn2", stride))
            if stride > 1:  # skipping cells first is twice as quick as a 1×1 kernel with a stride
                x = g.op("MaxPool", x, kernel_shape=[1, 1], strides=[stride] * 2)
            if not number:
                x = convolve(x, f"{block}.downsample.0", f"{block}.downsample.1")
            x = g.op("Relu", g.add(convolve(y, f"{block}.conv3", f"{block}.bn3"), x))
    return x


def _detector(g: Graph) -> bytes:
    def attend(x: Tensor, name: str, query: Tensor, key: Tensor, value: Tensor) -> Tensor:
        attended = g.attention(name, query, key, value, _HEADS)
        return g.norm(g.add(x, attended), f"{name}_layer_norm", _EPSILON)

    def feed_forward(x: Tensor, layer: str) -> Tensor:
        y = g.linear(g.op("Relu", g.linear(x, f"{layer}.fc1")), f"{layer}.fc2")
        return g.norm(g.add(x, y), f"{layer}.final_layer_norm", _EPSILON)

    features = _resnet(g, g.input("picture", 1, 3, None, None))
    cells = g.reshape(g.patches(features, "model.input_projection"), 1, -1, _CHANNELS)
    positions = g.input("positions", 1, None, _CHANNELS)
    for layer in (f"model.encoder.layers.{number}" for number in range(_LAYERS)):
        placed = g.add(cells, positions)
        cells = feed_forward(attend(cells, f"{layer}.self_attn", placed, placed, cells), layer)

    queries, keys = (
        g.weights["model.query_position_embeddings.weight"][None],
        g.add(cells, positions),
    )
    x = g.constant(np.zeros_like(queries))
    for layer in (f"model.decoder.layers.{number}" for number in range(_LAYERS)):
        placed = g.add(x, queries)
        x = attend(x, f"{layer}.self_attn", placed, placed, x)
        x = feed_forward(attend(x, f"{layer}.encoder_attn", g.add(x, queries), keys, cells), layer)
    boxes = x = g.norm(x, "model.decoder.layernorm", _EPSILON)
    for number, activation in enumerate(("Relu", "Relu", "Sigmoid")):
        boxes = g.op(activation, g.linear(boxes, f"bbox_predictor.layers.{number}"))
    return g.serialised(g.op("Softmax", g.linear(x, "class_labels_classifier")), boxes)


NETWORK = Network(DETR, _detector, int8=False, is_large=True)
