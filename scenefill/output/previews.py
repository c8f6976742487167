"""Small sRGB JPEGs for the page, whatever the size, depth and format of the results."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenefill.arrays import Box, Bytes, Mask, Pixels
from scenefill.images.changes import Change, changed, reduced
from scenefill.images.colour import to_bytes, to_srgb
from scenefill.images.formats.writing import encode_jpeg
from scenefill.images.picture import Picture
from scenefill.images.regions import dilate
from scenefill.images.resizing import fitted, reduce_hole, resize
from scenefill.query.query import Query

_SIZE = 800  # px
_CLOSE_UP_SIZE = 400  # px
_CLOSE_UP_MARGIN = 0.1  # of the hole's box, on each side
_LEAST_CLOSE_UP = (120, 160)  # px
_NARROWEST, _WIDEST = 0.9, 1.6  # a close-up's width over its height
_QUALITY = 88
_HOLE_COLOUR = (232, 62, 140)


class Previews:
    def __init__(self, query: Query, size: int = _SIZE) -> None:
        self._query = query
        self.shape = fitted(query.hole.shape, size)
        self._colour = resize(query.picture.colour, self.shape)
        alpha = query.picture.alpha
        self._alpha = None if alpha is None else to_bytes(resize(alpha, self.shape))

    def of_query(self) -> bytes:
        """Show the query with its hole painted over."""
        srgb = self._in_srgb(self._colour).copy()
        srgb[reduce_hole(self._query.hole, self.shape), :3] = _HOLE_COLOUR
        return jpeg(srgb)

    def of_completion(self, changes: Sequence[Change]) -> bytes:
        """Show a completion, reducing only the boxes in which it differs from the query."""
        small = [reduced(change, self._query.picture.colour, self.shape) for change in changes]
        # Their boxes are rounded, so the erased hole may darken pixels just outside their masks.
        wider = [replace(change, mask=dilate(change.mask, 1)) for change in small]
        return jpeg(self._in_srgb(changed(self._colour, wider)))

    def _in_srgb(self, colour: Pixels) -> Bytes:
        srgb = to_srgb(colour, self._query.picture.metadata.profile)
        return srgb if self._alpha is None else np.dstack([srgb, self._alpha])


class CloseUps:
    """Shows completions cropped to the hole and a little around it."""

    def __init__(self, picture: Picture, mask: Mask | None = None) -> None:
        self._picture = picture
        hole = Box.around(mask) if mask is not None and mask.any() else Box(0, 0, *picture.shape)
        height, width = np.maximum(
            np.multiply(hole.shape, 1 + 2 * _CLOSE_UP_MARGIN), _LEAST_CLOSE_UP
        )
        wanted = (max(height, width / _WIDEST), max(width, height * _NARROWEST))
        shape = np.minimum(np.rint(wanted).astype(int), picture.shape)
        self._box = hole.centred(tuple(shape), picture.shape)

    def __call__(self, changes: Sequence[Change]) -> bytes:
        picture, box = self._picture, self._box
        shape = fitted(box.shape, _CLOSE_UP_SIZE)
        colour = resize(changed(picture.colour[box.slices], changes, box.top, box.left), shape)
        alpha = (
            [] if picture.alpha is None else [to_bytes(resize(picture.alpha[box.slices], shape))]
        )
        return jpeg(np.dstack([to_srgb(colour, picture.metadata.profile), *alpha]))


def jpeg(srgb: Bytes) -> bytes:
    return encode_jpeg(srgb, _QUALITY)
