"""What every method needs in order to work on one query."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from scenefill.completion.progress import Progress
from scenefill.completion.query import Query
from scenefill.completion.workers import Scenes, Workers
from scenefill.defaults import TOP
from scenefill.methods import METHODS
from scenefill.settings import Settings

if TYPE_CHECKING:
    from scenefill.completion.shots import ShotChecker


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
    def shots(self) -> ShotChecker:
        """Knows, for all methods, which photos would bring back what was removed."""
        from scenefill.completion.shots import ShotChecker

        return ShotChecker(self.query, self.workers)
