"""Running queries with one set of settings, and writing their results."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Container, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from scenefill.api.planning import Plan, plan_for
from scenefill.api.task import Task, read_task
from scenefill.completion.pipeline import complete_query
from scenefill.completion.query import Inputs, load_query
from scenefill.completion.results import Ranking, Timings
from scenefill.completion.run import Run, start_run
from scenefill.completion.workers import NoCluster, Result
from scenefill.errors import ScenefillError, SetupError
from scenefill.files import PathLike
from scenefill.review.folder import Record, staging_in
from scenefill.settings import Options, Where

if TYPE_CHECKING:
    from scenefill.api.database import Database
    from scenefill.jobs.cluster import Cluster

log = logging.getLogger("scenefill")


class Session(ExitStack):
    """Starts a cluster only when a query needs one, and stops it on exit.

    Dask and Arrow take a second to import, so they too wait until they are needed.
    """

    def __init__(self, options: Options, db: PathLike | Database | None) -> None:
        super().__init__()
        self._options = options
        self._cluster: Cluster | None = None
        options.check(has_collection=db is not None)
        database = None if db is None else self._open(db)
        self._database = database if options.uses_collection else None
        if self._database is not None:
            self._database._store.searchable_manifest()

    def _open(self, db: PathLike | Database) -> Database:
        from scenefill.api.database import Database

        if isinstance(db, str | os.PathLike):
            return self.enter_context(Database(db, **vars(self._options.where)))
        if self._options.where != Where():
            raise ScenefillError("a Database has its own cluster; tell it where to work")
        return db

    def complete(self, inputs: Inputs) -> Ranking:
        query = load_query(inputs, self._options.marking, log.warning)
        run = start_run(query, self._options.settings, NoCluster(), Timings())
        return self._despite_writers(lambda: complete_query(self._spread(run)))

    def plan(self, inputs: Inputs, folder: Path, taken: Container[Path] = ()) -> Plan:
        shards = () if self._database is None else self._database._store.manifest().shards
        names = [shard.name for shard in shards if shard.photos]
        return plan_for(inputs, folder, [self._settings(), names], taken)

    def read(self, plan: Plan) -> Task:
        return read_task(plan, self._options, self._settings())

    def run(self, plan: Plan, protected: Container[Path]) -> Ranking:
        """Complete a plan and write its results. No protected file is replaced."""
        task = self.read(plan)

        def perform() -> Ranking:
            spread = replace(task, run=self._spread(task.run))
            with staging_in(plan.folder, protected) as staging:
                ranking, record = spread.perform(staging.add, threads=True)
                staging.commit(record)
            return ranking

        return self._despite_writers(perform)

    def searched(self, runs: list[Run]) -> list[Run]:
        """Return the runs with their nearest photos, if there is a collection."""
        if self._database is None or not runs:
            return runs
        from scenefill.completion.nearest import with_scenes

        with _as_setup_errors():
            collection, _ = self._database._resident()
            return self._despite_writers(partial(with_scenes, runs, collection))

    def cluster(self) -> Cluster | None:
        """Return the cluster, starting it if need be; or None if this thread does all the work."""
        with _as_setup_errors():
            if self._database is not None:
                return self._database._resident()[1]
            if self._cluster is None and self._options.where.is_elsewhere:
                from scenefill.jobs.connecting import open_cluster

                self._cluster = self.enter_context(open_cluster(self._options.where))
        return self._cluster

    def _spread(self, run: Run) -> Run:
        return replace(self.searched([run])[0], workers=self.cluster() or run.workers)

    def _despite_writers(self, read: Callable[[], Result]) -> Result:
        return read() if self._database is None else self._database._store.despite_writers(read)

    def _settings(self) -> Record:
        options = self._options
        db = None if self._database is None else str(self._database._store)
        return {
            "db": db,
            **asdict(options.settings),
            **asdict(options.marking),
            **asdict(options.encoding),
        }


@contextmanager
def _as_setup_errors() -> Iterator[None]:
    try:
        yield
    except ScenefillError as error:
        raise SetupError(str(error)) from error
