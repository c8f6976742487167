"""One job's use of a cluster, which another thread may cancel."""

import threading
import weakref
from contextlib import suppress
from functools import partial
from typing import Any

from distributed import Future

from scenefill.cancellation import CancelledError
from scenefill.errors import SetupError
from scenefill.jobs.cluster import Cluster


class CancellableCluster(Cluster):
    def __init__(self, cluster: Cluster) -> None:
        super().__init__(cluster.client, is_local=cluster.is_local)
        self._futures: weakref.WeakSet[Future] = weakref.WeakSet()
        self._lock = threading.Lock()
        self._is_cancelled = False

    def is_cancelled(self) -> bool:
        return self._is_cancelled

    def cancel(self) -> None:
        """Drop the tasks that wait. Those that run end at their next checkpoint."""
        with self._lock:
            self._is_cancelled = True
            unfinished = [future for future in self._futures if not future.done()]
        if unfinished:
            with suppress(SetupError), self._asking():
                self.client.cancel(unfinished)
        for future in unfinished:
            future.release()  # or the client would go on asking the scheduler for it

    def submit(self, call: partial[Any], *inputs: Future, **place: Any) -> Future:
        with self._lock:
            if self._is_cancelled:
                raise CancelledError
            self._futures.add(future := super().submit(call, *inputs, **place))
            return future

    def result(self, future: Future) -> Any:
        try:
            return super().result(future)
        finally:
            if self._is_cancelled:
                raise CancelledError
