"""A database whose descriptors stay in the workers' memory, from one command to the next.

The scheduler keeps the blocks' futures as a published dataset. Dask loads a block again if its
worker dies, and each search first gives any new worker its share.
"""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from distributed import Future

from scenefill.arrays import Ints
from scenefill.index.descriptors.scan import Nearest
from scenefill.index.descriptors.table import Descriptor
from scenefill.index.search import (
    Block,
    Blocks,
    Match,
    ResidentBlock,
    StreamedBlock,
    described_by,
    matches_of,
    merged,
    split_rows,
)
from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.shards import Photo, descriptor_files
from scenefill.index.storage.store import Store
from scenefill.jobs.assignment import assign_blocks, blocks_of, room_in
from scenefill.jobs.cluster import Cluster
from scenefill.version import __version__

_assigning = threading.Lock()  # or two threads would both load a new block


class _Share(NamedTuple):
    """The blocks of one worker."""

    worker: str | None
    blocks: list[Future]
    starts: Ints  # the first row of each, and then the end


class ResidentCollection:
    def __init__(self, store: Store, cluster: Cluster) -> None:
        self.store = store
        self._cluster = cluster
        self._dataset = f"scenefill:{store}"

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> list[list[Match]]:
        """Scan once for all probes. Photos that lack the descriptor are passed over."""
        cluster, shares = self._cluster, self.load(by)
        if not shares:
            return [[] for _ in probes]

        def ask(share: _Share, call: partial[Any]) -> Future:
            return cluster.submit(call, *share.blocks, near=share.worker, is_urgent=True)

        starts = np.cumsum([0, *(share.starts[-1] for share in shares)])
        scans = [ask(share, partial(_scan, by, probes, count, share.starts)) for share in shares]
        nearest = merged([cluster.result(scan) for scan in scans], starts, count)
        lookups = [
            ask(shares[number], partial(_look_up, rows, shares[number].starts))
            for number, rows in split_rows(np.unique(nearest.rows), starts)
        ]
        photos = [photo for lookup in lookups for photo in cluster.result(lookup)]
        return matches_of(by, probes, nearest, photos)

    def load(self, by: Descriptor) -> list[_Share]:
        """Have the workers hold what the database now holds. Unchanged blocks stay as they are.

        Return each worker's blocks that can be searched by a descriptor.
        """
        blocks = list(blocks_of(self.store.searchable_manifest()))
        sizes = [sum(shard.photos for shard in block) for block in blocks]
        with _assigning:
            futures = self._assigned(blocks, sizes)
        for future in futures:
            self._cluster.wait(future)
        by_worker = defaultdict(list)
        for number, holder in enumerate(self._cluster.holders(futures)):
            if by.name in described_by(blocks[number]):
                by_worker[holder].append(number)
        return [
            _Share(worker, [futures[n] for n in own], np.cumsum([0, *(sizes[n] for n in own)]))
            for worker, own in by_worker.items()
        ]

    def _assigned(self, blocks: list[tuple[Shard, ...]], sizes: list[int]) -> list[Future]:
        cluster = self._cluster
        kept = cluster.kept(self._dataset)
        holder_of = dict(zip(kept, cluster.holders(list(kept.values())), strict=True))
        room = {worker: room_in(limit) for worker, limit in cluster.memory_limits().items()}
        holders = [holder_of.get(_name_of(block, is_resident=True)) for block in blocks]
        futures = {}
        for block, assignment in zip(
            blocks, assign_blocks(sizes, holders, room or {"": 0}), strict=True
        ):
            name = _name_of(block, is_resident=assignment.is_resident)
            if holder_of.get(name) == assignment.worker:
                futures[name] = kept[name]
            else:
                kind = ResidentBlock if assignment.is_resident else StreamedBlock
                call = partial(kind, self.store, block)
                futures[name] = cluster.submit(call, near=assignment.worker, is_urgent=True)
        if {future.key for future in futures.values()} != {future.key for future in kept.values()}:
            cluster.keep(self._dataset, futures)
        return list(futures.values())


def _name_of(block: tuple[Shard, ...], *, is_resident: bool) -> str:
    checksums = "".join(file.sha256 for file in descriptor_files(block))
    return f"{hashlib.sha256(checksums.encode()).hexdigest()}-{is_resident}-{__version__}"


def _scan(
    by: Descriptor, probes: Sequence[Any], count: int, starts: Ints, *blocks: Block
) -> Nearest:
    return Blocks(blocks, starts).search(by, probes, count)


def _look_up(rows: Ints, starts: Ints, *blocks: Block) -> list[Photo]:
    return Blocks(blocks, starts).photos(rows)
