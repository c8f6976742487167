"""Completion by search and vote, coarse to fine (Barnes et al. 2009, section 4)."""

import numpy as np

from scenefill.methods.offsets.completion import fill_by_offsets
from scenefill.patches.crop import Crop, Filled
from scenefill.patches.levels import levels_of
from scenefill.patches.synthesis import FINEST_PIXELS, coarse_to_fine

_ROUNDS = (16, 8, 5, 4, 3)  # of search and vote, from the coarsest level on
_LAYOUT_ROUNDS = (2, *_ROUNDS[1:])  # more at the coarsest level would drift from a given layout


def fill_by_patchmatch(crop: Crop, rng: np.random.Generator) -> Filled:
    """Return the crop with its hole made of patches that each match a known one."""
    filled = coarse_to_fine(
        crop,
        levels_of(crop, FINEST_PIXELS),
        _LAYOUT_ROUNDS if crop.has_layout else _ROUNDS,
        rng,
        first_search=lambda synthesis: synthesis.search(rng, iterations=4),
        search=lambda synthesis: synthesis.search(rng),
        layout=crop.colour if crop.has_layout else None,
        usage_penalty=crop.is_border,
    )
    return filled or fill_by_offsets(crop, rng)
