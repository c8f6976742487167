"""A result as the service stores it: a layer, which the page lays over the photo.

A completion's layer is one PNG, transparent where nothing changed, and the whole picture is put
together only for a download. An edit's layer is the whole picture.
"""

import math
from collections.abc import Sequence
from functools import reduce
from pathlib import Path

import numpy as np

from scenefill.arrays import Box
from scenefill.images.changes import Change, changed
from scenefill.images.colour import peak_of
from scenefill.images.formats.png import PngEncoder
from scenefill.images.formats.reading import read_picture
from scenefill.images.metadata.inherited import Metadata
from scenefill.images.parts import Part
from scenefill.images.picture import Picture
from scenefill.images.regions import dilate
from scenefill.service.models import Rectangle

_RIM = 1 / 400  # of the longer side: unchanged pixels, or a scaled layer's edge would show a line


def layer_file(result: int) -> str:
    return f"layer-{result}.png"


def close_up_file(result: int) -> str:
    return f"close-up-{result}.jpg"


def donor_file(result: int, part: int) -> str:
    return f"donor-{result}-{part}.jpg"


def layer_of(changes: Sequence[Change], picture: Picture) -> tuple[bytes, Rectangle]:
    """Return the changes as one file, and where it lies."""
    rim = round(_RIM * max(picture.shape)) + 1
    box = reduce(Box.joined, (change.box for change in changes)).padded(rim, picture.shape)
    colour = changed(picture.colour[box.slices], changes, box.top, box.left)
    covered = np.logical_or.reduce([Part(c.box, c.mask).within(box) for c in changes])
    layer = np.dstack([colour, dilate(covered, rim) * colour.dtype.type(peak_of(colour))])
    return PngEncoder(layer, Metadata(picture.metadata.profile))([]), Rectangle(**box.as_record())


def change_in(path: Path, place: Rectangle) -> Change:
    layer = read_picture(path, math.inf)
    mask = np.ones(layer.shape, np.bool_) if layer.alpha is None else layer.alpha > 0
    return Change(Box(0, 0, *layer.shape).moved(place.y, place.x), mask, layer.colour)
