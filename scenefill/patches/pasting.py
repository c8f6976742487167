"""Copying pixels along their offsets, and hiding the seams by Poisson blending."""

from dataclasses import dataclass

import numpy as np

from scenefill.arrays import Box, Floats, Ints, Mask, Pixels
from scenefill.blend.cut import NEIGHBOURS
from scenefill.blend.seams import Steps, close_seams
from scenefill.images.colour import peak_of
from scenefill.kernels import kernel
from scenefill.patches.crop import Crop

UNFILLED = -1

_MOST_SAMPLES = 10_000


@dataclass(frozen=True)
class Labelling:
    box: Box  # of the crop; a little larger than the hole
    labels: Ints  # for each pixel of the box, a row of `offsets`, or UNFILLED
    offsets: Ints

    def copies(self) -> Ints:
        """Return an even sample of the labelled pixels: row, column, and the source's two."""
        step = int(np.ceil((self.labels.size / _MOST_SAMPLES) ** 0.5))
        labels = self.labels[::step, ::step]
        pixels = np.argwhere(labels != UNFILLED) * step + self.box[:2]
        return np.hstack(
            [pixels, pixels + self.offsets[labels[labels != UNFILLED]]], dtype=np.int32
        )


def paste(colour: Pixels, crop: Crop, labelling: Labelling, reach: float = np.inf) -> None:
    """Fill the labelled pixels of `colour`, a copy of the crop's, in place."""
    box, labels = labelling.box, labelling.labels
    filled, pasted = labels != UNFILLED, colour[box.slices]
    _copy(colour, labels, labelling.offsets, box.top, box.left)
    down, right = (_steps(colour, crop, labelling, axis) for axis in (0, 1))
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


def _steps(colour: Pixels, crop: Crop, labelling: Labelling, axis: int) -> Steps:
    """Return the seams across one axis. Each step should be the mean of its two copies' steps."""
    labels, (first, second) = labelling.labels, NEIGHBOURS[axis]
    present = (labels != UNFILLED) | crop.known[labelling.box.slices]
    seams = (labels[first] != labels[second]) & present[first] & present[second]
    points = np.column_stack(np.divmod(np.flatnonzero(seams), max(seams.shape[1], 1)))
    excess = np.zeros((len(points), colour.shape[2]), np.float32)
    copies = (labels, labelling.offsets, np.ascontiguousarray(crop.usable))
    _measure_steps(colour, *copies, *labelling.box[:2], points, axis, excess)
    return Steps(points, excess * np.float32(255 / peak_of(colour))).without_edges()


@kernel
def _measure_steps(
    colour: Pixels,
    labels: Ints,
    offsets: Ints,
    usable: Mask,
    top: int,
    left: int,
    points: Ints,
    axis: int,
    excess: Floats,
) -> None:
    """Find by how much each step exceeds those that the copies on its two sides would make."""
    for seam in range(len(points)):
        y, x, copies = points[seam, 0], points[seam, 1], 0
        for side in (0, 1):
            label, sign = labels[y + side * (1 - axis), x + side * axis], 1 - 2 * side
            row, column = top + y + (1 - side) * (1 - axis), left + x + (1 - side) * axis
            if label != UNFILLED:
                v, u = row + offsets[label, 0], column + offsets[label, 1]
                if 0 <= v < usable.shape[0] and 0 <= u < usable.shape[1] and usable[v, u]:
                    copies += 1
                    for channel in range(colour.shape[2]):
                        shown, continued = colour[row, column, channel], colour[v, u, channel]
                        excess[seam, channel] += sign * (np.float32(shown) - np.float32(continued))
        here, there = colour[top + y, left + x], colour[top + y + 1 - axis, left + x + axis]
        for channel in range(colour.shape[2]):
            if copies:
                excess[seam, channel] /= copies
            else:  # neither copy goes on across the seam, so the best guess is no step at all
                excess[seam, channel] = np.float32(there[channel]) - np.float32(here[channel])
