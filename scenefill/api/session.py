"""Running queries with one set of settings, and writing their results."""

from __future__ import annotations

import logging
import os
from collections.abc import Container
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from scenefill.api.planning import Job, plan
from scenefill.completion.pipeline import complete_query
from scenefill.completion.query import Inputs, Query, load_query
from scenefill.completion.results import Ranking, Timings
from scenefill.completion.run import start_run
from scenefill.completion.workers import Collection, NoCluster, Workers
from scenefill.defaults import DONOR_METHODS
from scenefill.errors import ScenefillError, SetupError
from scenefill.files import PathLike
from scenefill.images.writing import check_encoding
from scenefill.review.output import write_results
from scenefill.settings import Options

if TYPE_CHECKING:
    from scenefill.api.database import Database

log = logging.getLogger("scenefill")


class Session(ExitStack):
    """Starts a cluster only when a query needs one, and stops it on exit.

    Dask, faiss and Arrow take a second to import, so they too wait until they are needed.
    """

    def __init__(self, options: Options, db: PathLike | Database | None) -> None:
        super().__init__()
        self._options = options
        self._workers: Workers | None = None
        if db is None and options.settings.method in DONOR_METHODS and not options.has_donors:
            method = options.settings.method
            remedy = "name its database with --db" + " or photos with --donor" * (method != "scene")
            raise ScenefillError(f"--method {method} needs a collection; {remedy}")
        database = None if db is None else self._open(db)
        self._database = database if options.uses_collection else None
        if self._database is not None:
            self._database._store.searchable_manifest()

    def _open(self, db: PathLike | Database) -> Database:
        from scenefill.api.database import Database

        if isinstance(db, str | os.PathLike):
            return self.enter_context(Database(db, **self._options.where))
        if any(value is not None for value in self._options.where.values()):
            raise ScenefillError("a Database has its own cluster; give it `workers` or `scheduler`")
        return db

    def complete(self, inputs: Inputs) -> Ranking:
        query = load_query(inputs, self._options.marking, log.warning)
        return self._complete(query, Timings())

    def plan(self, inputs: Inputs, folder: Path) -> Job:
        shards = () if self._database is None else self._database._store.manifest().shards
        return plan(inputs, folder, [self._settings(), [shard.name for shard in shards]])

    def run(self, job: Job, protected: Container[Path]) -> Ranking:
        """Complete a job and write its results. No protected file is replaced."""
        options, timings, notices = self._options, Timings(), []

        def notify(notice: str) -> None:
            log.warning(notice)
            notices.append(notice)

        with timings.stage("read"):
            query = load_query(job.inputs, options.marking, notify)
        check_encoding(query.picture, options.encoding, query.name, notify)
        ranking = self._complete(query, timings)
        about = {
            "query": job.identity | {"width": query.hole.shape[1], "height": query.hole.shape[0]},
            "settings": self._settings() | {"grow": query.grown},
            "fingerprint": job.fingerprint,
            "notices": notices,
        }
        write_results(
            job.folder,
            query,
            ranking,
            options.encoding,
            about=about,
            timings=timings,
            inputs=protected,
        )
        return ranking

    def _complete(self, query: Query, timings: Timings) -> Ranking:
        collection, workers = self._start()
        return complete_query(
            start_run(query, self._options.settings, workers, timings), collection
        )

    def _settings(self) -> dict[str, object]:
        options = self._options
        db = None if self._database is None else str(self._database._store)
        return {
            "db": db,
            **asdict(options.settings),
            **asdict(options.marking),
            **asdict(options.encoding),
        }

    def _start(self) -> tuple[Collection | None, Workers]:
        try:
            if self._database is not None:
                return self._database._resident()
            if self._workers is None:
                self._workers = self._own_workers()
            return None, self._workers
        except ScenefillError as error:
            raise SetupError(str(error)) from error

    def _own_workers(self) -> Workers:
        if not any(self._options.where.values()):
            return NoCluster()
        from scenefill.jobs.cluster import open_cluster

        return self.enter_context(open_cluster(**self._options.where))
