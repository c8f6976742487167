"""Adding the descriptors that an older release did not store, from a shard's own copies."""

from dataclasses import replace
from itertools import groupby

import pyarrow as pa

from scenefill.index.descriptors.table import DESCRIPTORS, Descriptor
from scenefill.index.storage.copies import copy_in, decode_copy
from scenefill.index.storage.manifest import Manifest, Shard
from scenefill.index.storage.rewriting import photos_in
from scenefill.index.storage.shards import (
    COPY_COLUMNS,
    DESCRIPTOR_SCHEMA,
    read_refusals,
    write_tables,
)
from scenefill.index.storage.store import Store

_LEAST_SHAPE = (256, 256)  # px: twice what any descriptor looks at


def is_outdated(shard: Shard) -> bool:
    return bool(shard.photos and DESCRIPTORS.keys() - shard.described_by)


def outdated_photos(manifest: Manifest) -> int:
    return sum(shard.photos for shard in manifest.shards if is_outdated(shard))


def upgrade_notice(store: Store, descriptor: Descriptor) -> str | None:
    """Say so if some photos cannot be searched by a descriptor."""
    manifest = store.manifest()
    if not (count := manifest.photos_without(descriptor.name)):
        return None
    return (
        f"{store}: {count:,} of {manifest.photos:,} photos have no {descriptor.name} descriptor, "
        f"so they are found by gist alone; add it with `scenefill upgrade --db {store}`"
    )


def upgraded(store: Store, job: tuple[str, Shard]) -> Shard:
    """Write a shard's tables anew under another name. Its files of copies stay as they are."""
    name, shard = job
    table = photos_in(store, [shard])
    lacking = [each for each in DESCRIPTORS.values() if each.name not in shard.described_by]
    vectors: list[list[bytes]] = []
    rows = table.select(["source", *COPY_COLUMNS]).to_pylist()
    for path, group in groupby(rows, lambda row: row["copy_file"]):
        content = store.read(path)
        for row in group:
            if not (copy := copy_in(content, row)):
                raise store.damaged(path, f"holds a damaged copy of {row['source']}")
            srgb = decode_copy(copy, _LEAST_SHAPE)
            vectors.append([each.describe(srgb).tobytes() for each in lacking])
    for descriptor, values in zip(lacking, zip(*vectors, strict=True), strict=True):
        field = DESCRIPTOR_SCHEMA.field(descriptor.column)
        place = table.schema.get_field_index(field.name)
        table = table.set_column(place, field, pa.array(values, field.type))
    written = write_tables(store, name, table, shard.copies, read_refusals(store, shard))
    return replace(written, compared=shard.compared)
