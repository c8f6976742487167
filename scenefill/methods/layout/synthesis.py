"""Completion by search and vote that keeps to an expected layout.

Left to itself, a deep hole fills with whichever texture spreads fastest from the outline. Here the
coarse colour and texture are pulled towards the layout after every vote, while all the detail still
comes from the photo's own patches.
"""

from functools import partial

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.images.regions import copy_where
from scenefill.images.resizing import resize
from scenefill.methods.offsets.completion import fill_by_offsets
from scenefill.patches.crop import Crop, Filled
from scenefill.patches.levels import Level, levels_of
from scenefill.patches.synthesis import FINEST_PIXELS, PULL, Synthesis, coarse_to_fine, dimmed

_ROUNDS = (8, 12, 8, 4, 2)  # of search and vote, from the coarsest level on
_MOST_VOTED = 40_000  # px of the hole: a larger level only has its matches made exact
_STEERING = np.array([0.6, 0.6, 0.6, 0.9], np.float32)  # of the way to the layout, in each round
_SPREAD = 1.7  # cells of the layout, over which a difference from it is averaged
_PULL = 4 * PULL  # the layout is too coarse to tell a near source from a far one of its colour


def fill_to_layout(crop: Crop, layout: Floats, rng: np.random.Generator) -> Filled:
    """Return the crop filled so that it follows `layout`: its features, in a few cells."""
    levels = levels_of(crop, FINEST_PIXELS)
    if not levels:
        return fill_by_offsets(crop, rng)
    wanted = _in_terms_of(crop, layout, levels[0].number)

    shares = resize(crop.hole.astype(np.float32), wanted.shape)[..., None]

    def search(synthesis: Synthesis, *, is_first: bool = False) -> None:
        features, hole = synthesis.features, synthesis.level.hole
        if is_first:
            start = cv2.resize(wanted, hole.shape[::-1], interpolation=cv2.INTER_CUBIC)
            np.copyto(features, np.rint(start).clip(0, 255), "unsafe", hole[..., None])
        else:
            gap = (wanted - resize(features, wanted.shape)) * shares
            _add_to_hole(features, hole, _STEERING * cv2.GaussianBlur(gap, (0, 0), _SPREAD))
        synthesis.rules = synthesis.rules._replace(pull=_PULL / max(hole.shape))
        synthesis.search(rng, iterations=4 if is_first else None)

    filled = coarse_to_fine(
        crop,
        levels,
        [_rounds_at(index, level) for index, level in enumerate(levels)],
        rng,
        first_search=partial(search, is_first=True),
        search=search,
        usage_penalty=True,
    )
    assert filled
    return filled


def _rounds_at(index: int, level: Level) -> int:
    is_large = index > 0 and np.count_nonzero(level.hole) > _MOST_VOTED
    return 0 if is_large else _ROUNDS[min(index, len(_ROUNDS) - 1)]


def _add_to_hole(features: Bytes, hole: Mask, cells: Floats) -> None:
    """Stretch cells over a picture, and add them to its hole in place."""
    box = Box.around(hole)
    down, right = np.divide(cells.shape[:2], hole.shape)
    to_cells = [[right, 0, (box.left + 0.5) * right - 0.5], [0, down, (box.top + 0.5) * down - 0.5]]
    step = cv2.warpAffine(
        cells,
        np.array(to_cells),
        box.shape[::-1],
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
    near = features[box.slices]
    copy_where(hole[box.slices], cv2.add(near, step, dtype=cv2.CV_8U), near)


def _in_terms_of(crop: Crop, layout: Floats, level: int) -> Floats:
    """Return a layout as the synthesis measures features. Texture depends on the picture's size."""
    known = resize(crop.known.astype(np.float32), layout.shape) > 0.9
    gain = 1.0
    if known.any():
        own = resize(crop.pyramid.features(level), layout.shape)
        gain = (own[known, 3].mean() + 1) / (layout[known, 3].mean() + 1)
    return np.dstack([dimmed(layout[..., 0]), layout[..., 1:3], gain * layout[..., 3]]).astype(
        np.float32
    )
