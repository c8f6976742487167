"""Starting or joining a Dask cluster, and handing it work."""

import asyncio
import logging
import signal
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import cycle
from multiprocessing import resource_tracker
from typing import Any

import cv2
import dask.config
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster, Security, WorkerPlugin
from distributed.client import FutureCancelledError
from distributed.comm import CommClosedError, connect

from scenefill.completion.workers import Item, Result, Shared
from scenefill.errors import ScenefillError, SetupError, cause_of
from scenefill.process import keep_freed_memory
from scenefill.settings import whole_number

CORES = CPU_COUNT  # within any limit that a container or a batch system sets

_CONNECT_SECONDS = 3
_FIRST_WORKER_SECONDS = 20
_SCHEDULER_GONE = "the scheduler went away; start it and run this again"
_LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,  # nobody watches, and sampling takes the GIL
    "distributed.admin.tick.limit": "1h",  # a minimum cut holds the GIL, which is no fault
}
_CLIENT_CONFIG = {"distributed.admin.large-graph-warning-threshold": "4GB"}  # a query travels whole


class Cluster:
    """A Dask client, seen as plain calls on plain values."""

    def __init__(self, client: Client) -> None:
        self._client = client

    def workers(self) -> list[str]:
        """Return each worker's address, once for each of its threads."""
        with _failures_explained():
            self._require_scheduler()
            threads = self._client.nthreads()
        return [address for address in sorted(threads) for _ in range(threads[address])]

    def submit(self, call: partial[Any], *inputs: Future, near: str | None = None) -> Future:
        """Run `call(*inputs)`, preferably on the worker `near`.

        Values are bound in `call`, where Dask neither searches nor hashes them. Unlike scattered
        data, they are then part of the task, which Dask runs again if its worker dies.
        """
        function: Any = call
        while isinstance(function, partial):
            function = function.func
        key = f"{function.__name__.strip('_')}-{uuid.uuid4().hex}"
        place = {"workers": [near], "allow_other_workers": True} if near else {}
        self._require_scheduler()
        return self._client.submit(call, *inputs, key=key, **place)

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise SetupError(_SCHEDULER_GONE)

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Result]:
        sent = self.submit(partial(_hold, shared))
        futures = [
            self.submit(partial(_apply, function, item), sent, near=worker)
            for item, worker in zip(items, cycle(self.workers() or [None]))
        ]
        return map(result_of, futures)


def _hold(value: Shared) -> Shared:
    return value


def _apply(function: Callable[[Shared, Item], Result], item: Item, shared: Shared) -> Result:
    return function(shared, item)


def result_of(future: Future) -> Any:
    with _failures_explained():
        return future.result()


@contextmanager
def _failures_explained() -> Iterator[None]:
    try:
        yield
    except KilledWorker as error:
        raise ScenefillError(
            f"workers keep dying on this job, last {error.last_worker.address}; "
            "they may need more memory, so try fewer of them"
        ) from error
    except (FutureCancelledError, CommClosedError) as error:
        raise SetupError(_SCHEDULER_GONE) from error


class _WorkerSetup(WorkerPlugin):  # type: ignore[misc]
    name = "scenefill-setup"
    idempotent = True

    def setup(self, worker: object) -> None:
        cv2.setNumThreads(1)  # Dask supplies the parallelism; more threads would fight over cores
        keep_freed_memory()


@contextmanager
def open_cluster(scheduler: str | None, workers: int | None) -> Iterator[Cluster]:
    """Join a scheduler, or start `workers` local processes, or else work in threads of this one."""
    if scheduler is not None and workers is not None:
        raise ScenefillError("--workers starts a cluster and --scheduler joins one; give only one")
    workers = whole_number("--workers", workers or 0, least=0)
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CLIENT_CONFIG))
        if scheduler is None:
            stack.enter_context(dask.config.set(_LOCAL_CONFIG))
            with _interrupts_deferred():
                local = stack.enter_context(_local_cluster(workers))
                client = stack.enter_context(Client(local, set_as_default=False))
        else:
            client = stack.enter_context(_connect(scheduler))
            _await_worker(client, scheduler)
        if scheduler or workers:
            _prepare_workers(client)
        yield Cluster(client)


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Hold back Ctrl-C while a cluster starts, since a half-started one cannot be stopped cleanly.

    Workers inherit the blocked signal, so Ctrl-C reaches the client alone, which stops them.
    """
    if (
        not hasattr(signal, "pthread_sigmask")
        or threading.current_thread() is not threading.main_thread()
    ):
        yield
        return
    caught = []
    resource_tracker.ensure_running()  # starting it would unblock the signal
    handler = signal.signal(signal.SIGINT, lambda *_: caught.append(True))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if caught:
        signal.raise_signal(signal.SIGINT)


def _local_cluster(workers: int) -> LocalCluster:
    # A maximum flow holds the GIL, so only processes make cuts run side by side.
    return LocalCluster(
        n_workers=workers or 1,
        threads_per_worker=1 if workers else CORES,
        processes=workers > 0,
        protocol="tcp://",
        host=_LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0", "dashboard": False},
        worker_dashboard_address=None,
        silence_logs=logging.CRITICAL,
        memory_limit="auto" if workers else 0,
    )


def _connect(scheduler: str) -> Client:
    try:
        with ThreadPoolExecutor(1) as thread:  # the caller, a notebook say, may have a loop running
            thread.submit(asyncio.run, _greet(scheduler)).result()
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = "no scheduler answers" if isinstance(error, OSError) else cause_of(error)
        raise ScenefillError(
            f"{scheduler}: the scheduler cannot be reached ({cause}); check the address, "
            "or leave out --scheduler to use this machine"
        ) from error


async def _greet(scheduler: str) -> None:
    """Shake hands once. A Client would wait for ever on a port that is open but not Dask's."""
    arguments = Security().get_connection_args("client")
    connecting = connect(scheduler, timeout=_CONNECT_SECONDS, **arguments)
    (await asyncio.wait_for(connecting, _CONNECT_SECONDS)).abort()


def _await_worker(client: Client, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError as error:
        raise ScenefillError(
            f"{scheduler}: the scheduler has no workers; start one with `dask worker {scheduler}`"
        ) from error


def _prepare_workers(client: Client) -> None:
    try:
        client.register_plugin(_WorkerSetup())
    except ImportError as error:
        raise ScenefillError(
            f"the cluster cannot run scenefill ({cause_of(error)}); "
            "install this version of it on the scheduler and on every worker"
        ) from error
