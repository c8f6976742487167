"""Upgrading a database on the cluster. Each shard is committed soon after it is done."""

from collections.abc import Iterator

from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.shards import new_name
from scenefill.index.storage.writer import Writer
from scenefill.index.upkeep.upgrading import is_outdated, upgraded
from scenefill.query.workers import Workers


def run_upgrade(workers: Workers, writer: Writer) -> Iterator[int]:
    """Upgrade every shard that needs it, yielding after each commit how many photos are done."""
    shards = list(filter(is_outdated, writer.manifest.shards))
    written = workers.map(upgraded, writer.store, [(new_name(), shard) for shard in shards])
    ready, done = dict[str, Shard](), 0
    for old, new in zip(shards, written, strict=True):
        ready[old.name] = new
        if writer.is_commit_due or old is shards[-1]:
            writer.replace(ready)
            done += sum(shard.photos for shard in ready.values())
            ready = {}
            yield done
