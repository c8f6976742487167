"""What a query returns."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from scenefill.arrays import Bytes, Floats, Pixels, Shape
from scenefill.completion.query import Query
from scenefill.images.changes import Change, changed
from scenefill.images.parts import Part
from scenefill.images.picture import for_users


class Taken(NamedTuple):
    """The pixels that a fill has from its donor, at the working size."""

    part: Part
    frame: Shape
    to_donor: Floats  # 3×3, from x and y there to shares of the donor's width and height


@dataclass(frozen=True)
class Donor:
    source: str
    thumbnail: Bytes
    placement: dict[str, Any]
    match: dict[str, float]  # how well it suits the query, by its method's own terms
    facts: dict[str, Any]  # for the record: its id and its credit
    taken: Taken


@dataclass(frozen=True)
class Fill:
    """One way to fill one part of the hole."""

    render: Callable[[], Change]  # at full size, which is made only on demand
    sketch: Change  # at the working size
    donor: Donor | None = None


@dataclass(frozen=True)
class Draft:
    """One way to fill the whole hole, not yet scored."""

    method: str
    fills: tuple[Fill, ...]  # largest part first
    is_basic: bool = False  # a single-image method's first fill, with all its sources

    @property
    def donors(self) -> list[Donor]:
        return [fill.donor for fill in self.fills if fill.donor]

    def changes(self) -> list[Change]:
        return [fill.render() for fill in self.fills]


class Completion:
    """One way to fill the hole.

    Attributes:
        method: The method that made it, such as "scene" or "offsets".
        source: The donor's path when it was ingested, or None if the fill is the photo's own.
            A hole in several parts has a donor for each, and this is the largest part's.
        score: Lower is better.
        terms: The named parts of the score, which add up to it.
        image: The completed picture, with the query's shape, depth and colour space.
    """

    def __init__(self, query: Query, draft: Draft, terms: dict[str, float]) -> None:
        self._query, self._draft = query, draft
        donor = draft.fills[0].donor
        self.method, self.source = draft.method, donor.source if donor else None
        self.score, self.terms = sum(terms.values()), terms

    def __repr__(self) -> str:
        return f"Completion(method={self.method!r}, source={self.source!r}, score={self.score:.3f})"

    @property
    def image(self) -> Pixels:
        """Made anew on each use, since twenty large pictures may not fit in memory."""
        return for_users(changed(self._query.picture.stacked(), self._draft.changes()))


def query_of(completion: Completion) -> Query:
    return completion._query


def draft_of(completion: Completion) -> Draft:
    return completion._draft


@dataclass(frozen=True)
class Ranking:
    completions: list[Completion]  # best first
    reason: str  # why the first is first


class Timings(dict[str, float]):
    """Seconds spent in each stage of a query."""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self[name] = self.get(name, 0) + time.perf_counter() - start
