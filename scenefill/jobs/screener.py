"""Having the workers screen an ingest's files, and finding any file that kills them."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from distributed import Future

from scenefill.errors import WorkerDiedError
from scenefill.images.formats.writing import encode_jpeg
from scenefill.index.storage.shards import NewPhoto, Refusal
from scenefill.ingest.entries import Entry, IngestLimits
from scenefill.ingest.feed import Feed
from scenefill.ingest.fetching import fetched, is_as_listed, is_local
from scenefill.ingest.screening import screen_all
from scenefill.jobs.cluster import Cluster, own_memory_limit

Screened = list[NewPhoto | Refusal]

_TASKS_A_WORKER = 3  # in flight
_CARRIED_BYTES = 32 << 20  # in one task
_KILLS_WORKERS = "killed each worker that read it; give the workers more memory, or export it again"


class ScreenedBatch(NamedTuple):
    entries: Sequence[Entry]
    screened: Future  # stays on its worker
    outcomes: Future  # each file's id or refusal, for the client


class Screener:
    """Keeps the workers supplied. Once one cannot see a local file, all travel with their tasks."""

    def __init__(self, cluster: Cluster, limits: IngestLimits) -> None:
        self._cluster, self._is_carrying = cluster, False
        self._limits = replace(limits, isolates_all=limits.isolates_all or cluster.is_in_process)
        self._flying: deque[ScreenedBatch] = deque()

    def in_order(self, feed: Feed) -> Iterator[tuple[ScreenedBatch, list[int | Refusal]]]:
        flying = self._flying
        while True:
            window = _TASKS_A_WORKER * max(len(self._cluster.workers()), 1)
            while len(flying) < window and (entries := feed.batch(window)):
                flying += self._launch(entries)
            if not flying:
                return
            batch = flying.popleft()
            try:
                outcomes = self._cluster.result(batch.outcomes)
            except WorkerDiedError:
                batch = self._one_by_one(batch)
                outcomes = self._cluster.result(batch.outcomes)
            if outcomes:
                yield batch, outcomes
            else:
                self._is_carrying = True
                flying.extendleft(reversed(list(self._launch(batch.entries))))

    def settle(self) -> None:
        """Wait for the batches in flight, since any of them may be killing workers."""
        for batch in self._flying:
            self._cluster.wait(batch.outcomes)

    def _one_by_one(self, batch: ScreenedBatch) -> ScreenedBatch:
        """Screen a batch again, one file at a time, and refuse each that kills workers even so."""
        self._limits = replace(self._limits, isolates_all=True)
        self.settle()
        rows = [self._alone(entry) for entry in batch.entries]
        return self._batch(batch.entries, self._cluster.send(rows))

    def _alone(self, entry: Entry) -> NewPhoto | Refusal:
        try:
            while not (rows := self._cluster.result(self._screening([self._as_sent(entry)]))):
                self._is_carrying = True
            return rows[0]
        except WorkerDiedError:
            # If even a plain picture kills them, this raises, and no file takes the blame.
            plain = encode_jpeg(np.zeros((256, 256, 3), np.uint8), 90)
            self._cluster.result(self._screening([Entry("", "", plain)]))
            return Refusal(entry.source, entry.stamp, "unreadable", _KILLS_WORKERS)

    def _launch(self, listed: Sequence[Entry]) -> Iterator[ScreenedBatch]:
        entries, size = [], 0
        for number, entry in enumerate(listed, 1):
            entries.append(self._as_sent(entry))
            size += entries[-1].weight
            if size > _CARRIED_BYTES or number == len(listed):
                yield self._batch(entries, self._screening(entries))
                entries, size = [], 0

    def _as_sent(self, entry: Entry) -> Entry:
        is_carried = self._is_carrying and is_local(entry.content)
        return fetched(entry, self._limits) if is_carried else entry

    def _screening(self, entries: Sequence[Entry]) -> Future:
        return self._cluster.submit(
            partial(_screen, entries, self._limits, not self._cluster.is_local)
        )

    def _batch(self, entries: Sequence[Entry], screened: Future) -> ScreenedBatch:
        outcomes = self._cluster.submit(partial(_outcomes), screened, is_urgent=True)
        return ScreenedBatch(entries, screened, outcomes)


def _screen(entries: Sequence[Entry], limits: IngestLimits, may_be_unseen: bool) -> Screened | None:
    """Return None if this worker does not see the client's files."""
    if may_be_unseen and not all(is_as_listed(entry.content) for entry in entries):
        return None
    return screen_all(entries, replace(limits, memory=own_memory_limit()))


def _outcomes(screened: Screened | None) -> list[int | Refusal]:
    return [row.id if isinstance(row, NewPhoto) else row for row in screened or ()]
