"""What a database has seen: which files need a look, and which are the same as a stored one."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from scenefill.arrays import Ints
from scenefill.folders.cloud import IN_THE_CLOUD
from scenefill.index.storage.manifest import Manifest
from scenefill.index.storage.shards import (
    REMOVED,
    Refusal,
    descriptor_files,
    numbers_of,
    read_refusals,
    read_tables,
)
from scenefill.index.storage.store import Store
from scenefill.ingest.entries import Entry, IngestLimits, PassedOver
from scenefill.ingest.fingerprints import FINGERPRINT_COLUMNS, FingerprintReader
from scenefill.version import __version__

# An unchanged file may pass next time, with other permissions or another limit.
_WORTH_RETRYING = ("unreadable", "too-large", IN_THE_CLOUD)
_FOR_ITS_FORMAT = ("raw", "not-a-picture", "damaged", "video")  # which a later release may read
_REFUSALS_KEPT = 1000  # in a report, for each reason

_LEAST_MERGED = 1 << 14


@dataclass
class IngestReport:
    """What one ingest did with the files that it found."""

    added: int = 0
    unchanged: int = 0  # files that an earlier run had dealt with
    duplicates: int = 0
    refused: list[Refusal] = field(default_factory=list)  # each has source, reason and detail
    reasons: Counter[str] = field(default_factory=Counter)  # counts all, where `refused` may not
    photos: int = 0  # in the database afterwards
    rows: int = 0  # that were read from lists
    passed_over: dict[str, PassedOver] = field(default_factory=dict)  # by what they hold
    moved: int = 0  # photos whose new place was learnt


class Ledger:
    """Decides on each file in turn. Of equal files the first is kept, so order matters.

    It holds a few keys for each file, and no name.
    """

    def __init__(self, store: Store, manifest: Manifest, limits: IngestLimits) -> None:
        self.report = IngestReport()
        self.fingerprints = FingerprintReader(store)  # for the search for copies, which comes last
        ids, settled, origins = [], [], []
        files = descriptor_files(manifest.shards)
        tables = read_tables(store, files, ["id", "source", "stamp", *FINGERPRINT_COLUMNS])
        for file, table in zip(files, tables, strict=True):
            ids.append(numbers_of(table["id"]))
            sources = table["source"].to_pylist()
            settled.append(keys_of(sources, table["stamp"].to_pylist()))
            origins.append(keys_of(sources, ids[-1].tolist()))
            self.fingerprints.note(file, table)
        self._ids, self._settled, self._origins = KeySet(ids), KeySet(settled), KeySet(origins)
        self._recorded, self._doubles = KeySet(), KeySet()
        self._removed: set[int] = set()
        self._add_refusals(store, manifest, limits)

    def _add_refusals(self, store: Store, manifest: Manifest, limits: IngestLimits) -> None:
        duplicates = []
        for row in (row for shard in manifest.shards for row in read_refusals(store, shard)):
            key = key_of(row.source, row.stamp)
            if row.duplicate_of is not None:
                duplicates.append((key, row.id, row.duplicate_of))
                continue
            if row.reason in _FOR_ITS_FORMAT and row.release != __version__:
                continue
            self._recorded.add(key_of(row.source, row.stamp, row.reason))
            if row.reason == REMOVED and row.id is not None:
                self._removed.add(row.id)
            if _stands(row, limits):
                self._settled.add(key)
        # A duplicate needs another look if the photo that was kept in its place has been lost.
        while duplicates:
            open_ones = []
            for key, own, kept in duplicates:
                if kept not in self._ids and kept not in self._removed:
                    open_ones.append((key, own, kept))
                    continue
                self._settled.add(key)
                if own is not None:
                    (self._removed if kept in self._removed else self._ids).add(own)
            duplicates = open_ones if len(open_ones) < len(duplicates) else []

    def is_new(self, entry: Entry) -> bool:
        """Tell whether a file needs screening. It does so only once."""
        key = key_of(entry.source, entry.stamp)
        if key in self._settled:
            self.report.unchanged += 1
            return False
        self._settled.add(key)
        return True

    def decide(self, source: str, stamp: str, outcome: int | Refusal) -> int | Refusal | None:
        """Take a screened file's id or refusal, and return which of them to store, if either."""
        if isinstance(outcome, Refusal):
            self._report(outcome)
            is_recorded = key_of(source, stamp, outcome.reason) in self._recorded
            return None if is_recorded else replace(outcome, release=__version__)
        if outcome in self._removed:
            detail = "has the content of a removed photo; `scenefill remove --undo` lets it in"
            self._report(refusal := Refusal(source, stamp, "blocked", detail, duplicate_of=outcome))
            return refusal
        origin = key_of(source, outcome)
        if origin in self._origins:  # the row spares the next run this look
            self.report.unchanged += 1
            detail = "has a new time and its old content"
            return Refusal(source, stamp, "touched", detail, duplicate_of=outcome)
        if outcome in self._ids:
            self.report.duplicates += 1
            self._doubles.add(key_of(source))
            detail = "has the same content as an earlier file"
            return Refusal(source, stamp, "duplicate", detail, duplicate_of=outcome)
        self._ids.add(outcome)
        self.report.added += 1
        return outcome

    def note_moves(self, places: Sequence[str]) -> None:
        """Take the new sources of photos that have moved, some of which passed for duplicates."""
        self.report.moved = len(places)
        self.report.duplicates -= sum(key_of(place) in self._doubles for place in places)

    def _report(self, refusal: Refusal) -> None:
        self.report.reasons[refusal.reason] += 1
        if self.report.reasons[refusal.reason] <= _REFUSALS_KEPT:
            self.report.refused.append(refusal)


def _stands(refusal: Refusal, limits: IngestLimits) -> bool:
    if refusal.reason == "too-small":
        return min(refusal.width or 0, refusal.height or 0) < limits.min_size
    # With no stamp, as on the web, nothing shows that an error page has given way to a photo.
    return refusal.reason not in _WORTH_RETRYING and (
        bool(refusal.stamp) or refusal.reason == REMOVED
    )


def key_of(*parts: str | int) -> int:
    """Return a key that holds only within this process, since Python salts the hash of a text."""
    return hash(parts)


def keys_of(*columns: Iterable[str | int]) -> Ints:
    """Return `key_of` each row."""
    return np.fromiter(map(hash, zip(*columns, strict=True)), np.int64)


class KeySet:
    """A set of 64-bit keys that takes 8 bytes for each, where Python's own would take 70."""

    def __init__(self, arrays: Iterable[Ints] = ()) -> None:
        self._sorted = np.sort(np.concatenate([np.zeros(0, np.int64), *arrays]))
        self._recent: set[int] = set()

    def __contains__(self, key: int) -> bool:
        place = int(self._sorted.searchsorted(key))
        return key in self._recent or self._sorted[place : place + 1].tolist() == [key]

    def add(self, key: int) -> None:
        self._recent.add(key)
        if len(self._recent) > max(_LEAST_MERGED, len(self._sorted) // 16):
            recent = np.sort(np.fromiter(self._recent, np.int64))
            self._sorted = np.insert(self._sorted, self._sorted.searchsorted(recent), recent)
            self._recent.clear()
