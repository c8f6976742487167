"""The query as methods with donors see it: reduced, with the context around a hole marked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask, Pixels, Shape
from scenefill.blend.poisson import fill_smoothly
from scenefill.caching import cached_property
from scenefill.images.changes import Change, changed
from scenefill.images.colour import to_lab, to_srgb
from scenefill.images.parts import Part, split_hole
from scenefill.images.picture import Picture
from scenefill.images.regions import distance_to
from scenefill.images.resizing import fitted, reduce_hole, reduce_known, resize
from scenefill.images.tones import GREYS, tones_of

WORKING_SIZE = 1024  # px: the paper's size, and the largest at which a query is composited
COARSE_SIZE = 192  # px: the size at which all donors are tried
PLACING_SIZE = 96  # px: and at which all their placements are

_REACH = 80  # px at the working size
_LEAST_REACH = 4  # px
_SAMPLES = 2000
_MOST_PARTS = 6  # each costs as much as a query


def reach_in(frame: Shape) -> float:
    """Return how far from the hole, in pixels, the context extends and the seam may go."""
    return max(_REACH * max(frame[:2]) / WORKING_SIZE, _LEAST_REACH)


@dataclass(frozen=True)
class WorkingCopy:
    """A query at the working size or less, with its hole filled smoothly."""

    colour: Pixels  # in the query's own depth and colour space
    profile: bytes | None
    srgb: Bytes
    hole: Mask
    tones: Bytes | None  # if it is black and white, or toned
    banned: Mask | None = None  # known pixels that may not be copied


def working_copy(picture: Picture, hole: Mask) -> WorkingCopy:
    shape = fitted(hole.shape, WORKING_SIZE)
    colour, share = reduce_known(picture.colour, ~hole, shape)
    small_hole = reduce_hole(hole, shape)
    if small_hole.all():  # a hole as fine as a sieve: blending still needs one pixel to hold on to
        small_hole = np.arange(share.size).reshape(shape) != share.argmax()
    colour = fill_smoothly(colour, share < min(share.max(), 0.5))
    profile = picture.metadata.profile
    srgb = to_srgb(colour, profile)
    tones = GREYS if colour.shape[2] == 1 else tones_of(srgb, small_hole)
    return WorkingCopy(colour, profile, srgb, small_hole, tones)


def filled_with(query: WorkingCopy, changes: Sequence[Change]) -> WorkingCopy:
    colour = changed(query.colour, changes)
    return replace(query, colour=colour, srgb=to_srgb(colour, query.profile))


def parts_of(query: WorkingCopy) -> list[Part]:
    """Split the hole into parts whose seams cannot meet, so that each may have its own donor."""
    return split_hole(query.hole, 2 * reach_in(query.hole.shape), _MOST_PARTS)


@dataclass(frozen=True)
class Context:
    """One part of the hole and all that lies within reach of it. Arrays have the box's shape."""

    frame: tuple[int, int]  # the shape of the whole query at this size
    box: Box
    srgb: Bytes
    hole: Mask
    distance: Floats  # to the hole
    weight: Floats  # how much each pixel counts when a donor is compared: 0 in the hole
    tones: Bytes | None  # if the query is black and white, or toned

    @cached_property
    def lab(self) -> Floats:
        return to_lab(self.srgb)

    @cached_property
    def depth(self) -> Floats:
        """Each pixel's distance from the hole's outline, inwards."""
        return distance_to(~self.hole)

    @cached_property
    def samples(self) -> tuple[Ints, Ints]:
        """The rows and columns of some known pixels, enough to compare two placements by."""
        pixels = np.flatnonzero(self.weight >= self.weight.max() / 2)
        if len(pixels) > _SAMPLES:
            pixels = np.sort(np.random.default_rng(0).choice(pixels, _SAMPLES))
        return np.divmod(pixels, self.weight.shape[1])


def context_of(query: WorkingCopy, part: Part, size: int = WORKING_SIZE) -> Context:
    """Return the context of one part of the working copy's hole, reduced to `size`."""
    frame = fitted(query.hole.shape, size)
    whole = part.within(Box(0, 0, *query.hole.shape))
    hole = reduce_hole(whole, frame)
    reach = reach_in(frame)
    box = Box.around(hole).padded(int(reach), frame)
    distance = distance_to(hole[box.slices])
    known = resize((~query.hole).astype(np.float32), frame)[box.slices]
    return Context(
        frame=frame,
        box=box,
        srgb=resize(query.srgb, frame)[box.slices].copy(),
        hole=hole[box.slices].copy(),
        distance=distance,
        weight=np.where(distance <= reach, known**2 + np.float32(1e-6), 0),
        tones=query.tones,
    )
