"""Handing work to a Dask cluster, and explaining how it can fail."""

import logging
import os
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
from distributed.client import FutureCancelledError
from distributed.comm import CommClosedError
from distributed.system import MEMORY_LIMIT

from scenefill.cancellation import cancelled_when
from scenefill.errors import (
    MissingModelError,
    ScenefillError,
    SetupError,
    StoreError,
    WorkerDiedError,
)
from scenefill.models.folder import install, weights_file
from scenefill.models.table import MODELS, Model
from scenefill.query.workers import Item, Result, Shared
from scenefill.version import __version__

QUIET_SECONDS = 20.0  # a wait this long is worth a look at whether any worker can work

_NICENESS = 10
_SCHEDULER_GONE = "the scheduler went away; start it and run this again"

log = logging.getLogger("scenefill")


class Cluster:
    """A Dask client, seen as plain calls on plain values."""

    def __init__(self, client: Client, *, is_local: bool) -> None:
        self.client, self.is_local = client, is_local

    @property
    def is_in_process(self) -> bool:
        """Whether its workers are threads of the client, which would die with them."""
        return getattr(self.client.cluster, "processes", True) is False

    def give_way(self) -> None:
        """Let the client come before its own worker processes. Call this before any task."""
        if self.is_local and not self.is_in_process and hasattr(os, "nice"):
            self.client.run(os.nice, _NICENESS)

    def workers(self) -> list[str]:
        """Return each worker's address, once for each of its threads."""
        with self._asking():
            threads = self.client.nthreads()
        return [address for address in sorted(threads) for _ in range(threads[address])]

    def memory_limits(self) -> dict[str, int]:
        with self._asking():
            workers = workers_of(self.client)
        return {name: workers[name]["memory_limit"] or MEMORY_LIMIT for name in sorted(workers)}

    def holders(self, futures: Sequence[Future]) -> list[str | None]:
        """Return, for each future, a worker that holds its result."""
        with self._asking():
            held = self.client.who_has(futures) if futures else {}
        return [min(held.get(future.key, ()), default=None) for future in futures]

    def kept(self, name: str) -> dict[str, Future]:
        """Return the futures that any client, perhaps long gone, has left under a name."""
        with self._asking():
            return self.client.get_dataset(name, default={})

    def keep(self, name: str, futures: Mapping[str, Future]) -> None:
        with self._asking():
            with suppress(KeyError):  # before 2026.6, Dask never frees what `override` replaces
                self.client.unpublish_dataset(name)
            self.client.publish_dataset(dict(futures), name=name, override=True)

    def submit(
        self, call: partial[Any], *inputs: Future, near: str | None = None, is_urgent: bool = False
    ) -> Future:
        """Run `call(*inputs)`, preferably on the worker `near`.

        Values are bound in `call`, where Dask neither searches nor hashes them. Unlike scattered
        data, they are then part of the task, which Dask runs again if its worker dies.
        """
        function: Any = call
        while isinstance(function, partial):
            function = function.func
        key = f"{function.__name__.strip('_')}-{uuid.uuid4().hex}"
        place = {"workers": [near], "allow_other_workers": True} if near else {}
        task = call if self.is_local else partial(_on_another_machine, __version__, call)
        with self._asking():
            order = {"priority": is_urgent, "fifo_timeout": 0}  # and else first come, first served
            return self.client.submit(task, *inputs, key=key, **order, **place)

    def send(self, value: object, near: str | None = None) -> Future:
        """Put a value on the cluster, in a way that outlives the death of its worker."""
        return self.submit(partial(_hold, value), near=near, is_urgent=True)

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        in_turn: bool = False,
    ) -> Iterator[Result]:
        workers: list[str | None] = [*self.workers()[: 1 if in_turn else None]] or [None]
        sent = self.send(shared, near=workers[0])
        futures: list[Future] = []
        for item, worker in zip(items, cycle(workers)):
            after = futures[-1:] if in_turn else []
            futures.append(self.submit(partial(_apply, function, item), sent, *after, near=worker))
        return map(self.result, futures)

    def result(self, future: Future) -> Any:
        """Return a task's result, or raise its error. With no workers, wait for one to join.

        Workers never download a model. One that lacks it gets the client's, and tries again.
        """
        self.wait(future)
        with self._asking():
            try:
                return future.result()
            except MissingModelError as error:
                # A plugin is set up on every worker, also on those that join later.
                self.client.register_plugin(_Weights(MODELS[error.model]))
        self.retry(future)
        self.wait(future)
        with self._asking():
            return future.result()

    def retry(self, future: Future) -> None:
        """Run a failed task again, and any of its inputs that failed."""
        with self._asking():
            self.client.retry([future])

    def wait(self, future: Future) -> None:
        has_told = was_stuck = False
        while not future.done():
            with self._asking(), suppress(TimeoutError):
                future.exception(timeout=QUIET_SECONDS)
            if future.done():
                return
            with self._asking():
                workers = workers_of(self.client)
            if (stuck := out_of_memory(workers)) and was_stuck:
                raise SetupError(stuck)
            if not workers and not has_told:
                log.warning("the cluster has lost all its workers; waiting for one to join")
            has_told, was_stuck = has_told or not workers, bool(stuck)

    @contextmanager
    def _asking(self) -> Iterator[None]:
        if self.client.status != "running":
            raise SetupError(_SCHEDULER_GONE)
        try:
            yield
        except KilledWorker as error:
            raise WorkerDiedError(
                f"workers keep dying on this job, last {error.last_worker.address}; "
                "they may need more memory, so try fewer of them"
            ) from error
        except (FutureCancelledError, CommClosedError) as error:
            raise SetupError(_SCHEDULER_GONE) from error
        except ScenefillError:
            raise
        except Exception as error:  # a client that has lost its scheduler fails in many ways
            if self.client.status != "running":
                raise SetupError(_SCHEDULER_GONE) from error
            raise


class _Weights(WorkerPlugin):  # type: ignore[misc]
    """Carries a model to the workers."""

    def __init__(self, model: Model) -> None:
        self.name = f"scenefill-{model.sha256}"
        self._model, self._content = model, weights_file(model).read_bytes()

    def setup(self, worker: Any) -> None:
        install(self._model, self._content, Path(worker.local_directory))
        del self._content


def _hold(value: Shared) -> Shared:
    return value


def _apply(
    function: Callable[[Shared, Item], Result], item: Item, shared: Shared, *after: object
) -> Result:
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with cancelled_when(lambda: task.state == "cancelled"):
        return function(shared, item)


def _on_another_machine(version: str, call: partial[Result], *inputs: Any) -> Result:
    """Name the worker in what may be its own fault. It may have joined after all were checked."""
    if version != __version__:
        raise SetupError(other_version(this_worker(), __version__, version))
    try:
        return call(*inputs)
    except StoreError as error:
        raise StoreError(f"on worker {this_worker()}, {error}") from error


def workers_of(client: Client) -> dict[str, Any]:
    """Return what the scheduler knows of each worker, by its address."""
    return client.scheduler_info(n_workers=-1)["workers"]


def this_worker() -> str:
    worker = get_worker()
    return worker_named(worker.name, worker.address)


def own_memory_limit() -> int:
    """Return how many bytes the worker that runs this task may take."""
    return get_worker().memory_manager.memory_limit or MEMORY_LIMIT


def worker_named(name: object, address: str) -> str:
    return address if name == address else f"{name} ({address})"


def out_of_memory(workers: Mapping[str, Any]) -> str | None:
    """Say so if Dask has paused every worker. What holds their memory will not go by itself."""
    if not workers or any(worker["status"] != "paused" for worker in workers.values()):
        return None
    address, worker = min(workers.items())
    return (
        f"worker {worker_named(worker['name'], address)} has paused near its memory limit of "
        f"{worker['memory_limit'] / 2**20:,.0f} MiB, and no other is running; give each 2 GiB"
    )


def other_version(worker: str, theirs: str, ours: str) -> str:
    return (
        f"worker {worker} runs scenefill {theirs}, and this is {ours}; "
        "install the same version on every worker, and restart them"
    )
