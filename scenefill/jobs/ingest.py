"""The ingest graph: workers screen files and write shards; the client decides and commits.

The client sees each file's id, in the order of the listing, so the same photos are kept however
many workers there are and however often a run is killed. Pixels pass through it only where the
workers cannot read them for themselves.
"""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, takewhile
from typing import NamedTuple

from distributed import Future

from scenefill.errors import ScenefillError, StoreError
from scenefill.index.manifest import Shard
from scenefill.index.shards import NewPhoto, Refusal, new_name, write_shard
from scenefill.index.store import Store
from scenefill.index.writer import Writer
from scenefill.ingest.entries import Entry, Limits
from scenefill.ingest.feed import Feed
from scenefill.ingest.fetching import fetched, is_as_listed, is_local
from scenefill.ingest.ledger import Ledger
from scenefill.ingest.screening import screen_all
from scenefill.jobs.cluster import Cluster

Screened = list[NewPhoto | Refusal]
Decisions = list[int | Refusal | None]

SHARD_FILES = 1024

_TASKS_A_WORKER = 3  # in flight
_SHARD_SECONDS = 30  # a shard closes after this long, which bounds what a kill costs
_COMMIT_SHARE = 0.1  # of the time at most, since a commit writes the whole manifest
_CARRIED_BYTES = 32 << 20  # in one task


class _Flight(NamedTuple):
    entries: Sequence[Entry]
    screened: Future
    outcomes: Future


def run_ingest(
    cluster: Cluster, writer: Writer, ledger: Ledger, feed: Feed, limits: Limits
) -> Iterator[int]:
    """Ingest the files, yielding now and then how many are done."""
    shards, done = _ShardQueue(cluster, writer), 0
    for flight, outcomes in _Screener(cluster, limits).in_order(feed):
        decided = zip(flight.entries, outcomes, strict=True)
        shards.add(flight.screened, [ledger.decide(e.source, e.stamp, o) for e, o in decided])
        done += len(outcomes)
        yield done
    shards.finish()


class _Screener:
    """Keeps the workers supplied. Once one cannot see a local file, all travel with their tasks."""

    def __init__(self, cluster: Cluster, limits: Limits) -> None:
        self._cluster, self._limits, self._is_carrying = cluster, limits, False

    def in_order(self, feed: Feed) -> Iterator[tuple[_Flight, list[int | Refusal]]]:
        flying: deque[_Flight] = deque()
        while True:
            window = _TASKS_A_WORKER * max(len(self._cluster.workers()), 1)
            while len(flying) < window and (batch := feed.batch(window)):
                flying += self._launch(batch)
            if not flying:
                return
            flight = flying.popleft()
            if outcomes := self._cluster.result(flight.outcomes):
                yield flight, outcomes
            else:
                self._is_carrying = True
                flying.extendleft(reversed(list(self._launch(flight.entries))))

    def _launch(self, batch: Sequence[Entry]) -> Iterator[_Flight]:
        entries, size = [], 0
        for number, entry in enumerate(batch, 1):
            is_carried = self._is_carrying and is_local(entry.content)
            entries.append(fetched(entry, self._limits) if is_carried else entry)
            size += entries[-1].weight
            if size > _CARRIED_BYTES or number == len(batch):
                call = partial(_screen, entries, self._limits, not self._cluster.is_local)
                screened = self._cluster.submit(call)
                outcomes = self._cluster.submit(partial(_outcomes), screened, is_urgent=True)
                yield _Flight(entries, screened, outcomes)
                entries, size = [], 0


def _screen(entries: Sequence[Entry], limits: Limits, may_be_unseen: bool) -> Screened | None:
    """Return None if this worker does not see the client's files."""
    if may_be_unseen and not all(is_as_listed(entry.content) for entry in entries):
        return None
    return screen_all(entries, limits)


def _outcomes(screened: Screened | None) -> list[int | Refusal]:
    return [row.id if isinstance(row, NewPhoto) else row for row in screened or ()]


def _write(
    store: Store, name: str, decisions: Decisions, *batches: Screened | None
) -> Shard | None:
    """Return None if a batch, screened again after its worker died, no longer has its photos."""
    if None in batches:
        return None
    rows = list(zip(chain(*filter(None, batches)), decisions, strict=True))
    photos = [row for row, decision in rows if isinstance(row, NewPhoto) and row.id == decision]
    if len(photos) < sum(isinstance(decision, int) for decision in decisions):
        return None
    refusals = [decision for decision in decisions if isinstance(decision, Refusal)]
    try:
        return write_shard(store, name, photos, refusals)
    except ScenefillError as error:
        raise StoreError(str(error)) from error  # which gets the worker's name


class _ShardQueue:
    """Gathers screened batches into shards, has workers write them, and commits them in order."""

    def __init__(self, cluster: Cluster, writer: Writer) -> None:
        self._cluster, self._writer = cluster, writer
        self._writing: deque[Future] = deque()
        self._next_commit = 0.0
        self._open()

    def add(self, screened: Future, decisions: Decisions) -> None:
        self._batches.append(screened)
        self._decisions += decisions
        if len(self._decisions) >= SHARD_FILES or time.monotonic() > self._deadline:
            self._close()
        if time.monotonic() > self._next_commit:
            self._commit(len(list(takewhile(Future.done, self._writing))))

    def finish(self) -> None:
        self._close()
        self._commit(len(self._writing))

    def _commit(self, count: int) -> None:
        shards = [self._cluster.result(self._writing.popleft()) for _ in range(count)]
        if None in shards:
            raise ScenefillError(
                "a worker died, and the files that it had read have changed or gone since; "
                "run this again to go on"
            )
        if shards:
            start = time.monotonic()
            self._writer.add(shards)
            self._next_commit = start + (time.monotonic() - start) / _COMMIT_SHARE

    def _open(self) -> None:
        self._batches: list[Future] = []
        self._decisions: Decisions = []
        self._deadline = time.monotonic() + _SHARD_SECONDS

    def _close(self) -> None:
        if any(decision is not None for decision in self._decisions):
            call = partial(_write, self._writer.store, new_name(), self._decisions)
            self._writing.append(self._cluster.submit(call, *self._batches, is_urgent=True))
        self._open()
