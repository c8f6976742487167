"""One query from end to end: run the methods that were asked for, and rank what they give."""

from scenefill.completion.from_photo import Attempt, start_own_fills
from scenefill.completion.judging import Judge
from scenefill.completion.query import Query
from scenefill.completion.ranking import ranked
from scenefill.completion.results import Completion, Draft, Ranking, Timings
from scenefill.completion.workers import Collection, Workers
from scenefill.defaults import TOP
from scenefill.scene.context import working_copy
from scenefill.settings import Settings

_AUTO_METHODS = ("offsets-vote", "patchmatch", "offsets")


def complete_query(
    query: Query,
    settings: Settings,
    collection: Collection | None,
    workers: Workers,
    timings: Timings,
) -> Ranking:
    """Return up to `settings.top` completions. The scene method needs a collection."""
    with timings.stage("prepare"):
        working = working_copy(query.picture, query.hole)
    attempts = _attempts(settings, has_collection=collection is not None)
    pending = start_own_fills(query, working.hole.shape, attempts, settings, workers)
    drafts: list[Draft] = []
    if collection is not None:
        # This loads faiss and Arrow, which a fill with no database should not wait for.
        from scenefill.completion.from_collection import scene_drafts

        drafts += scene_drafts(query, working, collection, settings, workers, timings)
    with timings.stage("own fills"):
        drafts += pending
    with timings.stage("rank"):
        best = ranked(drafts, Judge(working), workers)[: settings.top or TOP]
    completions = [Completion(query, draft, terms) for draft, terms in best]
    return Ranking(completions, "It has the best sum of the terms below.")


def _attempts(settings: Settings, *, has_collection: bool) -> list[Attempt]:
    """Return the single-image fills to make. Each costs time, so more come only on request."""
    if settings.method == "scene":
        return []
    methods = _AUTO_METHODS if settings.method == "auto" else (settings.method,)
    count = len(methods) if has_collection else max(settings.top or 1, len(methods))
    return [Attempt(methods[n % len(methods)], n // len(methods)) for n in range(count)]
