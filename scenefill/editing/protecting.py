"""Giving protected regions their own scale, before a picture is retargeted around them."""

from collections.abc import Sequence

import numpy as np

from scenefill.arrays import Box, Pixels
from scenefill.editing.arrivals import moved, resized
from scenefill.editing.pins import CrowdedError, Pin, check_apart
from scenefill.editing.reshuffling import reshuffled
from scenefill.editing.trimming import trimmed
from scenefill.images.changes import changed
from scenefill.images.colour import as_seen
from scenefill.images.parts import Part
from scenefill.images.resizing import resize


def with_regions_scaled(
    pixels: Pixels, regions: Sequence[Part], scale: float, rng: np.random.Generator
) -> tuple[Pixels, list[Part]]:
    """Return the picture with each region scaled where it stands, and the scaled regions."""
    shape, arrivals = pixels.shape[:2], []
    for region in regions:
        own = trimmed(as_seen(pixels), region)
        arrival = resized(pixels, own, (scale, scale), resize)
        standing = (
            own.box.top + Box.around(own.mask).bottom - arrival.box.bottom,
            0,
        )  # or it would float, or sink
        step = np.clip(standing, np.negative(arrival.box[:2]), np.subtract(shape, arrival.box[2:]))
        inside = moved(arrival, step, shape)
        if inside is None or inside.box.shape != arrival.box.shape:
            raise CrowdedError
        arrivals.append(inside)
    scaled = [Part(arrival.box, arrival.mask) for arrival in arrivals]
    check_apart([Pin(part, np.zeros(2, int)) for part in scaled], shape)
    for region, arrival in zip(regions, arrivals, strict=True):
        pixels = reshuffled(pixels, region, arrival, "interpolate", rng)
    return changed(pixels, arrivals[:-1]), scaled  # a later one may have rearranged the earlier
