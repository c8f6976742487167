"""Completion from the statistics of patch offsets (He and Sun 2014)."""

from dataclasses import replace

import numpy as np

from scenefill.arrays import Box, Ints
from scenefill.methods.offsets.labelling import label_hole
from scenefill.methods.offsets.statistics import dominant_offsets, sharpened
from scenefill.methods.offsets.windows import outline_offsets
from scenefill.patches.crop import Crop, Filled
from scenefill.patches.guiding import nearest_in, obeying, stroke_offsets
from scenefill.patches.levels import levels_of
from scenefill.patches.pasting import UNFILLED, Labelling, paste
from scenefill.patches.synthesis import FINEST_PIXELS, Synthesis, coarse_to_fine

_VOTING_ROUNDS = (5, 3)  # at the last two levels


def fill_by_offsets(crop: Crop, rng: np.random.Generator) -> Filled:
    """The graph-based method: a multi-label cut among shifted copies of the crop."""
    found = sharpened(crop, [*dominant_offsets(crop, rng), *outline_offsets(crop, rng)])
    offsets = np.vstack([found, stroke_offsets(crop, rng)])
    return fill_from(crop, offsets, rng)


def fill_by_offset_votes(crop: Crop, rng: np.random.Generator, cut: Filled) -> Filled:
    """The matching-based method: search and vote among the cut's offsets alone, from its fill."""
    offsets = cut.offsets
    assert offsets is not None

    def first_search(synthesis: Synthesis) -> None:
        synthesis.search(rng, iterations=2)  # for patches that no offset suits
        synthesis.try_offsets(offsets)

    filled = coarse_to_fine(
        crop,
        levels_of(crop, FINEST_PIXELS, len(_VOTING_ROUNDS)),
        _VOTING_ROUNDS,
        rng,
        first_search=first_search,
        search=lambda synthesis: synthesis.try_offsets(offsets),
        layout=cut.colour,
    )
    return filled or cut


def fill_from(crop: Crop, offsets: Ints, rng: np.random.Generator) -> Filled:
    """Fill in rounds. What no offset reaches waits for the next, which may copy this one's fill."""
    colour, copies = crop.colour.copy(), []
    while crop.hole.any():
        labelling = label_hole(crop, offsets, rng)
        if (labelling.labels == UNFILLED).all():
            labelling = _from_nearest(crop)
        crop.forget()
        paste(colour, crop, obedient := obeying(crop, labelling))
        copies.append(obedient.copies())
        filled = np.zeros_like(crop.hole)
        filled[labelling.box.slices] = labelling.labels != UNFILLED
        hole, known, usable = crop.hole & ~filled, crop.known | filled, crop.usable | filled
        crop = replace(crop, colour=colour, hole=hole, known=known, usable=usable)
    return Filled(colour, offsets, np.vstack(copies))


def _from_nearest(crop: Crop) -> Labelling:
    """Copy the nearest usable pixel: all that can be done where not one block is wholly usable."""
    pixels = np.argwhere(crop.hole)
    labels = np.full(crop.hole.shape, UNFILLED, np.int32)
    labels[crop.hole] = np.arange(len(pixels))
    return Labelling(Box(0, 0, *crop.hole.shape), labels, nearest_in(crop.usable, pixels) - pixels)
