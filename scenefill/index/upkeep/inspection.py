"""Saying what a database holds."""

from collections import Counter
from typing import Any

from scenefill.index.storage.manifest import Manifest
from scenefill.index.storage.shards import REMOVED, descriptor_files, read_tables
from scenefill.index.storage.store import Store
from scenefill.index.upkeep.relocation import MOVED
from scenefill.index.upkeep.upgrading import outdated_photos


def summarise(store: Store) -> dict[str, Any]:
    manifest = store.manifest()
    reasons = _standing_reasons(store, manifest)
    del reasons["touched"], reasons[MOVED]
    return {
        "photos": manifest.photos,
        "duplicates": reasons.pop("duplicate", 0),
        "removed": reasons.pop(REMOVED, 0),
        "refused": dict(sorted(reasons.items())),
        "shards": len(manifest.shards),
        "bytes": sum(file.size for shard in manifest.shards for file in shard.files),
        "format_version": manifest.format_version,
        "outdated": outdated_photos(manifest),
    }


def _standing_reasons(store: Store, manifest: Manifest) -> Counter[str]:
    """Count each source's last refusal, unless that source is a photo's. Removals all count."""
    last: dict[str, str] = {}
    removed = 0
    files = [shard.refusals for shard in manifest.shards if shard.refusals]
    for table in read_tables(store, files, ["source", "reason"]):
        for source, reason in zip(*table.to_pydict().values(), strict=True):
            last[source] = reason
            removed += reason == REMOVED
    if last:
        for table in read_tables(store, descriptor_files(manifest.shards), ["source"]):
            for source in table["source"].to_pylist():
                last.pop(source, None)
    reasons = Counter(last.values())
    reasons[REMOVED] = removed
    return reasons
