"""Completion from the statistics of patch offsets (He and Sun 2014, graph-based)."""

import numpy as np

from scenefill.arrays import Pixels
from scenefill.blend.poisson import fill_smoothly
from scenefill.patches.labelling import UNFILLED, label_hole
from scenefill.patches.pasting import paste
from scenefill.patches.site import Site
from scenefill.patches.statistics import dominant_offsets


def fill_by_offsets(site: Site, rng: np.random.Generator) -> tuple[Pixels, float]:
    """Return the site with its hole filled from shifted copies of itself, and the seams' error."""
    colour, error, offsets = site.colour.copy(), 0.0, None
    hole, known, usable = site.hole, site.known, site.usable
    # What no offset reaches waits for the next round, which may copy this round's fill too.
    while hole.any():
        site = Site(colour, hole, known, usable)
        offsets = dominant_offsets(site, rng) if offsets is None else offsets
        labelling = label_hole(site, offsets, rng)
        del site  # its pyramid takes as much memory as blending is about to
        filled = np.zeros_like(hole)
        filled[labelling.box.slices] = labelling.labels != UNFILLED
        if not filled.any():
            return fill_smoothly(colour, ~known), error
        paste(colour, known, labelling)
        error += labelling.error
        hole, known, usable = hole & ~filled, known | filled, usable | filled
    return colour, error
