"""A database that threads of this process search, with no cluster."""

import threading
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from scenefill.arrays import Ints
from scenefill.index.descriptors.scan import Nearest
from scenefill.index.descriptors.table import Descriptor
from scenefill.index.search import (
    Block,
    Match,
    ResidentBlock,
    StreamedBlock,
    described_by,
    matches_of,
    merged,
    split_rows,
)
from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.shards import Photo
from scenefill.index.storage.store import Store
from scenefill.jobs.assignment import blocks_of, room_in
from scenefill.jobs.threads import CORES, Threads

Shards = tuple[Shard, ...]

_ALWAYS_FIT = 100_000  # photos, which take less memory than a query does
_READERS_AT_A_URL = 8  # at least, since a read from S3 mostly waits


class LocalCollection:
    """Keeps in memory the descriptors that fit, unless it is to serve only one query.

    Each block is then scanned as it is read, and forgotten. That is quicker, and needs no memory.
    """

    def __init__(self, store: Store, *, is_for_one_query: bool = False) -> None:
        self.store, self._is_for_one_query = store, is_for_one_query
        self._held: dict[Shards, ResidentBlock] = {}
        self._loading = threading.Lock()

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> list[list[Match]]:
        """Scan once for all probes. Photos that lack the descriptor are passed over."""
        # With threads of its own, a search need not wait behind the queries of a batch.
        readers = CORES if self.store.folder else max(CORES, _READERS_AT_A_URL)
        with closing(Threads(readers)) as threads:
            every = self._load(threads)
            groups = [shards for shards in every if by.name in described_by(shards)]
            if not groups:
                return [[] for _ in probes]
            blocks = [every[shards] for shards in groups]
            starts = np.cumsum([0, *map(_photos_in, groups)])
            scans = threads.map(partial(_scan, by, count), probes, blocks)
            nearest = merged(list(scans), starts, count)
            lookups = threads.map(_look_up, blocks, split_rows(np.unique(nearest.rows), starts))
            return matches_of(by, probes, nearest, list(chain.from_iterable(lookups)))

    def _load(self, threads: Threads) -> dict[Shards, Block]:
        """Return the blocks of what the database now holds. Unchanged ones stay as they are."""
        groups = list(blocks_of(self.store.searchable_manifest()))
        ends = np.cumsum([_photos_in(shards) for shards in groups])
        room = 0 if self._is_for_one_query else _room_for(int(ends[-1]))
        fitting = groups[: ends.searchsorted(room, side="right")]
        with self._loading:
            self._held = held = {each: self._held[each] for each in fitting if each in self._held}
            new = [shards for shards in fitting if shards not in held]
            held.update(zip(new, threads.map(ResidentBlock, self.store, new), strict=True))
        return {shards: held.get(shards) or StreamedBlock(self.store, shards) for shards in groups}


def _photos_in(shards: Shards) -> int:
    return sum(shard.photos for shard in shards)


def _room_for(photos: int) -> int:
    """Return how many photos this process may hold. Only a large database waits for Dask to say."""
    if photos <= _ALWAYS_FIT:
        return photos
    from distributed.system import MEMORY_LIMIT

    return room_in(MEMORY_LIMIT)


def _scan(by: Descriptor, count: int, probes: Sequence[Any], block: Block) -> Nearest:
    return block.search(by, probes, count)


def _look_up(blocks: Sequence[Block], part: tuple[int, Ints]) -> list[Photo]:
    number, rows = part
    return blocks[number].photos(rows)
