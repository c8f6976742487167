"""What the search for copies must know of each stored photo, so that no file is read twice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from scenefill.arrays import Bytes, Ints
from scenefill.index.storage.manifest import StoredFile
from scenefill.index.storage.shards import bytes_of, numbers_of, read_tables
from scenefill.index.storage.store import Store

FINGERPRINT_COLUMNS = ["fingerprint", "width", "height", "file_size"]


class Fingerprints(NamedTuple):
    """Each array has a row for each photo."""

    values: Bytes
    areas: Ints  # of the originals, in pixels
    file_sizes: Ints

    def lesser_first(self, pairs: Ints) -> Ints:
        """Put each pair of rows in order. More pixels win, then more bytes, then the lower row."""
        order = np.lexsort((-pairs, self.file_sizes[pairs], self.areas[pairs]))
        return np.take_along_axis(pairs, order, axis=1)


class FingerprintReader:
    """Takes the fingerprints from files that were read for another purpose, and reads the rest."""

    def __init__(self, store: Store) -> None:
        self._store, self._noted = store, dict[StoredFile, Fingerprints]()

    def note(self, file: StoredFile, table: pa.Table) -> None:
        areas = numbers_of(table["width"]) * numbers_of(table["height"])
        values = bytes_of(table["fingerprint"]).copy()
        self._noted[file] = Fingerprints(values, areas, numbers_of(table["file_size"]))

    def take(self, files: Sequence[StoredFile]) -> Fingerprints:
        """Return the rows of these files, in order, and forget them here to spare the memory."""
        unread = [file for file in files if file not in self._noted]
        tables = read_tables(self._store, unread, FINGERPRINT_COLUMNS)
        for file, table in zip(unread, tables, strict=True):
            self.note(file, table)
        parts = [self._noted.pop(file) for file in files]
        return Fingerprints(*map(np.concatenate, zip(*parts, strict=True)))
