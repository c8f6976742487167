"""One query from end to end: load it, search the collection, run the methods, and rank."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from scenefill.arrays import Mask
from scenefill.errors import ScenefillError
from scenefill.images.masks.reading import ignore
from scenefill.images.picture import Picture
from scenefill.methods.own_fills import OwnFills
from scenefill.methods.table import METHODS, QUICK_METHOD
from scenefill.methods.wrapping import wrapped
from scenefill.models.fetching import lack_of
from scenefill.models.folder import is_here
from scenefill.models.table import DINOV2
from scenefill.query.blas import one_blas_thread
from scenefill.query.progress import Progress
from scenefill.query.query import Query, load_query
from scenefill.query.results import Draft
from scenefill.query.run import Earlier, Run, notice_of_lack
from scenefill.query.workers import Collection, InThisThread, Scenes, Workers
from scenefill.ranking.candidates import Candidates
from scenefill.ranking.model import is_unbeatable
from scenefill.ranking.order import Ranking, rank, unchanged
from scenefill.settings import Inputs, Settings

_MOST_UNDERLAYS = 2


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
        from scenefill.selection.crowd import with_passers_by

        with progress.stage("passers-by", 0.02):
            inputs = with_passers_by(inputs, settings, collection, start_workers, progress.notify)
    query = inputs if isinstance(inputs, Query) else load(inputs, settings, progress)
    if not query.hole.any():
        return unchanged(query)
    workers = start_workers() or InThisThread()  # only now, so that bad inputs fail at once
    if collection is None or not settings.uses_collection(is_steered=query.is_steered):
        return _fill_and_rank(Run(query, settings, workers, progress, scenes))

    # Searching loads Arrow, which a fill from the photo alone should not wait for.
    from scenefill.query.searching import search

    def attempt() -> Ranking:
        with progress.stage("search", 0.04):
            [found] = search(collection, [query], settings)
        return _fill_and_rank(Run(query, settings, workers, progress, found))

    return collection.store.retry_on_conflict(attempt)


def load(inputs: Inputs, settings: Settings, progress: Progress) -> Query:
    if settings.selects:
        from scenefill.selection.pointing import with_selection

        with progress.stage("select", 0.02):
            inputs = with_selection(inputs, settings, progress.notify)
    if settings.finds_hole and isinstance(inputs.mask, np.ndarray):
        progress.selected(inputs.mask)

    def widen(picture: Picture, marked: Mask) -> Mask:
        from scenefill.selection.pointing import widened

        progress.selected(hole := widened(settings, progress.notify, picture, marked))
        return hole

    with progress.stage("read"):
        is_widened = settings.leftovers and not settings.selects
        query = load_query(
            inputs,
            settings,
            progress.notify,
            needs_hole=not settings.selects,
            widen=widen if is_widened else None,
        )
    # Only the client fetches, so a worker that is given the loaded query need not.
    no_models = settings.no_models or bool(settings.preset)
    query = replace(query, lack=lack_of(DINOV2, no_models=no_models))
    progress.loaded(query)
    with progress.stage("prepare"):
        _ = query.working
    return query


def quick_fill(inputs: Inputs, settings: Settings) -> tuple[Query, Draft]:
    """Return one fill from the photo itself, unranked and made in this thread."""
    settings = replace(settings, method=QUICK_METHOD, top=1)
    query = load_query(inputs, settings, ignore)
    if not settings.no_models and is_here(DINOV2):  # it must not wait for a download
        query = replace(query, lack=None)
    own = OwnFills(Run(query, settings, InThisThread(), Progress(), None), is_quick=True)
    return query, own.drafts[0]


def _fill_and_rank(run: Run) -> Ranking:
    if notice := notice_of_lack(run.query, run.settings, run.scenes):
        run.progress.notify(notice)
    count = sum(METHODS[name].module.expected_count(run) for name in run.donor_methods)
    own = OwnFills(run)
    if run.wants_only_the_best:  # another shot may make all other work needless
        run.progress.expect(run.scenes, 1)
    else:
        # There will be so many, unless some turn out alike or are refused.
        run.progress.expect(run.scenes, min(run.top, max(count + own.count, 1)))
        own.start()  # these go to the workers first, since other methods build on them
    with run.progress.stage("prepare"):
        candidates = Candidates(run.query, run.workers)
    for draft in _drafts_from_donors(run, own, candidates):
        candidates.add(draft)
        run.progress.made(draft)
        if run.wants_only_the_best and is_unbeatable(draft):
            break
    else:
        candidates.add(*own.take_results())
    remark = "; ".join(filter(None, run.remarks.values()))
    if not candidates.drafts:
        cause = remark or "no other photo fits around this hole"
        raise ScenefillError(f"{run.query.name}: {cause}; try --method auto")
    with run.progress.stage("rank", 0.9):
        return rank(run, candidates, remark)


def _drafts_from_donors(run: Run, own: OwnFills, candidates: Candidates) -> Iterator[Draft]:
    for name in run.donor_methods:
        method, earlier = METHODS[name], []
        if method.builds_on:
            candidates.add(*own.take_results())
            candidates.start_measuring()  # so that it soon knows how many more are needed
            best = [each for each in own.drafts if METHODS[each.method].follows_layout]
            underlays = [each.fills for each in best[:_MOST_UNDERLAYS] or own.drafts[:1]]
            earlier = [Earlier(underlays, candidates.count_distinct)]
        for fills in method.function(run, *earlier):
            yield Draft(name, wrapped(run.query, fills, run.settings.seed))
