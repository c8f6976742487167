"""Completion from the statistics of patch offsets (He and Sun 2014, graph-based)."""

from dataclasses import replace

import numpy as np

from scenefill.arrays import Box, Ints, Pixels
from scenefill.patches.guiding import nearest_in, obeying, stroke_offsets
from scenefill.patches.labelling import label_hole
from scenefill.patches.pasting import UNFILLED, Labelling, paste
from scenefill.patches.site import Site
from scenefill.patches.statistics import dominant_offsets, sharpened
from scenefill.patches.windows import outline_offsets


def fill_by_offsets(site: Site, rng: np.random.Generator) -> Pixels:
    """Return the site with its hole filled from shifted copies of itself."""
    return fill_from(site, candidate_offsets(site, rng), rng)


def candidate_offsets(site: Site, rng: np.random.Generator) -> Ints:
    found = sharpened(site, [*dominant_offsets(site, rng), *outline_offsets(site, rng)])
    return np.vstack([found, stroke_offsets(site, rng)])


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
