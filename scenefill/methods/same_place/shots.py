"""Checking photos for showing the query's place, and registering those that do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Shape
from scenefill.images.colour import convert, to_srgb
from scenefill.images.loading import NamedDonor
from scenefill.images.resizing import fitted, resize
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.shards import Photo
from scenefill.index.storage.store import Store
from scenefill.methods.same_place.exposure import exposed, exposure_curves
from scenefill.methods.same_place.keypoints import ROUGH_SIZE, PlaceFinder
from scenefill.methods.same_place.montage import Proposal
from scenefill.methods.same_place.object_check import (
    miniature_of,
    query_recogniser,
    shows_the_object,
)
from scenefill.methods.same_place.occluders import find_occluders
from scenefill.methods.same_place.registration import (
    correlation,
    planes_behind,
    translation,
    warp,
    warp_mask,
    zoom_of,
)
from scenefill.query.context import Context, context_of
from scenefill.query.run import Run
from scenefill.query.workers import map_in_batches

# Why a shot is refused.
_ELSEWHERE = "has too few points in common with the picture"
_BESIDE = "does not show what lies behind the hole"
_ASKEW = "does not line up with the picture around the hole"
_OCCLUDED = "has something else in front of that background"
_UNCHANGED = "still shows what was removed"

_SHOTS_A_TASK = 5  # as many as are likely, so that one worker finds the query's keypoints for all
_LEAST_CONTEXT = 200  # pixels
_LEAST_SHARE = 0.05  # of a part of the hole
_LEAST_AGREEMENT = 0.5  # correlation of fine detail around the hole
_COPY_TOLERANCE = 0.7  # px: matches that mere cropping and scaling explain this well


@dataclass(frozen=True)
class Shot:
    """A photo that may show the same place: one of the collection, or one that the user named."""

    photo: Photo | NamedDonor
    store: Store | None = None
    is_likely: bool = True  # and so is worth more than one quick look

    def load(self, least: Shape) -> Bytes:
        """Return it in sRGB, perhaps reduced, but never to less than covers that shape."""
        if isinstance(self.photo, NamedDonor):
            return self.photo.srgb
        assert self.store
        return load_copy(self.store, self.photo, least)


class Registered(NamedTuple):
    """A shot that shows the place, with proposals and an agreement for each part of the hole."""

    srgb: Bytes
    proposals: list[list[Proposal]]
    agreements: list[float]
    is_copy: bool  # it differs from the query by no more than a crop and a resizing


class _Verdict(NamedTuple):
    miniature: Bytes
    outcome: Registered | str


class ShotChecker:
    """Checks shots for one query, and remembers why it refused each.

    The methods share one, so that all know which photos would bring back what was removed.
    """

    def __init__(self, run: Run) -> None:
        self._query, self._workers, self._remarks = run.query, run.workers, run.remarks
        self._must_change = run.settings.must_change
        self._checked: set[int] = set()
        self._refusals: dict[str, str] = {}
        self._itself: set[str] = set()  # nobody expects the query to be used

    @property
    def with_object(self) -> set[str]:
        return {source for source, why in self._refusals.items() if why == _UNCHANGED}

    def _remark(self) -> str:
        """Say why the photos that one would expect were not used."""
        named = [donor.source for donor in self._query.donors]
        refused = [source for source in named if source in self._refusals]
        expected = dict.fromkeys([*refused, *sorted(self.with_object - self._itself)[:1]])
        text = "; ".join(f"{each} {self._refusals[each]}, so it was not used" for each in expected)
        if named and refused == named and not self.with_object:
            return f"no named photo shows the same place around this hole: {text}"
        return text

    @cached_property
    def contexts(self) -> list[Context]:
        return [context_of(self._query.working, part) for part in self._query.parts]

    def check(self, shots: Sequence[Shot]) -> list[tuple[Shot, Registered]]:
        """Return the shots that show some of the background, and that lack what was removed."""
        self._checked |= {shot.photo.id for shot in shots if isinstance(shot.photo, Photo)}
        work, found = partial(_verify_all, self.contexts), []
        sent = [without_original(shot) for shot in shots]
        verdicts = map_in_batches(self._workers, work, self._finder, sent, _SHOTS_A_TASK)
        is_the_query = query_recogniser(self._query)
        for shot, (miniature, outcome) in zip(shots, verdicts, strict=True):
            if is_itself := is_the_query(miniature):
                self._itself.add(shot.photo.source)
            if is_itself or self._has_the_object(outcome):
                outcome = _UNCHANGED
            if isinstance(outcome, str):
                self._refusals[shot.photo.source] = outcome
            else:
                found.append((shot, outcome))
        self._remarks["shots"] = self._remark()
        return found

    def check_new(self, store: Store, photos: Iterable[Photo]) -> bool:
        """Look for the object in those photos that are not yet checked. Tell if there were any."""
        new = [photo for photo in dict.fromkeys(photos) if photo.id not in self._checked]
        if new:
            self.check([Shot(photo, store, is_likely=False) for photo in new])
        return bool(new)

    @cached_property
    def _finder(self) -> PlaceFinder:
        return PlaceFinder(self._query.working.srgb, self._query.working.hole)

    def _has_the_object(self, shot: Registered | str) -> bool:
        return isinstance(shot, Registered) and any(
            shows_the_object(
                self._query, context, proposals[0], must_change=shot.is_copy or self._must_change
            )
            for context, proposals in zip(self.contexts, shot.proposals, strict=True)
            if proposals
        )


def without_original(shot: Shot) -> Shot:
    """An array that the user gave may be large, and no worker needs it."""
    is_named = isinstance(shot.photo, NamedDonor)
    return Shot(NamedDonor("", shot.load(()), "")) if is_named else shot


def _verify_all(
    contexts: list[Context], finder: PlaceFinder, shots: Sequence[Shot]
) -> list[_Verdict]:
    return [_verify(contexts, finder, shot) for shot in shots]


def _verify(contexts: list[Context], finder: PlaceFinder, shot: Shot) -> _Verdict:
    frame = contexts[0].frame
    small = in_colours_of(contexts[0], shot.load(fitted(frame, ROUGH_SIZE)))
    is_named = isinstance(shot.photo, NamedDonor)
    is_worth_it = is_named or finder.may_show(small, is_likely=shot.is_likely)
    outcome = _verify_closely(contexts, finder, shot.load(frame)) if is_worth_it else _ELSEWHERE
    return _Verdict(miniature_of(small), outcome)


def _verify_closely(contexts: list[Context], finder: PlaceFinder, srgb: Bytes) -> Registered | str:
    srgb = in_colours_of(
        contexts[0], resize(srgb, fitted(srgb.shape, 1.5 * max(contexts[0].frame)))
    )
    if (points := finder.common_points(srgb)) is None:
        return _ELSEWHERE
    outcomes = [_register(context, srgb, *points) for context in contexts]
    if all(isinstance(each, str) for each in outcomes):
        return str(outcomes[0])
    proposals, agreements = zip(
        *(([], 0) if isinstance(o, str) else o for o in outcomes), strict=True
    )
    return Registered(srgb, [*proposals], [*agreements], is_copy(*points))


def in_colours_of(context: Context, srgb: Bytes) -> Bytes:
    """A grey query can be compared with a shot only if that is grey too."""
    return to_srgb(convert(srgb, None, None, 1), None) if context.is_grey else srgb


def _register(
    context: Context, srgb: Bytes, here: Floats, there: Floats
) -> tuple[list[Proposal], float] | str:
    """Return a shot's proposals for a part of the hole and their fit, or why it has none."""
    box, hole = context.box, context.hole
    if not (planes := planes_behind(context, srgb, here, there)):
        return _ASKEW
    views, covered = zip(*(warp(srgb, plane, box) for plane in planes), strict=True)
    seen = covered[0] & ~hole
    if covered[0][hole].mean() < _LEAST_SHARE or np.count_nonzero(seen) < _LEAST_CONTEXT:
        return _BESIDE
    curves = exposure_curves(context.srgb, views[0], seen)
    views = tuple(exposed(view, curves) for view in views)
    certain, occluded = find_occluders(context, views, covered[0])
    # An occluder's place is known under the first plane, so the others get it by way of the shot.
    to_box = translation(-box.left, -box.top) @ np.linalg.inv(planes[0])
    whole = Box(0, 0, *srgb.shape[:2])
    clear = [~warp_mask(mask, to_box, whole) for mask in (occluded, certain)]
    proposals = []
    for plane, view in zip(planes, views, strict=True):
        usable, possible = (warp_mask(mask, plane, box) for mask in clear)
        proposals.append(
            Proposal(0, plane, curves, view, usable, possible, certain, zoom_of(plane, box))
        )
    proposals = [proposal for proposal in proposals if proposal.zoom < np.inf]
    near = (context.distance > 2) & (context.distance < 4 + max(context.frame) / 25)
    agreement = max(
        (correlation(context.srgb, each.laid, near & each.usable, seen) for each in proposals),
        default=0,
    )
    if agreement < _LEAST_AGREEMENT:
        return _ASKEW
    return (proposals, agreement) if proposals[0].usable[hole].mean() > _LEAST_SHARE else _OCCLUDED


def is_copy(here: Floats, there: Floats) -> bool:
    """A copy differs from the query by a scale and a shift along each axis, and nothing else."""
    lines = [np.polyfit(there[:, axis], here[:, axis], 1) for axis in (0, 1)]
    misfit = np.hypot(*(np.polyval(lines[axis], there[:, axis]) - here[:, axis] for axis in (0, 1)))
    zoom = float(np.sqrt(here.var(axis=0).sum() / there.var(axis=0).sum()))
    return bool(np.median(misfit) < _COPY_TOLERANCE * max(zoom, 1))
