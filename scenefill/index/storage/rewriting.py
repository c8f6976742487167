"""Making a new shard from old ones, since their files never change.

No file keeps the bytes of a photo that has left the database.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from scenefill.index.storage.manifest import Shard, StoredFile
from scenefill.index.storage.shards import (
    DESCRIPTOR_SCHEMA,
    SUMMARY_COLUMNS,
    Refusal,
    descriptor_files,
    read_refusals,
    read_table,
    summary_in,
    with_columns,
    write_tables,
)
from scenefill.index.storage.store import Store

_SMALL_FILE, _LARGEST_FILE = 16 << 20, 128 << 20  # bytes of copies


def photos_in(store: Store, shards: Sequence[Shard]) -> pa.Table:
    tables = [read_table(store, file, DESCRIPTOR_SCHEMA.names) for file in descriptor_files(shards)]
    return pa.concat_tables([DESCRIPTOR_SCHEMA.empty_table(), *tables])


@dataclass(frozen=True)
class Revision:
    """What changes in one shard, by the photos' ids."""

    leaving: dict[int, Refusal] = field(default_factory=dict)  # each is completed from its row
    changes: dict[int, dict[str, str | None]] = field(default_factory=dict)  # by their columns


def revised(store: Store, name: str, shard: Shard, revision: Revision) -> Shard:
    table, leaving = photos_in(store, [shard]), revision.leaving
    if revision.changes:
        rows = [row | revision.changes.get(row["id"], {}) for row in table.to_pylist()]
        table = pa.Table.from_pylist(rows, DESCRIPTOR_SCHEMA)
    leaves = np.isin(table["id"].to_numpy(), list(leaving))
    refusals = read_refusals(store, shard) + [
        completed(leaving[row["id"]], row) for row in table.filter(leaves).to_pylist()
    ]
    return rewritten(store, name, [shard], table.filter(~leaves), refusals)


def completed(refusal: Refusal, row: Mapping[str, Any]) -> Refusal:
    """Return a refusal with what the database remembers of the photo in this row once it leaves."""
    remembered = ("id", "source", "stamp", "width", "height", "page")
    return replace(refusal, **{column: row[column] for column in remembered})


def rewritten(
    store: Store, name: str, shards: Sequence[Shard], photos: pa.Table, refusals: Sequence[Refusal]
) -> Shard:
    """Return one shard in the place of several, with these of their photos and refusals."""
    paths = np.array(photos["copy_file"].to_pylist(), object)
    offsets, lengths = (
        photos[column].to_numpy().copy() for column in ("copy_offset", "copy_length")
    )
    files = [file for shard in shards for file in shard.copies if file.path in paths]
    is_small = [file.size < _SMALL_FILE for file in files]
    kept, repacked = list[StoredFile](), list[StoredFile]()
    for file, small in zip(files, is_small, strict=True):
        is_full = lengths[paths == file.path].sum() == file.size
        (kept if is_full and not (small and sum(is_small) > 1) else repacked).append(file)
    for number, group in enumerate(_groups(repacked)):
        path, packed = f"copies/{name[:-4]}{number:04x}.bin", bytearray()
        for file in group:
            content = memoryview(store.read_checked(file))
            for row in np.flatnonzero(paths == file.path):
                copy = content[offsets[row] : offsets[row] + lengths[row]]
                paths[row], offsets[row] = path, len(packed)
                packed += copy
        kept.append(store.write(path, bytes(packed)))
    contents = {s.summaries.path: store.read_checked(s.summaries) for s in shards if s.summaries}
    places = zip(*(photos[column].to_pylist() for column in SUMMARY_COLUMNS), strict=True)
    summaries = [path and summary_in(contents[path], row) for path, row in places]
    photos = with_columns(photos, copy_file=paths, copy_offset=offsets)
    shard = write_tables(store, name, photos, kept, refusals, summaries)
    return replace(shard, compared=all(old.compared for old in shards))


def _groups(files: Sequence[StoredFile]) -> Iterator[list[StoredFile]]:
    group: list[StoredFile] = []
    for file in files:
        if group and sum(each.size for each in (*group, file)) > _LARGEST_FILE:
            yield group
            group = []
        group.append(file)
    if group:
        yield group
