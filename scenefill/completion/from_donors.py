"""The two methods that use other photos. They share a search, and one can rule out donors."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scenefill.completion.from_collection import scene_drafts, shots_among
from scenefill.completion.results import Draft
from scenefill.completion.run import Run
from scenefill.completion.same_place import Findings, Shot, same_place_drafts


def donor_drafts(run: Run, own: Callable[[], Draft]) -> tuple[list[Draft], str]:
    """Return the drafts, and a remark on any donors that were turned down."""
    method, named = run.settings.method, run.query.donors
    no_credit = dict.fromkeys(("id", "author", "licence", "page"))
    shots = [Shot(source, partial(np.asarray, srgb), no_credit) for source, srgb in named]
    if run.scenes:
        shots += shots_among(run.scenes.matches, run.scenes.store, run.working)
    with run.timings.stage("same place"):
        findings = Findings() if run.settings.preset else same_place_drafts(run, shots)
    drafts = [] if method == "scene" else list(findings.drafts)
    if run.scenes and method != "same-place":
        matches = [m for m in run.scenes.matches if m.photo.source not in findings.with_object]
        drafts += scene_drafts(run, run.scenes.store, matches, own) if matches else []
    if findings.with_object:
        return (
            drafts,
            f"{min(findings.with_object)} still shows what was removed, so it was not used",
        )
    if named and not findings.drafts:
        return drafts, "no named photo shows the same place around this hole"
    return drafts, ""
