"""One query from end to end: load it, search the collection, run the methods, and rank."""

from collections.abc import Callable

from scenefill.completion.blas import one_blas_thread
from scenefill.completion.progress import Progress
from scenefill.completion.query import Query, load_query
from scenefill.completion.ranking import rank
from scenefill.completion.results import Draft, Ranking
from scenefill.completion.run import Run
from scenefill.completion.single_image import OwnFills
from scenefill.completion.workers import Collection, InThisThread, Scenes, Workers
from scenefill.completion.wrapping import wrapped
from scenefill.errors import ScenefillError
from scenefill.methods import METHODS
from scenefill.settings import Inputs, Settings


@one_blas_thread()
def complete_query(
    inputs: Inputs | Query,
    settings: Settings,
    start_workers: Callable[[], Workers | None] = lambda: None,
    collection: Collection | None = None,
    progress: Progress | None = None,
    scenes: Scenes | None = None,
) -> Ranking:
    """Return the best completions of a query. Every command, function and route comes this way.

    A batch searches for many queries in one scan, so it passes each loaded and with its `scenes`.
    """
    progress = progress or Progress()
    if settings.passers_by and isinstance(inputs, Inputs):
        from scenefill.completion.crowd import with_passers_by

        with progress.stage("passers-by"):
            inputs = with_passers_by(inputs, settings, collection, start_workers, progress.notify)
    query = inputs if isinstance(inputs, Query) else load(inputs, settings, progress)
    workers = start_workers() or InThisThread()  # only now, so that bad inputs fail at once
    if collection is None or not settings.uses_collection(is_steered=query.is_steered):
        return _fill_and_rank(Run(query, settings, workers, progress, scenes))

    # Searching loads Arrow, which a fill from the photo alone should not wait for.
    from scenefill.completion.searching import search

    def attempt() -> Ranking:
        with progress.stage("search"):
            [found] = search(collection, [query], settings)
        return _fill_and_rank(Run(query, settings, workers, progress, found))

    return collection.store.retry_on_conflict(attempt)


def load(inputs: Inputs, settings: Settings, progress: Progress) -> Query:
    with progress.stage("read"):
        query = load_query(inputs, settings, progress.notify)
    progress.loaded(query)
    with progress.stage("prepare"):
        _ = query.working
    return query


def _fill_and_rank(run: Run) -> Ranking:
    own = OwnFills(run)
    run.progress.expect(run.scenes, _expected_results(run, own))
    own.start()  # these go to the workers first, since other methods build on them
    with run.progress.stage("prepare"):
        pool = run.pool
    for name in run.donor_methods:
        for fills in METHODS[name].function(run, own):
            pool.add(Draft(name, wrapped(run.query, fills, run.settings.seed)))
            run.progress.made(pool.drafts[-1])
    own.finish()
    remark = run.shots.remark if run.donor_methods else ""
    if not pool.drafts:
        cause = remark or "no other photo fits around this hole"
        raise ScenefillError(f"{run.query.name}: {cause}; try --method auto")
    with run.progress.stage("rank"):
        return rank(run, remark)


def _expected_results(run: Run, own: OwnFills) -> int:
    """Return how many completions there will be, unless some turn out alike or are refused."""
    scenes = len(run.scenes.matches) if run.scenes and "scene" in run.donor_methods else 0
    return min(run.top, max(scenes + run.layout_fills + own.count + bool(run.query.donors), 1))
