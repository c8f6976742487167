"""Upgrading a database on the cluster. Each shard is committed soon after it is done."""

import time
from collections.abc import Iterator

from scenefill.completion.workers import Workers
from scenefill.index.manifest import Shard
from scenefill.index.shards import new_name
from scenefill.index.upgrading import is_outdated, upgraded
from scenefill.index.writer import Writer

_COMMIT_SHARE = 0.1  # of the time at most, since a commit writes the whole manifest


def run_upgrade(workers: Workers, writer: Writer) -> Iterator[int]:
    """Upgrade every shard that needs it, yielding after each commit how many photos are done."""
    shards = list(filter(is_outdated, writer.manifest.shards))
    written = workers.map(upgraded, writer.store, [(new_name(), shard) for shard in shards])
    ready, done, next_commit = dict[str, Shard](), 0, 0.0
    for old, new in zip(shards, written, strict=True):
        ready[old.name] = new
        if (start := time.monotonic()) >= next_commit or old is shards[-1]:
            writer.replace(ready)
            next_commit = start + (time.monotonic() - start) / _COMMIT_SHARE
            done += sum(shard.photos for shard in ready.values())
            ready = {}
            yield done
