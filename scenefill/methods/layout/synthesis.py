"""Completion by search and vote that keeps to a layout.

Left to itself, a deep hole fills with whichever texture spreads fastest from the outline. Here each
match also pays for how far the layout at its source is from that at its target, and the fill is
pulled towards the layout after every vote. Both count for less where the layout is in doubt.

A ragged hole leaves few whole patches at the coarse levels, and often none of the material that is
needed. So a source may be partly unknown there, and any match may shift its colour (Darabi et al.
2012). All the detail still comes from the photo's own pixels.
"""

import cv2
import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Ints
from scenefill.images.colour import from_levels
from scenefill.images.regions import copy_where
from scenefill.images.resizing import resize
from scenefill.methods.layout.colours import at_pixels
from scenefill.models.layout import Layout, texture_in
from scenefill.patches.crop import Crop, Filled
from scenefill.patches.distance import CHANNELS, PATCH, patches_within
from scenefill.patches.field import LAYOUT, MEAN, TRAITS, TRUST, draw_missing
from scenefill.patches.guiding import nearest_in
from scenefill.patches.levels import Level, finest_level, level_of
from scenefill.patches.synthesis import FINEST_PIXELS, PULL, Synthesis, contrast_bias_of, dimmed
from scenefill.patches.voting import average

_ROUNDS = (6, 6, 4, 2)  # of search and vote, from the coarsest level on
_MOST_VOTED = 40_000  # px of the hole: a larger level only has its matches made exact
_PULL = 4 * PULL  # the layout is too coarse to tell a near source from a far one of its colour
_LEAST_USABLE, _UNUSABLE_COST = 0.5, 20_000  # of a source; and what all of it would cost
_SHIFT = 0.7  # of the difference in mean colour between a patch and its match
_TRAIT_SCALES = np.array([0.7, 1, 1, 1, 0.6, 0.6, 0.6, 0.6], np.float32)
_TRUST = 24  # pixels of a patch that a sure layout counts as much as
_DOUBT = 12.0  # levels, at which it counts half as much
_STEERING = np.array([0.6, 0.6, 0.6, 0.85], np.float32)  # of the way to the layout, in each round
_LEAST_STEERING = 0.4  # of that, however great the doubt
_SPREAD = 1.7  # cells, over which a difference from the layout is averaged


def fill_to_layout(crop: Crop, layout: Layout, rng: np.random.Generator) -> Filled | None:
    """Return the crop filled so that it follows a layout, or None if it has no whole patch."""
    finest = finest_level(crop, FINEST_PIXELS)
    cell = crop.hole.size**0.5 / len(layout.cells)
    coarsest = max(round(np.log2(cell)), finest)  # a cell is a pixel there
    levels = [level_of(crop, number) for number in range(coarsest, finest - 1, -1)]
    if not patches_within(levels[-1].usable).any():
        return None
    levels = [level for level in levels if min(level.hole.shape) >= 2 * PATCH] or levels[-1:]
    wanted = _features_in(layout, crop, levels[0].number)
    synthesis: Synthesis | None = None
    for index, level in enumerate(levels):
        coarser = synthesis
        synthesis = _LaidOut(crop, level, layout, wanted, is_finest=level is levels[-1])
        if coarser:
            synthesis.inherit(coarser, rng)
        else:
            draw_missing(synthesis.field, synthesis.target, synthesis.source, rng)
        synthesis.search(rng, iterations=None if coarser else 4)
        is_large = coarser and np.count_nonzero(level.hole) > _MOST_VOTED
        for _ in range(0 if is_large else _ROUNDS[min(index, len(_ROUNDS) - 1)]):
            synthesis.penalise_usage()
            synthesis.vote()
            synthesis.search(rng)
    assert synthesis
    return synthesis.pasted(crop)


class _LaidOut(Synthesis):
    """One level. Its unknown pixels start as the layout."""

    def __init__(
        self, crop: Crop, level: Level, layout: Layout, wanted: Floats, *, is_finest: bool
    ) -> None:
        super().__init__(level, crop.pyramid.features(level.number), is_filled=False, stride=2)
        self._wanted, self._cell = wanted, np.divide(crop.hole.shape, len(wanted) * 2**level.number)
        shape, unknown = self.level.hole.shape, self.level.unknown
        copy_where(unknown, _bytes(self._at_pixels(wanted)), self.features)
        self._contrast_bias = contrast_bias_of(self.features)
        if not is_finest:
            self._allow_partial_sources(crop)
        self.source.bias[:] = self._contrast_bias

        sureness = 1 / (1 + (layout.doubt / _DOUBT) ** 2)
        cells = np.zeros((*sureness.shape, TRAITS), np.float32)
        cells[..., LAYOUT:MEAN] = _TRAIT_SCALES * cv2.GaussianBlur(layout.cells, (0, 0), 0.6)
        cells[..., TRUST] = 1 + _TRUST * sureness
        fours = np.dsplit(cells, TRAITS // 4)  # OpenCV warps at most four channels
        self._traits = np.dstack([_bytes(self._at_pixels(each, (PATCH - 1) / 2)) for each in fours])
        self.target = self.target._replace(traits=self._traits)
        self.source = self.source._replace(traits=self._traits)
        self.rules = self.rules._replace(pull=_PULL / max(shape), shift=_SHIFT)
        shares = resize(level.hole.astype(np.float32), wanted.shape)
        self._steering = _STEERING * (shares * np.maximum(sureness, _LEAST_STEERING))[..., None]
        self._measure_means()

    def _allow_partial_sources(self, crop: Crop) -> None:
        """What a source lacks is the fill itself, so it must not be taken for its own match."""
        usable = resize(crop.usable * np.uint8(255), self.level.hole.shape) / np.float32(255)
        shares = cv2.blur(usable, (PATCH, PATCH), anchor=(0, 0))
        inside = patches_within(np.ones(shares.shape, np.bool_))
        sources = inside & (shares >= min(_LEAST_USABLE, shares[inside].max()))
        self.target.kinds[:], self.source.kinds[:] = self._kinds(sources)
        self._contrast_bias += (_UNUSABLE_COST * (1 - shares)).astype(np.int32)
        self.rules = self.rules._replace(apart=0.75 * PATCH)

    def _inherited(self, coarser: Synthesis) -> Ints:
        """A match that has turned out too little usable moves to the nearest that is not."""
        last = np.subtract(self.level.hole.shape, 1)
        return nearest_in(self.source.kinds > 0, super()._inherited(coarser).clip(0, last))

    def vote(self, power: int = 1) -> None:
        """Vote with shifted colours, and then go part of the way to the layout."""
        stride, means = self.field.stride, self._traits[..., MEAN:TRUST]
        own = means[::stride, ::stride][self._patches].astype(np.float32)
        shifts = np.zeros((*self.field.error.shape, CHANNELS), np.float32)
        shifts[..., :3][self._patches] = own - means[tuple(self.field.match[self._patches].T)]
        average(self.features, self.level.unknown, self._voters(power), _SHIFT * shifts)

        gap = self._steering * (self._wanted - resize(self.features, self._wanted.shape))
        step = self._at_pixels(cv2.GaussianBlur(gap, (0, 0), _SPREAD))
        copy_where(self.level.hole, cv2.add(self.features, step, dtype=cv2.CV_8U), self.features)
        self._measure_means()

    def _measure_means(self) -> None:
        means = cv2.blur(self.features, (PATCH, PATCH), anchor=(0, 0))
        cv2.mixChannels([means], [self._traits], [0, MEAN, 1, MEAN + 1, 2, MEAN + 2])

    def _at_pixels(self, cells: Floats, shift: float = 0) -> Floats:
        return at_pixels(cells, self._cell, Box(0, 0, *self.level.hole.shape), shift)


def _features_in(layout: Layout, crop: Crop, level: int) -> Floats:
    """Return a layout as the synthesis measures features. Texture depends on the picture's size."""
    known = resize(crop.known * np.uint8(255), layout.doubt.shape) > 230
    texture = texture_in(layout.cells)
    if known.any():
        own = resize(crop.pyramid.features(level), layout.doubt.shape)
        texture *= (own[known, 3].mean() + 1) / (texture[known].mean() + 1)
    planes = [dimmed(layout.cells[..., 0]), layout.cells[..., 1:3], texture]
    return np.dstack(planes).astype(np.float32)


def _bytes(values: Floats) -> Bytes:
    return from_levels(values, np.dtype(np.uint8))
