"""Bringing a composite from the working size to the query's own."""

import threading
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from scenefill.arrays import Box, Mask, Pixels
from scenefill.completion.query import Query
from scenefill.images.changes import Change, changed
from scenefill.images.parts import Part
from scenefill.images.regions import copy_where
from scenefill.images.resizing import resize
from scenefill.patches.detail import add_detail, detail_source, factor_for
from scenefill.settings import Settings

_LENDING_MARGIN = 1 / 4  # of the query's longer side: detail is borrowed from this near the hole


class DetailLender:
    """Lends the query's own fine detail to enlarged fills of one box. Threads may share it."""

    def __init__(self, query: Query, box: Box, seed: int) -> None:
        near = box.padded(round(_LENDING_MARGIN * max(query.hole.shape)), query.hole.shape).slices
        self._source = cache(partial(detail_source, query.picture.colour[near], query.hole[near]))
        self._seed, self._lock = seed, threading.Lock()

    def __call__(self, fill: Pixels, region: Mask, zoom: float) -> None:
        """Add to a region, in place, the detail that it lacks for being enlarged by `zoom`."""
        with self._lock:
            source = self._source(factor) if (factor := factor_for(zoom)) > 1 else None
        if source:
            add_detail(fill, region, source, np.random.default_rng(self._seed))


class Enlarger:
    """Enlarges the composites of one part of the hole. Threads may share it."""

    def __init__(
        self, query: Query, settings: Settings, part: Part, underlay: Sequence[Change] = ()
    ) -> None:
        self._underlay = underlay
        self._query, self._frame = query, query.working.hole.shape
        self._keep_known = settings.stays_in_hole
        box = part.box.rescaled(self._frame, query.hole.shape)
        self._lend_detail = DetailLender(query, box, settings.seed)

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
