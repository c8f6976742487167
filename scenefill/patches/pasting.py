"""Copying pixels along their offsets, and hiding the seams by Poisson blending."""

import numpy as np

from scenefill.arrays import Box, Floats, Ints, Pixels
from scenefill.blend.cut import NEIGHBOURS
from scenefill.blend.poisson import TOLERANCE, solver_for
from scenefill.images.colour import from_levels, to_levels
from scenefill.patches.labelling import UNFILLED, Labelling
from scenefill.patches.site import Site


def paste(site: Site, labelling: Labelling) -> Pixels:
    """Return the labelling's box, with each labelled pixel copied and blended."""
    box, labels = labelling.box, labelling.labels
    filled = labels != UNFILLED
    pasted = site.colour[box.slices].copy()
    for label in np.flatnonzero(np.bincount(labels[filled])):
        chosen = labels == label
        part = Box.around(chosen)
        source = part.moved(*(labelling.offsets[label] + box[:2]))
        np.copyto(
            pasted[part.slices], site.colour[source.slices], where=chosen[part.slices][..., None]
        )
    points, pulls = _seam_pulls(site, labelling, pasted)
    solver = solver_for(filled)
    for channel in range(pasted.shape[2]):
        source = np.zeros(labels.shape, np.float32)
        np.add.at(source, tuple(points.T), pulls[:, channel])
        levels = to_levels(pasted[..., channel]) + solver.solve(source, TOLERANCE)
        np.copyto(pasted[..., channel], from_levels(levels, pasted.dtype), where=filled)
    return pasted


def _seam_pulls(site: Site, labelling: Labelling, pasted: Pixels) -> tuple[Ints, Floats]:
    """Return the pixels beside seams, and how far each must move to close its seam.

    Across a seam the step should be what it is in the two copies that meet there, on average.
    """
    labels = labelling.labels
    present = (labels != UNFILLED) | site.known[labelling.box.slices]
    points, pulls = [], []
    for (first, second), step in zip(NEIGHBOURS, ((1, 0), (0, 1)), strict=True):
        here = np.argwhere((labels[first] != labels[second]) & present[first] & present[second])
        there = here + step
        ahead, ahead_seen = _overshoot(site, labelling, pasted, here, there)
        behind, behind_seen = _overshoot(site, labelling, pasted, there, here)
        seen = ahead_seen + behind_seen
        # Where neither copy goes on across the seam, the best guess is no step at all.
        flat = to_levels(pasted[tuple(there.T)]) - to_levels(pasted[tuple(here.T)])
        excess = np.where(seen > 0, (ahead - behind) / np.maximum(seen, 1), flat)
        points += [here, there]
        pulls += [excess, -excess]
    return np.vstack(points), np.vstack(pulls).astype(np.float32)


def _overshoot(
    site: Site, labelling: Labelling, pasted: Pixels, own: Ints, other: Ints
) -> tuple[Floats, Ints]:
    """Return by how much `other` exceeds what the copy at `own` would show there, if it has it."""
    labels = labelling.labels[tuple(own.T)]
    source = other + labelling.box[:2] + labelling.offsets[labels]
    seen = (labels != UNFILLED) & (source >= 0).all(axis=1) & (source < site.hole.shape).all(axis=1)
    seen[seen] = site.known[tuple(source[seen].T)]
    excess = np.zeros((len(own), pasted.shape[2]), np.float32)
    continued = site.colour[tuple(source[seen].T)]
    excess[seen] = to_levels(pasted[tuple(other[seen].T)]) - to_levels(continued)
    return excess, seen[:, None].astype(int)
