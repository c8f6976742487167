"""The files of a shard: descriptors and refusals in Parquet, and copies and summaries end to end.

A summary is too large to be read with the descriptors, and a query wants only a hundred. So they
have a file of their own, in which each has the same length and ends with its CRC-32.
"""

import os
import uuid
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, fields, replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scenefill.arrays import Bytes, Ints
from scenefill.index.descriptors import summary
from scenefill.index.descriptors.table import DESCRIPTORS, GIST, PLACE
from scenefill.index.storage.manifest import Shard, StoredFile
from scenefill.index.storage.store import Store

FOLDERS = ("descriptors", "copies", "refusals", "summaries")
FINGERPRINT_LENGTH = 24
VECTOR_COLUMNS = [each.column for each in DESCRIPTORS.values()]
COPY_COLUMNS = ["copy_file", "copy_offset", "copy_length", "copy_crc32"]
SUMMARY_COLUMNS = ["summary_file", "summary_row"]
REMOVED = "removed"  # the reason in a tombstone: the refusal that keeps a removed photo out

_FORMAT_2_COLUMN = "place"
_SUMMARY_BYTES = summary.LENGTH + 4
_READERS = 8  # threads, since a read from S3 mostly waits

_FILE_FIELDS = [("source", pa.string()), ("stamp", pa.string())]
_SIZE_FIELDS = [("width", pa.int32()), ("height", pa.int32())]
DESCRIPTOR_SCHEMA = pa.schema([
    ("id", pa.int64()), *_FILE_FIELDS, *_SIZE_FIELDS,
    ("author", pa.string()), ("licence", pa.string()), ("page", pa.string()),
    ("file_size", pa.int64()),
    ("fingerprint", pa.binary(FINGERPRINT_LENGTH)),
    *((each.column, pa.binary(each.length)) for each in DESCRIPTORS.values()),
    ("copy_file", pa.string()), ("copy_offset", pa.int64()), ("copy_length", pa.int32()),
    ("copy_crc32", pa.uint32()), ("summary_file", pa.string()), ("summary_row", pa.int32()),
])  # fmt: skip
REFUSAL_SCHEMA = pa.schema([
    *_FILE_FIELDS, ("reason", pa.string()), ("detail", pa.string()), *_SIZE_FIELDS,
    ("id", pa.int64()), ("duplicate_of", pa.int64()), ("page", pa.string()),
    ("release", pa.string()),
])  # fmt: skip
_NEWER_FIELDS = [
    *(DESCRIPTOR_SCHEMA.field(name) for name in (PLACE.column, *SUMMARY_COLUMNS)),
    REFUSAL_SCHEMA.field("release"),
]


@dataclass(frozen=True)
class NewPhoto:
    """A photo on its way into a shard."""

    id: int
    source: str
    stamp: str  # changes when the source's content may have
    width: int  # of the original, upright
    height: int
    file_size: int
    fingerprint: bytes
    vectors: dict[str, bytes]  # by their columns
    copy: bytes  # JPEG
    author: str | None = None
    licence: str | None = None
    page: str | None = None
    summary: bytes | None = None


@dataclass(frozen=True)
class Refusal:
    """A file that is not in the database, and why."""

    source: str
    stamp: str
    reason: str
    detail: str
    width: int | None = None
    height: int | None = None
    id: int | None = None  # if it once was in the database
    duplicate_of: int | None = None
    page: str | None = None
    release: str | None = None  # that could not read it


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
    summary_file: str | None = None
    summary_row: int | None = None

    @property
    def credit(self) -> dict[str, str | None]:
        return {"author": self.author, "licence": self.licence, "page": self.page}

    @property
    def hex_id(self) -> str:
        """The id as users see it, which `ID_PATTERN` matches."""
        return f"{self.id:016x}"

    @property
    def facts(self) -> dict[str, str | None]:
        return {"id": self.hex_id, **self.credit}


def id_of(sha256: bytes) -> int:
    """Return the id of the photo whose original file has this checksum."""
    return int.from_bytes(sha256[:8]) >> 1


def new_name() -> str:
    return uuid.uuid4().hex


def paths_of(name: str) -> list[str]:
    """Return the files that `write_shard` may write."""
    suffixes = {"copies": "bin", "summaries": "bin"}
    return [f"{folder}/{name}.{suffixes.get(folder, 'parquet')}" for folder in FOLDERS]


def write_shard(
    store: Store, name: str, photos: Sequence[NewPhoto], refusals: Sequence[Refusal]
) -> Shard:
    """Write a shard's files. Doing so twice does no harm.

    The copies come last, so that a kill never leaves any that no row names.
    """
    path, rows, offset = f"copies/{name}.bin", [], 0
    for photo in photos:
        place = {"copy_file": path, "copy_offset": offset}
        check = {"copy_length": len(photo.copy), "copy_crc32": zlib.crc32(photo.copy)}
        rows.append(vars(photo) | photo.vectors | place | check)
        offset += len(photo.copy)
    table = pa.Table.from_pylist(rows, DESCRIPTOR_SCHEMA)
    shard = write_tables(store, name, table, [], refusals, [photo.summary for photo in photos])
    if not photos:
        return shard
    return replace(shard, copies=(store.write(path, b"".join(photo.copy for photo in photos)),))


def write_tables(
    store: Store,
    name: str,
    photos: pa.Table,
    copies: Sequence[StoredFile],
    refusals: Sequence[Refusal],
    summaries: Sequence[bytes | None],
) -> Shard:
    """Write all but a shard's copies. What the model saw is kept only if every photo has it."""
    path, count = f"summaries/{name}.bin", len(photos)
    if is_seen := all(summaries) and not photos[PLACE.column].null_count:
        photos = with_columns(photos, summary_file=[path] * count, summary_row=range(count))
    else:
        nulls = [None] * count
        photos = with_columns(photos, **dict.fromkeys([PLACE.column, *SUMMARY_COLUMNS], nulls))
    refused = pa.Table.from_pylist([vars(refusal) for refusal in refusals], REFUSAL_SCHEMA)
    descriptor_file, refusal_file = (
        store.write(f"{folder}/{name}.parquet", to_parquet(table)) if len(table) else None
        for folder, table in (("descriptors", photos), ("refusals", refused))
    )
    shard = Shard(name, count, descriptor_file, tuple(copies), refusal_file)
    if not (is_seen and count):
        return shard
    content = b"".join(each + zlib.crc32(each).to_bytes(4) for each in summaries if each)
    described = tuple(each.stored_as for each in DESCRIPTORS.values())
    return replace(shard, described_by=described, summaries=store.write(path, content))


def with_columns(photos: pa.Table, **columns: Iterable[object]) -> pa.Table:
    """Return a table of descriptors with other values in some of its columns."""
    for name, values in columns.items():
        field = DESCRIPTOR_SCHEMA.field(name)
        photos = photos.set_column(
            photos.schema.get_field_index(name), field, pa.array(values, field.type)
        )
    return photos


def summary_in(content: bytes, row: int) -> bytes | None:
    """Cut a summary out of the content of its file, or return None if it is damaged."""
    record = content[row * _SUMMARY_BYTES : (row + 1) * _SUMMARY_BYTES]
    is_whole = len(record) == _SUMMARY_BYTES and zlib.crc32(record[:-4]).to_bytes(4) == record[-4:]
    return record[:-4] if is_whole else None


def read_summary(store: Store, photo: Photo) -> summary.Summary | None:
    """Return a photo's summary with one ranged read, or None if it has none."""
    if photo.summary_file is None or photo.summary_row is None:
        return None
    start = photo.summary_row * _SUMMARY_BYTES
    if content := summary_in(store.read(photo.summary_file, start, start + _SUMMARY_BYTES), 0):
        return summary.Summary.from_bytes(content)
    raise store.damaged(photo.summary_file, f"holds a damaged summary of {photo.source}")


def to_parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    # Vectors hardly compress, and are read fastest as they are.
    compression = {
        name: "none" if name in VECTOR_COLUMNS else "zstd" for name in table.schema.names
    }
    # The pages' checksums vouch for a file that no manifest lists.
    pq.write_table(
        table, sink, compression=compression, use_dictionary=False, write_page_checksum=True
    )
    return sink.getvalue().to_pybytes()


def read_table(store: Store, file: StoredFile, columns: Sequence[str] | None = None) -> pa.Table:
    content = pa.BufferReader(store.read_checked(file))
    table = pq.ParquetFile(content).read(columns, use_threads=False)
    return with_newer_columns(table, columns) if columns else table


def read_columns(store: Store, shard: Shard, columns: Sequence[str]) -> pa.Table:
    """Read some columns of a shard's descriptors, and where possible no other byte of the file.

    The checksums of their pages then vouch for them. At any doubt the whole file is read and
    checked, as it is at a URL, and for the first release's files, whose pages have no checksums.
    """
    assert shard.descriptors
    if store.folder and shard.described_by != (GIST.stored_as,):
        with (
            suppress(pa.ArrowException, OSError, ValueError, KeyError),
            pa.OSFile(os.fspath(store.folder / shard.descriptors.path)) as file,
        ):
            parquet = pq.ParquetFile(file, pre_buffer=False, page_checksum_verification=True)
            table = parquet.read(columns, use_threads=False)
            if _FORMAT_2_COLUMN in parquet.schema_arrow.names:  # or damage has hidden a column
                table = with_newer_columns(table, columns)
            fields = [DESCRIPTOR_SCHEMA.field(name) for name in columns]
            found = (file.size(), len(table), list(table.schema))
            if found == (shard.descriptors.size, shard.photos, fields):
                return table
    return read_table(store, shard.descriptors, columns)


def with_newer_columns(table: pa.Table, columns: Sequence[str]) -> pa.Table:
    """Return these columns. One that an older release did not store is null."""
    for field in _NEWER_FIELDS:
        if field.name in columns and field.name not in table.schema.names:
            table = table.append_column(field, pa.nulls(len(table), field.type))
    return table.select(columns)


def read_tables(
    store: Store, files: Iterable[StoredFile], columns: Sequence[str]
) -> Iterator[pa.Table]:
    """Read many files, a few at a time, and yield them in order."""
    with ThreadPoolExecutor(_READERS) as pool:
        reading: deque[Future[pa.Table]] = deque()
        for file in files:
            reading.append(pool.submit(read_table, store, file, columns))
            if len(reading) == _READERS:
                yield reading.popleft().result()
        yield from (table.result() for table in reading)


def descriptor_files(shards: Iterable[Shard]) -> list[StoredFile]:
    return [shard.descriptors for shard in shards if shard.descriptors]


def bytes_of(column: pa.ChunkedArray) -> Bytes:
    """Return a column of fixed-size binary values, such as the vectors, with a row for each."""
    values = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    flat, width = np.frombuffer(values.buffers()[1], np.uint8), column.type.byte_width
    return flat[values.offset * width :][: len(values) * width].reshape(-1, width)


def numbers_of(column: pa.ChunkedArray) -> Ints:
    """Return a copy of a column of signed whole numbers, which has no nulls.

    Arrow's own `to_numpy` imports pandas where that is installed, which would slow every command.
    """
    return bytes_of(column).view(f"i{column.type.byte_width}")[:, 0].astype(np.int64)


PHOTO_COLUMNS = [field.name for field in fields(Photo)]


def photos_at(table: pa.Table | pa.RecordBatch, rows: Iterable[int]) -> list[Photo]:
    """Return the photos in some rows. Arrow's own `take` would import pandas too."""
    columns = [table[name] for name in PHOTO_COLUMNS]
    return [Photo(*(column[row].as_py() for column in columns)) for row in rows]


def read_photos(store: Store, file: StoredFile, rows: Sequence[int] | None = None) -> list[Photo]:
    """Return the photos in some rows of a descriptor file, or in all."""
    table = read_table(store, file, PHOTO_COLUMNS)
    return photos_at(table, range(len(table)) if rows is None else rows)


def read_refusals(store: Store, shard: Shard) -> list[Refusal]:
    if shard.refusals is None:
        return []
    table = read_table(store, shard.refusals, REFUSAL_SCHEMA.names)
    return [Refusal(**row) for row in table.to_pylist()]
