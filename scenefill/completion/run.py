"""What every method needs in order to work on one query."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from scenefill.completion.pool import Pool
from scenefill.completion.progress import Progress
from scenefill.completion.query import Query
from scenefill.completion.workers import Scenes, Workers
from scenefill.defaults import TOP
from scenefill.methods import AUTO, METHODS
from scenefill.settings import Settings

if TYPE_CHECKING:
    from scenefill.completion.shots import ShotChecker
    from scenefill.completion.survey import Glance

_SURVEYED = 100  # scenes
_LEAST_LAYOUT_DEPTH = 1 / 32  # of the longer side
_LEAST_LAYOUTS, _MOST_LAYOUTS = 2, 4
_LAYOUT_PIXELS = 300_000  # of all those fills together, which bounds their time


@dataclass(frozen=True)
class Run:
    query: Query
    settings: Settings
    workers: Workers
    progress: Progress
    scenes: Scenes | None  # None without a collection

    @property
    def top(self) -> int:
        return self.settings.top or TOP

    @property
    def donor_methods(self) -> list[str]:
        """The methods to run that use other photos, and that have some."""
        return [
            name
            for name in self.settings.methods
            if METHODS[name].uses_donors
            and (self.scenes or (self.query.donors and METHODS[name].takes_named_photos))
        ]

    @cached_property
    def pool(self) -> Pool:
        return Pool(self.query, self.workers)

    @cached_property
    def layout_fills(self) -> int:
        """How many fills follow the scenes' layout, which is too coarse to help a shallow hole."""
        query = self.query
        if "layout" not in self.donor_methods:
            return 0
        if self.settings.method == AUTO and (query.liked or query.depth < _LEAST_LAYOUT_DEPTH):
            return 0
        affordable = _LAYOUT_PIXELS // int(query.hole.sum())
        return min(max(affordable, _LEAST_LAYOUTS), _MOST_LAYOUTS)

    @cached_property
    def glances(self) -> list[Glance]:
        """What each of the very nearest scenes shows."""
        from scenefill.completion.survey import survey

        assert self.scenes
        nearest = self.scenes.matches[: max(_SURVEYED, 2 * self.top)]
        return survey(self.scenes.store, nearest, self.query.working, self.workers)

    @cached_property
    def shots(self) -> ShotChecker:
        """Knows, for all methods, which photos would bring back what was removed."""
        from scenefill.completion.shots import ShotChecker

        return ShotChecker(self.query, self.workers, must_change=self.settings.must_change)
