"""Finding the photos that are nearest to queries, in one scan for all."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenefill.completion.run import Run
from scenefill.completion.workers import Collection, Scenes
from scenefill.defaults import NEAREST
from scenefill.index.descriptor import MaskedDescriptor, describe_query
from scenefill.index.search import Match
from scenefill.scene.context import filled_with
from scenefill.scene.donors import mirror


def with_scenes(runs: Sequence[Run], collection: Collection) -> list[Run]:
    """Return the runs with their nearest photos. Each is charged an equal share of the time."""
    start, probes = time.perf_counter(), [_probes_of(run) for run in runs]
    found = iter(collection.search([probe for each in probes for probe in each], NEAREST))
    scenes = [Scenes(collection.store, _nearer_way(*(next(found) for _ in p))) for p in probes]
    for run in runs:
        run.timings["search"] = (time.perf_counter() - start) / len(runs)
    return [replace(run, scenes=each) for run, each in zip(runs, scenes, strict=True)]


def _probes_of(run: Run) -> list[MaskedDescriptor]:
    srgb, hole = run.working.srgb, run.working.hole
    if run.liked:
        srgb, hole = filled_with(run.working, [run.liked.sketch]).srgb, np.zeros_like(hole)
    probes = [describe_query(srgb, hole)]
    if run.recipe.mirrors and run.settings.method != "same-place":
        probes.append(describe_query(mirror(srgb), mirror(hole)))
    return probes


def _nearer_way(plain: list[Match], flipped: Sequence[Match] = ()) -> list[Match]:
    """Count each photo once: as it is, or mirrored if that is nearer."""
    matches = plain + [replace(match, mirrored=True) for match in flipped]
    nearest: dict[int, Match] = {}
    for match in sorted(matches, key=lambda match: (match.distance, match.photo.id)):
        nearest.setdefault(match.photo.id, match)
    return list(nearest.values())[:NEAREST]
