"""Finding the photos that are nearest to queries, by gist (Hays and Efros 2007) and by place."""

from collections.abc import Sequence

import numpy as np

from scenefill.arrays import Bytes, Mask
from scenefill.defaults import NEAREST
from scenefill.index.descriptors.gist import MaskedDescriptor
from scenefill.index.descriptors.table import GIST, PLACE
from scenefill.index.search import Match
from scenefill.index.storage.store import Store
from scenefill.index.upkeep.upgrading import outdated_photos, upgrade_notice
from scenefill.methods.table import METHODS
from scenefill.models.fetching import lack_of
from scenefill.models.table import DINOV2
from scenefill.query.context import filled_with
from scenefill.query.query import Query
from scenefill.query.workers import Collection, Scenes
from scenefill.settings import Settings

_PLACES = 20  # photos, of which the nearest are checked for showing the same place


def search(
    collection: Collection, queries: Sequence[Query], settings: Settings
) -> list[Scenes | None]:
    """Return each query's nearest photos, or None if they are all excluded."""
    by_gist = collection.search(GIST, [_probe_of(query) for query in queries], NEAREST)
    by_place, notice = [list[Match]() for _ in queries], None
    if any(METHODS[name].takes_named_photos for name in settings.methods):
        views = [(query.working.srgb, query.working.hole) for query in queries]
        by_place, notice = search_by_place(collection, views, _PLACES, settings.no_models)
        if notice and (lack := queries[0].lack):  # an upgrade would need the model too
            notice = _what_is_lost(lack)
    has_model = not settings.preset and not lack_of_model(collection.store, settings.no_models)

    def allowed(matches: list[Match]) -> list[Match]:
        return [m for m in matches if m.photo.hex_id not in settings.excluded][: settings.nearest]

    return [
        Scenes(collection.store, scenes, allowed(places), notice, has_model) if scenes else None
        for scenes, places in zip(map(allowed, by_gist), by_place, strict=True)
    ]


def search_by_place(
    collection: Collection, views: Sequence[tuple[Bytes, Mask]], count: int, no_models: bool
) -> tuple[list[list[Match]], str | None]:
    """Search for pictures with holes. Also return a notice, if any photo had to be passed over."""
    if lack := lack_of_model(collection.store, no_models):
        return [[] for _ in views], lack
    found = collection.search(PLACE, [PLACE.probe(*view) for view in views], count)
    return found, upgrade_notice(collection.store)


def lack_of_model(store: Store, no_models: bool) -> str | None:
    """Fetch DINOv2 if a database has use for it. If the search must do without, say why."""
    manifest = store.manifest()
    if outdated_photos(manifest) == manifest.photos and not no_models:
        return upgrade_notice(store)
    lack = lack_of(DINOV2, no_models=no_models)
    return lack and _what_is_lost(lack)


def _what_is_lost(lack: str) -> str:
    lost = "other shots of this place are looked for by gist alone, and a fill may copy people"
    return f"{lost}, because {lack}"


def _probe_of(query: Query) -> MaskedDescriptor:
    srgb, hole = query.working.srgb, query.working.hole
    if query.liked:
        srgb = filled_with(query.working, [query.preview_of(query.liked)]).srgb
        hole = np.zeros_like(hole)
    return GIST.probe(srgb, hole)
