"""What a thing may have left in the pixels around it: a shadow, a reflection, poles or a lead.

Each such trace is a patch that touches the thing, ends near it, and is darker than the ground or
has a rare colour. Many other patches are like that too, so `trace_model.py` chooses among them.
Lengths are in widths of a square as large as the thing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial import KDTree

from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.caching import cached_property
from scenefill.images.colour import to_lab
from scenefill.images.parts import joined_to, pieces_of
from scenefill.images.regions import blur_known, dilate, distance_to, grow

WIDTH = 80  # px: the width at which a thing is best looked at
REACH = 2.6  # a trace ends within this

_FEET, _HIGHEST_SHADOW = 0.12, 0.4  # of the thing's height, above its lowest pixels
_DARKNESS = np.arange(0.1, 1.4, 0.08)  # below the ground's brightness, as a logarithm
_LEAST_CONTRAST = 0.12  # likewise, against the ground just outside a shadow
_AREAS = (0.01, 1.6)  # of the thing's area
_SMALLER = 0.5  # a darker core with more of a shadow's area than this is the same trace
_CLAIM = 2.5  # a shadow that is so many times nearer to another thing is taken to be that one's

_RARE = 11.0  # units of L*a*b* from the colours that the same rows have further off
_BAND, _COLOURS, _LIKES = 8, 300, 3  # rows; so many samples of them; and so many must be alike
_FAR = 0.6


class Trace(NamedTuple):
    mask: Mask
    is_dark: bool  # and else its colour is rare


class Surroundings:
    """One thing in a reduced piece of its picture. No pixel of the `others` is part of a trace."""

    def __init__(self, srgb: Bytes, thing: Mask, others: Mask) -> None:
        self.srgb, self.thing, self.others = srgb, thing, others
        self.ground = ~dilate(thing, 1) & ~others
        self.box, self.area = Box.around(thing), int(np.count_nonzero(thing))
        self.width, self.distance = self.area**0.5, distance_to(thing)
        self.logs = np.log(blur_known(srgb.astype(np.float32), self.ground, 1.2) + 12)
        self.lab = to_lab(srgb)

    def traces(self) -> list[Trace]:
        return [Trace(each, True) for each in self._shadows()] + [
            Trace(each, False) for each in self._pieces(self.rare, self.distance < 4, 2)
        ]

    def around(self, mask: Mask) -> Mask:
        """Return the ground just outside a patch."""
        return grow(mask, 7) & ~grow(mask, 2) & self.ground

    def _shadows(self) -> Iterator[Mask]:
        """Yield the dark patches at the thing's feet, and then their darker cores."""
        thing, bottom, height = self.thing, self.box.bottom, self.box.shape[0]
        ground = self.ground
        if self.others.any():
            ground = ground & (self.distance < _CLAIM * distance_to(self.others))
        brightness, rows = self.logs.mean(axis=2), np.arange(len(thing))[:, None]
        lowest = np.where(thing, rows, 0).max(axis=0).astype(np.float32)[None]
        lowest = cv2.dilate(lowest, np.ones((1, round(self.width) | 1)))
        is_low = rows > bottom - _HIGHEST_SHADOW * height
        feet = (self.distance <= 4) & ground & is_low & (rows > lowest - _FEET * height)
        if not feet.any() or thing[-1].sum() > self.width / 2:  # its feet are out of the picture
            return
        near = ground & (distance_to(feet) < self.width) & (rows > bottom - 2 * _FEET * height)
        lit = np.percentile(brightness[near | feet], 65)
        enclosing = np.full(thing.shape, np.inf)  # the area of the last trace that held each pixel
        for darkness in _DARKNESS:
            dark = (ground & (brightness < lit - darkness)).view(np.uint8)
            dark = cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((2, 2))) > 0
            for mask in self._pieces(dark, feet, 1):
                if (mask & ~is_low).any() or mask.sum() > _SMALLER * enclosing[mask].min():
                    continue
                outside = brightness[self.around(mask)]
                if np.median(outside) - np.median(brightness[mask]) > _LEAST_CONTRAST:
                    enclosing[mask] = mask.sum()
                    yield mask

    def _pieces(self, mask: Mask, seeds: Mask, gap: int) -> Iterator[Mask]:
        """Yield the pieces of a mask that hold a seed, end nearby and have ground around them."""
        for piece in pieces_of(joined_to(seeds & mask, mask, gap), gap):
            ends = self.distance[piece.box.slices][piece.mask].max() < 0.9 * REACH * self.width
            if ends and _AREAS[0] < piece.area / self.area < _AREAS[1]:
                whole = piece.within(Box(0, 0, *mask.shape))
                if self.around(whole).any():
                    yield whole

    @cached_property
    def mirror(self) -> Mask:
        """Where still water at the thing's foot would show it, with room for ripples."""
        box, mirror = self.box, np.zeros_like(self.thing)
        below = mirror[box.bottom : box.bottom + box.shape[0]]
        below[:] = self.thing[box.top : box.bottom][::-1][: len(below)]
        return dilate(mirror, max(box.shape[0] // 5, 3))

    @cached_property
    def rare(self) -> Mask:
        """The ground whose colour hardly occurs at its height, further from the thing."""
        samples = self.ground & (self.distance > _FAR * self.width) & ~self.mirror
        rarity: Floats = np.zeros(samples.shape, np.float32)
        rng = np.random.default_rng(0)
        for top in range(0, len(samples), _BAND):
            own, rows = np.s_[top : top + _BAND], np.s_[max(top - _BAND, 0) : top + 2 * _BAND]
            colours = self.lab[rows][samples[rows]]
            if len(colours) >= _COLOURS and self.distance[own].min() < REACH * self.width:
                tree = KDTree(rng.choice(colours, _COLOURS))
                rarity[own] = tree.query(self.lab[own], [_LIKES], eps=0.2)[0][..., 0]
        return self.ground & (rarity > _RARE)
