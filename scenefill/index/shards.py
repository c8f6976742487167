"""The files of a shard: descriptors and refusals in Parquet, and copies packed end to end."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scenefill.arrays import Bytes
from scenefill.index.descriptor import LENGTH
from scenefill.index.manifest import Shard, StoredFile
from scenefill.index.store import Store

FOLDERS = ("descriptors", "copies", "refusals")

_FILE_FIELDS = [("source", pa.string()), ("stamp", pa.string())]
_SIZE_FIELDS = [("width", pa.int32()), ("height", pa.int32())]
DESCRIPTOR_SCHEMA = pa.schema([
    ("id", pa.int64()), *_FILE_FIELDS, *_SIZE_FIELDS,
    ("author", pa.string()), ("licence", pa.string()), ("page", pa.string()),
    ("fingerprint", pa.int64()), ("vector", pa.binary(LENGTH)),
    ("copy_file", pa.string()), ("copy_offset", pa.int64()), ("copy_length", pa.int32()),
    ("copy_crc32", pa.uint32()),
])  # fmt: skip
REFUSAL_SCHEMA = pa.schema([
    *_FILE_FIELDS, ("reason", pa.string()), ("detail", pa.string()), *_SIZE_FIELDS,
    ("duplicate_of", pa.int64()),
])  # fmt: skip


@dataclass(frozen=True)
class NewPhoto:
    """A photo on its way into a shard."""

    id: int
    source: str
    stamp: str  # changes when the source's content may have
    width: int  # of the original, upright
    height: int
    fingerprint: int
    vector: bytes
    copy: bytes  # JPEG
    author: str | None = None
    licence: str | None = None
    page: str | None = None


@dataclass(frozen=True)
class Refusal:
    """A file that is not in the database, and why."""

    source: str
    stamp: str
    reason: str
    detail: str
    width: int | None = None
    height: int | None = None
    duplicate_of: int | None = None


@dataclass(frozen=True)
class Photo:
    """A stored photo: whose it is, and where its copy lies."""

    id: int
    source: str
    width: int
    height: int
    author: str | None
    licence: str | None
    page: str | None
    copy_file: str
    copy_offset: int
    copy_length: int
    copy_crc32: int


def write_shard(
    store: Store, name: str, photos: Sequence[NewPhoto], refusals: Sequence[Refusal]
) -> Shard:
    """Write a shard's files. Doing so twice does no harm."""
    descriptors = refused = None
    copies = []
    if photos:
        copies.append(store.write(f"copies/{name}.bin", b"".join(photo.copy for photo in photos)))
        rows, offset = [], 0
        for photo in photos:
            place = {"copy_file": copies[0].path, "copy_offset": offset}
            check = {"copy_length": len(photo.copy), "copy_crc32": zlib.crc32(photo.copy)}
            rows.append(vars(photo) | place | check)
            offset += len(photo.copy)
        descriptors = store.write(f"descriptors/{name}.parquet", _parquet(rows, DESCRIPTOR_SCHEMA))
    if refusals:
        rows = [vars(refusal) for refusal in refusals]
        refused = store.write(f"refusals/{name}.parquet", _parquet(rows, REFUSAL_SCHEMA))
    return Shard(name, len(photos), descriptors, tuple(copies), refused)


def _parquet(rows: list[dict[str, Any]], schema: pa.Schema) -> bytes:
    sink = pa.BufferOutputStream()
    # Vectors hardly compress, and are read fastest as they are.
    compression = {name: "none" if name == "vector" else "zstd" for name in schema.names}
    table = pa.Table.from_pylist(rows, schema)
    pq.write_table(table, sink, compression=compression, use_dictionary=False)
    return sink.getvalue().to_pybytes()


def read_table(store: Store, file: StoredFile, columns: Sequence[str] | None = None) -> pa.Table:
    content = pa.BufferReader(store.read_checked(file))
    return pq.ParquetFile(content).read(columns, use_threads=False)


def vectors_of(table: pa.Table) -> Bytes:
    column = table["vector"].combine_chunks()
    flat = np.frombuffer(column.buffers()[1], np.uint8)
    return flat[column.offset * LENGTH :][: len(column) * LENGTH].reshape(-1, LENGTH)


def read_photos(store: Store, file: StoredFile, rows: Sequence[int] | None = None) -> list[Photo]:
    """Return the photos in some rows of a descriptor file, or in all."""
    table = read_table(store, file, [field.name for field in fields(Photo)])
    return [Photo(**row) for row in (table if rows is None else table.take(rows)).to_pylist()]


def read_refusals(store: Store, shard: Shard) -> list[Refusal]:
    if shard.refusals is None:
        return []
    table = read_table(store, shard.refusals, REFUSAL_SCHEMA.names)
    return [Refusal(**row) for row in table.to_pylist()]


def read_copy(store: Store, photo: Photo) -> bytes:
    """Return a photo's JPEG copy, with one ranged read."""
    copy = store.read(photo.copy_file, photo.copy_offset, photo.copy_offset + photo.copy_length)
    if zlib.crc32(copy) != photo.copy_crc32:
        raise store.damaged(photo.copy_file, f"holds a damaged copy of {photo.source}")
    return copy
