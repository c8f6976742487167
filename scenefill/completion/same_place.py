"""The same-place method from end to end: find other shots of the scene, and restore from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Shape
from scenefill.completion.enlarging import Enlarger
from scenefill.completion.query import Query
from scenefill.completion.removed import changes_nothing, keeps_the_object
from scenefill.completion.results import Donor, Draft, Fill, Taken
from scenefill.completion.run import Run
from scenefill.completion.workers import map_in_batches
from scenefill.images.changes import Change
from scenefill.images.parts import Part
from scenefill.images.resizing import fitted, resize
from scenefill.scene.compositing import Canvas, blended, canvas_of, thumbnail_of
from scenefill.scene.context import WorkingCopy
from scenefill.scene.keypoints import ROUGH_SIZE, PlaceFinder
from scenefill.scene.registration import register
from scenefill.scene.seam import find_seam

_SHOTS_A_TASK = 12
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


class PlaceChecker:
    """Checks shots for one query. `with_object` gathers those that still show what was removed."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.with_object: set[str] = set()

    def start(self, shots: Sequence[Shot]) -> Iterator[Draft]:
        """Set the workers going. Yield a draft for each shot that fits and lacks the object."""
        if not shots:
            return iter(())
        workers = self._run.workers
        verdicts = map_in_batches(workers, _verify_all, self._shared, shots, _SHOTS_A_TASK)
        return filter(None, map(self._draft_of, shots, verdicts))

    @cached_property
    def _shared(self) -> tuple[PlaceFinder, list[Canvas]]:
        working, recipe = self._run.working, replace(self._run.recipe, collar=False)
        canvases = [canvas_of(working, part, recipe) for part in self._run.parts]
        return PlaceFinder(working.srgb, working.hole), canvases

    @cached_property
    def _enlargers(self) -> list[Enlarger]:
        return [Enlarger(self._run, part) for part in self._run.parts]

    def _draft_of(self, shot: Shot, verified: _Verified | None) -> Draft | None:
        if verified is None:
            return None
        run, restored = self._run, [part for part in verified.parts if part]
        if _shows_the_object(run.query, run.working, restored, is_copy=verified.is_copy):
            self.with_object.add(shot.source)
        if shot.source in self.with_object or len(restored) < len(run.parts):
            return None
        fills = [
            Fill(
                partial(enlarge, part.change, part.change.mask, verified.zoom),
                part.change,
                _donor_of(shot, verified, part, run),
            )
            for enlarge, part in zip(self._enlargers, restored, strict=True)
        ]
        return Draft("same-place", tuple(fills))


def _shows_the_object(
    query: Query, working: WorkingCopy, restored: list[_Restored], *, is_copy: bool
) -> bool:
    """Another viewpoint that agrees under the hole is refused only if an object stands out there.

    Otherwise the hole may mark plain background, which is just what that shot should restore.
    """
    checks = [keeps_the_object, changes_nothing] if is_copy else [keeps_the_object]
    return any(check(query.removed, working, part.change) for check in checks for part in restored)


def _verify_all(
    shared: tuple[PlaceFinder, list[Canvas]], shots: Sequence[Shot]
) -> list[_Verified | None]:
    finder, canvases = shared
    frame = canvases[0].context.frame
    return [
        _verify(finder, canvases, shot.load(frame))
        if finder.may_show(shot.load(fitted(frame, ROUGH_SIZE)))
        else None
        for shot in shots
    ]


def _verify(finder: PlaceFinder, canvases: list[Canvas], donor: Bytes) -> _Verified | None:
    frame = canvases[0].context.frame
    donor = resize(donor, fitted(donor.shape, 1.5 * max(frame)))
    points = finder.common_points(donor)
    if points is None:
        return None
    here, there = points
    # A copy differs from the query by a scale and a shift along each axis, and nothing else.
    lines = [np.polyfit(there[:, axis], here[:, axis], 1) for axis in (0, 1)]
    misfit = np.hypot(*(np.polyval(lines[axis], there[:, axis]) - here[:, axis] for axis in (0, 1)))
    zoom = float(np.sqrt(here.var(axis=0).sum() / there.var(axis=0).sum()))
    is_copy = bool(np.median(misfit) < _COPY_TOLERANCE * max(zoom, 1))
    return _Verified(
        [_restore(canvas, donor, here, there) for canvas in canvases],
        is_copy,
        zoom,
        donor.shape[:2],
        thumbnail_of(donor),
    )


def _restore(canvas: Canvas, donor: Bytes, here: Floats, there: Floats) -> _Restored | None:
    registration = register(canvas.context, donor, here, there)
    if registration is None:
        return None
    region, _ = find_seam(canvas.context, registration.laid, canvas.recipe)
    change = blended(canvas, registration.laid, region & registration.covered)
    return _Restored(change, registration.agreement, registration.homography)


def _donor_of(shot: Shot, verified: _Verified, part: _Restored, run: Run) -> Donor:
    height, width = verified.shape
    corners = np.array([[(0, 0), (width, 0), (width, height), (0, height)]], float)
    laid = cv2.perspectiveTransform(corners, np.linalg.inv(part.homography))[0]
    in_query = laid * max(run.query.hole.shape) / max(run.working.hole.shape)
    placement = {"corners": np.rint(in_query).astype(int).tolist()}
    to_donor = np.diag([1 / width, 1 / height, 1]) @ part.homography
    taken = Taken(Part(part.change.box, part.change.mask), run.working.hole.shape, to_donor)
    match = {"agreement": part.agreement}
    return Donor(shot.source, verified.thumbnail, placement, match, shot.facts, taken)
