"""Running the methods that were asked for, and deciding which result comes first."""

from scenefill.completion.from_collection import SceneSearch
from scenefill.completion.from_photo import start_own_fill
from scenefill.completion.query import Query
from scenefill.completion.results import Ranking, Timings
from scenefill.completion.workers import Collection, Workers
from scenefill.settings import Settings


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
    return Ranking((own + scenes)[: settings.top], f"{search.matches[0].distance}")
