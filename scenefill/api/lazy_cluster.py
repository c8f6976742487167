"""A cluster, and any collection on it, that start only when a query needs them.

Dask and Arrow take a second to import, so they too wait until they are needed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from scenefill.completion.workers import Collection
from scenefill.errors import ScenefillError, SetupError
from scenefill.settings import Where

if TYPE_CHECKING:
    from scenefill.index.descriptors import Descriptor
    from scenefill.index.search import Match
    from scenefill.index.store import Store
    from scenefill.jobs.cluster import Cluster


class LazyCluster(ExitStack):
    """With no database and no cluster named, there is nothing to start."""

    def __init__(self, where: Where, store: Store | None = None) -> None:
        super().__init__()
        self._where, self._store = where, store
        self._cluster: Cluster | None = None
        self.collection: Collection | None = _LazyCollection(self, store) if store else None

    def start(self) -> Cluster | None:
        if self._cluster is None and (self._store or self._where.is_elsewhere):
            from scenefill.jobs.connecting import open_cluster

            with _as_setup_errors():
                self._cluster = self.enter_context(open_cluster(self._where, self._store))
            self.callback(setattr, self, "_cluster", None)
        return self._cluster


class _LazyCollection:
    def __init__(self, cluster: LazyCluster, store: Store) -> None:
        self._cluster, self.store = cluster, store

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> list[list[Match]]:
        from scenefill.jobs.resident import ResidentCollection

        cluster = self._cluster.start()
        assert cluster
        search = partial(ResidentCollection(self.store, cluster).search, by, probes, count)
        with _as_setup_errors():
            return self.store.retry_on_conflict(search)


@contextmanager
def _as_setup_errors() -> Iterator[None]:
    try:
        yield
    except ScenefillError as error:
        raise SetupError(str(error)) from error
