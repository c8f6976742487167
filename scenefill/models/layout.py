"""A picture's layout, and the small network that predicts the layout of a hole.

A layout is a picture squeezed into 64×64 cells of eight bytes: three of colour, the strength of
texture, and the strength of edges in four directions. The network is our own, and it ships with the
package. `benchmarks/fitting/layout_network.py` trains it.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Mask, Pixels
from scenefill.images.colour import to_srgb
from scenefill.images.regions import only_where
from scenefill.images.resizing import reduce_known, resize
from scenefill.models.running import start_session

CELLS, SIZE = 64, 256  # along each side, and px at which they are measured
_LEAST_KNOWN, _LEAST_MEASURED = 0.5, 0.06  # of a pixel at that size, and of a cell

_DIRECTIONS = np.array([[1, 0], [0.7, 0.7], [0, 1], [-0.7, 0.7]], np.float32)
_TEXTURE_GAIN, _EDGE_GAIN = 16, 20  # of a square root, so that it fills a byte


class Layout(NamedTuple):
    cells: Floats  # side × side × 8, in levels
    doubt: Floats  # by how many levels each cell's colour is likely to be wrong


def layout_of(colour: Pixels, known: Mask | None = None, side: int = CELLS) -> tuple[Bytes, Mask]:
    """Return the layout of a picture's known pixels, and which cells have enough of them."""
    known = np.ones(colour.shape[:2], np.bool_) if known is None else known
    small, share = reduce_known(colour, known, (SIZE, SIZE))
    known = share >= _LEAST_KNOWN
    colour = cv2.cvtColor(to_srgb(small, None), cv2.COLOR_RGB2YCrCb)
    grey, square = colour[..., 0], np.ones((3, 3), np.uint8)
    inner = cv2.erode(known.view(np.uint8), square).view(np.bool_)
    texture = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, square)
    slopes = cv2.merge([cv2.Sobel(grey, cv2.CV_32F, x, 1 - x, scale=0.25) for x in (0, 1)])
    edges = np.abs(cv2.transform(slopes, _DIRECTIONS))
    cells = np.dstack(
        [
            _means(colour, known, side),
            _TEXTURE_GAIN * np.sqrt(_means(texture[..., None], inner, side)),
            _EDGE_GAIN * np.sqrt(_means(edges, inner, side)),
        ]
    )
    is_known = resize(inner.astype(np.float32), (side, side)) >= _LEAST_MEASURED
    return np.rint(cells).clip(0, 255).astype(np.uint8), is_known


def predicted(cells: Bytes, known: Mask) -> Layout:
    """Return the whole layout, from its known cells."""
    inputs = np.dstack([cells * known[..., None], known]).astype(np.float32)
    [outputs] = _session().run(None, {"cells": np.moveaxis(inputs, 2, 0)[None]})
    # Whole levels, since the last bits depend on the processor.
    outputs = np.rint(np.moveaxis(outputs[0], 0, 2)).clip(0, 255)
    return Layout(np.where(known[..., None], cells, outputs[..., :-1]), outputs[..., -1] * ~known)


def texture_in(cells: Floats) -> Floats:
    """Return each cell's usual range of brightness among neighbouring pixels, in levels."""
    return np.square(cells[..., 3] / _TEXTURE_GAIN)


def _means(values: Bytes | Floats, known: Mask, side: int) -> Floats:
    sums = resize(only_where(known, values).astype(np.float32), (side, side))
    shares = resize(known.astype(np.float32), (side, side))
    return sums.reshape(side, side, -1) / np.maximum(shares, 1e-6)[..., None]


@cache
def _session() -> Any:
    return start_session(Path(__file__).with_name("layout.onnx"), threads=1)
