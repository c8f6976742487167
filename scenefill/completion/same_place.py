"""Restoring the true background from other shots of the same place."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Shape
from scenefill.completion.enlarging import Enlarger
from scenefill.completion.query import Query
from scenefill.completion.removed import changes_nothing, keeps_the_object
from scenefill.completion.results import DonorRecord, Fill, Taken
from scenefill.completion.run import Run
from scenefill.completion.single_image import OwnFills
from scenefill.completion.workers import map_in_batches
from scenefill.images.changes import Change
from scenefill.images.parts import Part
from scenefill.images.resizing import fitted, resize
from scenefill.index.copies import load_copy
from scenefill.index.shards import Photo
from scenefill.index.store import Store
from scenefill.scene.compositing import blended, thumbnail_of
from scenefill.scene.context import Context, WorkingCopy, context_of
from scenefill.scene.keypoints import ROUGH_SIZE, PlaceFinder
from scenefill.scene.registration import register
from scenefill.scene.seam import find_seam
from scenefill.settings import Settings

_Shared = tuple[PlaceFinder, WorkingCopy, list[Context]]

_SHOTS = 120  # of the nearest photos are checked for showing the same place
_SHOTS_A_TASK = 12
_NO_CREDIT = dict.fromkeys(("id", "author", "licence", "page"))
_COPY_TOLERANCE = 0.7  # px: matches that mere cropping and scaling explain this well


class Shot(NamedTuple):
    """A photo that may show the same place."""

    source: str
    load: Callable[[Shape], Bytes]  # on a worker, reduced as long as it covers that shape
    facts: dict[str, Any]


class _Restored(NamedTuple):
    """One part of the hole, from one shot."""

    change: Change
    agreement: float
    homography: Floats


class _Verified(NamedTuple):
    parts: list[_Restored | None]
    is_copy: bool
    zoom: float  # pixels of the working size to one of the shot
    shape: Shape
    thumbnail: Bytes


def complete_from_other_shots(run: Run, own: OwnFills) -> Iterator[tuple[Fill, ...]]:
    """Yield a completion for each photo that shows the place, and lacks what was removed."""
    query = run.query

    # Search: the named photos and the nearest in the collection might show it.
    shots = [Shot(source, partial(_whole, srgb), _NO_CREDIT) for source, srgb in query.donors]
    if run.scenes:
        shots += _shots_of(run.scenes.store, (m.photo for m in run.scenes.matches[:_SHOTS]))

    # Verify, register, cut and blend each of them.
    enlargers = [Enlarger(query, run.settings, part) for part in query.parts]
    with run.progress.stage("same place"):
        for shot, verified, parts in run.shots.check(shots):
            yield tuple(
                Fill(
                    partial(enlarge, part.change, part.change.mask, verified.zoom),
                    part.change,
                    _record(query, shot, verified, part),
                )
                for enlarge, part in zip(enlargers, parts, strict=True)
            )


def _restore_from(
    shot: Shot,
    finder: PlaceFinder,
    working: WorkingCopy,
    contexts: list[Context],
    settings: Settings,
) -> _Verified | None:
    """Verify that a shot shows the place by its keypoints; then register, cut and blend it."""
    frame = working.hole.shape
    if not finder.may_show(shot.load(fitted(frame, ROUGH_SIZE))):
        return None
    donor = shot.load(frame)
    donor = resize(donor, fitted(donor.shape, 1.5 * max(frame)))
    if (points := finder.common_points(donor)) is None:
        return None
    parts: list[_Restored | None] = []
    for context in contexts:
        if (fit := register(context, donor, *points)) is None:
            parts.append(None)
            continue
        region, _ = find_seam(
            context, fit.laid, removal_penalty=True, keep_known=settings.keep_known
        )
        change = blended(working, context, fit.laid, region & fit.covered)
        parts.append(_Restored(change, fit.agreement, fit.homography))
    return _Verified(parts, *_copy_and_zoom(*points), donor.shape[:2], thumbnail_of(donor))


class ShotChecker:
    """Checks shots for one query. `with_object` gathers those that still show what was removed."""

    def __init__(self, run: Run) -> None:
        self._run, self._checked, self._has_restored = run, set[str](), False
        self.with_object: set[str] = set()

    @property
    def remark(self) -> str:
        """Say why a photo that one would expect was not used."""
        if self.with_object:
            return f"{min(self.with_object)} still shows what was removed, so it was not used"
        if self._run.query.donors and not self._has_restored:
            return "no named photo shows the same place around this hole"
        return ""

    def check(self, shots: Sequence[Shot]) -> Iterator[tuple[Shot, _Verified, list[_Restored]]]:
        """Yield each shot that fits around every part of the hole, and that lacks the object."""
        query, work = self._run.query, partial(_restore_all, self._run.settings)
        self._checked |= {shot.facts["id"] for shot in shots}
        verdicts = map_in_batches(self._run.workers, work, self._shared, shots, _SHOTS_A_TASK)
        for shot, verified in zip(shots, verdicts, strict=True):
            if verified:
                parts = [part for part in verified.parts if part]
                if _shows_the_object(query, parts, is_copy=verified.is_copy):
                    self.with_object.add(shot.source)
                if shot.source not in self.with_object and len(parts) == len(query.parts):
                    self._has_restored = True
                    yield shot, verified, parts

    def check_new(self, store: Store, photos: Iterable[Photo]) -> bool:
        """Look for the object in those photos that are not yet checked. Tell if there were any."""
        new = [photo for photo in dict.fromkeys(photos) if photo.hex_id not in self._checked]
        if new:
            list(self.check(_shots_of(store, new)))
        return bool(new)

    @cached_property
    def _shared(self) -> _Shared:
        working = self._run.query.working
        contexts = [context_of(working, part) for part in self._run.query.parts]
        return PlaceFinder(working.srgb, working.hole), working, contexts


def _restore_all(
    settings: Settings, shared: _Shared, shots: Sequence[Shot]
) -> list[_Verified | None]:
    return [_restore_from(shot, *shared, settings) for shot in shots]


def _shots_of(store: Store, photos: Iterable[Photo]) -> list[Shot]:
    return [Shot(each.source, partial(load_copy, store, each), each.facts) for each in photos]


def _whole(srgb: Bytes, least: Shape) -> Bytes:
    return srgb


def _shows_the_object(query: Query, restored: list[_Restored], *, is_copy: bool) -> bool:
    """Another viewpoint that agrees under the hole is refused only if an object stands out there.

    Otherwise the hole may mark plain background, which is just what that shot should restore.
    """
    checks = [keeps_the_object, changes_nothing] if is_copy else [keeps_the_object]
    return any(
        check(query.removed, query.working, part.change) for check in checks for part in restored
    )


def _copy_and_zoom(here: Floats, there: Floats) -> tuple[bool, float]:
    """A copy differs from the query by a scale and a shift along each axis, and nothing else."""
    lines = [np.polyfit(there[:, axis], here[:, axis], 1) for axis in (0, 1)]
    misfit = np.hypot(*(np.polyval(lines[axis], there[:, axis]) - here[:, axis] for axis in (0, 1)))
    zoom = float(np.sqrt(here.var(axis=0).sum() / there.var(axis=0).sum()))
    return bool(np.median(misfit) < _COPY_TOLERANCE * max(zoom, 1)), zoom


def _record(query: Query, shot: Shot, verified: _Verified, part: _Restored) -> DonorRecord:
    height, width = verified.shape
    corners = np.array([[(0, 0), (width, 0), (width, height), (0, height)]], float)
    laid = cv2.perspectiveTransform(corners, np.linalg.inv(part.homography))[0]
    in_query = laid * max(query.hole.shape) / max(query.working.hole.shape)
    placement = {"corners": np.rint(in_query).astype(int).tolist()}
    to_donor = np.diag([1 / width, 1 / height, 1]) @ part.homography
    taken = Taken(Part(part.change.box, part.change.mask), query.working.hole.shape, to_donor)
    match = {"agreement": part.agreement}
    return DonorRecord(shot.source, verified.thumbnail, placement, match, shot.facts, taken)
