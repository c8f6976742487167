"""Deciding whether a database makes a further copy of a photo needless."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import pyarrow as pa
import pyarrow.compute as pc

from scenefill.index.storage.copies import copy_in
from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.shards import (
    COPY_COLUMNS,
    DESCRIPTOR_SCHEMA,
    REMOVED,
    Refusal,
    descriptor_files,
    read_refusals,
    read_tables,
)
from scenefill.index.storage.store import Store


class Holdings:
    """The photos of some shards, and those that the shards record as removed or as duplicates."""

    def __init__(self, store: Store, shards: Sequence[Shard]) -> None:
        self._store, columns = store, ["id", *COPY_COLUMNS]
        tables = read_tables(store, descriptor_files(shards), columns)
        self._photos = pa.concat_tables([DESCRIPTOR_SCHEMA.empty_table().select(columns), *tables])
        self._kept_for: dict[int, int] = {}
        self.removed: set[int] = set()
        for shard in shards:
            self.note(read_refusals(store, shard))

    def note(self, refusals: Iterable[Refusal]) -> None:
        for row in refusals:
            if row.id is not None and row.reason == REMOVED:
                self.removed.add(row.id)
            elif row.id is not None and row.duplicate_of is not None:
                self._kept_for[row.id] = row.duplicate_of

    def listed(self, ids: Iterable[int | None]) -> set[int]:
        """Return those of the photos that have a row."""
        return set(self._rows("id", ids)["id"].to_pylist())

    def needless(self, ids: Iterable[int]) -> set[int]:
        """Return the photos that were removed, or that are here whole, perhaps as a better copy."""
        chains = {each: self._with_better_copies(each) for each in ids}
        rows = self._rows("id", set().union(*chains.values()))
        whole = {each for each, _ in self._whole_copies(rows)}
        return {each for each, chain in chains.items() if chain & whole or chain & self.removed}

    def copies_with(self, checksums: Iterable[int]) -> Iterator[bytes]:
        """Yield the stored copies that have one of these CRC-32s."""
        return (copy for _, copy in self._whole_copies(self._rows("copy_crc32", checksums)))

    def _with_better_copies(self, photo: int) -> set[int]:
        chain = {photo}
        while (photo := self._kept_for.get(photo, photo)) not in chain:
            chain.add(photo)
        return chain

    def _rows(self, column: str, values: Iterable[int | None]) -> pa.Table:
        wanted = pa.array(list(values), DESCRIPTOR_SCHEMA.field(column).type)
        return self._photos.filter(pc.is_in(self._photos[column], wanted))

    def _whole_copies(self, rows: pa.Table) -> Iterator[tuple[int, bytes]]:
        for path, group in groupby(rows.sort_by("copy_file").to_pylist(), itemgetter("copy_file")):
            content = self._store.read(path)
            yield from ((row["id"], copy) for row in group if (copy := copy_in(content, row)))
