"""Adding what the model sees to a shard that lacks it, from the shard's own copies."""

from dataclasses import replace
from itertools import groupby

from scenefill.cancellation import checkpoint
from scenefill.index.descriptors.summary import TEXTURE_SIZE
from scenefill.index.descriptors.table import PLACE, seen_by_model
from scenefill.index.storage.copies import copy_in, decode_copy
from scenefill.index.storage.manifest import Manifest, Shard
from scenefill.index.storage.rewriting import photos_in
from scenefill.index.storage.shards import (
    COPY_COLUMNS,
    read_refusals,
    with_columns,
    write_tables,
)
from scenefill.index.storage.store import Store


def is_outdated(shard: Shard) -> bool:
    return bool(shard.photos and PLACE.stored_as not in shard.described_by)


def outdated_photos(manifest: Manifest) -> int:
    return manifest.photos_without(PLACE.stored_as)


def upgrade_notice(store: Store) -> str | None:
    """Say so if some photos cannot be searched by place."""
    manifest = store.manifest()
    if not (count := outdated_photos(manifest)):
        return None
    return (
        f"{store}: {count:,} of {manifest.photos:,} photos cannot be recognised by their place "
        f"yet, and are found by gist alone; mend that with `scenefill upgrade --db {store}`"
    )


def upgraded(store: Store, job: tuple[str, Shard]) -> Shard:
    """Write a shard's tables anew under another name. Its files of copies stay as they are."""
    name, shard = job
    table, seen = photos_in(store, [shard]), []
    rows = table.select(["source", *COPY_COLUMNS]).to_pylist()
    for path, group in groupby(rows, lambda row: row["copy_file"]):
        content = store.read(path)
        for row in group:
            if not (copy := copy_in(content, row)):
                raise store.damaged(path, f"holds a damaged copy of {row['source']}")
            checkpoint()
            seen.append(seen_by_model(decode_copy(copy, (TEXTURE_SIZE, TEXTURE_SIZE))))
    table = with_columns(table, **{PLACE.column: [each.vectors[PLACE.column] for each in seen]})
    refusals, summaries = read_refusals(store, shard), [each.summary for each in seen]
    written = write_tables(store, name, table, shard.copies, refusals, summaries)
    return replace(written, compared=shard.compared)
