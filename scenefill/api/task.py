"""One query on its way to an output folder. The whole of it may travel to a worker."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from scenefill.api.planning import Plan
from scenefill.completion.pipeline import complete_query
from scenefill.completion.query import load_query
from scenefill.completion.results import Ranking, Timings
from scenefill.completion.run import Run, start_run
from scenefill.completion.workers import NoCluster
from scenefill.images.writing import check_encoding
from scenefill.review.folder import Record
from scenefill.review.output import encode_results
from scenefill.settings import Encoding, Options

log = logging.getLogger("scenefill")


@dataclass(frozen=True)
class Task:
    run: Run
    encoding: Encoding
    about: Record  # opens `results.json`

    def perform(
        self, add: Callable[[str, bytes], None], *, threads: bool
    ) -> tuple[Ranking, Record]:
        """Complete the query, and hand each of its files to `add`."""
        ranking = complete_query(self.run)
        return ranking, encode_results(self.run, ranking, self.encoding, self.about, add, threads)


def read_task(plan: Plan, options: Options, settings: Record) -> Task:
    timings, notices = Timings(), []

    def notify(notice: str) -> None:
        log.warning(notice)
        notices.append(notice)

    with timings.stage("read"):
        query = load_query(plan.inputs, options.marking, notify)
    check_encoding(query.picture, options.encoding, query.name, notify)
    about = {
        "query": plan.identity | {"width": query.hole.shape[1], "height": query.hole.shape[0]},
        "settings": settings | {"grow": query.grown},
        "fingerprint": plan.fingerprint,
        "notices": notices,
    }
    return Task(start_run(query, options.settings, NoCluster(), timings), options.encoding, about)


def perform_whole(task: Task) -> tuple[dict[str, bytes], Record]:
    """Return a task's files and their record."""
    files: dict[str, bytes] = {}
    return files, task.perform(files.__setitem__, threads=False)[1]
