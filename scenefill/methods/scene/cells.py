"""Comparing what two pictures show, place by place, in the cells of a network.

Gist takes a snowy road for a lake. The network tells them apart far more often. Where it has
not seen the pictures, the strength of their texture stands in.
"""

from collections.abc import Sequence

import numpy as np

from scenefill.arrays import Floats, Mask
from scenefill.images.colour import to_lab
from scenefill.images.regions import distance_to
from scenefill.images.resizing import resize
from scenefill.index.descriptors.place import GRID
from scenefill.index.descriptors.summary import CELL_LENGTH, Summary

_NEAR = 0.15  # of the longer side: over this distance from the hole, a cell's weight falls by e
_FAR_WEIGHT = 0.2
_HOLE_WEIGHT = 0.3  # the hole holds only a guess
_COLOUR_SCALE = 100.0  # units of L*a*b* that count as much as unrelated features
_TEXTURE_SCALE, _NOISE = 3.0, 3.0  # the same for the logarithm of texture; and levels of it


def cell_distances(query: Summary, hole: Mask, scenes: Sequence[Summary]) -> Floats:
    """Return how unlike the query each scene is, above all near the hole.

    The query's hole should hold a textured fill, since every cell sees far beyond its own pixels.
    """
    nearness = np.exp(-distance_to(hole) / (_NEAR * max(hole.shape))) + _FAR_WEIGHT
    nearness[hole] *= _HOLE_WEIGHT
    weights = resize(nearness, (GRID, GRID)).ravel()
    weights /= weights.sum()
    colours = np.array([_colour_of(each) for each in scenes]) - _colour_of(query)
    distances = np.sqrt(np.einsum("ncf,c->n", colours**2, weights)) / _COLOUR_SCALE
    if query.cells is None or any(each.cells is None for each in scenes):
        textures = np.array([_texture_of(each) for each in scenes]) - _texture_of(query)
        return distances + np.abs(textures) @ weights / _TEXTURE_SCALE
    features = np.array([each.features for each in (query, *scenes)]).reshape(
        -1, GRID**2, CELL_LENGTH
    )
    features -= features.mean(axis=(0, 1))
    features /= np.linalg.norm(features, axis=2, keepdims=True) + 1e-9
    return distances + 1 - np.einsum("ncf,cf,c->n", features[1:], features[0], weights)


def _colour_of(summary: Summary) -> Floats:
    return to_lab(resize(summary.srgb, (GRID, GRID))).reshape(-1, 3)


def _texture_of(summary: Summary) -> Floats:
    return np.log(resize(summary.texture, (GRID, GRID)).ravel() + np.float32(_NOISE))
