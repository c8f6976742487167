"""Small sRGB JPEGs for the page, whatever the size, depth and format of the results."""

from collections.abc import Sequence

import numpy as np

from scenefill.arrays import Bytes, Pixels
from scenefill.completion.query import Query
from scenefill.images.changes import Change, changed, reduced
from scenefill.images.colour import to_bytes, to_srgb
from scenefill.images.resizing import fitted, reduce_hole, resize
from scenefill.images.writing import encode_jpeg

_SIZE = 800  # px
_QUALITY = 88
_HOLE_COLOUR = (232, 62, 140)


class Previews:
    def __init__(self, query: Query) -> None:
        self._query = query
        self.shape = fitted(query.hole.shape, _SIZE)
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
        return jpeg(self._in_srgb(changed(self._colour, small)))

    def _in_srgb(self, colour: Pixels) -> Bytes:
        srgb = to_srgb(colour, self._query.picture.metadata.profile)
        return srgb if self._alpha is None else np.dstack([srgb, self._alpha])


def jpeg(srgb: Bytes) -> bytes:
    return encode_jpeg(srgb, _QUALITY)
