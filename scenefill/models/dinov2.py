"""DINOv2 (Oquab et al. 2024), in its small size: a vector for a picture, and one for each patch."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scenefill.arrays import Bytes, Floats
from scenefill.models.running import Network, normalised
from scenefill.models.table import DINOV2

if TYPE_CHECKING:
    from scenefill.models.graph import Graph, Tensor

PATCH = 14  # px
CHANNELS = 384

_LAYERS, _HEADS, _TRAINED_GRID, _EPSILON = 12, 6, 37, 1e-6


class Tokens(NamedTuple):
    whole: Floats  # the class token
    patches: Floats  # rows × columns × channels


def tokens_of(srgb: Bytes) -> Tokens:
    """The picture's sides must be multiples of `PATCH`."""
    [[tokens]] = NETWORK(picture=normalised(srgb))
    return Tokens(tokens[0], tokens[1:].reshape(len(srgb) // PATCH, -1, CHANNELS))


def _resized(g: Graph, table: Floats, rows: Tensor, columns: Tensor) -> Tensor:
    """Resize the grid of positions by a matrix for each axis. The runtime's way is far slower."""

    def cubic(side: Tensor) -> Tensor:
        size = g.op("Concat", side, [_TRAINED_GRID], axis=0)
        return g.op("Resize", np.eye(_TRAINED_GRID), "", "", size, mode="cubic")

    tall = g.op("MatMul", cubic(rows), table.reshape(_TRAINED_GRID, -1))
    return g.op("MatMul", cubic(columns), g.reshape(tall, -1, _TRAINED_GRID, CHANNELS))


def _transformer(g: Graph) -> bytes:
    weights, picture = g.weights, g.input("picture", 1, 3, None, None)
    patches = g.patches(picture, "embeddings.patch_embeddings.projection")
    [table] = weights["embeddings.position_embeddings"]
    positions = _resized(g, table[1:], g.side(patches, 1), g.side(patches, 2))
    x = g.reshape(g.add(patches, positions), 1, -1, CHANNELS)
    x = g.op("Concat", weights["embeddings.cls_token"] + table[0], x, axis=1)

    def scaled(x: str, name: str, scale: str) -> str:
        gain = weights[f"{scale}.lambda1"]
        return g.product(
            x, gain[:, None] * weights[f"{name}.weight"], gain * weights[f"{name}.bias"]
        )

    for layer in (f"encoder.layer.{number}" for number in range(_LAYERS)):
        y = g.norm(x, f"{layer}.norm1", _EPSILON)
        q, k, v = (
            g.linear(y, f"{layer}.attention.attention.{n}") for n in ("query", "key", "value")
        )
        y = g.attend(q, k, v, _HEADS)
        x = g.add(x, scaled(y, f"{layer}.attention.output.dense", f"{layer}.layer_scale1"))
        y = g.op("Gelu", g.linear(g.norm(x, f"{layer}.norm2", _EPSILON), f"{layer}.mlp.fc1"))
        x = g.add(x, scaled(y, f"{layer}.mlp.fc2", f"{layer}.layer_scale2"))
    return g.serialised(g.norm(x, "layernorm", _EPSILON))


NETWORK = Network(DINOV2, _transformer, int8=True)
