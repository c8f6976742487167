"""Completing many queries, of which any may fail.

One query's steps are spread over the workers, which leaves them idle between steps. So a batch
gives each worker whole queries, and searches for many in one scan.
"""

import logging
import math
import shutil
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import cast

from scenefill.api.lazy_cluster import LazyCluster
from scenefill.api.pairing import Pair
from scenefill.errors import ScenefillError, SetupError, StoreError, cause_of
from scenefill.files import printable
from scenefill.images.formats.guarding import check_header
from scenefill.output.contact_sheets import Outcome
from scenefill.output.folder import Export, OutputFolder
from scenefill.output.staging import Record
from scenefill.pipeline import complete_query, load
from scenefill.query.query import Query
from scenefill.query.run import notice_of_lack
from scenefill.query.workers import Result, Scenes
from scenefill.review.exporting import Exporter
from scenefill.settings import Encoding, Inputs, Settings

_QUERIES_A_SCAN = 16  # at least
_WAITING_A_WORKER = 3  # enough to last while the next scan waits its turn
_WHOLE_PIXELS = 4_000_000  # a larger query's results are too much to send back at once

log = logging.getLogger("scenefill")


@dataclass(eq=False)
class _Job:
    inputs: Inputs | Query  # loaded, if it is small enough to go to one worker whole
    folder: OutputFolder
    wait: Callable[[], tuple[dict[str, bytes], Record]] | None = None  # for that worker


def run_batch(
    pairs: Sequence[Pair],
    settings: Settings,
    encoding: Encoding,
    cluster: LazyCluster,
    out: Path,
    export: Export | None = None,
) -> Iterator[Outcome]:
    """Yield each query's outcome, in order."""
    protected, taken = {path for pair in pairs for path in pair.inputs.files()}, set[Path]()
    collection = cluster.collection

    def prepare(pair: Pair) -> _Job | Outcome:
        if pair.problem:
            raise ScenefillError(pair.problem)
        folder = OutputFolder(
            out / pair.name, pair.inputs, settings, encoding, collection, taken, export
        )
        taken.add(folder.path)
        if folder.is_done():
            return Outcome(folder.path, skipped=True)
        is_small = _is_small(pair.inputs) and not settings.finds_hole  # which has no hole yet
        return _Job(load(pair.inputs, settings, folder) if is_small else pair.inputs, folder)

    def finish(job: _Job) -> Outcome:
        if job.wait:
            with suppress(StoreError):  # a writer may have moved its donors: start over
                job.folder.store(*job.wait(), protected)
                return Outcome(job.folder.path)
        ranking = complete_query(job.inputs, settings, cluster.start, collection, job.folder)
        job.folder.write(ranking, protected)
        return Outcome(job.folder.path)

    waiting, rest, workers = deque[_Job | Outcome](), iter(pairs), 0
    while (some := list(islice(rest, max(_QUERIES_A_SCAN, 2 * workers)))) or waiting:
        jobs = [_or_failure(out / pair.name, partial(prepare, pair)) for pair in some]
        workers = (
            _send([job for job in jobs if isinstance(job, _Job)], settings, cluster) or workers
        )
        waiting += jobs
        while len(waiting) > (_WAITING_A_WORKER * workers if some else 0):
            if isinstance(job := waiting.popleft(), _Job):
                job = _or_failure(job.folder.path, partial(finish, job))
            yield job


def exported(
    pairs: Sequence[Pair], outcomes: Iterator[Outcome], folder: Path, *, discard: bool
) -> Iterator[Outcome]:
    """Export each query's first result as it comes, and perhaps `discard` its folder."""
    with closing(Exporter(folder)) as exporter:
        for pair, outcome in zip(pairs, outcomes, strict=True):
            failure = None
            if not outcome.error:
                add = partial(
                    exporter.add, outcome.folder, pair.name, cast(Path, pair.inputs.image)
                )
                failure = _or_failure(outcome.folder, add)
            if discard:
                shutil.rmtree(outcome.folder, ignore_errors=True)
            yield failure or outcome


def _is_small(inputs: Inputs) -> bool:
    return isinstance(inputs.image, Path) and check_header(inputs.image, math.inf) <= _WHOLE_PIXELS


def _send(jobs: list[_Job], settings: Settings, lazy: LazyCluster) -> int:
    """Search for the loaded queries, give each to one worker, and return the number of workers."""
    queries = {job: job.inputs for job in jobs if isinstance(job.inputs, Query)}
    if len(queries) < 2 or not (cluster := lazy.start()):
        return 0
    start, found = time.perf_counter(), list[Scenes | None]([None] * len(queries))
    if lazy.collection:
        from scenefill.query.searching import search

        found = search(lazy.collection, list(queries.values()), settings)
        for notice in {scenes.notice for scenes in found if scenes and scenes.notice}:
            log.warning(notice)
        for job in queries:
            job.folder.seconds["search"] = (time.perf_counter() - start) / len(queries)
    for (job, query), scenes in zip(queries.items(), found, strict=True):
        if lost := notice_of_lack(query, settings, scenes):
            log.warning(lost)
        job.folder.logs = False  # each worker would say the same again, or say it to nobody
        future = cluster.submit(partial(_complete_whole, query, settings, scenes, job.folder))
        job.wait = partial(cluster.result, future)
    return len(cluster.workers())


def _complete_whole(
    query: Query, settings: Settings, scenes: Scenes | None, folder: OutputFolder
) -> tuple[dict[str, bytes], Record]:
    files: dict[str, bytes] = {}
    ranking = complete_query(query, settings, progress=folder, scenes=scenes)
    return files, folder.encode(ranking, files.__setitem__, use_threads=False)


def _or_failure(folder: Path, step: Callable[[], Result]) -> Result | Outcome:
    try:
        return step()
    except SetupError:
        raise
    except ScenefillError as error:
        return Outcome(folder, str(error))
    except Exception as error:  # a fault of ours, or no memory: the other queries may be fine
        cause = f"{type(error).__name__}: {cause_of(error)}"
        return Outcome(folder, f"{printable(folder.name)}: failed ({cause})")
