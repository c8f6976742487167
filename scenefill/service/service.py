"""All that the service's routes share, from its start to its end."""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Annotated

import filelock
import platformdirs
from fastapi import Depends, Request

from scenefill.completion.workers import Collection
from scenefill.errors import ScenefillError
from scenefill.files import printable, writing_to
from scenefill.index.store import Store
from scenefill.jobs.cancellable import CancellableCluster
from scenefill.jobs.connecting import open_cluster
from scenefill.jobs.resident import ResidentCollection
from scenefill.service.completion_jobs import complete_job, warm_up
from scenefill.service.edit_jobs import edit_job
from scenefill.service.models import Job, Limits
from scenefill.service.runner import Runner
from scenefill.service.storage import Storage
from scenefill.settings import Where


@dataclass(frozen=True)
class Service:
    folder: Path
    storage: Storage
    runner: Runner
    collection: Collection | None
    limits: Limits


async def _service_of(request: Request) -> Service:
    return request.app.state.service


TheService = Annotated[Service, Depends(_service_of)]


def new_id() -> str:
    return secrets.token_hex(8)


@contextmanager
def open_service(
    db: str | None, data: Path | None, where: Where, limits: Limits
) -> Iterator[Service]:
    store = None if db is None else Store.at(db)
    if store:
        store.searchable_manifest()
    with ExitStack() as stack:
        folder = _take_folder(data, stack)
        storage = Storage(folder, limits.gigabytes)
        cluster = stack.enter_context(open_cluster(where, store))
        collection = ResidentCollection(store, cluster) if store else None

        def perform(job: Job, cluster: CancellableCluster) -> dict[str, object]:
            if job.kind == "complete":
                return complete_job(storage, collection, job, cluster)
            return edit_job(storage, job, cluster)

        prepare = partial(warm_up, collection)
        runner = stack.enter_context(Runner(storage, cluster, prepare, perform, limits.queue))
        yield Service(folder, storage, runner, collection, limits)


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
