"""Giving a picture another shape, without squeezing or stretching what it shows."""

from collections.abc import Callable, Sequence

import numpy as np

from scenefill.arrays import Pixels, Shape
from scenefill.editing.bidirectional import Bidirectional
from scenefill.editing.lines import Line
from scenefill.editing.pins import Pin, check_apart
from scenefill.editing.scaling import scaled_by_bands
from scenefill.editing.stitching import stitched
from scenefill.editing.target import Sources, Target, shape_at
from scenefill.images.colour import as_seen
from scenefill.images.parts import Part
from scenefill.patches.features import level_for

Scaling = Callable[[Target, Shape, np.random.Generator], Target]

LEAST_SIDE = 16  # px

_COARSEST_SIDE = 40  # px, or under twice that: a patch then spans a whole object
_COARSEST_PIXELS = 14_000  # at most, which bounds the time
_BLENDING_REACH = 12.0  # px at the finest level
_SKY_REACH = 48.0  # if the height changes, since a sky changes most from row to row
_LAST_ROUNDS = 4


def retargeted(
    pixels: Pixels,
    shape: Shape,
    rng: np.random.Generator,
    regions: Sequence[Part] = (),
    lines: Sequence[Line] = (),
    scaling: Scaling = scaled_by_bands,
) -> Pixels:
    """Return a picture at a new height and width (Barnes et al. 2009, sections 4 and 4.2).

    Each of the `regions` keeps its size and shape, and each of the `lines` stays straight.
    """
    everything = np.ones(pixels.shape[:2], np.bool_)
    sources = Sources(as_seen(pixels), everything, everything)
    level = _coarsest_level(everything.shape, shape)
    source, pins = sources.at(level), [Pin(region, np.zeros(2, int)) for region in regions]
    target = Target(Bidirectional(source, source.features.copy()), level, pins, lines)
    target.settle(rng, 1, completeness=1)
    target = scaling(target, shape_at(shape, level), rng)
    while any(abs(line.miss()) > 0.01 for line in target.lines):
        target.settle(rng, 1, completeness=1)
    target.settle(rng, _LAST_ROUNDS if lines else 1, completeness=1)
    check_apart(target.pins, shape)
    target = target.refined(sources, shape, rng)
    reach = _BLENDING_REACH if shape[0] == len(pixels) else _SKY_REACH
    return stitched(target, pixels, everything, shape, reach * 2**target.level)


def _coarsest_level(old: Shape, new: Shape) -> int:
    pixels, side = max(old[0] * old[1], new[0] * new[1]), min(*old, *new)
    wanted = max(level_for(pixels, _COARSEST_PIXELS), int(np.log2(side / _COARSEST_SIDE)))
    return min(wanted, int(np.log2(side / LEAST_SIDE)))
