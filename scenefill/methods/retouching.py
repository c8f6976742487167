"""Filling the worst places of a finished fill once more, with the rest of it as their context."""

from collections.abc import Iterator
from dataclasses import replace

from scipy.spatial import KDTree

from scenefill.arrays import Ints, Mask
from scenefill.images.changes import changed
from scenefill.images.parts import Part
from scenefill.methods.attempts import Attempt, chain_to
from scenefill.methods.own_fills import (
    crops_of,
    fill_of,
    is_large,
    start_attempts,
)
from scenefill.methods.table import METHODS
from scenefill.patches.crop import Crop, Filled
from scenefill.query.results import Draft, Fill
from scenefill.query.run import Run


def retouched(run: Run, draft: Draft, region: Mask) -> Iterator[Draft]:
    """Yield a draft again, with a region of its hole filled anew by each method that retouches."""
    query = run.query
    if query.wraps or query.liked or query.is_steered:
        return
    parts, crops = crops_of(run, reach=1)
    if is_large(crops):
        return
    before, again = draft.changes(), dict[int, tuple[Part, Crop]]()
    for number, crop in enumerate(crops):
        if (hole := crop.hole & region[crop.box.slices]).any():
            colour = changed(crop.colour, before, *crop.box[:2])
            anew = replace(crop, colour=colour, hole=hole, known=~hole)
            again[number] = Part.of(hole, crop.box), anew
    names = [name for name, method in METHODS.items() if method.retouches and again]
    attempts = [Attempt(chain_to(name), (name,), 0, draft.is_behind) for name in names]
    regions, around = [each[0] for each in again.values()], [each[1] for each in again.values()]
    for patch in start_attempts(run, regions, around, attempts) if attempts else ():
        fills = list(draft.fills)
        for number, new in zip(again, patch.fills, strict=True):
            old, part = before[number], parts[number]
            pixels = changed(old.pixels, [new.render()], *old.box[:2])
            fills[number] = fill_of(
                query, part, Filled(pixels, copies=_copies_after(fills[number], new, region))
            )
        yield replace(draft, fills=tuple(fills))


def _copies_after(old: Fill, new: Fill, region: Mask) -> Ints | None:
    """Return the old fill's copies, with the sources of the nearest new ones in the region."""
    if old.copies is None or new.copies is None or not len(new.copies):
        return old.copies
    copies, inside = old.copies.copy(), region[old.copies[:, 0], old.copies[:, 1]]
    copies[inside] = new.copies[KDTree(new.copies[:, :2]).query(copies[inside, :2])[1]]
    return copies
