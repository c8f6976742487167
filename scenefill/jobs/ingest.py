"""The ingest graph: workers screen files and write shards; the client decides and commits.

The client sees each file's id, in the order of the listing, so the same photos are kept however
many workers there are and however often a run is killed. Pixels pass through it only where the
workers cannot read them for themselves.
"""

import time
from collections.abc import Iterator
from functools import partial
from itertools import chain, takewhile

from distributed import Future

from scenefill.errors import ScenefillError, StoreError, WorkerDiedError
from scenefill.index.storage.manifest import Shard
from scenefill.index.storage.shards import NewPhoto, Refusal, new_name, write_shard
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import Writer
from scenefill.ingest.entries import IngestLimits
from scenefill.ingest.feed import Feed
from scenefill.ingest.ledger import Ledger
from scenefill.jobs.cluster import Cluster
from scenefill.jobs.screener import Screened, Screener

Decisions = list[int | Refusal | None]

SHARD_FILES = 1024

_SHARD_SECONDS = 30  # a shard closes after this long, which bounds what a kill costs


def run_ingest(
    cluster: Cluster, writer: Writer, ledger: Ledger, feed: Feed, limits: IngestLimits
) -> Iterator[int]:
    """Ingest the files, yielding now and then how many are done."""
    screener = Screener(cluster, limits)
    shards, done = _ShardQueue(cluster, writer, screener), 0
    for batch, outcomes in screener.in_order(feed):
        decided = zip(batch.entries, outcomes, strict=True)
        shards.add(batch.screened, [ledger.decide(e.source, e.stamp, o) for e, o in decided])
        done += len(outcomes)
        yield done
    shards.finish()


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

    def __init__(self, cluster: Cluster, writer: Writer, screener: Screener) -> None:
        self._cluster, self._writer, self._screener = cluster, writer, screener
        self._writing: dict[Future, str] = {}  # in order, each with its shard's name
        self._open()

    def add(self, screened: Future, decisions: Decisions) -> None:
        self._batches.append(screened)
        self._decisions += decisions
        if len(self._decisions) >= SHARD_FILES or time.monotonic() > self._deadline:
            self._close()
        if self._writer.is_commit_due:
            self._commit(len(list(takewhile(Future.done, self._writing))))

    def finish(self) -> None:
        self._close()
        self._commit(len(self._writing))

    def _commit(self, count: int) -> None:
        due = list(self._writing)[:count]
        try:
            shards = [self._written(future) for future in due]
        except StoreError:  # as when the disk is full, so give the space back
            for future in self._writing:
                self._cluster.wait(future)
            self._writer.abandon(self._writing.values())
            raise
        for future in due:
            del self._writing[future]
        if shards:
            self._writer.add(shards)

    def _written(self, writing: Future) -> Shard:
        try:
            shard = self._cluster.result(writing)
        except WorkerDiedError:  # it may have shared its workers with a file that kills them
            self._screener.settle()
            self._cluster.retry(writing)
            shard = self._cluster.result(writing)
        if shard is None:
            raise ScenefillError(
                "a worker died, and the files that it had read have changed or gone since; "
                "run this again to go on"
            )
        return shard

    def _open(self) -> None:
        self._batches: list[Future] = []
        self._decisions: Decisions = []
        self._deadline = time.monotonic() + _SHARD_SECONDS

    def _close(self) -> None:
        if any(decision is not None for decision in self._decisions):
            call = partial(_write, self._writer.store, name := new_name(), self._decisions)
            self._writing[self._cluster.submit(call, *self._batches, is_urgent=True)] = name
        self._open()
