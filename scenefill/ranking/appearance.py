"""How a completion looks to the network, at five depths from edges to kinds of thing."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask, Shape
from scenefill.images.regions import distance_to
from scenefill.images.resizing import resize
from scenefill.models.efficientnet import CELL, feature_maps

BLOCKS = (0, 2, 4, 7, 10)

_MARGIN = 48  # px around the hole: the context that a fill is compared with
_SEAM = 12  # px: so much of that is seen together with the fill
_MOST_PIXELS = 130_000  # a larger crop is reduced


class Appearance(NamedTuple):
    """Each list has an entry for each block. Features are scaled to unit length."""

    cells: list[Floats]  # cells × channels, weighted so that two fills' products sum to a cosine
    gram: list[Floats]  # the fill's texture statistics
    gram_around: list[Floats]  # and those of its context
    novelty: list[float]  # how unlike every cell of the context its cells are
    shift: Floats  # the fill's mean features, less the context's


class AppearanceExtractor:
    """Looks at the completions of one hole."""

    def __init__(self, hole: Mask, most_pixels: int = _MOST_PIXELS) -> None:
        self.box = Box.around(hole).padded(_MARGIN, hole.shape)
        scale = min((most_pixels / (self.box.shape[0] * self.box.shape[1])) ** 0.5, 1)
        self._grid = tuple(max(round(side * scale / CELL), 1) for side in self.box.shape)
        self._shape = tuple(CELL * side for side in self._grid)
        inside = (distance_to(hole[self.box.slices]) <= _SEAM).astype(np.float32)
        self._inside = resize(inside, self._shape)
        self._known = resize((~hole[self.box.slices]).astype(np.float32), self._shape)

    @cached_property
    def _shares(self) -> dict[Shape, list[Floats]]:
        """For each size of feature map, each place's share of the fill and of its context."""
        shapes = [(self._grid[0] << level, self._grid[1] << level) for level in range(4)]
        return {s: [_weights(each, s) for each in (self._inside, self._known)] for s in shapes}

    def __call__(self, srgb: Bytes) -> Appearance:
        """Describe a completion, given the pixels of `box`."""
        seen = Appearance([], [], [], [], np.empty(0))
        (on_grid, known), shifts = self._shares[self._grid], []
        for features in feature_maps(resize(srgb, self._shape), BLOCKS):
            features /= np.sqrt(np.einsum("cyx,cyx->yx", features, features)) + 1e-9
            flat = features.reshape(len(features), -1)
            inside, around = self._shares[features.shape[1:]]
            seen.gram.append((flat * inside) @ flat.T)
            seen.gram_around.append((flat * around) @ flat.T)
            shifts.append(flat @ (inside - around))
            # With the channels one below the other, one call reduces them all.
            stacked = features.reshape(-1, features.shape[2])
            cells = resize(stacked, (len(flat) * self._grid[0], self._grid[1]))
            cells = cells.reshape(len(flat), -1).T
            seen.cells.append(cells * np.sqrt(on_grid)[:, None])
            context = cells[known >= known.max() / 2]
            gaps = (context**2).sum(axis=1) - 2 * cells @ context.T
            seen.novelty.append(float((gaps.min(axis=1) + (cells**2).sum(axis=1)) @ on_grid))
        return seen._replace(shift=np.concatenate(shifts))


def texture_gap(gram: Floats, other: Floats) -> float:
    return float(np.linalg.norm(gram - other) / np.linalg.norm(other))


def _weights(share: Floats, shape: Shape) -> Floats:
    weights = resize(share, shape).ravel().clip(min=0) + np.float32(1e-6)
    return weights / weights.sum()
