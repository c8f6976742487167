"""What a query returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from scenefill.arrays import Bytes, Floats, Shape
from scenefill.completion.query import Query
from scenefill.images.changes import Change
from scenefill.images.parts import Part

if TYPE_CHECKING:
    from scenefill.completion.measurements import Features


class Taken(NamedTuple):
    """The pixels that a fill has from its donor, at the working size."""

    part: Part
    frame: Shape
    to_donor: Floats  # 3×3, from x and y there to shares of the donor's width and height


@dataclass(frozen=True)
class DonorRecord:
    """What a result says of one of its donors."""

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
    preview: Change  # at the working size
    donors: tuple[DonorRecord, ...] = ()  # with the largest share first


@dataclass(frozen=True)
class Draft:
    """One way to fill the whole hole, not yet scored."""

    method: str
    fills: tuple[Fill, ...]  # largest part first
    is_variant: bool = False  # its method was kept from the sources that it would have chosen

    @property
    def donors(self) -> list[DonorRecord]:
        return [donor for fill in self.fills for donor in fill.donors]

    def changes(self) -> list[Change]:
        return [fill.render() for fill in self.fills]


class Scored(NamedTuple):
    draft: Draft
    terms: dict[str, float]
    features: "Features"  # what the terms were made from
    is_convincing: bool
    is_folded: bool = False  # a page shows it only on request

    @property
    def score(self) -> float:
        return sum(self.terms.values())


class Ranking(NamedTuple):
    query: Query
    results: list[Scored]  # best first
    reason: str  # why the first is first
    candidates: list[Scored]  # with those that were left out
