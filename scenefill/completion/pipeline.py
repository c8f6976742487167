"""One query from end to end: run the methods that were asked for, and rank what they give."""

from dataclasses import replace

import numpy as np

from scenefill.completion.from_photo import Attempt, start_own_fills
from scenefill.completion.query import Query
from scenefill.completion.ranking import in_paper_order, rank
from scenefill.completion.results import Draft, Ranking, Timings
from scenefill.completion.workers import Collection, Workers
from scenefill.defaults import DONOR_METHODS, TOP
from scenefill.errors import ScenefillError
from scenefill.scene.context import WorkingCopy, working_copy
from scenefill.scene.recipe import PAPER, Recipe
from scenefill.settings import Settings

_AUTO_METHODS = ("patchmatch", "offsets-vote", "offsets")
_OWN_FILLS_BESIDE_SCENES = 8  # at most
_OWN_PIXELS = 250_000  # of all those fills together, which bounds their time
_DEFAULT = Recipe()
_NO_DONOR = "no other photo fits around this hole"


def complete_query(
    query: Query,
    settings: Settings,
    collection: Collection | None,
    workers: Workers,
    timings: Timings,
) -> Ranking:
    """Return up to `settings.top` completions."""
    recipe = replace(PAPER if settings.preset else _DEFAULT, keep_known=settings.keep_known)
    with timings.stage("prepare"):
        working = working_copy(query.picture, query.hole)
    drafts, remark = drafts_for(query, working, settings, recipe, collection, workers, timings)
    if not drafts:
        raise ScenefillError(f"{query.name}: {remark or _NO_DONOR}; try --method auto")
    if not recipe.judge:
        return in_paper_order(query, drafts[: settings.top or TOP])
    with timings.stage("rank"):
        ranking = rank(query, working, drafts, settings.top or TOP, workers)
    return replace(ranking, reason=f"{ranking.reason} Note: {remark}.") if remark else ranking


def drafts_for(
    query: Query,
    working: WorkingCopy,
    settings: Settings,
    recipe: Recipe,
    collection: Collection | None,
    workers: Workers,
    timings: Timings,
) -> tuple[list[Draft], str]:
    """Return what every method gives, and a remark on any donors that were turned down."""
    attempts = _attempts(
        settings, int(np.count_nonzero(query.hole)), has_collection=collection is not None
    )
    own = start_own_fills(query, working.hole.shape, attempts, settings, workers)
    drafts: list[Draft] = []
    remark = ""
    if collection is not None or query.donors:
        # This loads faiss and Arrow, which a fill from the photo alone should not wait for.
        from scenefill.completion.from_donors import donor_drafts

        drafts, remark = donor_drafts(
            query, working, settings, recipe, collection, workers, timings
        )
    with timings.stage("own fills"):
        return drafts + list(own), remark


def _attempts(settings: Settings, area: int, *, has_collection: bool) -> list[Attempt]:
    """Return the single-image fills to make. Each costs time, so more come only on request."""
    if settings.method in DONOR_METHODS:
        return []
    methods = _AUTO_METHODS if settings.method == "auto" else (settings.method,)
    count = settings.top or 1
    if has_collection:
        count = min(settings.top or TOP, _OWN_FILLS_BESIDE_SCENES, _OWN_PIXELS // area)
    return [
        Attempt(methods[n % len(methods)], n // len(methods))
        for n in range(max(count, len(methods)))
    ]
