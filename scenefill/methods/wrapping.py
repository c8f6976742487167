"""Closing a completion across the left and right edges of a 360° panorama.

The methods fill each side of that line apart. Here the step in colour between them is blended
away, and a strip around the line is filled once more, with both sides as its context.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from scenefill.arrays import Box, Mask, Pixels
from scenefill.blend.seams import Steps, close_seams
from scenefill.images.changes import Change, changed
from scenefill.images.colour import to_levels
from scenefill.images.parts import Part
from scenefill.methods.patchmatch import fill_by_patchmatch
from scenefill.patches.crop import Crop
from scenefill.query.query import Query
from scenefill.query.results import Fill

_REACH, _LEAST_REACH = 1 / 48, 8  # of the width, and px: how far the strip goes on each side
_CONTEXT = 5  # times that reach


def wrapped(query: Query, fills: tuple[Fill, ...], seed: int) -> tuple[Fill, ...]:
    """Return a completion's fills, or one in their place that goes on across the edges."""
    donors = tuple(donor for fill in fills for donor in fill.donors)
    is_restored = any(donor.restored for donor in donors)  # the truth needs no help
    if is_restored or not query.wraps or not query.hole[:, [0, -1]].any():
        return fills

    def render() -> Change:
        return _joined(query.picture.colour, query.hole, [each.render() for each in fills], seed)

    working, previews = query.working, [each.preview for each in fills]
    return (Fill(render, _joined(working.colour, working.hole, previews, seed), donors),)


def _joined(colour: Pixels, hole: Mask, changes: Sequence[Change], seed: int) -> Change:
    width = hole.shape[1]
    reach = max(round(_REACH * width), _LEAST_REACH)
    half = min(_CONTEXT * reach, width // 2)
    box = reduce(Box.joined, (change.box for change in changes))
    rows = box.padded(half, hole.shape)._replace(left=0, right=width)
    band = changed(colour[rows.slices], changes, rows.top)
    columns = np.arange(-half, half)
    across, inside = np.ascontiguousarray(band[:, columns]), hole[rows.slices][:, columns]
    inside[:, [0, -1]] = False
    _level(across, inside)
    strip = inside & (np.abs(columns + 0.5) < reach)
    if strip.any():
        across = fill_by_patchmatch(
            Crop(across, strip, ~strip, ~strip), np.random.default_rng(seed)
        ).colour
        _level(across, strip)  # a fill grows from both sides, which meet on that very line
    band[:, columns] = across
    mask = np.logical_or.reduce([Part(change.box, change.mask).within(box) for change in changes])
    return Change(box, mask, band[box.moved(-rows.top, 0).slices].copy())


def _level(colour: Pixels, hole: Mask) -> None:
    """Take away the step between the two middle columns, by Poisson blending."""
    middle = hole.shape[1] // 2
    rows = np.flatnonzero(hole[:, middle - 1 : middle + 1].any(axis=1))
    steps = to_levels(colour[rows, middle]) - to_levels(colour[rows, middle - 1])
    places = np.column_stack([rows, np.full_like(rows, middle - 1)])
    close_seams(colour, hole, Steps(places[:0], steps[:0]), Steps(places, steps), np.inf)
