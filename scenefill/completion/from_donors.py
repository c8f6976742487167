"""The two methods that use other photos. They share a search, and one can rule out donors."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scenefill.completion.from_collection import nearest_photos, scene_drafts, shots_among
from scenefill.completion.results import Draft
from scenefill.completion.run import Run
from scenefill.completion.same_place import Findings, Shot, same_place_drafts
from scenefill.completion.workers import Collection


def donor_drafts(
    run: Run, collection: Collection | None, own: Callable[[], Draft]
) -> tuple[list[Draft], str]:
    """Return the drafts, and a remark on any donors that were turned down."""
    method, named = run.settings.method, run.query.donors
    no_credit = dict.fromkeys(("id", "author", "licence", "page"))
    shots = [Shot(source, partial(np.asarray, srgb), no_credit) for source, srgb in named]
    matches = []
    if collection is not None:
        with run.timings.stage("search"):
            mirrors = run.recipe.mirrors and method != "same-place"
            matches = nearest_photos(run.working, collection, mirrors=mirrors)
        shots += shots_among(matches, collection.store, run.working)
    with run.timings.stage("same place"):
        findings = Findings() if run.settings.preset else same_place_drafts(run, shots)
    drafts = [] if method == "scene" else list(findings.drafts)
    matches = [match for match in matches if match.photo.source not in findings.with_object]
    if collection is not None and matches and method != "same-place":
        drafts += scene_drafts(run, collection.store, matches, own)
    if findings.with_object:
        return (
            drafts,
            f"{min(findings.with_object)} still shows what was removed, so it was not used",
        )
    if named and not findings.drafts:
        return drafts, "no named photo shows the same place around this hole"
    return drafts, ""
