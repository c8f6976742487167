"""Comparing what two pictures show, place by place, in the cells of a network.

Gist takes a snowy road for a lake. The network tells them apart far more often.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Bytes, Floats, Mask
from scenefill.images.colour import to_lab
from scenefill.images.regions import distance_to
from scenefill.images.resizing import resize
from scenefill.models.efficientnet import feature_map

_SIDE, _GRID = 128, 8  # pixels and cells
_NEAR = 0.15  # of the longer side: over this distance from the hole, a cell's weight falls by e
_FAR_WEIGHT = 0.2
_HOLE_WEIGHT = 0.3  # the hole holds only a guess
_COLOUR_SCALE = 100.0  # units of L*a*b* that count as much as unrelated features


class Cells(NamedTuple):
    features: Floats  # cells × channels
    colour: Floats  # cells × L*a*b*


def cells_of(srgb: Bytes) -> Cells:
    square = resize(srgb, (_SIDE, _SIDE))
    colour = to_lab(resize(square, (_GRID, _GRID)))
    return Cells(feature_map(square).reshape(-1, _GRID**2).T, colour.reshape(-1, 3))


def cell_distances(query: Cells, hole: Mask, scenes: Sequence[Cells]) -> Floats:
    """Return how unlike the query each scene is, above all near the hole.

    The query's hole should hold a textured fill, since every cell sees far beyond its own pixels.
    """
    nearness = np.exp(-distance_to(hole) / (_NEAR * max(hole.shape))) + _FAR_WEIGHT
    nearness[hole] *= _HOLE_WEIGHT
    weights = resize(nearness, (_GRID, _GRID)).ravel()
    weights /= weights.sum()
    features = np.array([each.features for each in (query, *scenes)])
    features -= features.mean(axis=(0, 1))
    features /= np.linalg.norm(features, axis=2, keepdims=True) + 1e-9
    cosines = np.einsum("ncf,cf,c->n", features[1:], features[0], weights)
    colours = np.array([each.colour for each in scenes]) - query.colour
    return 1 - cosines + np.sqrt(np.einsum("ncf,c->n", colours**2, weights)) / _COLOUR_SCALE
