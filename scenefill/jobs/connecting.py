"""Starting a local Dask cluster, or joining someone else's."""

import asyncio
import logging
import signal
import ssl
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import cast

import cv2
import dask.config
from distributed import Client, LocalCluster, Nanny, Security, Worker, WorkerPlugin
from distributed.comm import connect

from scenefill.errors import ScenefillError, cause_of
from scenefill.index.storage.store import Store
from scenefill.jobs.admission import check_workers
from scenefill.jobs.cluster import Cluster, out_of_memory, workers_of
from scenefill.jobs.threads import CORES
from scenefill.process import keep_freed_memory
from scenefill.settings import Where

_CONNECT_SECONDS = 3  # for the port to open
_ANSWER_SECONDS = 15  # a scheduler that is busy, or is importing scenefill, answers late
_FIRST_WORKER_SECONDS = 20
_LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    "distributed.comm.require-encryption": False,  # that setting is for clusters across a network
    "distributed.worker.profile.enabled": False,  # nobody watches, and sampling takes the GIL
    "distributed.admin.tick.limit": "1h",  # a minimum cut holds the GIL, which is no fault
}
_DASK_LOGS = ("distributed", "distributed.client", "distributed.gc")
_CLIENT_CONFIG = {"distributed.admin.large-graph-warning-threshold": "4GB"}  # a query travels whole

log = logging.getLogger("scenefill")


class _DaskLogs:
    """Dask's own `silence_logs` misses a caller who has set up logging: its lines reach the root.

    What goes wrong on a local cluster is raised, so its log is of no use to anybody.
    """

    def __init__(self) -> None:
        self._lock, self._clusters = threading.Lock(), 0
        self._levels: dict[str, int] = {}

    @contextmanager
    def silenced(self) -> Iterator[None]:
        with self._lock:
            if not self._clusters:
                self._levels = {name: logging.getLogger(name).level for name in _DASK_LOGS}
                self._set(dict.fromkeys(_DASK_LOGS, logging.CRITICAL))
            self._clusters += 1
        try:
            yield
        finally:
            with self._lock:
                self._clusters -= 1
                self._set({} if self._clusters else self._levels)

    @staticmethod
    def _set(levels: dict[str, int]) -> None:
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)


_dask_logs = _DaskLogs()


class _QuietWorker(Worker):  # type: ignore[misc]
    """A worker's process runs the caller's script anew, and so gets the caller's logging too."""

    def __init__(self, *arguments: object, **options: object) -> None:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        super().__init__(*arguments, **options)


class _QuietNanny(Nanny):  # type: ignore[misc]
    def __init__(self, *arguments: object, **options: object) -> None:
        super().__init__(*arguments, worker_class=_QuietWorker, **options)


class _WorkerSetup(WorkerPlugin):  # type: ignore[misc]
    name = "scenefill-setup"
    idempotent = True

    def setup(self, worker: object) -> None:
        cv2.setNumThreads(1)  # Dask supplies the parallelism; more threads would fight over cores
        keep_freed_memory()


@contextmanager
def open_cluster(where: Where, store: Store | None = None) -> Iterator[Cluster]:
    """Use or join someone else's cluster, whose workers must all see the `store`; or start one."""
    is_local = where.scheduler is None and where.client is None
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CLIENT_CONFIG))
        if is_local:
            stack.enter_context(dask.config.set(_LOCAL_CONFIG))
            stack.enter_context(_dask_logs.silenced())
            with _interrupts_deferred():
                local = stack.enter_context(_local_cluster(where.workers or 0))
                client = stack.enter_context(Client(local, set_as_default=False))
        else:
            scheduler = where.scheduler
            client = stack.enter_context(_connect(scheduler)) if scheduler else _lent(where.client)
            # An adaptive cluster starts a worker only for a task, and keeps it while that is held.
            stack.callback(client.submit(int, pure=False).release)
            _await_worker(client, scheduler or client.scheduler.address)
            check_workers(client, store)
        if where.is_elsewhere:
            _prepare_workers(client)
        yield Cluster(client, is_local=is_local)


def _lent(client: object) -> Client:
    if not isinstance(client, Client) or client.asynchronous or client.status != "running":
        raise ScenefillError("`client` must be a running `distributed.Client`, not an async one")
    return cast(Client, client)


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
        worker_class=_QuietNanny if workers else Worker,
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
        return Client(scheduler, timeout=_ANSWER_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ScenefillError(
            f"{scheduler}: the scheduler cannot be reached ({_advice(scheduler, error)}"
        ) from error


def _advice(scheduler: str, error: BaseException) -> str:
    is_silence = isinstance(error, OSError) and not isinstance(
        error, ssl.SSLError | FileNotFoundError
    )
    if not scheduler.startswith("tls://"):
        cause = "no scheduler answers" if is_silence else cause_of(error)
        return f"{cause}); check the address, or leave out --scheduler to use this machine"
    cause = "it does not answer, or refuses this certificate" if is_silence else cause_of(error)
    if isinstance(error, TypeError):
        cause = "no certificate is set"
    return f"{cause}); check the address, and Dask's `distributed.comm.tls` settings for the client"


async def _greet(scheduler: str) -> None:
    """Shake hands once. A Client would wait for ever on a port that is open but not Dask's."""
    arguments = Security().get_connection_args("client")
    connecting = connect(scheduler, timeout=_CONNECT_SECONDS, **arguments)
    (await asyncio.wait_for(connecting, _ANSWER_SECONDS)).abort()


def _await_worker(client: Client, scheduler: str) -> None:
    """A cluster manager's workers may wait long in a batch queue. A bare scheduler's may not."""
    has_told = False
    while True:
        with suppress(TimeoutError):
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
            return
        if stuck := out_of_memory(workers_of(client)):
            raise ScenefillError(stuck)
        if not client.cluster and not client.get_metadata("cluster-manager-info", default=None):
            raise ScenefillError(
                f"{scheduler}: the scheduler has no workers; run `dask worker {scheduler}`"
            )
        if not has_told:
            log.warning(f"{scheduler}: waiting for the cluster's manager to start a worker")
        has_told = True


def _prepare_workers(client: Client) -> None:
    try:
        client.register_plugin(_WorkerSetup())
    except ImportError as error:
        raise ScenefillError(
            f"the scheduler cannot run scenefill ({cause_of(error)}); "
            "install this version of it there too"
        ) from error
