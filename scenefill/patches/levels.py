"""A crop at each size of a coarse-to-fine completion."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.images.regions import distance_to
from scenefill.patches.crop import Crop
from scenefill.patches.distance import patches_within
from scenefill.patches.features import any_in_blocks, level_for
from scenefill.patches.guiding import strokes_at

_COARSEST_DEPTH = 12  # px from the hole's middle to its outline
_LEAST_SOURCES = 2000  # a level with fewer patches to choose from sets a poor layout
_DEEPEST = 40  # px: but a hole this deep needs a coarser level at any price
_LARGEST_CROP = 2_000_000  # px


@dataclass(frozen=True)
class Level:
    number: int  # the crop is 2ⁿ times larger
    hole: Mask
    unknown: Mask  # other holes too
    usable: Mask
    depth: Floats  # each pixel's distance from known ones
    strokes: Bytes

    def padded_to(self, multiple: int) -> "Level":
        """Repeat the last row and column, as unusable, until each side is a multiple."""
        widths = [(0, -side % multiple) for side in self.hole.shape]
        repeated: list[Any] = [self.hole, self.unknown, self.depth, self.strokes]
        hole, unknown, depth, strokes = (np.pad(each, widths, mode="edge") for each in repeated)
        return Level(self.number, hole, unknown, np.pad(self.usable, widths), depth, strokes)


def levels_of(crop: Crop, most_pixels: int, most_levels: int = 99) -> list[Level]:
    """Return levels, coarsest first, down to a hole of `most_pixels`. There may be none."""
    finest = finest_level(crop, most_pixels)
    levels: list[Level] = []
    depth = np.inf
    while depth > _COARSEST_DEPTH and len(levels) < most_levels:
        level = level_of(crop, finest + len(levels))
        sources = np.count_nonzero(patches_within(level.usable))
        if sources < (
            1 if not levels else _LEAST_SOURCES // 20 if depth > _DEEPEST else _LEAST_SOURCES
        ):
            break
        levels.append(level)
        depth = level.depth[level.hole].max()
    return levels[::-1]


def finest_level(crop: Crop, most_pixels: int) -> int:
    area = int(np.count_nonzero(crop.hole))
    return max(level_for(area, most_pixels), level_for(crop.hole.size, _LARGEST_CROP))


def level_of(crop: Crop, number: int) -> Level:
    hole, unknown = any_in_blocks(crop.hole, number), any_in_blocks(~crop.known, number)
    usable = ~any_in_blocks(~crop.usable, number)
    height, width = (side >> number for side in crop.hole.shape)
    usable[height:], usable[:, width:] = False, False  # these blocks overhang the picture
    depth, near = np.zeros(hole.shape, np.float32), Box.around(unknown).padded(1, hole.shape).slices
    depth[near] = distance_to(~unknown[near])
    return Level(number, hole, unknown, usable, depth, strokes_at(crop, number))


def kinds_of(strokes: Bytes, wanted: Mask, usable: Mask) -> tuple[Bytes, Bytes]:
    """Return the kinds of target and of source patches. Each target's kind has some source."""
    target, source = (strokes + 1) * wanted, (strokes + 1) * usable
    counts = cv2.calcHist([source], [0], None, [256], [0, 256]).ravel()
    stand_in = np.where(counts > 0, np.arange(256), 1 + counts[1:].argmax()).astype(np.uint8)
    stand_in[0] = 0
    return cv2.LUT(target, stand_in), source
