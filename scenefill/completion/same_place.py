"""Restoring the true background from other shots of the place (Whyte, Sivic and Zisserman 2009)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from scenefill.arrays import Ints
from scenefill.completion.full_size import Restorer
from scenefill.completion.query import Query
from scenefill.completion.results import DonorRecord, Fill, Taken
from scenefill.completion.run import Run
from scenefill.completion.shots import Registered, Shot
from scenefill.completion.single_image import OwnFills
from scenefill.images.changes import Change
from scenefill.images.parts import Part
from scenefill.scene.compositing import thumbnail_of
from scenefill.scene.context import Context
from scenefill.scene.montage import Layer, choose_layers

_LIKELY_SHOTS = 5  # of those nearest by place get a second chance in the quick check
_SHOTS_BY_GIST = 120  # are checked, where some photos have no place descriptor
_MOST_SHOTS = 6  # in one montage
_MOST_ALTERNATIVES, _ALTERNATIVES_PIXELS = 2, 4_000_000  # a larger picture has none
_NEARLY_ALL = 0.9  # of the hole


def complete_from_other_shots(run: Run, own: OwnFills) -> Iterator[tuple[Fill, ...]]:
    """Yield the background as all the shots show it together, and then as single ones do."""
    query, contexts = run.query, run.shots.contexts
    with run.progress.stage("same place"):
        # Search: the named photos, and the nearest in the collection, may show the place.
        candidates = [Shot(donor) for donor in query.donors] + _nearest_shots(run)

        # Verify each by its keypoints, register it plane by plane, and find its occluders.
        found = run.shots.check(candidates)
        found = sorted(found, key=lambda each: -_promise(each[1], contexts))[:_MOST_SHOTS]
        restorer = Restorer(query, run.settings.seed, found)

        for chosen in _choices(query, found, contexts):
            # Cut: give each pixel of the hole to one plane of one shot.
            layers = [
                [replace(layer, shot=n) for n in chosen for layer in found[n][1].layers[part]]
                for part in range(len(contexts))
            ]
            labels = list(map(choose_layers, contexts, layers))

            # Blend at the picture's own size, and fill from the photo itself what no shot shows.
            fills = []
            for part in zip(contexts, layers, labels, strict=True):
                change = restorer.restore(*part)
                donors = _records(query, found, restorer, *part, len(chosen) / len(found))
                fills.append(Fill(partial(_itself, change), query.preview_of(change), donors))
            if any(fill.donors for fill in fills):
                yield tuple(fills)


def _nearest_shots(run: Run) -> list[Shot]:
    if not run.scenes:
        return []
    store, by_gist, by_place, notice = run.scenes
    ranks = {match.photo: rank for rank, match in enumerate(by_place)}
    if notice:
        run.progress.notify(notice)
        ranks = {match.photo: _LIKELY_SHOTS for match in by_gist[:_SHOTS_BY_GIST]} | ranks
    return [Shot(photo, store, rank < _LIKELY_SHOTS) for photo, rank in ranks.items()]


def _shares(shot: Registered, contexts: Sequence[Context]) -> list[float]:
    """Return how much of the whole hole a shot shows in each part."""
    total = sum(np.count_nonzero(context.hole) for context in contexts)
    return [
        np.count_nonzero(layers[0].usable & context.hole) / total if layers else 0
        for layers, context in zip(shot.layers, contexts, strict=True)
    ]


def _promise(shot: Registered, contexts: Sequence[Context]) -> float:
    return float(np.dot(_shares(shot, contexts), shot.agreements))


def _choices(
    query: Query, found: Sequence[tuple[Shot, Registered]], contexts: Sequence[Context]
) -> list[list[int]]:
    """Return all the shots together, and then the best few that could fill the hole alone."""
    everything = [list(range(len(found)))] if found else []
    if len(found) < 2 or query.hole.size > _ALTERNATIVES_PIXELS:
        return everything
    whole = [n for n, (_, shot) in enumerate(found) if sum(_shares(shot, contexts)) > _NEARLY_ALL]
    return everything + [[number] for number in whole[:_MOST_ALTERNATIVES]]


def _records(
    query: Query,
    found: Sequence[tuple[Shot, Registered]],
    restorer: Restorer,
    context: Context,
    layers: Sequence[Layer],
    labels: Ints,
    consensus: float,
) -> tuple[DonorRecord, ...]:
    """Credit each shot that one part of the hole is taken from, with the largest share first."""
    counts = np.bincount(labels[labels >= 0], minlength=len(layers))
    records, total = [], np.count_nonzero(query.working.hole)
    for number in sorted({layer.shot for layer, n in zip(layers, counts, strict=True) if n}):
        shot, registered = found[number]
        own = [n for n, layer in enumerate(layers) if layer.shot == number]
        homography = layers[max(own, key=lambda n: counts[n])].homography
        height, width = registered.srgb.shape[:2]
        corners = np.array([[(0, 0), (width, 0), (width, height), (0, height)]], float)
        laid = cv2.perspectiveTransform(corners, np.linalg.inv(homography))[0]
        in_query = laid * max(query.hole.shape) / max(context.frame)
        match = {
            "agreement": max(registered.agreements),
            "share": float(counts[own].sum() / total),
            "consensus": consensus,
            "reduced": float(restorer.lacks_original(number)),
        }
        to_donor = np.diag([1 / width, 1 / height, 1]) @ homography
        records.append(
            DonorRecord(
                shot.photo.source,
                thumbnail_of(registered.srgb),
                {"corners": np.rint(in_query).astype(int).tolist()},
                match,
                shot.photo.facts,
                Taken(Part(context.box, np.isin(labels, own)), context.frame, to_donor),
            )
        )
    return tuple(sorted(records, key=lambda record: -record.match["share"]))


def _itself(change: Change) -> Change:
    return change
