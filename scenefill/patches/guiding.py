"""Obeying a guide: a hole pixel under a stroke comes only from known pixels under that colour.

The searches favour such pixels (Barnes et al. 2009, section 4.1), but work on patches and blocks.
What they leave astray is put right here, pixel by pixel.
"""

from dataclasses import replace

import cv2
import numpy as np

from scenefill.arrays import Bytes, Ints, Mask
from scenefill.images.regions import dilate, distance_to
from scenefill.patches.crop import Crop
from scenefill.patches.features import any_in_blocks
from scenefill.patches.pasting import UNFILLED, Labelling

_OFFSETS_A_STROKE = 40
_BESIDE = 5  # px
_BESIDE_NUMBERS = 128


def strokes_in_hole(crop: Crop) -> dict[int, Mask]:
    """Return each stroke that enters the hole, by its number."""
    if crop.strokes is None:
        return {}
    return {int(n): crop.strokes == n for n in np.setdiff1d(crop.strokes[crop.hole], 0)}


def strokes_at(crop: Crop, level: int) -> Bytes:
    """Return the strokes at a level of the pyramid, where none is too thin to show.

    The pixels beside a stroke get a number of their own. Otherwise a line that is a little wider
    than its stroke would be copied along its old course as well.
    """
    strokes = np.zeros([-(-side >> level) for side in crop.hole.shape], np.uint8)
    for number, painted in strokes_in_hole(crop).items():
        small = any_in_blocks(painted, level)
        strokes[dilate(small, _BESIDE) & (strokes == 0)] = number + _BESIDE_NUMBERS
        strokes[small] = number
    return strokes


def profile_of(strokes: Bytes) -> Bytes:
    """Return each pixel's distance from the strokes of a level, for as far as that matters."""
    painted = (strokes > 0) & (strokes < _BESIDE_NUMBERS)
    if not painted.any():
        return np.full_like(strokes, _BESIDE)
    return np.rint(distance_to(painted).clip(max=_BESIDE)).astype(np.uint8)


def stroke_offsets(crop: Crop, rng: np.random.Generator) -> Ints:
    """Return offsets that lead from the middle of each stroke in the hole to that outside it."""
    offsets = [np.zeros((0, 2), int)]
    for painted in strokes_in_hole(crop).values():
        depth = cv2.distanceTransform(painted.view(np.uint8), cv2.DIST_C, 3)
        ends = [
            np.argwhere(m & (depth >= depth[m].max() - 1))
            for m in (painted & crop.hole, painted & crop.usable)
        ]
        offsets.append(
            rng.choice(ends[1], _OFFSETS_A_STROKE) - rng.choice(ends[0], _OFFSETS_A_STROKE)
        )
    return np.vstack(offsets)


def obeying(crop: Crop, labelling: Labelling) -> Labelling:
    """Send each pixel that would copy from off its stroke to the nearest pixel on it."""
    labels, offsets = labelling.labels, labelling.offsets
    for painted in strokes_in_hole(crop).values() if crop.is_strict else ():
        pixels = np.argwhere(painted[labelling.box.slices] & (labels != UNFILLED))
        sources = pixels + labelling.box[:2] + offsets[labels[tuple(pixels.T)]]
        astray = ~painted[tuple(sources.T)]
        pixels, sources = pixels[astray], nearest_in(painted & crop.usable, sources[astray])
        labels = labels.astype(np.int32)
        labels[tuple(pixels.T)] = len(offsets) + np.arange(len(pixels))
        offsets = np.vstack([offsets, sources - pixels - labelling.box[:2]])
    return replace(labelling, labels=labels, offsets=offsets)


def nearest_in(mask: Mask, points: Ints) -> Ints:
    """Return the true pixel nearest to each point."""
    _, numbers = cv2.distanceTransformWithLabels(
        (~mask).view(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    places = np.flatnonzero(mask)[numbers[tuple(points.T)] - 1]
    return np.column_stack(np.divmod(places, mask.shape[1]))
