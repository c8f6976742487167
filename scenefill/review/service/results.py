"""A result as the service stores it: only what differs from the query.

That is one PNG, transparent where nothing changed. The page lays it over the photo as it is, and
the whole picture is put together only for a download.
"""

import math
from collections.abc import Sequence
from functools import reduce
from pathlib import Path

import numpy as np

from scenefill.arrays import Box
from scenefill.images.changes import Change
from scenefill.images.colour import peak_of
from scenefill.images.metadata import Metadata
from scenefill.images.png import PngEncoder
from scenefill.images.reading import read_picture
from scenefill.images.regions import copy_where
from scenefill.review.service.models import Rectangle


def layer_file(result: int) -> str:
    return f"layer-{result}.png"


def close_up_file(result: int) -> str:
    return f"close-up-{result}.jpg"


def donor_file(result: int, part: int) -> str:
    return f"donor-{result}-{part}.jpg"


def layer_of(changes: Sequence[Change], profile: bytes | None) -> tuple[bytes, Rectangle]:
    """Return the changes as one file, and where it lies."""
    box, first = reduce(Box.joined, (change.box for change in changes)), changes[0].pixels
    layer = np.zeros((*box.shape, first.shape[2] + 1), first.dtype)
    for change in changes:
        opaque = np.dstack([change.pixels, np.full(change.box.shape, peak_of(first), first.dtype)])
        copy_where(change.mask, opaque, layer[change.box.moved(-box.top, -box.left).slices])
    return PngEncoder(layer, Metadata(profile))([]), Rectangle(**box.as_record())


def change_in(path: Path, place: Rectangle) -> Change:
    layer = read_picture(path, math.inf)
    mask = np.ones(layer.shape, np.bool_) if layer.alpha is None else layer.alpha > 0
    return Change(Box(0, 0, *layer.shape).moved(place.y, place.x), mask, layer.colour)
