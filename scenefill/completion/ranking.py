"""Running the methods that were asked for, and deciding which result comes first."""

from scenefill.completion.from_collection import SceneSearch
from scenefill.completion.from_photo import start_own_fill
from scenefill.completion.query import Query
from scenefill.completion.results import Ranking, Timings
from scenefill.completion.workers import Collection, Workers
from scenefill.settings import Settings

_TEXTURE_ERROR = 0.9  # seams that are clearly better than chance
_CLOSE_DISTANCE = 100


def complete_query(
    query: Query,
    settings: Settings,
    collection: Collection | None,
    workers: Workers,
    timings: Timings,
) -> Ranking:
    """Return up to `settings.top` completions. The scene method needs a collection."""
    if collection is None:
        with timings.stage("offsets"):
            own = list(start_own_fill(query, settings, workers))
        cause = "There is no database" if settings.method == "auto" else "As asked"
        return Ranking(own, f"{cause}, so the hole was filled from the photo itself.")
    search = SceneSearch(query, collection, timings)
    if settings.method == "scene":
        reason = "Its donor has the best sum of scene, context, texture and seam."
        return Ranking(search.complete(settings, workers), reason)
    pending = start_own_fill(query, settings, workers)
    scenes = search.complete(settings, workers)
    with timings.stage("offsets"):
        own = list(pending)
    own_first, reason = _verdict(own[0].score, search.matches[0].distance)
    ranked = own + scenes if own_first else scenes[: max(settings.top - 1, 1)] + own
    return Ranking(ranked[: settings.top], reason)


def _verdict(own_error: float, nearest: float) -> tuple[bool, str]:
    """Tell whether the photo's own fill comes first, and why."""
    seams = f"seam error {own_error:.2f}; texture is below {_TEXTURE_ERROR}"
    scene = f"nearest scene at {nearest:.0f}; close is below {_CLOSE_DISTANCE}"
    if own_error < _TEXTURE_ERROR:
        return True, f"The hole is texture that the photo itself continues ({seams})."
    if nearest >= _CLOSE_DISTANCE:
        return True, f"The collection has nothing close ({scene}), so the photo fills its own hole."
    return (
        False,
        f"The collection has a close scene ({scene}), and the hole is not texture ({seams}).",
    )
