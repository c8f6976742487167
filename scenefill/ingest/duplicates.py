"""Choosing, among the stored photos, those that have a better copy.

This runs when an ingest has stored all its photos, so its outcome depends on them alone: not on
the number of workers, nor on how often the ingest was killed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from scenefill.arrays import Bytes
from scenefill.index.search import StreamedBlock, first_rows
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.rewriting import Revision
from scenefill.index.storage.shards import Photo, Refusal, descriptor_files
from scenefill.index.storage.store import Store
from scenefill.index.upkeep.reach import Reach
from scenefill.ingest.fingerprints import FingerprintReader
from scenefill.ingest.perceptual_hash import COMPARED_SIZE, are_copies, likely_pairs, rows_near_new
from scenefill.urls import is_web

Pair = tuple[Photo, Photo]
Comparer = Callable[[Sequence[Pair]], Iterable[bool]]

_DUPLICATE = Refusal("", "", "duplicate", "is a smaller or more compressed copy of another photo")
_PAIRS_AT_ONCE = 1 << 16


def lesser_copies(
    store: Store, shards: Sequence[Shard], reader: FingerprintReader, compare: Comparer
) -> dict[Shard, Revision]:
    """Return what changes in each shard. More pixels win, then being in reach, then more bytes."""
    shards = [shard for shard in shards if shard.descriptors]
    fingerprints = reader.take(descriptor_files(shards))
    is_new = np.repeat([not shard.compared for shard in shards], [s.photos for s in shards])
    block, dropped = StreamedBlock(store, shards), dict[int, tuple[int, Pair]]()
    rows, tried = rows_near_new(fingerprints.values, is_new), np.zeros(0, np.int64)
    reach = Reach()
    while True:  # each photo meets only its neighbours, so a crowd of copies takes several rounds
        pairs = rows[likely_pairs(fingerprints.values[rows], is_new[rows])]
        pairs = pairs[~np.isin(pairs @ (len(is_new), 1), tried)]
        tried = np.append(tried, pairs @ (len(is_new), 1))
        pairs = fingerprints.lesser_first(pairs)
        before = len(dropped)
        for start in range(0, len(pairs), _PAIRS_AT_ONCE):
            some = pairs[start : start + _PAIRS_AT_ONCE]
            photos = dict(zip(np.unique(some).tolist(), block.photos(np.unique(some)), strict=True))
            jobs = [(photos[lesser], photos[better]) for lesser, better in some.tolist()]
            for (row, kept), pair, is_copy in zip(some.tolist(), jobs, compare(jobs), strict=True):
                if is_copy and _has_replaced(*pair, reach):
                    dropped[kept] = row, pair[::-1]
                elif is_copy:
                    dropped[row] = kept, pair
        if len(dropped) == before:
            break
        rows = np.setdiff1d(rows, list(dropped))
    starts, revisions = first_rows(shards), defaultdict[Shard, Revision](Revision)

    def revision_at(row: int) -> Revision:
        return revisions[shards[int(starts.searchsorted(row, side="right")) - 1]]

    for row, (kept, (lesser, better)) in dropped.items():
        revision_at(row).leaving[lesser.id] = replace(_DUPLICATE, duplicate_of=better.id)
        while kept in dropped:
            kept, (_, better) = dropped[kept]
        if any(lesser.credit.values()) and not any(better.credit.values()):
            revision_at(kept).changes.setdefault(better.id, lesser.credit)
    return revisions


def _has_replaced(lesser: Photo, better: Photo, reach: Reach) -> bool:
    """A library may rewrite a photo's tags as it imports it, and then delete the old file."""
    if lesser.width * lesser.height < better.width * better.height or is_web(better.source):
        return False
    return not reach.has(better.source, "") and (
        is_web(lesser.source) or reach.has(lesser.source, "")
    )


def compare_pairs(store: Store, pairs: Sequence[Pair]) -> list[bool]:
    @lru_cache(maxsize=16)
    def pixels(photo: Photo) -> Bytes:
        return load_copy(store, photo, (2 * COMPARED_SIZE, 2 * COMPARED_SIZE))

    return [are_copies(pixels(first), pixels(second)) for first, second in pairs]
