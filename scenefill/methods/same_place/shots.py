"""Checking photos for showing the query's place, and registering those that do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Mask, Shape
from scenefill.caching import cached_property
from scenefill.images.loading import NamedDonor
from scenefill.images.resizing import fitted, resize
from scenefill.images.tones import toned, tones_of
from scenefill.index.search import Match
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.shards import Photo
from scenefill.index.storage.store import Store
from scenefill.methods.same_place.keypoints import ROUGH_SIZE, PlaceFinder
from scenefill.methods.same_place.object_check import (
    has_the_colours,
    is_unchanged,
    miniature_of,
    query_recogniser,
)
from scenefill.methods.same_place.proposals import Offer, footprint, offer_of
from scenefill.methods.same_place.registration import planes_behind
from scenefill.methods.same_place.strangers import Things, things_within
from scenefill.query.context import Context, WorkingCopy, context_of
from scenefill.query.run import Run
from scenefill.query.workers import map_in_batches

# Why a shot is refused.
_ELSEWHERE = "has too few points in common with the picture"
_UNCHANGED = "still shows what was removed"

# Of the photos that are nearest by place, with the distances that the search gives.
_ALWAYS_CHECKED, _MOST_CHECKED, _NEAR, _VERY_NEAR = 2, 10, 45, 30
_SHOTS_BY_GIST = 120  # are checked, where some photos have no place descriptor
_TASKS = 12
_COPY_TOLERANCE = 0.7  # px: matches that mere cropping and scaling explain this well


@dataclass(frozen=True)
class Shot:
    """A photo that may show the same place: one of the collection, or one that the user named."""

    photo: Photo | NamedDonor
    store: Store | None = None
    distance: float | None = 0  # by place, or None if it was found by gist

    def load(self, least: Shape) -> Bytes:
        """Return it in sRGB, perhaps reduced, but never to less than covers that shape."""
        if isinstance(self.photo, NamedDonor):
            return self.photo.srgb
        assert self.store
        return load_copy(self.store, self.photo, least)


def likely_shots(store: Store, by_place: Sequence[Match], by_gist: Sequence[Match]) -> list[Shot]:
    """Return the photos that are worth a check. Give `by_gist` if some lack a place descriptor."""
    near = (m for n, m in enumerate(by_place) if n < _ALWAYS_CHECKED or m.distance < _NEAR)
    distances: dict[Photo, float | None] = {m.photo: m.distance for m in [*near][:_MOST_CHECKED]}
    distances = dict.fromkeys(match.photo for match in by_gist[:_SHOTS_BY_GIST]) | distances
    return [Shot(photo, store, distance) for photo, distance in distances.items()]


def passes_a_glance(finder: PlaceFinder, shot: Shot, small: Bytes) -> bool:
    """The nearer a photo is by place, the more work is spent before it is ruled out."""
    if shot.distance is None:
        return finder.may_show(small)
    return shot.distance < _VERY_NEAR or finder.may_show(small, is_likely=True)


class Registered(NamedTuple):
    """A shot that shows the place, with an offer for each part of the hole."""

    srgb: Bytes
    offers: list[Offer]
    is_copy: bool  # it differs from the query by no more than a crop and a resizing
    lacks_colour: bool  # which the query has


class ShotChecker:
    """Checks shots for one query, and remembers why it refused each.

    The methods share one, so that all know which photos would bring back what was removed.
    """

    def __init__(self, run: Run) -> None:
        # The run holds this. Holding the run in turn would keep a large picture in memory.
        self._query, self._settings, self._workers = run.query, run.settings, run.workers
        self._remarks = run.remarks
        self._checked: set[int] = set()
        self._refusals: dict[str, str] = {}
        self._itself: set[str] = set()  # nobody expects the query to be used
        self.with_object: set[str] = set()

    def _remark(self) -> str:
        """Say why the photos that one would expect were not used."""
        named = [donor.source for donor in self._query.donors]
        refused = [source for source in named if source in self._refusals]
        unchanged = (self.with_object & self._refusals.keys()) - self._itself
        expected = dict.fromkeys([*refused, *sorted(unchanged)[:1]])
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
        sent, size = [without_original(shot) for shot in shots], len(shots) // _TASKS + 1
        verdicts = map_in_batches(self._workers, _Verifier.all, self._verifier, sent, size)
        is_the_query, found = query_recogniser(self._query), []
        for shot, (miniature, outcome) in zip(shots, verdicts, strict=True):
            source = shot.photo.source
            if is_the_query(miniature):
                self._itself.add(source)
                self.with_object.add(source)
                outcome = _UNCHANGED
            elif isinstance(outcome, Registered):
                outcome = self._without_the_object(source, outcome)
            if isinstance(outcome, str):
                self._refusals[source] = outcome
            else:
                found.append((shot, outcome))
        self._remarks["shots"] = self._remark()
        return found

    def check_new(self, store: Store, photos: Iterable[Photo]) -> bool:
        """Look for the object in those photos that are not yet checked. Tell if there were any."""
        new = [photo for photo in dict.fromkeys(photos) if photo.id not in self._checked]
        if new:
            self.check([Shot(photo, store, None) for photo in new])
        return bool(new)

    @cached_property
    def _verifier(self) -> "_Verifier":
        return _Verifier(self._query.working, self.contexts, has_model=not self._query.lack)

    def _without_the_object(self, source: str, shot: Registered) -> Registered | str:
        """Drop the parts in which a shot would bring the object back.

        A person who has only stepped aside is left out as any stranger is, so the rest may serve.
        """
        settings, offers = self._settings, []
        checks = [is_unchanged] if shot.is_copy or settings.must_change else []
        checks += [] if settings.passers_by else [has_the_colours]

        def shows_it(context: Context, laid: Bytes, where: Mask) -> bool:
            return any(check(self._query, context, laid, where) for check in checks)

        for context, offer in zip(self.contexts, shot.offers, strict=True):
            for best in offer.proposals[:1]:
                if shows_it(context, best.laid, best.covered):
                    self.with_object.add(source)
                    clear = best.covered & ~best.occluded
                    if clear[context.hole].mean() < 0.3 or shows_it(context, best.laid, clear):
                        offer = Offer([])
            offers.append(offer)
        return shot._replace(offers=offers) if any(o.proposals for o in offers) else _UNCHANGED


def without_original(shot: Shot) -> Shot:
    """An array that the user gave may be large, and no worker needs it."""
    is_named = isinstance(shot.photo, NamedDonor)
    return Shot(NamedDonor("", shot.load(()), "")) if is_named else shot


class _Verifier:
    """What the workers know of the query."""

    def __init__(self, query: WorkingCopy, contexts: list[Context], *, has_model: bool) -> None:
        self._srgb, self._tones, self._has_model = query.srgb, query.tones, has_model
        self._contexts, self._finder = contexts, PlaceFinder(query.srgb, query.hole)

    def all(self, shots: Sequence[Shot]) -> list[tuple[Bytes, Registered | str]]:
        """Return each shot's miniature, and its registration or why it has none."""
        frame, verdicts = self._srgb.shape[:2], []
        for shot in shots:
            small = toned(shot.load(fitted(frame, ROUGH_SIZE)), self._tones)
            is_worth_it = passes_a_glance(self._finder, shot, small)
            outcome = self._register(shot.load(frame)) if is_worth_it else _ELSEWHERE
            verdicts.append((miniature_of(small), outcome))
        return verdicts

    def _register(self, srgb: Bytes) -> Registered | str:
        srgb = toned(resize(srgb, fitted(srgb.shape, 1.5 * max(self._srgb.shape))), self._tones)
        if (matches := self._finder.common_points(srgb)) is None:
            return _ELSEWHERE
        planes, things = [planes_behind(each, srgb, *matches) for each in self._contexts], None
        if self._has_model and any(planes):
            under = footprint(self._contexts, planes, srgb)
            things = Things(self._own_things, things_within(srgb, under))
        outcomes = [
            offer_of(context, srgb, own, matches, things)
            for context, own in zip(self._contexts, planes, strict=True)
        ]
        if all(isinstance(each, str) for each in outcomes):
            return str(outcomes[0])
        offers = [Offer([]) if isinstance(each, str) else each for each in outcomes]
        lacks_colour = self._tones is None and tones_of(srgb) is not None
        return Registered(srgb, offers, is_copy(*matches), lacks_colour)

    @cached_property
    def _own_things(self) -> Bytes:
        return things_within(self._srgb, reduce(Box.joined, (each.box for each in self._contexts)))


def is_copy(here: Floats, there: Floats) -> bool:
    """A copy differs from the query by a scale and a shift along each axis, and nothing else."""
    lines = [np.polyfit(there[:, axis], here[:, axis], 1) for axis in (0, 1)]
    misfit = np.hypot(*(np.polyval(lines[axis], there[:, axis]) - here[:, axis] for axis in (0, 1)))
    zoom = float(np.sqrt(here.var(axis=0).sum() / there.var(axis=0).sum()))
    return bool(np.median(misfit) < _COPY_TOLERANCE * max(zoom, 1))
