"""Restoring the true background from other shots of the place (Whyte, Sivic and Zisserman 2009)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from scenefill.arrays import Ints
from scenefill.images.changes import Change
from scenefill.images.parts import Part
from scenefill.images.resizing import thumbnail_of
from scenefill.methods.same_place.full_size import Restorer
from scenefill.methods.same_place.montage import choose_proposals
from scenefill.methods.same_place.proposals import Proposal
from scenefill.methods.same_place.shots import Registered, Shot, ShotChecker, likely_shots
from scenefill.query.context import Context
from scenefill.query.query import Query
from scenefill.query.results import DonorRecord, Fill, ShotFit, Taken
from scenefill.query.run import Run

_MOST_SHOTS = 6  # in one montage
_MOST_ALTERNATIVES, _ALTERNATIVES_PIXELS = 2, 4_000_000  # a larger picture has none
_NEARLY_ALL = 0.9  # of the hole


def complete_from_other_shots(run: Run) -> Iterator[tuple[Fill, ...]]:
    """Yield the background as all the shots show it together, and then as single ones do."""
    query, checker = run.query, run.shared(ShotChecker)
    contexts = checker.contexts
    with run.progress.stage("same place", 0.1):
        # Search: the named photos, and the nearest in the collection, may show the place.
        candidates = [Shot(donor) for donor in query.donors] + _nearest_shots(run)

        # Verify each by its keypoints, register it plane by plane, and find its occluders.
        found = checker.check(candidates)
        in_colour = [each for each in found if not each[1].lacks_colour]
        found = sorted(in_colour or found, key=lambda each: -_promise(each[1], contexts))
        found = found[:_MOST_SHOTS]
        restorer = Restorer(run, found)

        for chosen in _choices(query, found, contexts):
            # Cut: give each pixel of the hole to one plane of one shot.
            proposals = [
                [
                    replace(proposal, shot=n)
                    for n in chosen
                    for proposal in found[n][1].offers[part].proposals
                ]
                for part in range(len(contexts))
            ]
            labels = list(map(choose_proposals, contexts, proposals))

            # Blend at the picture's own size, and fill from the photo itself what no shot shows.
            fills = []
            for part in zip(contexts, proposals, labels, strict=True):
                change = restorer.restore(*part)
                donors = _records(query, found, restorer, *part, len(chosen) / len(found))
                fills.append(Fill(partial(_itself, change), query.preview_of(change), donors))
            if any(fill.donors for fill in fills):
                yield tuple(fills)


def expected_count(run: Run) -> int:
    return int(bool(run.query.donors))


def _nearest_shots(run: Run) -> list[Shot]:
    if not run.scenes:
        return []
    store, by_gist, by_place, notice, _ = run.scenes
    if notice:
        run.progress.notify(notice)
    return likely_shots(store, by_place, by_gist if notice else [])


def _shares(shot: Registered, contexts: Sequence[Context]) -> list[float]:
    """Return how much of the whole hole a shot shows in each part."""
    total = sum(np.count_nonzero(context.hole) for context in contexts)
    return [
        np.count_nonzero(np.any([p.usable for p in offer.proposals], axis=0) & context.hole) / total
        for offer, context in zip(shot.offers, contexts, strict=True)
    ]


def _promise(shot: Registered, contexts: Sequence[Context]) -> float:
    return float(np.dot(_shares(shot, contexts), [offer.agreement for offer in shot.offers]))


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
    proposals: Sequence[Proposal],
    labels: Ints,
    consensus: float,
) -> tuple[DonorRecord, ...]:
    """Credit each shot that one part of the hole is taken from, with the largest share first."""
    counts = np.bincount(labels[labels >= 0], minlength=len(proposals))
    records, total = [], np.count_nonzero(query.working.hole)
    for number in sorted(
        {proposal.shot for proposal, n in zip(proposals, counts, strict=True) if n}
    ):
        shot, registered = found[number]
        own = [n for n, proposal in enumerate(proposals) if proposal.shot == number]
        homography = proposals[max(own, key=lambda n: counts[n])].homography
        height, width = registered.srgb.shape[:2]
        corners = np.array([[(0, 0), (width, 0), (width, height), (0, height)]], float)
        laid = cv2.perspectiveTransform(corners, np.linalg.inv(homography))[0]
        in_query = laid * max(query.hole.shape) / max(context.frame)
        fit = ShotFit(
            agreement=max(offer.agreement for offer in registered.offers),
            share=float(counts[own].sum() / total),
            consensus=consensus,
            is_reduced=restorer.lacks_original(number),
            lacks_colour=registered.lacks_colour,
        )
        to_donor = np.diag([1 / width, 1 / height, 1]) @ homography
        records.append(
            DonorRecord(
                shot.photo.source,
                thumbnail_of(registered.srgb),
                {"corners": np.rint(in_query).astype(int).tolist()},
                fit,
                shot.photo.facts,
                Taken(Part(context.box, np.isin(labels, own)), context.frame, to_donor),
            )
        )
    return tuple(sorted(records, key=lambda record: -record.restored))


def _itself(change: Change) -> Change:
    return change
