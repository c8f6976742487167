"""Choosing, among the stored photos, those that have a better copy.

This runs when an ingest has stored all its photos, so its outcome depends on them alone: not on
the number of workers, nor on how often the ingest was killed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from scenefill.arrays import Bytes, Ints
from scenefill.index.copies import load_copy
from scenefill.index.manifest import Shard
from scenefill.index.rewriting import Revision
from scenefill.index.search import StreamedBlock, first_rows
from scenefill.index.shards import Photo, Refusal, bytes_of, descriptor_files, read_tables
from scenefill.index.store import Store
from scenefill.ingest.perceptual_hash import COMPARED_SIZE, are_copies, likely_pairs

Pair = tuple[Photo, Photo]
Comparer = Callable[[Sequence[Pair]], Iterable[bool]]

_DUPLICATE = Refusal("", "", "duplicate", "is a smaller or more compressed copy of another photo")
_PAIRS_AT_ONCE = 1 << 16


def lesser_copies(
    store: Store, shards: Sequence[Shard], compare: Comparer
) -> dict[Shard, Revision]:
    """Return what changes in each shard. More pixels win, then more bytes, then the first."""
    shards = [shard for shard in shards if shard.descriptors]
    fingerprints, merit = _keys_of(store, shards)
    is_new = np.repeat([not shard.compared for shard in shards], [s.photos for s in shards])
    block, dropped, tried = (
        StreamedBlock(store, shards),
        dict[int, tuple[int, Pair]](),
        np.zeros(0, np.int64),
    )
    rows = np.arange(len(merit))
    while True:  # each photo meets only its neighbours, so a crowd of copies takes several rounds
        pairs = rows[likely_pairs(fingerprints[rows], is_new[rows])]
        pairs = pairs[~np.isin(pairs @ (len(merit), 1), tried)]
        tried = np.append(tried, pairs @ (len(merit), 1))
        pairs = np.take_along_axis(pairs, np.argsort(merit[pairs], axis=1), axis=1)
        before = len(dropped)
        for start in range(0, len(pairs), _PAIRS_AT_ONCE):
            some = pairs[start : start + _PAIRS_AT_ONCE]
            photos = dict(zip(np.unique(some).tolist(), block.photos(np.unique(some)), strict=True))
            jobs = [(photos[lesser], photos[better]) for lesser, better in some.tolist()]
            for (row, kept), pair, is_copy in zip(some.tolist(), jobs, compare(jobs), strict=True):
                if is_copy:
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
            revision_at(kept).credits.setdefault(better.id, lesser.credit)
    return revisions


def compare_pairs(store: Store, pairs: Sequence[Pair]) -> list[bool]:
    @lru_cache(maxsize=16)
    def pixels(photo: Photo) -> Bytes:
        return load_copy(store, photo, (2 * COMPARED_SIZE, 2 * COMPARED_SIZE))

    return [are_copies(pixels(first), pixels(second)) for first, second in pairs]


def _keys_of(store: Store, shards: Sequence[Shard]) -> tuple[Bytes, Ints]:
    """Return each row's fingerprint, and its place in the order of merit."""
    columns = ["fingerprint", "width", "height", "file_size"]
    parts = [
        (
            bytes_of(table["fingerprint"]).copy(),
            table["width"].to_numpy().astype(np.int64) * table["height"].to_numpy(),
            table["file_size"].to_numpy().copy(),
        )
        for table in read_tables(store, descriptor_files(shards), columns)
    ]
    fingerprints, areas, sizes = map(np.concatenate, zip(*parts, strict=True))
    return fingerprints, np.argsort(np.lexsort((-np.arange(len(areas)), sizes, areas)))
