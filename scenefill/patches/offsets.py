"""Completion from the statistics of patch offsets (He and Sun 2014)."""

from dataclasses import replace

import numpy as np

from scenefill.arrays import Box, Ints, Pixels
from scenefill.patches.guiding import nearest_in, obeying, stroke_offsets
from scenefill.patches.labelling import label_hole
from scenefill.patches.levels import levels_of
from scenefill.patches.pasting import UNFILLED, Labelling, paste
from scenefill.patches.site import Filled, Site
from scenefill.patches.statistics import dominant_offsets, sharpened
from scenefill.patches.synthesis import FINEST_PIXELS, Synthesis, coarse_to_fine
from scenefill.patches.windows import outline_offsets

_VOTING_ROUNDS = (5, 3)  # at the last two levels


def fill_by_offsets(site: Site, rng: np.random.Generator) -> Filled:
    """The graph-based method: a multi-label cut among shifted copies of the site."""
    found = sharpened(site, [*dominant_offsets(site, rng), *outline_offsets(site, rng)])
    offsets = np.vstack([found, stroke_offsets(site, rng)])
    return Filled(fill_from(site, offsets, rng), offsets)


def fill_by_offset_votes(site: Site, rng: np.random.Generator, cut: Filled) -> Filled:
    """The matching-based method: search and vote among the cut's offsets alone, from its fill."""
    offsets = cut.offsets
    assert offsets is not None

    def first_search(synthesis: Synthesis) -> None:
        synthesis.search(rng, iterations=2)  # for patches that no offset suits
        synthesis.try_offsets(offsets)

    colour = coarse_to_fine(
        site,
        levels_of(site, FINEST_PIXELS, len(_VOTING_ROUNDS)),
        _VOTING_ROUNDS,
        rng,
        first_search=first_search,
        search=lambda synthesis: synthesis.try_offsets(offsets),
        layout=cut.colour,
    )
    return cut if colour is None else Filled(colour)


def fill_from(site: Site, offsets: Ints, rng: np.random.Generator) -> Pixels:
    """Fill in rounds. What no offset reaches waits for the next, which may copy this one's fill."""
    colour = site.colour.copy()
    while site.hole.any():
        labelling = label_hole(site, offsets, rng)
        if (labelling.labels == UNFILLED).all():
            labelling = _from_nearest(site)
        site.forget()
        paste(colour, site, obeying(site, labelling))
        filled = np.zeros_like(site.hole)
        filled[labelling.box.slices] = labelling.labels != UNFILLED
        hole, known, usable = site.hole & ~filled, site.known | filled, site.usable | filled
        site = replace(site, colour=colour, hole=hole, known=known, usable=usable)
    return colour


def _from_nearest(site: Site) -> Labelling:
    """Copy the nearest usable pixel: all that can be done where not one block is wholly usable."""
    pixels = np.argwhere(site.hole)
    labels = np.full(site.hole.shape, UNFILLED, np.int32)
    labels[site.hole] = np.arange(len(pixels))
    return Labelling(Box(0, 0, *site.hole.shape), labels, nearest_in(site.usable, pixels) - pixels)
