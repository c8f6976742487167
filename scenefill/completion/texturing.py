"""Giving a composite the query's own texture, at the working size."""

from dataclasses import replace

import numpy as np

from scenefill.images.changes import Change, changed
from scenefill.patches.detail import add_detail, detail_source, factor_for
from scenefill.patches.redrawing import redrawn
from scenefill.patches.site import Site
from scenefill.scene.context import WorkingCopy

_MARGIN = 1 / 6  # of the longer side: patches are taken from this near the fill
_SHARP_FREEDOM = 0.5  # for a donor that has the query's resolution


def with_own_texture(query: WorkingCopy, change: Change, donor_zoom: float, seed: int) -> Change:
    """Redraw what the query has patches for, and lend the rest the detail that the donor lacks."""
    size, rng = max(query.hole.shape), np.random.default_rng(seed)
    box = change.box.padded(max(round(_MARGIN * size), 64), query.hole.shape)
    colour, unknown = query.colour[box.slices], query.hole[box.slices]
    factor = factor_for(donor_zoom)
    if factor > 1 and (source := detail_source(colour, unknown, factor)):
        change = replace(change, pixels=change.pixels.copy())
        add_detail(change.pixels, change.mask, source, rng)
    place = change.box.moved(-box.top, -box.left)
    hole = np.zeros_like(unknown)
    hole[place.slices] = change.mask
    known = ~(unknown | hole)
    site = Site(changed(colour, [change], box.top, box.left), hole, known, known)
    freedom = float(np.interp(donor_zoom, (1, 1.5), (_SHARP_FREEDOM, 1)))
    return replace(change, pixels=redrawn(site, size, freedom, rng)[place.slices].copy())
