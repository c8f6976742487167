"""Bringing a composite from the working size to the query's own."""

import threading
from collections.abc import Sequence

import numpy as np

from scenefill.arrays import Mask, Pixels
from scenefill.completion.query import Query
from scenefill.images.changes import Change, changed
from scenefill.images.parts import Part
from scenefill.images.regions import copy_where
from scenefill.images.resizing import resize
from scenefill.patches.detail import DetailSource, add_detail, detail_source, factor_for
from scenefill.settings import Settings

_LENDING_MARGIN = 1 / 4  # of the query's longer side: detail is borrowed from this near the hole


class Enlarger:
    """Enlarges the composites of one part of the hole. Threads may share it."""

    def __init__(
        self, query: Query, settings: Settings, part: Part, underlay: Sequence[Change] = ()
    ) -> None:
        self._underlay = underlay
        self._query, self._frame = query, query.working.hole.shape
        self._seed, self._keep_known = settings.seed, settings.keep_known
        shape = query.hole.shape
        margin = round(_LENDING_MARGIN * max(shape))
        self._near = part.box.rescaled(self._frame, shape).padded(margin, shape)
        self._sources: dict[int, DetailSource | None] = {}
        self._lock = threading.Lock()

    def __call__(self, change: Change, taken: Mask, donor_zoom: float = 1) -> Change:
        """Enlarge a change, of which `taken` is a donor that was enlarged by `donor_zoom` already.

        The rest is the underlay, which has its full size.
        """
        shape = self._query.hole.shape
        zoom = shape[0] / self._frame[0]
        box = change.box.rescaled(self._frame, shape)
        hole = self._query.hole[box.slices]
        fill = resize(change.pixels.copy(), box.shape)
        opacity = resize(taken * np.uint8(255), box.shape)
        if self._keep_known:
            opacity *= hole
        region = opacity > 0
        if source := self._source(factor_for(zoom * max(donor_zoom, 1))):
            add_detail(fill, region, source, np.random.default_rng(self._seed))
        below = self._query.picture.colour[box.slices]
        if self._underlay:
            below = changed(below, self._underlay, box.top, box.left)
            copy_where(~region, below, fill)
            region |= hole & (resize(change.mask * np.uint8(255), box.shape) > 0)
        else:
            opacity[region & hole] = 255
        _fade_into(fill, below, opacity)
        return Change(box, region, fill)

    def _source(self, factor: int) -> DetailSource | None:
        with self._lock:
            if factor > 1 and factor not in self._sources:
                near = self._near.slices
                colour, hole = self._query.picture.colour[near], self._query.hole[near]
                self._sources[factor] = detail_source(colour, hole, factor)
            return self._sources.get(factor)


def _fade_into(fill: Pixels, query: Pixels, opacity: Pixels) -> None:
    """Mix the query into the fill, in place, along the enlarged seam."""
    edge = np.divmod(np.flatnonzero((opacity > 0) & (opacity < 255)), opacity.shape[1])
    share = opacity[edge][:, None] / np.float32(255)
    fill[edge] = np.rint(share * fill[edge] + (1 - share) * query[edge])
