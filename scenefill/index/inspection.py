"""Saying what a database holds, and whether it is whole."""

from collections import Counter
from typing import Any

from scenefill.errors import ScenefillError
from scenefill.index.manifest import FORMAT_VERSION, Manifest, Shard
from scenefill.index.shards import Refusal, read_refusals, read_table
from scenefill.index.store import Store


def summarise(store: Store) -> dict[str, Any]:
    manifest = store.manifest()
    reasons = Counter(refusal.reason for refusal in standing_refusals(store, manifest))
    del reasons["touched"]
    return {
        "photos": manifest.photos,
        "duplicates": reasons.pop("duplicate", 0),
        "refused": dict(sorted(reasons.items())),
        "shards": len(manifest.shards),
        "bytes": sum(file.size for shard in manifest.shards for file in shard.files),
        "format_version": FORMAT_VERSION,
    }


def standing_refusals(store: Store, manifest: Manifest) -> list[Refusal]:
    """Return each source's last refusal, unless that source was ingested afterwards."""
    standing: dict[str, Refusal] = {}
    for shard in manifest.shards:
        if standing and shard.descriptors:
            for source in read_table(store, shard.descriptors, ["source"])["source"].to_pylist():
                standing.pop(source, None)
        standing.update((refusal.source, refusal) for refusal in read_refusals(store, shard))
    return list(standing.values())


def find_damage(store: Store, shard: Shard) -> list[str]:
    """Read a shard whole, and return a line for each thing that is wrong with it."""
    problems = []
    for file in shard.files:
        try:
            if file != shard.descriptors:
                store.read_checked(file)
            elif (rows := len(read_table(store, file, ["id"]))) != shard.photos:
                raise store.damaged(file.path, f"has {rows} rows in place of {shard.photos}")
        except ScenefillError as error:
            problems.append(str(error))
    return problems
