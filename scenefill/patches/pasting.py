"""Copying pixels along their offsets, and hiding the seams by Poisson blending."""

from dataclasses import dataclass

import numpy as np

from scenefill.arrays import Box, Floats, Ints, Pixels
from scenefill.blend.cut import NEIGHBOURS
from scenefill.blend.seams import Steps, close_seams
from scenefill.images.colour import to_levels
from scenefill.kernels import kernel
from scenefill.patches.site import Site

UNFILLED = -1


@dataclass(frozen=True)
class Labelling:
    box: Box  # of the site; a little larger than the hole
    labels: Ints  # for each pixel of the box, a row of `offsets`, or UNFILLED
    offsets: Ints


def paste(colour: Pixels, site: Site, labelling: Labelling, reach: float = np.inf) -> None:
    """Fill the labelled pixels of `colour`, a copy of the site's, in place."""
    box, labels = labelling.box, labelling.labels
    filled, pasted = labels != UNFILLED, colour[box.slices]
    _copy(colour, labels, labelling.offsets, box.top, box.left)
    down, right = (_steps(colour, site, labelling, axis) for axis in (0, 1))
    close_seams(pasted, filled, down, right, reach)


@kernel
def _copy(colour: Pixels, labels: Ints, offsets: Ints, top: int, left: int) -> None:
    for y in range(top, top + labels.shape[0]):
        for x in range(left, left + labels.shape[1]):
            label = labels[y - top, x - left]
            if label != UNFILLED:
                for channel in range(colour.shape[2]):
                    colour[y, x, channel] = colour[
                        y + offsets[label, 0], x + offsets[label, 1], channel
                    ]


def _steps(colour: Pixels, site: Site, labelling: Labelling, axis: int) -> Steps:
    """Return the seams across one axis. Each step should be the mean of its two copies' steps."""
    labels, (first, second) = labelling.labels, NEIGHBOURS[axis]
    present = (labels != UNFILLED) | site.known[labelling.box.slices]
    seams = (labels[first] != labels[second]) & present[first] & present[second]
    here = np.column_stack(np.divmod(np.flatnonzero(seams), max(seams.shape[1], 1)))
    there = here + np.eye(2, dtype=int)[axis]
    ahead, ahead_seen = _overshoot(colour, site, labelling, here, there)
    behind, behind_seen = _overshoot(colour, site, labelling, there, here)
    seen = ahead_seen + behind_seen
    # Where neither copy goes on across the seam, the best guess is no step at all.
    pasted = colour[labelling.box.slices]
    whole = to_levels(pasted[tuple(there.T)]) - to_levels(pasted[tuple(here.T)])
    excess = np.where(seen > 0, (ahead - behind) / np.maximum(seen, 1), whole)
    return Steps(here, excess).without_edges()


def _overshoot(
    colour: Pixels, site: Site, labelling: Labelling, own: Ints, other: Ints
) -> tuple[Floats, Floats]:
    """Return by how much `other` exceeds what the copy at `own` would show there, if it has it."""
    labels, other = labelling.labels[tuple(own.T)], other + labelling.box[:2]
    source = other + labelling.offsets[labels]
    seen = (labels != UNFILLED) & (source >= 0).all(axis=1) & (source < site.hole.shape).all(axis=1)
    seen[seen] = site.usable[tuple(source[seen].T)]
    excess = np.zeros((len(own), colour.shape[2]), np.float32)
    shown, continued = colour[tuple(other[seen].T)], colour[tuple(source[seen].T)]
    excess[seen] = to_levels(shown) - to_levels(continued)
    return excess, seen[:, None].astype(np.float32)
