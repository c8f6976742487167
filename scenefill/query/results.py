"""What a method returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from scenefill.arrays import Bytes, Floats, Ints, Shape
from scenefill.images.changes import Change
from scenefill.images.parts import Part


class Terms(NamedTuple):
    """The four parts of a scene's score (Hays and Efros 2007). Lower is better in each."""

    scene: float
    context: float
    texture: float
    seam: float


class SceneFit(NamedTuple):
    """How well a similar scene suits the query."""

    terms: Terms
    distance: float  # in the search
    zoom: float  # by which it is enlarged
    has_lettering: bool  # or a frame, in the part that fills the hole
    has_stranger: bool = False  # a person, an animal or a near vehicle, likewise

    def as_record(self) -> dict[str, float]:
        more = {"distance": self.distance, "zoom": self.zoom, "lettering": int(self.has_lettering)}
        return self.terms._asdict() | more


class ShotFit(NamedTuple):
    """How well another shot of the same place suits the query."""

    agreement: float  # the correlation of fine detail around the hole
    share: float  # of the hole, that it supplies
    consensus: float  # the share of all the shots that had a say in the result
    is_reduced: bool  # its stored copy stood in for an original that was out of reach
    lacks_colour: bool = False  # it is black and white or toned, and the query is not

    def as_record(self) -> dict[str, float]:
        numbers = (*self[:3], float(self.is_reduced))
        return dict(zip(("agreement", "share", "consensus", "reduced"), numbers, strict=True))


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
    fit: SceneFit | ShotFit
    facts: dict[str, Any]  # for the record: its id and its credit
    taken: Taken

    @property
    def restored(self) -> float:
        """The share of the hole whose true background it shows."""
        return self.fit.share if isinstance(self.fit, ShotFit) else 0


@dataclass(frozen=True)
class Fill:
    """One way to fill one part of the hole."""

    render: Callable[[], Change]  # at full size, which is made only on demand
    preview: Change  # at the working size
    donors: tuple[DonorRecord, ...] = ()  # with the largest share first
    copies: Ints | None = None  # from the photo itself: rows and columns, and then their sources'


@dataclass(frozen=True)
class Draft:
    """One way to fill the whole hole, not yet scored."""

    method: str
    fills: tuple[Fill, ...]  # largest part first
    is_behind: bool = False  # it fills the background as if the neighbours were not there

    @property
    def donors(self) -> list[DonorRecord]:
        return [donor for fill in self.fills for donor in fill.donors]

    @property
    def scenes(self) -> list[SceneFit]:
        return [donor.fit for donor in self.donors if isinstance(donor.fit, SceneFit)]

    @property
    def shots(self) -> list[ShotFit]:
        return [donor.fit for donor in self.donors if isinstance(donor.fit, ShotFit)]

    @property
    def previews(self) -> list[Change]:
        return [fill.preview for fill in self.fills]

    def changes(self) -> list[Change]:
        return [fill.render() for fill in self.fills]
