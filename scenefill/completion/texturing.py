"""Giving a composite the query's own texture, at the working size."""

from dataclasses import replace

import numpy as np

from scenefill.arrays import Mask
from scenefill.images.changes import Change, changed
from scenefill.patches.detail import add_detail, detail_source, factor_for
from scenefill.patches.redrawing import redrawn
from scenefill.patches.site import Site
from scenefill.scene.context import WorkingCopy
from scenefill.scene.donors import SHARP_ZOOM

_MARGIN = 1 / 8  # of the longer side: patches are taken from this near the fill


def with_own_texture(
    query: WorkingCopy, change: Change, taken: Mask, donor_zoom: float, seed: int, *, redraw: bool
) -> Change:
    """Lend a donor the detail that it lacks, and perhaps redraw what the query has patches for."""
    if donor_zoom < SHARP_ZOOM:
        return change
    size, rng = max(query.hole.shape), np.random.default_rng(seed)
    box = change.box.padded(max(round(_MARGIN * size), 64), query.hole.shape)
    colour, unknown = query.colour[box.slices], query.hole[box.slices]
    factor = factor_for(donor_zoom)
    if factor > 1 and (source := detail_source(colour, unknown, factor)):
        change = replace(change, pixels=change.pixels.copy())
        add_detail(change.pixels, taken, source, rng)
    if not redraw:
        return change
    place = change.box.moved(-box.top, -box.left)
    hole = np.zeros_like(unknown)
    hole[place.slices] = taken
    site = Site(changed(colour, [change], box.top, box.left), hole, ~hole, ~(unknown | hole))
    return replace(change, pixels=redrawn(site, size, rng)[place.slices].copy())
