"""Finding the watermarks, captions and frames on a donor, which a person would spot at once.

A small perceptron reads the network's early features, cell by cell. It was fitted on photos with
drawn lettering and frames by `benchmarks/fitting/lettering.py`, which wrote `lettering.npz`.
"""

from functools import cache
from importlib.resources import files

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.images.resizing import fitted, resize
from scenefill.models.efficientnet import CELL, feature_maps

MODEL = "lettering.npz"

_SIZE = 320  # px
_BLOCKS = (4, 7)
_MARGIN = 2  # of the network's own cells: so much around a part is looked at too
_WORD, _SIDE = 3, 7  # cells along a row, or down a frame's side, whose log odds are averaged
_MOST_ODDS, _SURE = (-2, 6), 2.5


def lettering_in(srgb: Bytes, part: Box | None = None) -> Mask:
    """Return a small map over the photo, of the cells that hold lettering or a frame.

    It errs on the side of caution, and also marks some rows of windows, people or plants. With a
    `part`, which is quicker, the map holds only there.
    """
    small = reduced(srgb)
    grid = (len(small) // CELL, small.shape[1] // CELL)
    near = (part or Box(0, 0, *srgb.shape[:2])).rescaled(srgb.shape, grid).padded(_MARGIN, grid)
    features = cell_features(small[Box(*(CELL * side for side in near)).slices])
    odds = np.zeros((2 * grid[0], 2 * grid[1]), np.float32)
    odds[Box(*(2 * side for side in near)).slices] = log_odds(features, _model()).clip(*_MOST_ODDS)
    marks = cv2.blur(odds, (_WORD, 1)) > _SURE
    marks[:, [0, -1]] |= cv2.blur(odds, (1, _SIDE))[:, [0, -1]] > _SURE
    return marks


def reduced(srgb: Bytes) -> Bytes:
    shape = [max(round(side / CELL), 1) * CELL for side in fitted(srgb.shape, _SIZE)]
    return resize(srgb, tuple(shape))


def log_odds(features: Floats, model: dict[str, Floats]) -> Floats:
    hidden = np.maximum(features @ model["first"] + model["first_bias"], 0)
    return hidden @ model["second"] + model["second_bias"]


def cell_features(small: Bytes) -> Floats:
    """Return rows × columns × channels, with a cell for each 8×8 pixels of a reduced photo."""
    fine, coarse = (np.moveaxis(each, 0, 2) for each in feature_maps(small, _BLOCKS))
    return np.dstack([fine, cv2.resize(np.ascontiguousarray(coarse), fine.shape[1::-1])])


@cache
def _model() -> dict[str, Floats]:
    with (files("scenefill.methods.scene") / MODEL).open("rb") as file, np.load(file) as arrays:
        return dict(arrays)
