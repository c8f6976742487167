"""What every method needs in order to work on one query."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property

from scenefill.completion.query import Query
from scenefill.completion.results import Fill, Timings
from scenefill.completion.watching import Watcher
from scenefill.completion.workers import Scenes, Workers
from scenefill.defaults import TOP
from scenefill.images.parts import Part
from scenefill.scene.context import WorkingCopy, parts_of, working_copy
from scenefill.scene.recipe import DEFAULT, PAPER, Recipe
from scenefill.settings import Settings


@dataclass(frozen=True)
class Run:
    query: Query
    working: WorkingCopy
    settings: Settings
    recipe: Recipe
    workers: Workers
    timings: Timings
    scenes: Scenes | None = None  # None without a collection
    liked: Fill | None = None  # an earlier completion, of which more are wanted
    watcher: Watcher = field(default_factory=Watcher)

    @property
    def top(self) -> int:
        return self.settings.top or TOP

    @cached_property
    def parts(self) -> list[Part]:
        """The parts of the working copy's hole that each have their own donors."""
        return parts_of(self.working)

    def stage(self, name: str) -> AbstractContextManager[None]:
        self.watcher.enter(name)
        return self.timings.stage(name)


def start_run(query: Query, settings: Settings, workers: Workers, timings: Timings) -> Run:
    recipe = replace(PAPER if settings.preset else DEFAULT, keep_known=settings.keep_known)
    with timings.stage("prepare"):
        working = working_copy(query.picture, query.hole)
    return Run(query, working, settings, recipe, workers, timings)
