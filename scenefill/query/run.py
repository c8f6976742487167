"""What every method needs in order to work on one query."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from scenefill.defaults import TOP
from scenefill.methods.table import AUTO, METHODS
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
    def wants_only_the_best(self) -> bool:
        """Whether work may be left out that would seldom change which result is first."""
        return self.top == 1 and self.settings.method == AUTO and not self.settings.only

    @property
    def donor_methods(self) -> list[str]:
        """The methods to run that use other photos, and that have some."""
        return [
            name
            for name in self.settings.methods
            if METHODS[name].uses_donors
            and (self.scenes or (self.query.donors and METHODS[name].takes_named_photos))
        ]

    @property
    def has_model(self) -> bool:
        return not self.query.lack

    def shared(self, make: Callable[["Run"], Shared]) -> Shared:
        """Return something that several methods need. It is made when the first asks for it."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]


def notice_of_lack(query: Query, settings: Settings, scenes: Scenes | None) -> str | None:
    """Say what is lost without DINOv2, unless the user has been told of its lack already."""
    is_told = settings.passers_by or settings.leftovers or (scenes and scenes.notice)
    return lack_notice(query.lack) if query.lack and not (is_told or settings.preset) else None


def lack_notice(lack: str) -> str:
    return f"people, vehicles and animals may be copied into the fill, because {lack}"


class Earlier(NamedTuple):
    """What a method with donors may know of the results that were made before its own."""

    underlays: list[tuple[Fill, ...]]  # the best fills from the photo itself
    count_distinct: Callable[[], int]  # of all results so far, its own included
