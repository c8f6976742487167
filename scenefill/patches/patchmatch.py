"""Completion by search and vote, coarse to fine (Barnes et al. 2009; He and Sun 2014)."""

import numpy as np

from scenefill.arrays import Pixels
from scenefill.patches.features import Pyramid
from scenefill.patches.levels import levels_of
from scenefill.patches.offsets import candidate_offsets, fill_by_offsets, fill_from
from scenefill.patches.site import Site
from scenefill.patches.synthesis import FINEST_PIXELS, coarse_to_fine

_ROUNDS = (16, 8, 5, 4, 3)  # of search and vote, from the coarsest level on
_LAYOUT_ROUNDS = 2  # at the coarsest level: more would drift from a given layout
_OFFSET_ROUNDS = (5, 3)


def fill_by_patchmatch(
    site: Site, rng: np.random.Generator, *, keeps_layout: bool = False, wears: bool = False
) -> Pixels:
    """Return the site with its hole made of patches that each match a known one.

    With `keeps_layout`, the hole already holds a fill, and the new one starts from that. With
    `wears`, sources cost more for each use, as a border needs that has context on one side only.
    """
    layout = Pyramid(site.colour, site.known | site.hole) if keeps_layout else None
    synthesis = None
    for index, synthesis in enumerate(
        coarse_to_fine(site, levels_of(site, FINEST_PIXELS), rng, layout)
    ):
        synthesis.search(rng, iterations=2 if index else 4)
        rounds = _ROUNDS[min(index, len(_ROUNDS) - 1)]
        for _ in range(_LAYOUT_ROUNDS if keeps_layout and not index else rounds):
            synthesis.vote()
            if wears:
                synthesis.charge_for_wear()
            synthesis.search(rng, iterations=2)
    return synthesis.pasted(site) if synthesis else fill_by_offsets(site, rng)


def cut_and_voted(site: Site, rng: np.random.Generator) -> tuple[Pixels, Pixels]:
    """Return the graph cut's fill, and that after search and vote among its offsets alone."""
    offsets = candidate_offsets(site, rng)
    cut = fill_from(site, offsets, rng)
    levels, layout = (
        levels_of(site, FINEST_PIXELS, len(_OFFSET_ROUNDS)),
        Pyramid(cut, site.known | site.hole),
    )
    synthesis = None
    for index, synthesis in enumerate(coarse_to_fine(site, levels, rng, layout)):
        if not index:
            synthesis.search(rng, iterations=2)  # for patches that no offset suits
        shift = synthesis.level.number
        steps = np.unique((offsets + (1 << shift) // 2) >> shift, axis=0)
        synthesis.try_offsets(steps)
        for _ in range(_OFFSET_ROUNDS[index]):
            synthesis.vote()
            synthesis.try_offsets(steps)
    return cut, synthesis.pasted(site) if synthesis else cut


def fill_by_offset_votes(site: Site, rng: np.random.Generator) -> Pixels:
    return cut_and_voted(site, rng)[1]
