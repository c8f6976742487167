"""Cutting a stream of entries into batches, while reading a bounded way ahead of them."""

import time
from collections import deque
from collections.abc import Iterator

from scenefill.ingest.entries import Entry
from scenefill.ingest.fetching import DOWNLOADS, is_remote

_MOST_ENTRIES, _MOST_BYTES = 20_000, 64 << 20  # read ahead
_BATCH_ENTRIES, _BATCH_BYTES = 64, 16 << 20
_FIRST_SECONDS, _LATER_SECONDS = 1.0, 0.02  # of reading ahead, so a slow listing keeps nobody idle


class Feed:
    """Reading ahead tells the total of a modest collection, and lets the last batches be small."""

    def __init__(self, entries: Iterator[Entry]) -> None:
        self._entries, self._ahead = entries, deque[Entry]()
        self._found = self._bytes = 0
        self.total: int | None = None  # known once the listing has ended
        self._read_ahead(_FIRST_SECONDS)

    def batch(self, in_flight: int) -> list[Entry]:
        """Return the next entries, or none at the end. So many batches are worked on at once."""
        self._read_ahead(_LATER_SECONDS)
        count = _BATCH_ENTRIES
        if self.total is not None:
            count = min(len(self._ahead) // (2 * in_flight) + 1, count)
        if self._ahead and is_remote(self._ahead[0].content):
            count = max(count, DOWNLOADS)
        batch, size = list[Entry](), 0
        while self._ahead and len(batch) < count and size < _BATCH_BYTES:
            batch.append(self._ahead.popleft())
            size += batch[-1].weight
        self._bytes -= size
        return batch

    def _read_ahead(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self.total is None and len(self._ahead) < _MOST_ENTRIES and self._bytes < _MOST_BYTES:
            if len(self._ahead) >= _BATCH_ENTRIES and time.monotonic() > deadline:
                return
            if (entry := next(self._entries, None)) is None:
                self.total = self._found
            else:
                self._ahead.append(entry)
                self._found += 1
                self._bytes += entry.weight
