"""Threads of this process as workers. They start at once, and need no Dask."""

import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import cv2

from scenefill.cancellation import cancelled_when, checkpoint
from scenefill.query.workers import Item, Result, Shared

CORES = cv2.getNumberOfCPUs()  # within any limit that a container or a batch system sets

_WAKING_SECONDS = 0.2  # Windows delivers Ctrl-C only between waits


class Threads:
    """Takes the same calls from a query or a batch as a `Cluster` does."""

    def __init__(self, count: int = CORES) -> None:
        self._count, self._closed = count, threading.Event()
        self._steps = ThreadPoolExecutor(count, "scenefill-step")
        self._in_turn = ThreadPoolExecutor(1, "scenefill-in-turn")
        # Whole queries have their own threads, so that a step never waits behind one.
        self._queries = ThreadPoolExecutor(count, "scenefill-query")

    def close(self) -> None:
        """Drop the calls that wait, and wait until those that run reach a checkpoint."""
        self._closed.set()
        for pool in (self._steps, self._in_turn, self._queries):
            pool.shutdown(cancel_futures=True)

    def workers(self) -> list[str]:
        """Return a name for each thread."""
        return [f"thread {number}" for number in range(self._count)]

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        in_turn: bool = False,
    ) -> Iterator[Result]:
        """Start all calls now. If the iterator is dropped, those that remain are cancelled."""
        pool, dropped = self._in_turn if in_turn else self._steps, threading.Event()
        futures = deque[Future[Result]]()

        def in_order() -> Iterator[Result]:
            try:
                while futures:
                    yield self.result(futures.popleft())
            finally:
                dropped.set()

        # A generator that was never started does not run its `finally`.
        weakref.finalize(results := in_order(), dropped.set)
        for item in items:
            futures.append(pool.submit(self._run, partial(function, shared, item), dropped.is_set))
        return results

    def submit(self, call: partial[Result]) -> Future[Result]:
        """Start a call that is not a step of a query, such as a whole one."""
        return self._queries.submit(self._run, call, lambda: False)

    def result(self, future: Future[Any]) -> Any:
        while not wait([future], _WAKING_SECONDS).done and not future.cancelled():
            checkpoint()
        return future.result()

    def _run(self, call: Callable[[], Result], is_dropped: Callable[[], bool]) -> Result:
        with cancelled_when(lambda: is_dropped() or self._closed.is_set()):
            checkpoint()
            return call()
