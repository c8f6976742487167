"""The ingest graph: workers screen files and write shards; the client decides and commits.

Pixels never pass through the client. It sees each file's id, in the order of the listing, so the
same photos are kept however many workers there are and however often a run is killed.
"""

import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from distributed import Future

from scenefill.index.manifest import Shard
from scenefill.index.shards import NewPhoto, Refusal, write_shard
from scenefill.index.store import Store
from scenefill.index.writer import Writer
from scenefill.ingest.ledger import Ledger
from scenefill.ingest.screening import Limits, screen
from scenefill.ingest.sources import SourceFile
from scenefill.jobs.cluster import Cluster, result_of

Screened = list[NewPhoto | Refusal]
Decisions = list[int | Refusal | None]

_MOST_FILES_A_TASK = 64
_TASKS_A_WORKER = 3  # in flight
_SHARD_FILES = 1024
_SHARD_SECONDS = 30  # a shard closes after this long, which bounds what a kill costs


def run_ingest(
    cluster: Cluster,
    writer: Writer,
    ledger: Ledger,
    files: Sequence[SourceFile],
    limits: Limits,
) -> Iterator[int]:
    """Ingest the files, yielding now and then how many are done."""
    shards, done = _ShardQueue(cluster, writer), 0
    for batch, screened, outcomes in _screen_in_order(cluster, files, limits):
        shards.add(screened, list(map(ledger.decide, batch, outcomes)))
        done += len(batch)
        yield done
    shards.finish()


def _screen_in_order(
    cluster: Cluster, files: Sequence[SourceFile], limits: Limits
) -> Iterator[tuple[Sequence[SourceFile], Future, list[int | Refusal]]]:
    window = _TASKS_A_WORKER * max(len(cluster.workers()), 1)
    size = min(len(files) // (4 * window) + 1, _MOST_FILES_A_TASK)
    flying: deque[tuple[Sequence[SourceFile], Future, Future]] = deque()
    for start in range(0, len(files), size):
        batch = files[start : start + size]
        screened = cluster.submit(partial(_screen, batch, limits))
        flying.append((batch, screened, cluster.submit(partial(_outcomes), screened)))
        while len(flying) >= window or (flying and start + size >= len(files)):
            batch, screened, outcomes = flying.popleft()
            yield batch, screened, result_of(outcomes)


def _screen(files: Sequence[SourceFile], limits: Limits) -> Screened:
    return [screen(file, limits) for file in files]


def _outcomes(screened: Screened) -> list[int | Refusal]:
    return [row.id if isinstance(row, NewPhoto) else row for row in screened]


def _write(store: Store, name: str, decisions: Decisions, *batches: Screened) -> Shard:
    # A batch that was screened again, after its worker died, may have met a changed file.
    photos = [
        row
        for row, decision in zip(chain(*batches), decisions, strict=True)
        if isinstance(row, NewPhoto) and row.id == decision
    ]
    refusals = [decision for decision in decisions if isinstance(decision, Refusal)]
    return write_shard(store, name, photos, refusals)


class _ShardQueue:
    """Gathers screened batches into shards, has workers write them, and commits them in order."""

    def __init__(self, cluster: Cluster, writer: Writer) -> None:
        self._cluster, self._writer = cluster, writer
        self._writing: deque[Future] = deque()
        self._open()

    def add(self, screened: Future, decisions: Decisions) -> None:
        self._batches.append(screened)
        self._decisions += decisions
        if len(self._decisions) >= _SHARD_FILES or time.monotonic() > self._deadline:
            self._close()
        while self._writing and self._writing[0].done():
            self._writer.commit(result_of(self._writing.popleft()))

    def finish(self) -> None:
        self._close()
        for shard in self._writing:
            self._writer.commit(result_of(shard))

    def _open(self) -> None:
        self._batches: list[Future] = []
        self._decisions: Decisions = []
        self._deadline = time.monotonic() + _SHARD_SECONDS

    def _close(self) -> None:
        if any(decision is not None for decision in self._decisions):
            call = partial(_write, self._writer.store, uuid.uuid4().hex, self._decisions)
            self._writing.append(self._cluster.submit(call, *self._batches))
        self._open()
