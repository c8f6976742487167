"""Finding the photos that are nearest to queries, by gist (Hays and Efros 2007) and by place."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from scenefill.defaults import NEAREST
from scenefill.images.resizing import mirror
from scenefill.index.descriptors.gist import MaskedDescriptor
from scenefill.index.descriptors.table import GIST, PLACE
from scenefill.index.search import Match
from scenefill.index.upkeep.upgrading import upgrade_notice
from scenefill.methods.table import METHODS
from scenefill.query.context import filled_with
from scenefill.query.query import Query
from scenefill.query.workers import Collection, Scenes
from scenefill.settings import Settings

_PLACES = 60  # photos that are checked for showing the same place


def search(
    collection: Collection, queries: Sequence[Query], settings: Settings
) -> list[Scenes | None]:
    """Return each query's nearest photos, or None if they are all excluded."""
    probes = [_probes_of(query, settings) for query in queries]
    found = iter(collection.search(GIST, [probe for each in probes for probe in each], NEAREST))
    by_gist = [_nearer_way(*islice(found, len(each))) for each in probes]
    by_place, notice = [list[Match]() for _ in queries], None
    if any(METHODS[name].takes_named_photos for name in settings.methods):
        working = [query.working for query in queries]
        by_place = collection.search(PLACE, [PLACE.probe(w.srgb, w.hole) for w in working], _PLACES)
        notice = upgrade_notice(collection.store, PLACE)

    def allowed(matches: list[Match]) -> list[Match]:
        return [m for m in matches if m.photo.hex_id not in settings.excluded][: settings.nearest]

    return [
        Scenes(collection.store, scenes, allowed(places), notice) if scenes else None
        for scenes, places in zip(map(allowed, by_gist), by_place, strict=True)
    ]


def _probes_of(query: Query, settings: Settings) -> list[MaskedDescriptor]:
    srgb, hole = query.working.srgb, query.working.hole
    if query.liked:
        srgb = filled_with(query.working, [query.preview_of(query.liked)]).srgb
        hole = np.zeros_like(hole)
    probes = [GIST.probe(srgb, hole)]
    wants_scenes = any(METHODS[name].needs == "collection" for name in settings.methods)
    if wants_scenes and settings.adds("mirrors"):
        probes.append(GIST.probe(mirror(srgb), mirror(hole)))
    return probes


def _nearer_way(plain: list[Match], flipped: Sequence[Match] = ()) -> list[Match]:
    """Count each photo once: as it is, or mirrored if that is nearer."""
    matches = plain + [replace(match, mirrored=True) for match in flipped]
    nearest: dict[int, Match] = {}
    for match in sorted(matches, key=lambda match: (match.distance, match.photo.id)):
        nearest.setdefault(match.photo.id, match)
    return list(nearest.values())[:NEAREST]
