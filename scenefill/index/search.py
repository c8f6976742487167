"""Exhaustive search with the hole masked out (Hays and Efros 2007, section 3).

A search has two steps. Each block names its nearest rows; then the few blocks that hold the
nearest of all say which photos those are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa

from scenefill.arrays import Ints
from scenefill.index.descriptor import MaskedDescriptor
from scenefill.index.manifest import Shard
from scenefill.index.scan import Nearest, empty_halves, halves_of, nearest_rows
from scenefill.index.shards import (
    DESCRIPTOR_SCHEMA,
    PHOTO_COLUMNS,
    Photo,
    bytes_of,
    descriptor_files,
    read_photos,
    read_table,
)
from scenefill.index.store import Store

_PAGE_ROWS = 1024
_PHOTO_SCHEMA = pa.schema([DESCRIPTOR_SCHEMA.field(name) for name in PHOTO_COLUMNS])


@dataclass(frozen=True)
class Match:
    """A photo that a search found."""

    photo: Photo
    distance: float
    mirrored: bool = False  # it is the photo's mirror image that is near


class Block(Protocol):
    """Some shards, whose rows are numbered on from one to the next."""

    def search(self, queries: Sequence[MaskedDescriptor], count: int) -> Nearest: ...

    def photos(self, rows: Ints) -> list[Photo]:
        """Return the photos in these rows, which are in rising order."""


class ResidentBlock:
    """Holds the vectors in memory, and the photos' other columns in compressed pages."""

    def __init__(self, store: Store, shards: Sequence[Shard]) -> None:
        count = sum(shard.photos for shard in shards)
        self._halves, self._ids = empty_halves(count), np.empty(count, np.int64)
        self._pages: list[tuple[bytes, int]] = []
        starts = [0]
        for file in descriptor_files(shards):
            table = read_table(store, file, [*PHOTO_COLUMNS, "vector"])
            rows = slice(starts[-1], starts[-1] + len(table))
            self._ids[rows] = table["id"].to_numpy()
            halves_of(bytes_of(table["vector"]), out=self._halves[:, rows])
            for page in table.select(PHOTO_COLUMNS).to_batches(_PAGE_ROWS):
                plain = page.serialize()
                self._pages.append((pa.compress(plain, "zstd").to_pybytes(), plain.size))
                starts.append(starts[-1] + len(page))
        self._starts = np.array(starts)

    def __sizeof__(self) -> int:
        """Dask places and spills by this figure."""
        return self._halves.nbytes + self._ids.nbytes + sum(len(page) for page, _ in self._pages)

    def search(self, queries: Sequence[MaskedDescriptor], count: int) -> Nearest:
        return nearest_rows(self._halves, self._ids, queries, count)

    def photos(self, rows: Ints) -> list[Photo]:
        photos = []
        for number, within in split_rows(rows, self._starts):
            plain = pa.decompress(*self._pages[number], "zstd")
            page = pa.ipc.read_record_batch(plain, _PHOTO_SCHEMA)
            photos += [Photo(**row) for row in page.take(within).to_pylist()]
        return photos


class StreamedBlock:
    """Reads its shards anew for each search, one at a time."""

    def __init__(self, store: Store, shards: Sequence[Shard]) -> None:
        self._store, self._files = store, descriptor_files(shards)
        self._starts = first_rows(shards)

    def search(self, queries: Sequence[MaskedDescriptor], count: int) -> Nearest:
        tables = (read_table(self._store, file, ["id", "vector"]) for file in self._files)
        found = [
            nearest_rows(
                halves_of(bytes_of(table["vector"])), table["id"].to_numpy(), queries, count
            )
            for table in tables
        ]
        return merged(found, self._starts, count)

    def photos(self, rows: Ints) -> list[Photo]:
        return [
            photo
            for number, within in split_rows(rows, self._starts)
            for photo in read_photos(self._store, self._files[number], within.tolist())
        ]


class Blocks:
    """Several blocks as one. `starts` is the first row of each."""

    def __init__(self, blocks: Sequence[Block], starts: Ints) -> None:
        self._blocks, self._starts = blocks, starts

    def search(self, queries: Sequence[MaskedDescriptor], count: int) -> Nearest:
        return merged([block.search(queries, count) for block in self._blocks], self._starts, count)

    def photos(self, rows: Ints) -> list[Photo]:
        parts = split_rows(rows, self._starts)
        return [photo for number, within in parts for photo in self._blocks[number].photos(within)]


def merged(found: Sequence[Nearest], starts: Ints, count: int) -> Nearest:
    """Return the nearest of all, with the rows of each part counted from its start."""
    moved = [part._replace(rows=part.rows + starts[number]) for number, part in enumerate(found)]
    every = Nearest(*map(np.hstack, zip(*moved, strict=True)))
    return every.first(count)


def first_rows(shards: Sequence[Shard]) -> Ints:
    return np.cumsum([0, *(shard.photos for shard in shards if shard.descriptors)])


def split_rows(rows: Ints, starts: Ints) -> list[tuple[int, Ints]]:
    """Return each part that holds some of the rows, and their numbers within it."""
    parts = np.searchsorted(starts, rows, side="right") - 1
    return [(int(part), rows[parts == part] - starts[part]) for part in np.unique(parts)]


def matches_of(
    queries: Sequence[MaskedDescriptor], nearest: Nearest, photos: Sequence[Photo]
) -> list[list[Match]]:
    by_id = {photo.id: photo for photo in photos}
    return [
        [Match(by_id[each], query.distance(total)) for total, each in zip(sums, ids, strict=True)]
        for query, sums, ids in zip(
            queries, nearest.sums.tolist(), nearest.ids.tolist(), strict=True
        )
    ]
