"""The place descriptor, which finds other shots of a place however they are framed.

A picture is squeezed to a small square and passed through DINOv2, whose class token says what it
shows. That is whitened by a projection from `index/fit_projections.py`, and stored as a unit vector
in bytes.

Stored descriptors depend on that file and on every constant here. Changing one needs a new format.
"""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask
from scenefill.blend.poisson import fill_smoothly
from scenefill.images.resizing import resize, scaled
from scenefill.index.descriptors.scan import Nearest
from scenefill.models.dinov2 import PATCH, Tokens, tokens_of

LENGTH = 128
GRID = 9  # patches along a side: a larger square finds a little more, but would slow an ingest

_BYTES_A_UNIT, _ZERO = 256, 128
_AROUND = 0.7  # of each side: the part of a query that counts twice
_SPARE_ROWS = 8


class PlaceDescriptor:
    name, stored_as, column, length = "place", "dinov2", "dinov2", LENGTH

    def describe(self, tokens: Tokens) -> Bytes:
        return _in_bytes(_whitened(tokens))

    def probe(self, srgb: Bytes, hole: Mask) -> Bytes:
        """The hole is filled smoothly, which adds no edge.

        A shot is of use only if it shows the hole's side of the picture, so that counts twice.
        """
        filled = fill_smoothly(srgb, hole)
        vector = _whitened(look_at(filled))
        if hole.any():
            near = Box.around(hole).centred(scaled(hole.shape, _AROUND), hole.shape).slices
            vector += _whitened(look_at(filled[near]))
        return _in_bytes(vector)

    def packed(self, vectors: Bytes) -> Any:
        """Return a flat faiss index that keeps the bytes as they are, so its sums are exact."""
        import faiss

        index = faiss.IndexScalarQuantizer(LENGTH, faiss.ScalarQuantizer.QT_8bit_direct)
        index.add_sa_codes(np.ascontiguousarray(vectors))
        return index

    def nearest(self, packed: Any, ids: Ints, probes: Sequence[Bytes], count: int) -> Nearest:
        import faiss

        faiss.omp_set_num_threads(1)  # for this thread, since Dask supplies the parallelism
        count = wanted = min(count, len(ids))
        while True:  # faiss breaks ties as it likes, so take every row that ties with the last
            wanted = min(2 * wanted + _SPARE_ROWS, len(ids))
            sums, rows = packed.search(np.array(probes, np.float32), wanted)
            if wanted == len(ids) or (sums[:, -1] > sums[:, count - 1]).all():
                return Nearest(sums.astype(np.int64), ids[rows], rows).first(count)

    def distance(self, probe: Bytes, total: int) -> float:
        """Return 100 × (1 − cosine): 0 for the same picture, and about 100 for unrelated ones."""
        return 50 * total / _BYTES_A_UNIT**2


def look_at(srgb: Bytes) -> Tokens:
    """The one pass of the network that a photo gets."""
    return tokens_of(resize(srgb, (GRID * PATCH, GRID * PATCH)))


def _whitened(tokens: Tokens) -> Floats:
    vector = (tokens.whole - projections()["place_mean"]) @ projections()["place"]
    return vector / np.linalg.norm(vector)


def _in_bytes(vector: Floats) -> Bytes:
    unit = vector / np.linalg.norm(vector)
    return np.rint(_ZERO + _BYTES_A_UNIT * unit).clip(0, 255).astype(np.uint8)


@cache
def projections() -> dict[str, Floats]:
    path = files("scenefill.index.descriptors") / "projections.npz"
    with path.open("rb") as file, np.load(file) as arrays:
        return dict(arrays)
