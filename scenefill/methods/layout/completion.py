"""Filling a hole with the photo's own patches, arranged to a layout.

A small network predicts the hole's layout from the rest of the crop. A similar scene may lend it
what cannot be predicted, such as a shore. A draft replaces it (Zhang et al. 2022).
"""

import numpy as np

from scenefill.arrays import Bytes
from scenefill.methods.layout.colours import shift_to_layout, smooth_where_plain
from scenefill.methods.layout.synthesis import fill_to_layout
from scenefill.methods.offsets.completion import fill_by_offsets
from scenefill.models.layout import CELLS, Layout, layout_of, predicted
from scenefill.patches.crop import Crop, Filled

_BOLDNESS = 0.7  # of what is unexpected in a scene
_DRAFT_CELLS = (8, 2 * CELLS)  # along a side, at least and at most
_LEAST_CELL = 4  # px: finer detail than this is the photo's alone


def fill_by_layout(crop: Crop, rng: np.random.Generator) -> Filled:
    """Return the crop filled to the layout of its draft, or else to the likeliest one."""
    layout = _expected(crop) if crop.draft is None else _drafted(crop, crop.draft)
    filled = fill_to_layout(crop, layout, rng) or fill_by_offsets(crop, rng)
    if crop.draft is None:
        smooth_where_plain(filled.colour, crop)
    else:
        shift_to_layout(filled.colour, crop, layout)
    return filled


def _expected(crop: Crop) -> Layout:
    """What a scene adds is how it differs from what would be predicted for the same hole in it."""
    cells, known = layout_of(crop.colour, crop.known)
    layout = predicted(cells, known)
    if crop.scene is None:
        return layout
    scene, _ = layout_of(crop.scene)
    unexpected = scene - predicted(scene, known).cells
    return layout._replace(cells=(layout.cells + _BOLDNESS * unexpected).clip(0, 255))


def _drafted(crop: Crop, draft: Bytes) -> Layout:
    """The draft gives the known cells' texture too, since it may be less sharp than the photo."""
    pixels = min(draft[..., 0].size, crop.hole.size / _LEAST_CELL**2)
    side = int(np.clip(pixels**0.5, *_DRAFT_CELLS))
    own, known = layout_of(crop.colour, crop.known, side)
    cells = layout_of(draft, side=side)[0].astype(np.float32)
    if known.any():  # its maker may have changed the colours of the whole picture
        cells[..., :3] += np.median((own - cells)[known, :3], axis=0)
    return Layout(cells.clip(0, 255), np.zeros(known.shape, np.float32))
