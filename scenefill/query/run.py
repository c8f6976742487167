"""What every method needs in order to work on one query."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from scenefill.defaults import TOP
from scenefill.methods.table import METHODS
from scenefill.models.fetching import lack_of
from scenefill.models.folder import is_here
from scenefill.models.table import DINOV2
from scenefill.query.progress import Progress
from scenefill.query.query import Query
from scenefill.query.results import Fill
from scenefill.query.workers import Scenes, Workers
from scenefill.settings import Settings

Shared = TypeVar("Shared")


@dataclass(frozen=True)
class Run:
    query: Query
    settings: Settings
    workers: Workers
    progress: Progress
    scenes: Scenes | None  # None without a collection
    remarks: dict[str, str] = field(default_factory=dict)  # for the ranking's reason, by topic
    _shared: dict[object, Any] = field(default_factory=dict)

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
    def has_model(self) -> bool:
        """Whether DINOv2 may be used. Named shots are reason enough to fetch it."""
        if not self.query.donors:
            return not self.settings.no_models and is_here(DINOV2)
        lack = lack_of(DINOV2, no_models=self.settings.no_models)
        if lack and not (self.settings.passers_by or (self.scenes and self.scenes.notice)):
            self.progress.notify(f"people from other shots may get into the fill, because {lack}")
        return not lack

    def shared(self, make: Callable[["Run"], Shared]) -> Shared:
        """Return something that several methods need. It is made when the first asks for it."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]


class Earlier(NamedTuple):
    """What a method with donors may know of the results that were made before its own."""

    underlays: list[tuple[Fill, ...]]  # the best fills from the photo itself
    count_distinct: Callable[[], int]  # of all results so far, its own included
