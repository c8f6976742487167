"""Segment Anything (Kirillov et al. 2023), in its base size: a mask from a click or a box.

A large encoder sees the picture once, and a small decoder then answers each prompt. The model was
trained at 1024 px. Here its position tables are resized to `SIZE`, and a picture is not padded to a
square, which together make it several times quicker.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats
from scenefill.images.resizing import resize
from scenefill.models.running import Network, normalised
from scenefill.models.table import SAM

if TYPE_CHECKING:
    from scenefill.models.graph import Graph, Tensor

SIZE = 672  # px: three whole windows

_PATCH, _WINDOW, _LAYERS, _HEADS, _WIDTH, _CHANNELS = 16, 14, 12, 12, 768, 256
_GLOBAL_LAYERS = (2, 5, 8, 11)
_GRID = SIZE // _PATCH
_EPSILON = 1e-6
_INCLUDED, _TOP_LEFT, _BOTTOM_RIGHT, _NO_POINT = range(1, 5)  # kinds of point in a prompt


class Click(NamedTuple):
    row: int
    column: int


class Masks(NamedTuple):
    """Three readings of a prompt, such as a shirt, a person and a crowd."""

    odds: Floats  # log odds over the whole picture, as 3 × rows × columns at a quarter of `SIZE`
    quality: Floats  # each one's predicted intersection over union

    @property
    def best(self) -> Floats:
        return self.odds[self.quality.argmax()]


class Segmenter:
    """Holds what the encoder has made of one picture, of any size."""

    def __init__(self, srgb: Bytes, size: int = SIZE) -> None:
        self.shape = srgb.shape[:2]
        grid = [max(round(side * size / max(self.shape) / _PATCH), 1) for side in self.shape]
        picture = resize(srgb, (grid[0] * _PATCH, grid[1] * _PATCH))
        [self._embedding] = ENCODER(picture=normalised(picture))
        self._to_shares = np.divide(grid, self.shape) / _GRID

    def masks(self, prompt: Click | Box) -> Masks:
        points, kinds = np.reshape(prompt, (-1, 2)) + 0.0, [_TOP_LEFT, _BOTTOM_RIGHT]
        if isinstance(prompt, Click):
            points, kinds = np.vstack([points + 0.5, (0, 0)]), [_INCLUDED, _NO_POINT]
        [odds], [quality] = DECODER(
            embedding=self._embedding,
            points=(points * self._to_shares)[None, :, ::-1].astype(np.float32),
            kinds=np.eye(_NO_POINT + 1, dtype=np.float32)[None, kinds],
        )
        return Masks(odds, quality)


def _encoder(g: Graph) -> bytes:
    x = g.patches(g.input("picture", 1, 3, None, None), "vision_encoder.patch_embed.projection")
    rows, columns = g.side(x, 1), g.side(x, 2)
    planes = np.moveaxis(g.weights["vision_encoder.pos_embed"][0], 2, 0)
    table = np.dstack(
        [cv2.resize(plane, (_GRID, _GRID), None, 0, 0, cv2.INTER_CUBIC) for plane in planes]
    )
    x = g.add(x, g.slice(g.slice(table[None], 1, 0, rows), 2, 0, columns))
    for number in range(_LAYERS):
        layer = f"vision_encoder.layers.{number}"
        y = g.linear(g.norm(x, f"{layer}.layer_norm1", _EPSILON), f"{layer}.attn.qkv")
        if number in _GLOBAL_LAYERS:
            y = _attend(g, y, f"{layer}.attn", _GRID)
        else:
            y = _attend_in_windows(g, y, f"{layer}.attn")
        x = g.add(x, g.linear(y, f"{layer}.attn.proj"))
        y = g.linear(g.norm(x, f"{layer}.layer_norm2", _EPSILON), f"{layer}.mlp.lin1")
        x = g.add(x, g.linear(g.op("Gelu", y), f"{layer}.mlp.lin2"))
    for number in (1, 2):
        kernel = g.weights[f"vision_encoder.neck.conv{number}.weight"]
        x = g.op("Conv", g.transpose(x, 0, 3, 1, 2), kernel, pads=[number - 1] * 4)
        x = g.norm(g.transpose(x, 0, 2, 3, 1), f"vision_encoder.neck.layer_norm{number}", _EPSILON)
    return g.serialised(x)


def _attend_in_windows(g: Graph, qkv: Tensor, name: str) -> Tensor:
    """The model pads with zeros before it projects them, which is to pad with the bias after."""
    rows, columns, bias = g.side(qkv, 1), g.side(qkv, 2), g.weights[f"{name}.qkv.bias"]
    spare = [g.op("Mod", g.op("Neg", side), [_WINDOW]) for side in (rows, columns)]
    widths = g.op("Concat", [0] * 5, *spare, [0], axis=0)
    x = g.add(g.op("Pad", g.add(qkv, -bias), widths), bias)
    height, width = g.side(x, 1), g.side(x, 2)
    across = g.op("Div", width, [_WINDOW])
    x = g.transpose(g.reshape(x, -1, _WINDOW, across, _WINDOW * 3 * _WIDTH), 0, 2, 1, 3)
    x = _attend(g, g.reshape(x, -1, _WINDOW, _WINDOW, 3 * _WIDTH), name, _WINDOW)
    x = g.transpose(g.reshape(x, -1, across, _WINDOW, _WINDOW * _WIDTH), 0, 2, 1, 3)
    return g.slice(g.slice(g.reshape(x, 1, height, width, _WIDTH), 1, 0, rows), 2, 0, columns)


def _attend(g: Graph, qkv: Tensor, name: str, grid: int) -> Tensor:
    """Attend within each grid of a batch, with a bias for how far two tokens lie apart."""
    rows, columns, depth = g.side(qkv, 1), g.side(qkv, 2), _WIDTH // _HEADS
    q, k, v = (
        g.reshape(g.slice(qkv, 3, n * _WIDTH, (n + 1) * _WIDTH), 0, 0, 0, _HEADS, depth)
        for n in range(3)
    )
    apart = np.subtract.outer(np.arange(grid), np.arange(grid)) + grid - 1
    by_row, by_column = (
        g.slice(g.slice(table[apart].swapaxes(1, 2), 0, 0, side), 2, 0, side)
        for axis, side in (("h", rows), ("w", columns))
        for table in [cv2.resize(g.weights[f"{name}.rel_pos_{axis}"], (depth, 2 * grid - 1))]
    )
    down = g.op("MatMul", g.reshape(q, 0, 0, -1, depth), by_row)
    down = g.reshape(down, -1, rows, columns, _HEADS, rows, 1)
    right = g.op("MatMul", q, by_column)
    right = g.reshape(right, -1, rows, columns, _HEADS, 1, columns)
    tokens = g.op("Mul", rows, columns)
    down, right = (g.transpose(each, 0, 3, 1, 2, 4, 5) for each in (down, right))
    bias = g.reshape(g.add(down, right), 0, 0, tokens, tokens)
    q, k, v = (g.reshape(each, 0, -1, _WIDTH) for each in (q, k, v))
    return g.reshape(g.attend(q, k, v, _HEADS, bias), 0, rows, columns, _WIDTH)


def _decoder(g: Graph) -> bytes:
    weights, embedding = g.weights, g.input("embedding", 1, None, None, _CHANNELS)
    rows, columns = g.side(embedding, 1), g.side(embedding, 2)

    # A place is encoded by sines and cosines, and a prompt's kind is added to that.
    frequencies = 2 * np.pi * weights["shared_image_embedding.positional_embedding"]
    angles = (2 * (np.indices((_GRID, _GRID)).T + 0.5) / _GRID - 1) @ frequencies
    table = np.dstack([np.sin(angles), np.cos(angles)])
    places = g.reshape(g.slice(g.slice(table, 0, 0, rows), 1, 0, columns), 1, -1, _CHANNELS)
    points, kinds = g.input("points", 1, None, 2), g.input("kinds", 1, None, _NO_POINT + 1)
    turns = g.op("MatMul", g.add(points, -0.5), 2 * frequencies)
    encoded = g.op("Concat", g.op("Sin", turns), g.op("Cos", turns), axis=2)
    is_point = g.op("MatMul", kinds, (np.arange(_NO_POINT + 1) != _NO_POINT)[:, None] * 1.0)
    names = [*(f"point_embed.{kind}" for kind in range(_NO_POINT)), "not_a_point_embed"]
    by_kind = np.vstack([weights[f"prompt_encoder.{name}.weight"] for name in names])
    encoded = g.add(g.op("Mul", encoded, is_point), g.op("MatMul", kinds, by_kind))
    outputs = np.vstack([weights[f"mask_decoder.{n}.weight"] for n in ("iou_token", "mask_tokens")])
    x = prompt = g.op("Concat", outputs[None], encoded, axis=1)

    # The prompt's tokens and the picture's cells attend to each other in turn.
    cells = g.add(embedding, weights["prompt_encoder.no_mask_embed.weight"])
    cells, root = g.reshape(cells, 1, -1, _CHANNELS), "mask_decoder.transformer"
    for number in range(2):
        layer = f"{root}.layers.{number}"
        query, keys = g.add(x, prompt) if number else x, g.add(cells, places)
        y = g.attention(f"{layer}.self_attn", query, query, x, 8)
        x = g.norm(g.add(x, y) if number else y, f"{layer}.layer_norm1", _EPSILON)
        y = g.attention(f"{layer}.cross_attn_token_to_image", g.add(x, prompt), keys, cells, 8)
        x = g.norm(g.add(x, y), f"{layer}.layer_norm2", _EPSILON)
        y = g.linear(g.op("Relu", g.linear(x, f"{layer}.mlp.lin1")), f"{layer}.mlp.lin2")
        x = g.norm(g.add(x, y), f"{layer}.layer_norm3", _EPSILON)
        y = g.attention(f"{layer}.cross_attn_image_to_token", keys, g.add(x, prompt), x, 8)
        cells = g.norm(g.add(cells, y), f"{layer}.layer_norm4", _EPSILON)
    query, keys = g.add(x, prompt), g.add(cells, places)
    y = g.attention(f"{root}.final_attn_token_to_image", query, keys, cells, 8)
    x = g.norm(g.add(x, y), f"{root}.layer_norm_final_attn", 1e-5)

    # The cells are enlarged twice, and each mask's token says how to weigh their channels.
    def doubled(cells: Tensor, name: str) -> Tensor:
        kernel, bias = (weights[f"mask_decoder.{name}.{part}"] for part in ("weight", "bias"))
        y = g.product(
            cells, kernel.transpose(2, 3, 1, 0).reshape(-1, len(kernel)), np.tile(bias, 4)
        )
        y = g.transpose(g.reshape(y, 0, 0, 2, -1), 0, 2, 1, 3)
        return g.reshape(y, g.op("Mul", g.side(cells, 0), [2]), -1, len(bias))

    def head(token: int, name: str) -> Tensor:
        y = g.slice(x, 1, token, token + 1)
        for part in ("proj_in", "layers.0"):
            y = g.op("Relu", g.linear(y, f"mask_decoder.{name}.{part}"))
        return g.linear(y, f"mask_decoder.{name}.proj_out")

    cells = doubled(g.reshape(cells, rows, columns, _CHANNELS), "upscale_conv1")
    cells = g.op("Gelu", g.norm(cells, "mask_decoder.upscale_layer_norm", _EPSILON))
    cells = g.op("Gelu", doubled(cells, "upscale_conv2"))
    # The first mask, which is meant for clear prompts, often leaves out an arm or a shirt.
    mixes = g.op(
        "Concat", *(head(1 + n, f"output_hypernetworks_mlps.{n}") for n in (1, 2, 3)), axis=1
    )
    odds = g.transpose(g.op("MatMul", cells, g.transpose(mixes, 0, 2, 1)), 2, 0, 1)
    quality = g.slice(g.reshape(head(0, "iou_prediction_head"), 1, 4), 1, 1, 4)
    return g.serialised(g.op("Unsqueeze", odds, [0]), quality)


ENCODER = Network(SAM, _encoder, int8=True, is_large=True)
DECODER = Network(SAM, _decoder, int8=False, is_large=True)
