"""Blending a donor into the query at the working size, and enlarging that to the query's own."""

from collections.abc import Sequence

import numpy as np

from scenefill.arrays import Box, Bytes, Mask, Pixels
from scenefill.blend.poisson import blend
from scenefill.images.changes import Change, changed
from scenefill.images.colour import convert, from_levels, to_levels
from scenefill.images.parts import Part
from scenefill.images.regions import copy_where
from scenefill.images.resizing import resize
from scenefill.patches.detail import DetailLender
from scenefill.query.context import Context, WorkingCopy
from scenefill.query.query import Query
from scenefill.settings import Settings


def blended(query: WorkingCopy, context: Context, laid: Bytes, region: Mask) -> Change:
    """Blend the region of an sRGB donor, which lies over the context's box, into the query.

    Any of the hole that the region leaves out keeps what the query has there.
    """
    below = query.colour[context.box.slices]
    own = convert(laid, None, query.profile, below.shape[2])
    levels = blend(to_levels(below), to_levels(own), region)
    whole = region | context.hole
    used = Box.around(whole).padded(2, whole.shape)  # with room to interpolate
    colour = from_levels(levels[used.slices], below.dtype)
    return Change(used.moved(*context.box[:2]), whole[used.slices].copy(), colour)


class Enlarger:
    """Enlarges the composites of one part of the hole. Threads may share it."""

    def __init__(
        self, query: Query, settings: Settings, part: Part, underlay: Sequence[Change] = ()
    ) -> None:
        self._underlay = underlay
        self._query, self._frame = query, query.working.hole.shape
        self._keep_known = settings.stays_in_hole
        box = part.box.rescaled(self._frame, query.hole.shape)
        self._lend_detail = DetailLender(query.picture.colour, query.hole, box, settings.seed)

    def __call__(self, change: Change, taken: Mask) -> Change:
        """Enlarge a change, of which `taken` is the donor's. The underlay has its full size."""
        shape = self._query.hole.shape
        zoom = shape[0] / self._frame[0]
        box = change.box.rescaled(self._frame, shape)
        hole = self._query.hole[box.slices]
        fill = resize(change.pixels.copy(), box.shape)
        opacity = resize(taken * np.uint8(255), box.shape)
        if self._keep_known:
            opacity *= hole
        region = opacity > 0
        self._lend_detail(fill, region, zoom)
        below = self._query.picture.colour[box.slices]
        if self._underlay:
            below = changed(below, self._underlay, box.top, box.left)
            copy_where(~region, below, fill)
            region |= hole & (resize(change.mask * np.uint8(255), box.shape) > 0)
        else:
            opacity[region & hole] = 255
        _fade_into(fill, below, opacity)
        return Change(box, region, fill)


def _fade_into(fill: Pixels, query: Pixels, opacity: Pixels) -> None:
    """Mix the query into the fill, in place, along the enlarged seam."""
    edge = np.divmod(np.flatnonzero((opacity > 0) & (opacity < 255)), opacity.shape[1])
    share = opacity[edge][:, None] / np.float32(255)
    fill[edge] = np.rint(share * fill[edge] + (1 - share) * query[edge])
