"""Exhaustive search with the hole masked out (Hays and Efros 2007, section 3).

A search has two steps. Each block names its nearest rows; then the few blocks that hold the
nearest of all say which photos those are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from scenefill.arrays import Bytes, Ints
from scenefill.cancellation import checkpoint
from scenefill.index.descriptors.scan import Nearest
from scenefill.index.descriptors.table import DESCRIPTORS, Descriptor
from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.shards import (
    DESCRIPTOR_SCHEMA,
    PHOTO_COLUMNS,
    VECTOR_COLUMNS,
    Photo,
    bytes_of,
    descriptor_files,
    numbers_of,
    photos_at,
    read_columns,
    read_table,
)
from scenefill.index.storage.store import Store

_PAGE_ROWS = 1024
_SCANNED_ROWS = 8192  # at once, of a block that is streamed
_PHOTO_SCHEMA = pa.schema([DESCRIPTOR_SCHEMA.field(name) for name in PHOTO_COLUMNS])


@dataclass(frozen=True)
class Match:
    """A photo that a search found."""

    photo: Photo
    distance: float
    mirrored: bool = False  # only in jobs that an older release stored


class Block(Protocol):
    """Some shards, whose rows are numbered on from one to the next."""

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> Nearest: ...

    def photos(self, rows: Ints) -> list[Photo]:
        """Return the photos in these rows, which are in rising order."""


class ResidentBlock:
    """Holds the vectors in memory, and the photos' other columns in compressed pages."""

    def __init__(self, store: Store, shards: Sequence[Shard]) -> None:
        self._pages: list[tuple[bytes, int]] = []
        starts, ids, vectors = [0], [], {name: list[Bytes]() for name in described_by(shards)}
        for file in descriptor_files(shards):
            table = read_table(store, file, [*PHOTO_COLUMNS, *VECTOR_COLUMNS])
            ids.append(numbers_of(table["id"]))
            for name in vectors:
                vectors[name].append(bytes_of(table[DESCRIPTORS[name].column]).copy())
            for page in table.select(PHOTO_COLUMNS).to_batches(_PAGE_ROWS):
                plain = page.serialize()
                self._pages.append((pa.compress(plain, "zstd").to_pybytes(), plain.size))
                starts.append(starts[-1] + len(page))
        self._starts, self._ids = np.array(starts), np.concatenate(ids)
        self._packed = {n: DESCRIPTORS[n].packed(np.concatenate(v)) for n, v in vectors.items()}

    def __sizeof__(self) -> int:
        """Dask places and spills by this figure, and takes a faiss index for a few bytes."""
        row = self._ids.itemsize + sum(DESCRIPTORS[name].length for name in self._packed)
        return row * len(self._ids) + sum(len(page) for page, _ in self._pages)

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> Nearest:
        return by.nearest(self._packed[by.name], self._ids, probes, count)

    def photos(self, rows: Ints) -> list[Photo]:
        photos = []
        for number, within in split_rows(rows, self._starts):
            plain = pa.decompress(*self._pages[number], "zstd")
            page = pa.ipc.read_record_batch(plain, _PHOTO_SCHEMA)
            photos += photos_at(page, within.tolist())
        return photos


class StreamedBlock:
    """Reads its shards anew for each search, a few at a time."""

    def __init__(self, store: Store, shards: Sequence[Shard]) -> None:
        self._store, self._shards = store, [shard for shard in shards if shard.descriptors]
        self._starts = first_rows(shards)

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> Nearest:
        # A scan rules out few rows until it has seen many, so small shards are scanned together.
        _, firsts = np.unique(self._starts[:-1] // _SCANNED_ROWS, return_index=True)
        found = []
        for first, end in pairwise([*firsts, len(self._shards)]):
            checkpoint()
            tables = [
                read_columns(self._store, s, ["id", by.column]) for s in self._shards[first:end]
            ]
            ids = np.concatenate([numbers_of(table["id"]) for table in tables])
            vectors = np.concatenate([bytes_of(table[by.column]) for table in tables])
            found.append(by.nearest(by.packed(vectors), ids, probes, count))
        return merged(found, self._starts[firsts], count)

    def photos(self, rows: Ints) -> list[Photo]:
        photos = []
        for number, within in split_rows(rows, self._starts):
            table = read_columns(self._store, self._shards[number], PHOTO_COLUMNS)
            photos += photos_at(table, within.tolist())
        return photos


class Blocks:
    """Several blocks as one. `starts` is the first row of each."""

    def __init__(self, blocks: Sequence[Block], starts: Ints) -> None:
        self._blocks, self._starts = blocks, starts

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> Nearest:
        found = [block.search(by, probes, count) for block in self._blocks]
        return merged(found, self._starts, count)

    def photos(self, rows: Ints) -> list[Photo]:
        parts = split_rows(rows, self._starts)
        return [photo for number, within in parts for photo in self._blocks[number].photos(within)]


def described_by(shards: Sequence[Shard]) -> list[str]:
    """Return the descriptors by which all the photos of these shards can be searched."""
    stored = [shard.described_by for shard in shards if shard.photos]
    return [name for name, by in DESCRIPTORS.items() if all(by.stored_as in s for s in stored)]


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
    by: Descriptor, probes: Sequence[Any], nearest: Nearest, photos: Sequence[Photo]
) -> list[list[Match]]:
    by_id = {photo.id: photo for photo in photos}
    return [
        [
            Match(by_id[each], by.distance(probe, total))
            for total, each in zip(sums, ids, strict=True)
        ]
        for probe, sums, ids in zip(
            probes, nearest.sums.tolist(), nearest.ids.tolist(), strict=True
        )
    ]
