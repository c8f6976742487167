"""All that the service's routes share, from its start to its end."""

import logging
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated

import filelock
import platformdirs
from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool

from scenefill.defaults import MAX_MEGABYTES, SERVED_GIGABYTES, SERVED_MEGAPIXELS, SERVED_QUEUE
from scenefill.errors import ScenefillError
from scenefill.files import DATABASE_MARKER, printable, writing_to
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import open_for_writing
from scenefill.index.upkeep.uploads import ORIGINALS, erase_uploads, note_collection
from scenefill.jobs.cancellable import CancellableCluster
from scenefill.jobs.cluster import Cluster
from scenefill.jobs.connecting import open_cluster
from scenefill.jobs.resident import ResidentCollection
from scenefill.query.workers import Collection
from scenefill.service.jobs.completing import complete_job, warm_up
from scenefill.service.jobs.editing import edit_job
from scenefill.service.jobs.runner import Runner
from scenefill.service.models import Job, Limits
from scenefill.service.selecting import Selector
from scenefill.service.stored.storage import Storage
from scenefill.settings import Where

log = logging.getLogger("scenefill")


@dataclass(frozen=True)
class Service:
    folder: Path
    storage: Storage
    runner: Runner
    collection: Collection | None
    limits: Limits
    cluster: Cluster
    may_change_collection: bool
    no_models: bool
    selector: Selector

    @property
    def searchable(self) -> Collection | None:
        return _unless_empty(self.collection)


def _unless_empty(collection: Collection | None) -> Collection | None:
    return collection if collection and collection.store.manifest().photos else None


async def _service_of(request: Request) -> Service:
    """A review opens its service only when somebody wants the editor."""
    state = request.app.state
    return getattr(state, "service", None) or await run_in_threadpool(state.open_service)


TheService = Annotated[Service, Depends(_service_of)]


def new_id() -> str:
    return secrets.token_hex(8)


@contextmanager
def open_service(
    db: str | None,
    data: Path | None,
    where: Where,
    limits: Limits,
    *,
    may_change: bool = True,
    no_models: bool = False,
) -> Iterator[Service]:
    store = None if db is None else Store.at(db)
    if store and may_change and not store.has(DATABASE_MARKER):
        with open_for_writing(store):
            log.warning("%s: there was no database here, so an empty one was made", store)
    elif store:
        store.manifest()
    with ExitStack() as stack:
        folder = _take_folder(data, stack)
        storage = Storage(folder, limits.gigabytes)
        if store and may_change:
            note_collection(folder, store)
            if any((folder / ORIGINALS).glob("*")):
                erase_uploads(store, folder)  # which older releases left
        cluster = stack.enter_context(open_cluster(where, store))
        cluster.give_way()  # since a person waits for hovers and first fills
        collection = ResidentCollection(store, cluster) if store else None

        def perform(job: Job, cluster: CancellableCluster) -> dict[str, object]:
            if job.kind == "complete":
                return complete_job(storage, _unless_empty(collection), job, cluster, no_models)
            return edit_job(storage, job, cluster, no_models)

        prepare = partial(warm_up, _unless_empty(collection), no_models)
        runner = stack.enter_context(Runner(storage, cluster, prepare, perform, limits.queue))
        selector = Selector(storage, no_models=no_models)
        yield Service(
            folder, storage, runner, collection, limits, cluster, may_change, no_models, selector
        )


@contextmanager
def opened_on_demand(db: str | None) -> Iterator[Callable[[], Service]]:
    """Yield a function that opens a service at its first call, with the database if it exists."""
    limits = Limits(
        queue=SERVED_QUEUE,
        megabytes=MAX_MEGABYTES,
        megapixels=SERVED_MEGAPIXELS,
        gigabytes=SERVED_GIGABYTES,
    )
    with ExitStack() as stack:
        lock, opened = threading.Lock(), list[Service]()

        def service() -> Service:
            with lock:
                if not opened:
                    usable = db if db and Store.at(db).has(DATABASE_MARKER) else None
                    opened.append(
                        stack.enter_context(
                            open_service(usable, None, Where(), limits, may_change=False)
                        )
                    )
            return opened[0]

        yield service


def _take_folder(data: Path | None, stack: ExitStack) -> Path:
    """Lock the folder that was named, or else the first of the user's that no server has."""
    numbers = count(2)
    folder = usual = data or platformdirs.user_data_path("scenefill", appauthor=False)
    while True:
        with writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(filelock.FileLock(folder / ".lock", blocking=False))
                return folder
            except filelock.Timeout:
                if data:
                    raise ScenefillError(
                        f"{printable(data)}: another server keeps its jobs here; "
                        "stop it, or choose another --data"
                    ) from None
        folder = usual.with_name(f"{usual.name}-{next(numbers)}")
