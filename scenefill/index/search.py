"""Exhaustive search with the hole masked out (Hays and Efros 2007, section 3).

faiss has no weights for each query. But Σ w‖x − q‖² over the cells is a constant less the inner
product of [x, ‖x‖² for each cell] with [2wq, −w], and that it can scan. Its float32 sums make a
shortlist, which is then ranked in whole numbers, so the result is exact.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import faiss
import numpy as np

from scenefill.arrays import Bytes, Ints
from scenefill.index.descriptor import CELL_LENGTH, CELLS, LENGTH, MaskedDescriptor
from scenefill.index.manifest import StoredFile
from scenefill.index.shards import Photo, read_photos, read_table, vectors_of
from scenefill.index.store import Store

_NORM_DIGITS = 256 ** np.arange(3)  # a cell's squared norm is stored as three bytes
_ROW_LENGTH = LENGTH + CELLS * len(_NORM_DIGITS)
_ROUNDING = (_ROW_LENGTH + 8) * float(np.finfo(np.float32).eps) / 2  # of a sum, at the very worst
_SPARE_ROWS = 32


class Hit(NamedTuple):
    """A row near the query. Hits sort by distance, and ties by id."""

    weighted_sum: int
    id: int
    file: StoredFile
    row: int


@dataclass(frozen=True)
class Match:
    """A photo that a search found."""

    photo: Photo
    distance: float
    mirrored: bool = False  # it is the photo's mirror image that is near


class Block:
    """The descriptors of some shards, held in memory to be scanned."""

    def __init__(self, store: Store, files: Sequence[StoredFile]) -> None:
        self._files = files
        self._index = faiss.IndexScalarQuantizer(
            _ROW_LENGTH, faiss.ScalarQuantizer.QT_8bit_uniform, faiss.METRIC_INNER_PRODUCT
        )
        # With this lowest value and range, each byte decodes to itself.
        faiss.copy_array_to_vector(np.array([-0.5, 255], np.float32), self._index.sq.trained)
        self._index.is_trained = True
        tables = [read_table(store, file, ["id", "vector"]) for file in files]
        self._ids = np.concatenate([table["id"].to_numpy() for table in tables])
        self._starts = np.cumsum([0] + [len(table) for table in tables])
        self._index.add_sa_codes(np.vstack([_with_norms(vectors_of(table)) for table in tables]))

    def __sizeof__(self) -> int:
        """Dask places and spills by this figure, and cannot see into faiss."""
        return len(self._ids) * (_ROW_LENGTH + self._ids.itemsize)

    def search(self, query: MaskedDescriptor, count: int) -> list[Hit]:
        """Return the `count` nearest rows, nearest first."""
        rows = self._shortlist(query, min(count, len(self._ids)))
        sums = query.sums(self._vectors()[rows])
        best = np.lexsort((self._ids[rows], sums))[:count]
        files = np.searchsorted(self._starts, rows[best], side="right") - 1
        return [
            Hit(int(total), int(self._ids[row]), self._files[file], int(row - self._starts[file]))
            for total, row, file in zip(sums[best], rows[best], files, strict=True)
        ]

    def _shortlist(self, query: MaskedDescriptor, count: int) -> Ints:
        """Return rows that surely include the nearest, however float32 has rounded."""
        weights = query.weights[:, None].astype(np.float64)
        cells = query.vector.reshape(CELLS, CELL_LENGTH).astype(np.float64)
        probe = np.append(2 * weights * cells, -weights * _NORM_DIGITS).astype(np.float32)
        norm = float((weights * cells**2).sum())
        length = 2 * count + _SPARE_ROWS
        while length < len(self._ids):
            [products], [rows] = self._index.search(probe[None], length)
            # A row at distance d has a weighted norm below (√norm + √d)², which bounds its terms.
            largest = 3 * (np.sqrt(norm) + np.sqrt(abs(norm - products[-1]))) ** 2
            if products[count - 1] - products[-1] > 2 * _ROUNDING * largest:
                return rows
            length *= 4
        return np.arange(len(self._ids))

    def _vectors(self) -> Bytes:
        codes = faiss.rev_swig_ptr(self._index.codes.data(), self._index.codes.size())
        return codes.reshape(-1, _ROW_LENGTH)[:, :LENGTH]


def _with_norms(vectors: Bytes) -> Bytes:
    cells = vectors.reshape(-1, CELLS, CELL_LENGTH)
    norms = np.einsum("ncv,ncv->nc", cells, cells, dtype=np.int32)
    digits = (norms[..., None] // _NORM_DIGITS).astype(np.uint8)
    return np.hstack([vectors, digits.reshape(len(vectors), -1)])


def merge(
    store: Store, query: MaskedDescriptor, found: Iterable[list[Hit]], count: int
) -> list[Match]:
    """Return the `count` nearest photos among the hits of all blocks."""
    hits = heapq.nsmallest(count, chain.from_iterable(found), key=lambda hit: hit[:2])
    rows = defaultdict(list)
    for hit in hits:
        rows[hit.file].append(hit.row)
    photos = {photo.id: photo for file in rows for photo in read_photos(store, file, rows[file])}
    return [Match(photos[hit.id], query.distance(hit.weighted_sum)) for hit in hits]
