"""Running queries with one set of settings, and writing their results."""

import hashlib
import json
import logging
from collections.abc import Collection as Paths
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path

import numpy as np

from scenefill.api.database import Database, resident, store_of
from scenefill.completion.query import PictureSource, load_query
from scenefill.completion.ranking import complete_query
from scenefill.completion.results import Ranking, Timings
from scenefill.completion.workers import Collection, NoCluster, Workers
from scenefill.errors import ScenefillError, SetupError
from scenefill.files import PathLike, printable
from scenefill.images.header import digest_of, open_file
from scenefill.images.writing import check_encoding
from scenefill.review.folder import Record, is_whole, read_record, recover
from scenefill.review.output import write_results
from scenefill.settings import Options
from scenefill.version import __version__

log = logging.getLogger("scenefill")


@dataclass(frozen=True)
class Job:
    """A query's inputs, and the folder that its results belong in."""

    image: PictureSource
    mask: PictureSource | None
    folder: Path
    identity: dict[str, str | None]
    fingerprint: str  # of everything that the results depend on

    def is_done(self) -> bool:
        record = read_record(self.folder) or {}
        return record.get("fingerprint") == self.fingerprint and is_whole(self.folder, record)


class Session(ExitStack):
    """Starts a cluster only when a query needs one, and stops it on exit."""

    def __init__(self, options: Options, db: PathLike | Database | None) -> None:
        super().__init__()
        self._options = options
        method, where = options.settings.method, options.where
        if db is None and method == "scene":
            raise ScenefillError("--method scene needs a collection; name its database with --db")
        if isinstance(db, Database) and any(value is not None for value in where.values()):
            raise ScenefillError(
                "a Database brings its own cluster; give `workers` or `scheduler` to it"
            )
        if db is not None and not isinstance(db, Database):
            db = self.enter_context(Database(db, **where))
        self._database = db if options.settings.uses_collection else None
        if self._database is not None:
            store_of(self._database).searchable_manifest()
        self._workers: Workers | None = None

    def complete(self, image: PictureSource, mask: PictureSource | None) -> Ranking:
        query = load_query(image, mask, self._options.marking, log.warning)
        return complete_query(query, self._options.settings, *self._start(), Timings())

    def plan(self, image: PictureSource, mask: PictureSource | None, folder: Path) -> Job:
        """Choose `folder`, or a numbered one beside it if another picture's results are there."""
        identity = {
            "path": _path_of(image) or "array",
            "sha256": _digest(image),
            "mask": _path_of(mask),
        }
        name = folder.name
        for number in count(2):
            recover(folder)
            owner = (read_record(folder) or {"query": identity})["query"]
            if _is_same_query(owner, identity):
                break
            folder = folder.with_name(f"{name}-{number}")
        shards = store_of(self._database).manifest().shards if self._database is not None else ()
        inputs = [identity, _digest(mask), [shard.name for shard in shards], self._settings()]
        fingerprint = hashlib.sha256(json.dumps([__version__, inputs]).encode()).hexdigest()
        return Job(image, mask, folder, identity, fingerprint)

    def run(self, job: Job, inputs: Paths[Path]) -> Ranking:
        """Complete a job and write its results. No file in `inputs` is replaced."""
        options, timings, notices = self._options, Timings(), []

        def notify(notice: str) -> None:
            log.warning(notice)
            notices.append(notice)

        with timings.stage("read"):
            query = load_query(job.image, job.mask, options.marking, notify)
        check_encoding(query.picture, options.encoding, query.name, notify)
        ranking = complete_query(query, options.settings, *self._start(), timings)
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
            inputs=inputs,
        )
        return ranking

    def _settings(self) -> dict[str, object]:
        options = self._options
        db = None if self._database is None else str(store_of(self._database))
        return (
            {"db": db}
            | asdict(options.settings)
            | asdict(options.marking)
            | asdict(options.encoding)
        )

    def _start(self) -> tuple[Collection | None, Workers]:
        try:
            if self._database is not None:
                return resident(self._database)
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


def _is_same_query(old: Record, new: Record) -> bool:
    """Tell whether a picture is the one that a folder's results are of: edited, or else moved."""
    if old["path"] == new["path"] != "array":
        return True
    return old.get("sha256") == new["sha256"] and not Path(old["path"]).is_file()


def _path_of(source: PictureSource | None) -> str | None:
    return printable(Path(source).resolve()) if isinstance(source, str | Path) else None


def _digest(source: PictureSource | None) -> str | None:
    if source is None:
        return None
    if isinstance(source, str | Path):
        with open_file(Path(source)) as file:
            return digest_of(file).hex()
    array = np.ascontiguousarray(source)
    return hashlib.sha256(f"{array.shape}{array.dtype}".encode() + array.tobytes()).hexdigest()
