"""Following a query while it runs."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

from scenefill.arrays import Mask
from scenefill.query.query import Query
from scenefill.query.results import Draft
from scenefill.query.workers import Scenes

log = logging.getLogger("scenefill")


class Progress:
    """Is told what a query does. This one logs its notices and times its stages."""

    def __init__(self) -> None:
        self.notices: list[str] = []
        self.seconds: dict[str, float] = {}
        self.logs = True

    def notify(self, notice: str) -> None:
        if self.logs:
            log.warning(notice)
        self.notices.append(notice)

    @contextmanager
    def stage(self, name: str, done: float | None = None) -> Iterator[None]:
        """Time a stage. One that a person should be told of says what share is `done` before it."""
        start = time.perf_counter()
        yield
        self.seconds[name] = self.seconds.get(name, 0) + time.perf_counter() - start

    def selected(self, mask: Mask) -> None:
        """The hole has been found. It is yet to be grown."""

    def loaded(self, query: Query) -> None:
        """The inputs have been read."""

    def expect(self, scenes: Scenes | None, results: int) -> None:
        """Any search has ended, and about so many results will come."""

    def made(self, draft: Draft) -> None:
        """A completion is ready, though not yet ranked."""

    def follow(self, drafts: Iterator[Draft]) -> Iterator[Draft]:
        """Return the same drafts, which the workers are making while the query goes on."""
        return drafts


class Quiet(Progress):
    """Drops the notices of a query that the user did not ask for."""

    def notify(self, notice: str) -> None:
        pass
