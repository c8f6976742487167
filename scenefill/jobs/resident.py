"""A database whose descriptors stay in the workers' memory from one search to the next."""

import threading
from collections.abc import Iterator
from functools import partial
from itertools import cycle

from distributed import Future

from scenefill.index.descriptor import MaskedDescriptor
from scenefill.index.manifest import Manifest, StoredFile
from scenefill.index.search import Block, Hit, Match, merge
from scenefill.index.store import Store
from scenefill.jobs.cluster import Cluster, result_of

_BLOCKS_A_WORKER = 2
_LARGEST_BLOCK = 1 << 17  # rows


class ResidentCollection:
    def __init__(self, store: Store, cluster: Cluster) -> None:
        self.store = store
        self._cluster = cluster
        self._blocks: dict[tuple[StoredFile, ...], Future] = {}
        self._lock = threading.Lock()

    def search(self, query: MaskedDescriptor, count: int) -> list[Match]:
        scans = [self._cluster.submit(partial(_scan, query, count), block) for block in self.load()]
        return merge(self.store, query, map(result_of, scans), count)

    def load(self) -> list[Future]:
        """Have the workers hold what the database now holds. Unchanged blocks stay as they are."""
        workers = self._cluster.workers() or [""]
        groups = _grouped(self.store.searchable_manifest(), len(workers) * _BLOCKS_A_WORKER)
        with self._lock:
            loaded = {files: b for files, b in self._blocks.items() if b.status != "error"}
            self._blocks = {
                files: loaded.get(files)
                or self._cluster.submit(partial(Block, self.store, files), near=worker)
                for files, worker in zip(groups, cycle(workers))
            }
            return list(self._blocks.values())


def _scan(query: MaskedDescriptor, count: int, block: Block) -> list[Hit]:
    return block.search(query, count)


def _grouped(manifest: Manifest, blocks: int) -> Iterator[tuple[StoredFile, ...]]:
    """Group shards in order, by a power of two of rows, so new shards seldom regroup old ones."""
    wanted = min(1 << (manifest.photos // blocks // 2).bit_length(), _LARGEST_BLOCK)
    files, rows = [], 0
    for shard in manifest.shards:
        if shard.descriptors:
            files.append(shard.descriptors)
            rows += shard.photos
            if rows >= wanted:
                yield tuple(files)
                files, rows = [], 0
    if files:
        yield tuple(files)
