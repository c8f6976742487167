"""What a query returns."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from scenefill.arrays import Bytes, Pixels
from scenefill.completion.query import Query
from scenefill.images.bands import Change, changed
from scenefill.index.shards import Photo


@dataclass(frozen=True)
class Donor:
    photo: Photo
    thumbnail: Bytes


@dataclass(frozen=True)
class Fill:
    """One way to fill one part of the hole. Its full-size pixels are made on demand."""

    render: Callable[[], Change]
    terms: dict[str, float]  # they add up to the score
    donor: Donor | None = None
    placement: dict[str, Any] | None = None

    @property
    def score(self) -> float:
        return sum(self.terms.values())


@dataclass(frozen=True, eq=False)
class Completion:
    """One way to fill the whole hole.

    Attributes:
        method: The method that made it, such as "scene" or "offsets".
        source: The donor's path when it was ingested, or None if the fill is the photo's own.
            A hole in several parts has a donor for each, and this is the largest part's.
        score: Lower is better.
        image: The completed picture, with the query's shape, depth and colour space.
    """

    method: str
    _query: Query = field(repr=False)
    _fills: tuple[Fill, ...] = field(repr=False)  # largest part first

    @property
    def source(self) -> str | None:
        donor = self._fills[0].donor
        return donor.photo.source if donor else None

    @property
    def score(self) -> float:
        return sum(fill.score for fill in self._fills) / len(self._fills)

    @property
    def image(self) -> Pixels:
        """Made anew on each use, since twenty large pictures may not fit in memory."""
        pixels = changed(self._query.picture.stacked(), changes_of(self))
        return pixels[..., 0] if pixels.shape[2] == 1 else pixels


def fills_of(completion: Completion) -> tuple[Fill, ...]:
    return completion._fills


def changes_of(completion: Completion) -> list[Change]:
    return [fill.render() for fill in completion._fills]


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
