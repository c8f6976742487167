"""What the service answers with. A job is stored as it is served, so fields may only be added."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from fastapi import Path
from pydantic import BaseModel, Field

from scenefill.arrays import Box
from scenefill.defaults import ID_PATTERN
from scenefill.service.http_errors import MissingError

Id = Annotated[str, Path(pattern=ID_PATTERN)]
AnId = Annotated[str, Field(pattern=ID_PATTERN)]
Number = Annotated[int, Path(ge=0)]
Kind = Literal["complete", "retarget", "reshuffle"]
State = Literal["queued", "running", "done", "failed", "cancelled", "interrupted"]


class Problem(BaseModel):
    detail: str = Field(description="The cause and the remedy, in one line.")


class Rectangle(BaseModel):
    """In pixels, from the top left."""

    x: int
    y: int
    width: int
    height: int

    @classmethod
    def of(cls, box: Box) -> Self:
        return cls(**box.as_record())

    def as_box(self) -> Box:
        return Box(0, 0, self.height, self.width).moved(self.y, self.x)


class Step(BaseModel, frozen=True):
    """One result, as an edit that later jobs build on."""

    job: AnId
    result: int = Field(ge=0)


class Credit(BaseModel):
    source: str = Field(description="The photo's path or URL when it was ingested.")
    id: str | None = Field(None, description="In the database, if it is from there.")
    author: str | None = None
    licence: str | None = None
    page: str | None = None


class Donor(Credit):
    placement: dict[str, Any] = Field(description="As in `results.json`.")
    match: dict[str, float] = Field(description="How well it suits the query.")
    used: str = Field("", description="An SVG path around what was taken, in thousandths of it.")


class Scene(Credit):
    distance: float
    mirrored: bool


class Picture(BaseModel):
    """An upload, upright."""

    id: str
    name: str
    width: int
    height: int
    has_transparency: bool = False
    credits: list[Credit] = Field([], description="The donors of the results that it came from.")


class Result(BaseModel):
    id: int = Field(description="Within its job. It stays the same when results are ranked.")
    method: str
    box: Rectangle = Field(description="What the layer covers of the result.")
    seam: str = Field("", description="An SVG path along the seams, in pixels.")
    donors: list[Donor] = Field([], description="Every photo that the result takes from.")
    score: float | None = Field(None, description="Lower is better. Null until it is ranked.")
    terms: dict[str, float] = Field({}, description="They add up to the score.")
    convincing: bool | None = Field(
        None, description="Whether it is likely to pass for a photograph. Null if not judged."
    )
    folded: bool = Field(False, description="It is not convincing, or much like a better one.")


class Job(BaseModel):
    id: str
    kind: Kind
    state: State = "queued"
    created: datetime = Field(default_factory=lambda: datetime.now(UTC))
    picture: Picture
    canvas: Rectangle = Field(description="The results' size, and their place over the photo.")
    settings: dict[str, Any] = Field(description="The fields that were submitted, but for files.")
    excluded: list[str] = Field([], description="The ids of photos that may not be donors.")
    stage: str | None = Field(None, description="What it is doing, while it runs.")
    progress: float = Field(0, description="From 0 to 1.")
    seconds: float | None = Field(None, description="How long it ran.")
    error: str | None = None
    notices: list[str] = []
    expected: int = Field(0, description="About how many results there will be.")
    results: list[Result] = Field([], description="As they arrive; once it is done, best first.")
    spares: list[Result] = Field([], description="Those that arrived, but lost in the ranking.")
    reason: str | None = Field(None, description="Why the first result is first.")
    scenes: int = Field(0, description="How many nearest scenes there are to list.")
    picked: int | None = Field(None, description="A job with a pick is never evicted.")
    below: list[Step] = Field([], description="On the page: the edits that it builds on.")
    start: Rectangle | None = Field(None, description="On the page: the picture after those.")
    mask_box: Rectangle | None = Field(None, description="On the page: what its mask covers.")
    shots: list[str] = Field([], description="On the page: pictures that may show the place.")
    only: str | None = Field(None, description="The id of the one scene that it composites.")

    @property
    def changes_all(self) -> bool:
        """Tell whether a result is more than new colours for a part of its picture."""
        is_extended = bool(self.settings.get("extend"))
        return self.kind != "complete" or is_extended or self.picture.has_transparency

    @property
    def has_ended(self) -> bool:
        return self.state not in ("queued", "running")

    def result(self, number: int) -> Result:
        for result in (*self.results, *self.spares):
            if result.id == number:
                return result
        raise MissingError(f"this job has no result {number}")


class CollectionPage(BaseModel):
    photos: int = Field(description="How many the collection has.")
    matching: int = Field(description="How many of them fit the `name` that was asked for.")
    items: list[Credit]
    can_change: bool


class Refused(BaseModel):
    name: str
    reason: str
    detail: str


class Added(BaseModel):
    photos: int = Field(description="How many the collection has now.")
    added: int
    duplicates: int
    passed_over: int = Field(
        description="Sidecars, a picture's RAW file or video, and files from a bin."
    )
    refused: list[Refused]


class Removed(BaseModel):
    photos: int = Field(description="How many the collection has now.")
    jobs: int = Field(description="How many were deleted with it.")


class Limits(BaseModel):
    queue: int = Field(description="Jobs that may wait.")
    megabytes: float = Field(description="Of one request.")
    megapixels: float = Field(description="Of one picture.")
    gigabytes: float = Field(description="Of all stored pictures and jobs.")


class Health(BaseModel):
    status: Literal["starting", "ok", "failing"] = Field(
        description="Jobs wait while it is starting. Failing means that the cluster or the "
        "database let the last job down."
    )
    version: str
    has_collection: bool
    queued: int
    running: int
    gigabytes: float = Field(description="Stored now.")
    limits: Limits
