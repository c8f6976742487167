"""The place descriptor, which finds other shots of a place however they are framed.

A picture is squeezed to a square and passed through a small network. The mean and the deviation of
each channel say what is in it, but not where. Those are whitened by `place_whitening.npy`, which
`index/fit_whitening.py` made, and stored as a unit vector in bytes.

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
from scenefill.models.efficientnet import feature_map

LENGTH = 96
WHITENING = "place_whitening.npy"  # the projection's rows, and last the shift that follows it

_SIDE = 128  # px: a larger square finds a little more, but would slow an ingest by as much again
_BYTES_A_UNIT, _ZERO = 256, 128
_AROUND = 0.7  # of each side: the part of a query that counts twice
_SPARE_ROWS = 8


class PlaceDescriptor:
    name, column, length = "place", "place", LENGTH

    def describe(self, srgb: Bytes) -> Bytes:
        return _in_bytes(_whitened(channel_statistics(srgb)))

    def probe(self, srgb: Bytes, hole: Mask) -> Bytes:
        """The hole is filled smoothly, which adds no edge, and its cells are left out.

        A shot is of use only if it shows the hole's side of the picture, so that counts twice.
        """
        filled = fill_smoothly(srgb, hole)
        vector = _whitened(channel_statistics(filled, hole))
        if hole.any():
            near = Box.around(hole).centred(scaled(hole.shape, _AROUND), hole.shape).slices
            vector += _whitened(channel_statistics(filled[near], hole[near]))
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


def channel_statistics(srgb: Bytes, hole: Mask | None = None) -> Floats:
    """Return each channel's mean and then each one's deviation, over the cells outside the hole."""
    features = feature_map(resize(srgb, (_SIDE, _SIDE)))
    weights = np.ones(features.shape[1:], np.float32)
    if hole is not None:
        weights = resize((~hole).astype(np.float32), weights.shape).clip(0, 1) ** 2 + 1e-6
    cells, weights = features.reshape(len(features), -1), weights.ravel() / weights.sum()
    mean = cells @ weights
    return np.concatenate([mean, np.sqrt(np.square(cells - mean[:, None]) @ weights)])


def _whitened(statistics: Floats) -> Floats:
    vector = np.append(statistics, np.float32(1)) @ _whitening()
    return vector / np.linalg.norm(vector)


def _in_bytes(vector: Floats) -> Bytes:
    unit = vector / np.linalg.norm(vector)
    return np.rint(_ZERO + _BYTES_A_UNIT * unit).clip(0, 255).astype(np.uint8)


@cache
def _whitening() -> Floats:
    with (files("scenefill.index.descriptors") / WHITENING).open("rb") as file:
        return np.load(file)
