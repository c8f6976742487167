"""Workers, and any collection on them, that start only when a query needs them.

Dask and Arrow take a second to import, so they too wait until they are needed. Where no cluster is
named, threads of this process do the work, and Dask is not needed at all.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from scenefill.errors import ScenefillError, SetupError
from scenefill.jobs.threads import Threads
from scenefill.query.workers import Collection
from scenefill.settings import Where

if TYPE_CHECKING:
    from scenefill.index.descriptors.table import Descriptor
    from scenefill.index.search import Match
    from scenefill.index.storage.store import Store
    from scenefill.jobs.cluster import Cluster


class LazyCluster(ExitStack):
    """With no database and no cluster named, there is nothing to start."""

    def __init__(self, where: Where, store: Store | None = None) -> None:
        super().__init__()
        self._where, self._store = where, store
        self._workers: Cluster | Threads | None = None
        self._searcher: Collection | None = None
        self.is_for_one_query = False  # and so this process need not keep the descriptors
        self.collection: Collection | None = _LazyCollection(self, store) if store else None

    def start(self) -> Cluster | Threads | None:
        if self._workers is None and (self._store or self._where.is_elsewhere):
            with _as_setup_errors():
                self._workers = self._open()
            self.callback(setattr, self, "_workers", None)
        return self._workers

    def prepare(self, *, no_models: bool) -> None:
        """If this process is to search, let a thread load the network while a query is read."""
        if not self._where.is_elsewhere and isinstance(threads := self.start(), Threads):
            from scenefill.index.descriptors.table import load_libraries

            # If it fails, the query will meet the same cause, and say what it is.
            threads.submit(partial(load_libraries, uses_model=not no_models))

    def searcher(self) -> Collection:
        """Start the workers, and return the collection as they search it."""
        if self._searcher is None:
            self._searcher = self._collection_on(self.start())
            self.callback(setattr, self, "_searcher", None)
        return self._searcher

    def _open(self) -> Cluster | Threads:
        if not self._where.is_elsewhere:
            return self.enter_context(closing(Threads()))
        from scenefill.jobs.connecting import open_cluster

        return self.enter_context(open_cluster(self._where, self._store))

    def _collection_on(self, workers: Cluster | Threads | None) -> Collection:
        assert workers and self._store
        if isinstance(workers, Threads):
            from scenefill.jobs.local import LocalCollection

            return LocalCollection(self._store, is_for_one_query=self.is_for_one_query)
        from scenefill.jobs.resident import ResidentCollection

        return ResidentCollection(self._store, workers)


class _LazyCollection:
    def __init__(self, cluster: LazyCluster, store: Store) -> None:
        self._cluster, self.store = cluster, store

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> list[list[Match]]:
        search = partial(self._cluster.searcher().search, by, probes, count)
        with _as_setup_errors():
            return self.store.retry_on_conflict(search)


@contextmanager
def _as_setup_errors() -> Iterator[None]:
    try:
        yield
    except ScenefillError as error:
        raise SetupError(str(error)) from error
