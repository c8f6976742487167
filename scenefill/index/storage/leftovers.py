"""Reading a database's leftovers: the files of shards that its manifest does not list.

A stopped writer leaves such files, and so does a manifest that is older than its database. Nothing
in a file says which happened, so it is judged by what it holds. A writer moves leftovers into
`set-aside/`, where they keep their paths. Nothing in this module changes a file.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from itertools import groupby
from operator import itemgetter
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from scenefill.errors import StoreError, cause_of
from scenefill.files import PARTIAL_SUFFIX
from scenefill.index.storage.copies import copy_in
from scenefill.index.storage.holdings import Holdings
from scenefill.index.storage.manifest import Manifest
from scenefill.index.storage.shards import (
    DESCRIPTOR_SCHEMA,
    FOLDERS,
    REFUSAL_SCHEMA,
    VECTOR_COLUMNS,
    NewPhoto,
    Refusal,
    summary_in,
    with_newer_columns,
)
from scenefill.index.storage.store import Store

SET_ASIDE = "set-aside"
NAMELESS = f"{SET_ASIDE}/photos"  # copies whose rows are lost, as JPEG files
DAMAGED = f"{SET_ASIDE}/damaged"  # tables that cannot be trusted

_OWN_NAME = re.compile(rf"[0-9a-f]{{32}}\.(parquet|bin|jpg)|\.[0-9a-f]{{32}}\{PARTIAL_SUFFIX}")
_SCHEMAS = {"descriptors": DESCRIPTOR_SCHEMA, "refusals": REFUSAL_SCHEMA}
_ALL_FOLDERS = [
    "", *FOLDERS, NAMELESS, *(f"{SET_ASIDE}/{folder}" for folder in FOLDERS),
    *(f"{DAMAGED}/{folder}" for folder in _SCHEMAS),
]  # fmt: skip
_NOT_IN_ROWS = ("vectors", "copy", "summary")
_ROW_FIELDS = [field.name for field in fields(NewPhoto) if field.name not in _NOT_IN_ROWS]


def list_files(store: Store) -> set[str]:
    """Return the paths of all files that scenefill may have written, but for the manifest."""
    try:
        paths = store.paths_in(_ALL_FOLDERS)
    except OSError as error:
        raise StoreError(
            f"{store}: its files cannot be listed ({cause_of(error)}); check your access to it"
        ) from error
    return {path for path in paths if _OWN_NAME.fullmatch(path.rpartition("/")[2])}


def damaged_path(path: str) -> str:
    """Return where a table goes once it is known to be damaged."""
    return f"{DAMAGED}/{path.removeprefix(f'{SET_ASIDE}/')}"


class Leftovers:
    """The files of a listing that a manifest does not list, whether set aside yet or not."""

    def __init__(self, store: Store, files: set[str], manifest: Manifest) -> None:
        self.store, self.manifest, self._files = store, manifest, files
        self.missing = sorted(manifest.paths - files)
        self.paths = sorted(files - manifest.paths)
        self.in_place = [path for path in self.paths if not path.startswith(f"{SET_ASIDE}/")]

    def in_folder(self, folder: str) -> list[str]:
        """Return the finished files of one folder, and of its namesake among those set aside."""
        starts = (f"{folder}/", f"{SET_ASIDE}/{folder}/")
        return [p for p in self.paths if p.startswith(starts) and not p.endswith(PARTIAL_SUFFIX)]

    def find(self, path: str) -> str | None:
        """Return where the file is that a row or a manifest knows by this path."""
        return next((each for each in (path, f"{SET_ASIDE}/{path}") if each in self._files), None)

    def table(self, folder: str, path: str) -> pa.Table | None:
        """Return a table of descriptors or refusals, or None if it is damaged."""
        content, schema, twin = self.store.read_whole(path), _SCHEMAS[folder], damaged_path(path)
        if twin in self._files and self.store.read_whole(twin) == content:
            return None  # a repair saw it fail the manifest's checksum
        with suppress(pa.ArrowException, OSError, KeyError, ValueError):
            table = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True).read()
            table.validate(full=True)
            return with_newer_columns(table, schema.names).cast(schema)
        return None

    def tables(self, folder: str) -> Iterator[tuple[str, pa.Table]]:
        """Yield the path and the content of each sound table of descriptors, or of refusals."""
        for path in self.in_folder(folder):
            if (table := self.table(folder, path)) is not None:
                yield path, table

    def refusals(self) -> list[Refusal]:
        return [Refusal(**row) for _, table in self.tables("refusals") for row in table.to_pylist()]

    def photos_beyond(self, holdings: Holdings) -> Iterator[list[NewPhoto]]:
        """Yield each whole photo that the database lacks once, a file of copies at a time."""
        seen: set[int] = set()
        for _, table in self.tables("descriptors"):
            seen |= holdings.needless(table["id"].to_pylist())
            rows = [row for row in table.to_pylist() if row["id"] not in seen]
            summaries = self._content(rows[0]["summary_file"] if rows else None)
            for name, group in groupby(rows, itemgetter("copy_file")):
                content = self._content(name)
                copies = ((row, copy_in(content, row)) for row in group)
                photos = [_photo(row, copy, summaries) for row, copy in copies if copy]
                seen.update(photo.id for photo in photos)
                if photos:
                    yield photos

    def _content(self, name: str | None) -> bytes:
        return self.store.read_whole(path) if name and (path := self.find(name)) else b""


def _photo(row: dict[str, Any], copy: bytes, summaries: bytes) -> NewPhoto:
    vectors = {column: row[column] for column in VECTOR_COLUMNS}
    facts = {field: row[field] for field in _ROW_FIELDS}
    summary = summary_in(summaries, row["summary_row"] or 0)
    return NewPhoto(**facts, vectors=vectors, copy=copy, summary=summary)
