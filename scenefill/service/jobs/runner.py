"""The queue of jobs, and the threads that see each through on the cluster."""

import gc
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Literal, Self

from scenefill.cancellation import CancelledError, cancelled_when
from scenefill.errors import ScenefillError, SetupError, cause_of
from scenefill.jobs.cancellable import CancellableCluster
from scenefill.jobs.cluster import Cluster
from scenefill.service.http_errors import BusyError, MissingError, in_words
from scenefill.service.models import Job
from scenefill.service.stored.storage import Files, Storage, interrupted

Changes = Mapping[str, object]

_WORKERS_A_JOB = 8  # one query keeps about so many busy
_MOST_AT_ONCE = 4
_PARTING_SECONDS = 5

log = logging.getLogger("scenefill")


class Runner:
    """Calls `prepare` once, and then `perform` on each job, which returns its last changes."""

    def __init__(
        self,
        storage: Storage,
        cluster: Cluster,
        prepare: Callable[[CancellableCluster], None],
        perform: Callable[[Job, CancellableCluster], Changes],
        longest_queue: int,
    ) -> None:
        self._storage, self._cluster, self._longest_queue = storage, cluster, longest_queue
        self._prepare, self._perform = prepare, perform
        self._changed = threading.Condition()
        self._is_closed = False
        self._preparing = CancellableCluster(cluster)
        self._prepared = threading.Event()
        self.waiting: deque[str] = deque()
        self.running: dict[str, CancellableCluster] = {}
        self.status: Literal["starting", "ok", "failing"] = "starting"
        count = min(max(len(cluster.workers()) // _WORKERS_A_JOB, 1), _MOST_AT_ONCE)
        duties = [self._start, *[self._take_jobs] * count]
        self._threads = [threading.Thread(target=duty, daemon=True) for duty in duties]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
        for thread in self._threads:
            thread.join(_PARTING_SECONDS)

    def close(self) -> None:
        """Take no more jobs, and interrupt those that have not ended."""
        with self._changed:
            self._is_closed = True
            for job in [*self.waiting, *self.running]:
                self._cancel(job, interrupted())
            self._preparing.cancel()
            self._changed.notify_all()

    def check_room(self) -> None:
        if len(self.waiting) >= self._longest_queue or self._is_closed:
            raise BusyError(f"the queue of {self._longest_queue} jobs is full; try again shortly")

    def submit(self, job: Job, files: Files, *, is_held: bool = False) -> None:
        """A job that is held joins the queue only on `release`."""
        with self._changed:
            self.check_room()
            self._storage.add(job, files)
            if not is_held:
                self.release(job.id)

    def release(self, job: str) -> None:
        with self._changed:
            if self._storage.unfinished(job):
                self.waiting.append(job)
                self._changed.notify_all()

    def cancel(self, job: str) -> None:
        """Stop a job if it has not ended. The results that have arrived stay."""
        with self._changed:
            self._cancel(job, {"state": "cancelled"})

    def wait_for(self, jobs: Sequence[str]) -> None:
        """Wait until none of these jobs is running."""
        with self._changed:
            self._changed.wait_for(lambda: self.running.keys().isdisjoint(jobs))

    def _cancel(self, job: str, changes: Changes) -> None:
        self._end(job, changes)
        if job in self.waiting:
            self.waiting.remove(job)
        elif job in self.running:
            self.running[job].cancel()

    def _end(self, job: str, changes: Changes) -> None:
        with suppress(MissingError):
            self._storage.update(job, lambda j: {} if j.has_ended else {"stage": None, **changes})

    def _start(self) -> None:
        try:
            self._prepare(self._preparing)
        except CancelledError:
            pass
        except Exception as error:  # a job will meet the same fault, and report it
            log.warning("the workers could not be warmed up (%s)", cause_of(error))
        self.status = "ok"
        self._prepared.set()

    def _take_jobs(self) -> None:
        self._prepared.wait()
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self.waiting or self._is_closed)
                if self._is_closed:
                    return
                job = self.waiting.popleft()
                cancellable = self.running[job] = CancellableCluster(self._cluster)
            start = time.perf_counter()
            changes = self._outcome(job, cancellable)
            cancellable.cancel()  # whatever a failed job still has queued
            try:
                self._end(job, {**changes, "seconds": round(time.perf_counter() - start, 2)})
            except ScenefillError as error:
                log.warning("%s", error)
            with self._changed:
                del self.running[job]
                self._changed.notify_all()
            if changes["state"] != "done":
                gc.collect()  # a traceback holds the job's pictures in a cycle

    def _outcome(self, job: str, cancellable: CancellableCluster) -> Changes:
        try:
            with cancelled_when(cancellable.is_cancelled):
                begun = self._storage.update(job, lambda j: {} if j.has_ended else _RUNNING)
                changes = self._perform(begun, cancellable)
        except (CancelledError, MissingError):
            return {"state": "cancelled"}
        except ScenefillError as error:
            self.status = "failing" if isinstance(error, SetupError) else self.status
            return {"state": "failed", "error": in_words(error)}
        except Exception as error:  # a fault of ours, or no memory: the next job may be fine
            cause = f"{type(error).__name__}: {cause_of(error)}"
            log.warning("job %s failed (%s)", job, cause)
            return {"state": "failed", "error": f"the job failed ({cause})"}
        self.status = "ok"
        return {"state": "done", "progress": 1.0, **changes}


_RUNNING = {"state": "running", "stage": "read"}
