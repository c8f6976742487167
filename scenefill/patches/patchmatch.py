"""Completion by search and vote, coarse to fine (Barnes et al. 2009, section 4)."""

import numpy as np

from scenefill.patches.levels import levels_of
from scenefill.patches.offsets import fill_by_offsets
from scenefill.patches.site import Filled, Site
from scenefill.patches.synthesis import FINEST_PIXELS, coarse_to_fine

_ROUNDS = (16, 8, 5, 4, 3)  # of search and vote, from the coarsest level on
_LAYOUT_ROUNDS = (2, *_ROUNDS[1:])  # more at the coarsest level would drift from a given layout


def fill_by_patchmatch(site: Site, rng: np.random.Generator) -> Filled:
    """Return the site with its hole made of patches that each match a known one."""
    colour = coarse_to_fine(
        site,
        levels_of(site, FINEST_PIXELS),
        _LAYOUT_ROUNDS if site.has_layout else _ROUNDS,
        rng,
        first_search=lambda synthesis: synthesis.search(rng, iterations=4),
        search=lambda synthesis: synthesis.search(rng),
        layout=site.colour if site.has_layout else None,
        usage_penalty=site.is_border,
    )
    return fill_by_offsets(site, rng) if colour is None else Filled(colour)
