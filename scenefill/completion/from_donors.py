"""The two methods that use other photos. They share a search, and one can rule out donors."""

from functools import partial

import numpy as np

from scenefill.completion.from_collection import SceneMethod, nearest_photos, shots_among
from scenefill.completion.query import Query
from scenefill.completion.results import Draft, Timings
from scenefill.completion.same_place import Findings, Shot, same_place_drafts
from scenefill.completion.workers import Collection, Workers
from scenefill.scene.context import WorkingCopy
from scenefill.scene.recipe import Recipe
from scenefill.settings import Settings


def donor_drafts(
    query: Query,
    working: WorkingCopy,
    settings: Settings,
    recipe: Recipe,
    collection: Collection | None,
    workers: Workers,
    timings: Timings,
) -> tuple[list[Draft], str]:
    """Return the drafts, and a remark on any donors that were turned down."""
    no_credit = dict.fromkeys(("id", "author", "licence", "page"))
    shots = [Shot(source, partial(np.asarray, srgb), no_credit) for source, srgb in query.donors]
    matches = []
    if collection is not None:
        with timings.stage("search"):
            mirrors = recipe.mirrors and settings.method != "same-place"
            matches = nearest_photos(working, collection, mirrors=mirrors)
        shots += shots_among(matches, collection.store, working)
    findings = Findings()
    if not settings.preset:
        with timings.stage("same place"):
            findings = same_place_drafts(query, working, shots, settings, workers)
    drafts = [] if settings.method == "scene" else list(findings.drafts)
    if collection is not None and settings.method != "same-place":
        matches = [match for match in matches if match.photo.source not in findings.with_object]
        drafts += SceneMethod(query, working, settings, recipe, workers, timings).drafts(
            collection.store, matches
        )
    if findings.with_object:
        return (
            drafts,
            f"{min(findings.with_object)} still shows what was removed, so it was not used",
        )
    if query.donors and not findings.drafts:
        return drafts, "no named photo shows the same place around this hole"
    return drafts, ""
