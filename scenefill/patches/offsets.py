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
    offsets = dominant_offsets(site, rng)
    colour = site.colour.copy()
    error = 0.0
    # What no offset reaches waits for the next round, which may copy this round's fill too.
    while site.hole.any():
        labelling = label_hole(site, offsets, rng)
        filled = np.zeros_like(site.hole)
        filled[labelling.box.slices] = labelling.labels != UNFILLED
        if not filled.any():
            return fill_smoothly(colour, ~site.known), error
        colour[labelling.box.slices] = paste(site, labelling)
        error += labelling.error
        site = Site(colour, site.hole & ~filled, site.known | filled, site.usable | filled)
    return colour, error
