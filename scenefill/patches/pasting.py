"""Copying pixels along their offsets, and hiding the seams by Poisson blending."""

import numpy as np

from scenefill.arrays import Box, Floats, Ints, Mask, Pixels
from scenefill.blend.cut import NEIGHBOURS
from scenefill.blend.seams import Steps, close_seams
from scenefill.images.colour import to_levels
from scenefill.images.regions import copy_where
from scenefill.patches.labelling import UNFILLED, Labelling


def paste(colour: Pixels, known: Mask, labelling: Labelling) -> None:
    """Fill the labelled pixels of a site's `colour`, in place."""
    box, labels = labelling.box, labelling.labels
    filled, pasted = labels != UNFILLED, colour[box.slices]
    for label, offset in enumerate(labelling.offsets):
        chosen = labels == label
        if chosen.any():
            part = Box.around(chosen)
            origin = colour[part.moved(*(offset + box[:2])).slices]
            copy_where(chosen[part.slices], origin, pasted[part.slices])
    down, right = (_steps(colour, known, labelling, axis) for axis in (0, 1))
    close_seams(pasted, filled, down, right)


def _steps(colour: Pixels, known: Mask, labelling: Labelling, axis: int) -> Steps:
    """Return the seams across one axis. Each step should be the mean of its two copies' steps."""
    labels, (first, second) = labelling.labels, NEIGHBOURS[axis]
    present = (labels != UNFILLED) | known[labelling.box.slices]
    seams = (labels[first] != labels[second]) & present[first] & present[second]
    here = np.column_stack(np.divmod(np.flatnonzero(seams), max(seams.shape[1], 1)))
    there = here + np.eye(2, dtype=int)[axis]
    ahead, ahead_seen = _overshoot(colour, known, labelling, here, there)
    behind, behind_seen = _overshoot(colour, known, labelling, there, here)
    seen = ahead_seen + behind_seen
    # Where neither copy goes on across the seam, the best guess is no step at all.
    pasted = colour[labelling.box.slices]
    whole = to_levels(pasted[tuple(there.T)]) - to_levels(pasted[tuple(here.T)])
    return Steps(here, np.where(seen > 0, (ahead - behind) / np.maximum(seen, 1), whole))


def _overshoot(
    colour: Pixels, known: Mask, labelling: Labelling, own: Ints, other: Ints
) -> tuple[Floats, Floats]:
    """Return by how much `other` exceeds what the copy at `own` would show there, if it has it."""
    labels, other = labelling.labels[tuple(own.T)], other + labelling.box[:2]
    source = other + labelling.offsets[labels]
    seen = (labels != UNFILLED) & (source >= 0).all(axis=1) & (source < known.shape).all(axis=1)
    seen[seen] = known[tuple(source[seen].T)]
    excess = np.zeros((len(own), colour.shape[2]), np.float32)
    shown, continued = colour[tuple(other[seen].T)], colour[tuple(source[seen].T)]
    excess[seen] = to_levels(shown) - to_levels(continued)
    return excess, seen[:, None].astype(np.float32)
