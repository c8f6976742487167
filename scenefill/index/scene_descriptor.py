"""The scene descriptor: gist and colour in 4×4 cells (Hays and Efros 2007, section 3).

A descriptor is 528 bytes: the cells row by row, each with 30 gist values (fine scales first, six
orientations each) and its mean L*, a* and b*. The scales are fixed, so that all shards agree.
They are such that, between two random photos, the gist adds about twice as much to the squared
distance as the colour does.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Ints, Mask
from scenefill.blend.poisson import fill_smoothly
from scenefill.images.colour import to_lab
from scenefill.images.resizing import resize
from scenefill.index import gist
from scenefill.index.scan import Nearest, halves_of, nearest_rows

GRID = 4
CELLS = GRID * GRID
CELL_LENGTH = len(gist.FREQUENCIES) * gist.ORIENTATIONS + 3
LENGTH = CELLS * CELL_LENGTH

_GIST_SCALE = 170.0  # bytes for each unit of the root of energy
_COLOUR_SCALE = 1.8  # bytes for each unit of L*a*b*
_COLOUR_ZERO = (0, 128, 128)

PARAMETERS = {
    "side": gist.SIDE,
    "grid": GRID,
    "scales": len(gist.FREQUENCIES),
    "orientations": gist.ORIENTATIONS,
    "gist_scale": _GIST_SCALE,
    "colour_scale": _COLOUR_SCALE,
    "length": LENGTH,
}


@dataclass(frozen=True)
class MaskedDescriptor:
    """A query's descriptor, and how much of each cell is known."""

    vector: Bytes
    weights: Ints  # known pixels in each cell; whole numbers keep distances, and so ties, exact


class SceneDescriptor:
    name, column, length = "gist", "vector", LENGTH
    packed = staticmethod(halves_of)

    def describe(self, srgb: Bytes) -> Bytes:
        return _describe(resize(srgb, (gist.SIDE, gist.SIDE)), None)

    def probe(self, srgb: Bytes, hole: Mask) -> MaskedDescriptor:
        """The filters reach across the hole, so it is first filled smoothly, which adds no edge."""
        shape = (gist.SIDE, gist.SIDE)
        square = resize(fill_smoothly(srgb, hole), shape)
        known = resize((~hole).astype(np.float32), shape).clip(0, 1)
        weights = np.ceil(_cell_means(known[None])[:, 0] * (gist.SIDE // GRID) ** 2 - 1e-3)
        if not weights.any():  # the known pixels are too few to survive reducing
            weights += 1
        return MaskedDescriptor(_describe(square, known), weights.astype(np.int64))

    def nearest(
        self, packed: Bytes, ids: Ints, probes: Sequence[MaskedDescriptor], count: int
    ) -> Nearest:
        vectors = np.array([probe.vector for probe in probes])
        weights = np.array([probe.weights for probe in probes]).repeat(CELL_LENGTH, axis=1)
        return nearest_rows(packed, ids, vectors, weights, count)

    def distance(self, probe: MaskedDescriptor, total: int) -> float:
        """Return a sum as the mean squared difference of one value, whatever the hole's size."""
        return total / (int(probe.weights.sum()) * CELL_LENGTH)


def _describe(square: Bytes, known: Floats | None) -> Bytes:
    grey = cv2.cvtColor(square, cv2.COLOR_RGB2GRAY).astype(np.float32)
    energy = np.hstack([_known_means(maps, known) for maps in gist.edge_energy(grey)])
    colour = _known_means(np.moveaxis(to_lab(square), 2, 0), known)
    cells = np.hstack([np.sqrt(energy) * _GIST_SCALE, colour * _COLOUR_SCALE + _COLOUR_ZERO])
    return np.rint(cells).clip(0, 255).astype(np.uint8).ravel()


def _known_means(maps: Floats, known: Floats | None) -> Floats:
    """Average each map over the known part of each cell."""
    if known is None:
        return _cell_means(maps)
    weight = resize(known, maps.shape[1:])[None] + np.float32(1e-6)
    return _cell_means(maps * weight) / _cell_means(weight)


def _cell_means(maps: Floats) -> Floats:
    """Return cells × maps."""
    count, side, _ = maps.shape
    stacked = cv2.resize(maps.reshape(-1, side), (GRID, count * GRID), interpolation=cv2.INTER_AREA)
    return stacked.reshape(count, CELLS).T
