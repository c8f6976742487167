"""What stands around a hole: the people, vehicles and animals, and objects that occur only once."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask
from scenefill.blend.poisson import fill_smoothly
from scenefill.caching import cached_property
from scenefill.defaults import KINDS
from scenefill.images.colour import to_srgb
from scenefill.images.guided_filter import following_edges
from scenefill.images.parts import Part, pieces_of
from scenefill.images.picture import Picture
from scenefill.images.regions import dilate, grow
from scenefill.images.resizing import fitted, reduce_hole, reduce_known, resize, resize_mask
from scenefill.models.things import firm_things_from, head, patches_of, read_by

_SIZE = 640  # px: the most at which the maps are kept
_LOOK = 448  # px: the size at which the network sees the surroundings, unless the photo is smaller
_LEAST_MARGIN, _MARGIN = 64, 1 / 8  # px, and of the longer side: as far as any method copies from
_THING, _ONE_OFF = 0.35, 0.5  # probabilities
_APART, _LIKES = 5, 3  # patches: an object is common if so many like it lie this far off
_UNLIKE = (0.15, 0.3)  # 1 − cosine: from common to unique
# A smaller thing is part of a far crowd, which may be copied as texture.
_NEAR, _ALWAYS_NEAR = 0.3, 0.05  # of the root of the hole's area, and of the longer side
# A thing holds the hole if it lines so much of the outline, and is so many times larger.
_INSIDE, _LARGER = 0.8, 6
_LEAST_BACKGROUND = 0.1  # of the surroundings


class Background(NamedTuple):
    """How one part of the hole is filled as if its neighbours were not there."""

    front: Mask  # the things that are thought away, and stay on top
    source: Mask  # what may be copied


@dataclass(frozen=True)
class Neighbours:
    """Maps of one box of the picture, reduced. They were made with the hole erased."""

    box: Box
    hole: Mask
    things: Floats  # how likely each kind is
    one_offs: Floats  # how likely a sign or another object is, that has no like elsewhere
    always_near: float  # px of the maps

    def is_striking(self, points: Ints) -> Mask:
        """Tell at which rows and columns a second copy would be noticed. One more car seldom is."""
        places = (points - self.box[:2]) * self.hole.shape // self.box.shape
        index = tuple(places.clip(0, np.subtract(self.hole.shape, 1)).T)
        living = np.delete(self.things[index], KINDS.index("vehicles"), axis=1).sum(axis=1)
        return np.maximum(living, self.one_offs[index]) > _ONE_OFF

    @cached_property
    def contact(self) -> float:
        """The share of the hole's outline along which things stand."""
        return _lined(self.hole, self.hole, self.things.sum(axis=2) > _THING)

    def background_of(self, part: Part, box: Box) -> Background | None:
        """Return the rules for a part of the hole as masks of a box, or None if it needs none."""
        small = self.hole.shape
        place = part.box.moved(-self.box.top, -self.box.left).rescaled(self.box.shape, small)
        own = Part(place, reduce_hole(part.mask, place.shape)).within(Box(0, 0, *small))
        kinds = np.where(self.things.sum(axis=2) > _THING, self.things.argmax(axis=2), -1)
        kinds[self.hole] = -1
        of_kind = [kinds == kind for kind in range(self.things.shape[2])]
        for host in of_kind:
            if host.sum() > _LARGER * own.sum() and _lined(own, self.hole, host) > _INSIDE:
                return Background(np.zeros(box.shape, np.bool_), self._enlarged(host, box))
        least = min(_NEAR * np.count_nonzero(own) ** 0.5, self.always_near)
        front = np.zeros(small, np.bool_)
        for piece in pieces_of(kinds >= 0):
            front[piece.box.slices] |= piece.mask & (piece.box.shape[0] >= least)
        banned = dilate(front | (self.one_offs > _ONE_OFF), 2)
        if (~banned & ~self.hole).sum() < _LEAST_BACKGROUND * (~self.hole).sum():
            return None
        background = Background(self._enlarged(front, box), ~self._enlarged(banned, box))
        return None if background.source.all() else background

    def _enlarged(self, mask: Mask, box: Box) -> Mask:
        """Enlarge only what a box needs, since a hole may have dozens of parts."""
        own = box.meeting(self.box).moved(-self.box.top, -self.box.left)
        small = own.rescaled(self.box.shape, mask.shape).padded(1, mask.shape)
        large = small.rescaled(mask.shape, self.box.shape).moved(*self.box[:2])
        return Part(large, resize_mask(mask[small.slices].copy(), large.shape)).within(box)


def neighbours_of(picture: Picture, hole: Mask) -> Neighbours:
    tight, side = Box.around(hole), max(hole.shape)
    margins = (max(each, _LEAST_MARGIN, round(_MARGIN * side)) for each in tight.shape)
    box = tight.padded((next(margins), next(margins)), hole.shape)
    shape = fitted(box.shape, _SIZE)
    colour, _ = reduce_known(picture.colour[box.slices], ~hole[box.slices], shape)
    small = reduce_hole(hole[box.slices], shape)
    srgb = to_srgb(fill_smoothly(colour, small), picture.metadata.profile)
    patches = patches_of(srgb, min(_LOOK, side))
    things = firm_things_from(patches, shape)
    things *= _sharpening(srgb, things.sum(axis=2), max(shape) // max(patches.shape[:2]))[..., None]
    objects = cv2.resize(read_by(head("objects"), patches), shape[::-1])
    one_offs = objects * cv2.resize(_uniqueness(patches, small), shape[::-1])
    always_near = _ALWAYS_NEAR * side * max(shape) / max(box.shape)
    return Neighbours(box, small, things * ~small[..., None], one_offs * ~small, always_near)


def _sharpening(srgb: Bytes, odds: Floats, patch: int) -> Floats:
    """Return the factor that moves a map's outlines to the picture's edges."""
    sharp = following_edges(srgb, odds, max(patch // 2, 1)).clip(0, 1)
    return np.maximum(sharp, odds * (odds > 0.7)) / np.maximum(odds, 0.02)


def _uniqueness(patches: Floats, hole: Mask) -> Floats:
    """Return, from 0 to 1, how unlike everything further off each patch is."""
    grid = patches.shape[:2]
    tokens = patches.reshape(-1, patches.shape[2])
    tokens = tokens / np.linalg.norm(tokens, axis=1, keepdims=True)
    places = np.indices(grid).reshape(2, -1).T
    is_known = resize(hole.astype(np.float32), grid).ravel() < 0.5
    likeness = np.where((cdist(places, places) > _APART) & is_known, tokens @ tokens.T, 0)
    best = np.sort(likeness, axis=1)[:, -_LIKES:][:, 0]
    return np.interp(1 - best, _UNLIKE, (0, 1)).reshape(grid).astype(np.float32)


def _lined(part: Mask, hole: Mask, mask: Mask) -> float:
    """Return the share of a part's outline that a mask covers."""
    outline = grow(part, 3) & ~hole
    return float(mask[outline].mean()) if outline.any() else 0
