"""Completion by search and vote, coarse to fine (Barnes et al. 2009; He and Sun 2014)."""

import numpy as np

from scenefill.arrays import Pixels
from scenefill.blend.poisson import fill_smoothly
from scenefill.patches.features import Pyramid
from scenefill.patches.field import draw_missing, improve, try_offsets
from scenefill.patches.levels import levels_of
from scenefill.patches.offsets import candidate_offsets, fill_by_offsets, fill_from
from scenefill.patches.site import Site
from scenefill.patches.synthesis import FINEST_PIXELS, Synthesis

_ROUNDS = (16, 8, 5, 4, 3)  # of search and vote, from the coarsest level on
_OFFSET_ROUNDS = (5, 3)


def fill_by_patchmatch(site: Site, rng: np.random.Generator) -> Pixels:
    """Return the site with its hole made of patches that each match a known one."""
    synthesis = None
    for index, level in enumerate(levels_of(site, FINEST_PIXELS)):
        coarser, synthesis = synthesis, Synthesis(level, site.pyramid.features(level.number))
        search = (synthesis.field, synthesis.target, synthesis.source, rng)
        if coarser:
            synthesis.inherit(coarser, rng)
        else:
            synthesis.features[:] = fill_smoothly(synthesis.features, synthesis.level.unknown)
            draw_missing(*search)
        improve(*search, synthesis.rules, iterations=2 if coarser else 4)
        for _ in range(_ROUNDS[min(index, len(_ROUNDS) - 1)]):
            synthesis.vote()
            improve(*search, synthesis.rules, iterations=2)
    return synthesis.pasted(site) if synthesis else fill_by_offsets(site, rng)


def fill_by_offset_votes(site: Site, rng: np.random.Generator) -> Pixels:
    return cut_and_voted(site, rng)[1]


def cut_and_voted(site: Site, rng: np.random.Generator) -> tuple[Pixels, Pixels]:
    """Return the graph cut's fill, and that after search and vote among its offsets alone."""
    offsets = candidate_offsets(site, rng)
    cut = fill_from(site, offsets, rng)
    start = Pyramid(cut, site.known | site.hole)
    synthesis = None
    for index, level in enumerate(levels_of(site, FINEST_PIXELS, len(_OFFSET_ROUNDS))):
        coarser = synthesis
        synthesis = Synthesis(level, start.features(level.number), is_filled=True)
        search = (synthesis.field, synthesis.target, synthesis.source)
        if coarser:
            synthesis.inherit(coarser, rng)
        else:
            draw_missing(*search, rng)
            improve(*search, rng, synthesis.rules, iterations=2)  # for patches that no offset suits
        steps = np.unique((offsets + (1 << level.number) // 2) >> level.number, axis=0)
        try_offsets(*search, steps, synthesis.rules)
        for _ in range(_OFFSET_ROUNDS[index]):
            synthesis.vote()
            try_offsets(*search, steps, synthesis.rules)
    return cut, synthesis.pasted(site) if synthesis else cut
