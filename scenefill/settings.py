"""The settings of a completion, checked once. Nothing heavy is imported, so mistakes fail fast."""

from dataclasses import dataclass, field
from typing import Any

from scenefill.defaults import FORMATS, LOSSY_FORMATS, MAX_MEGAPIXELS, METHODS, NEAREST, TOP
from scenefill.errors import ScenefillError


@dataclass(frozen=True)
class Marking:
    """How a query and its hole are read."""

    box: tuple[int, ...] | None = None  # left, top, width, height
    invert_mask: bool = False
    grow: int | None = None  # px; None suits it to the picture's size
    max_megapixels: float = MAX_MEGAPIXELS

    def __post_init__(self) -> None:
        if self.box is not None and len(self.box) != 4:
            raise ScenefillError(f"--box is {self.box}; give left, top, width and height")
        require_at_least("--grow", self.grow, 0)


@dataclass(frozen=True)
class Settings:
    """How a hole is filled."""

    method: str = "auto"
    top: int = TOP
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ScenefillError(f"there is no method {self.method!r}; use {', '.join(METHODS)}")
        if not 1 <= self.top <= NEAREST:
            raise ScenefillError(f"--top is {self.top}; give a number from 1 to {NEAREST}")
        require_at_least("--seed", self.seed, 0)

    @property
    def uses_collection(self) -> bool:
        return self.method in ("auto", "scene")


@dataclass(frozen=True)
class Encoding:
    """How completions are written."""

    format: str = "png"
    quality: int | None = None  # None is lossless, except in JPEG
    strip_metadata: bool = False

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise ScenefillError(f"there is no format {self.format!r}; use {', '.join(FORMATS)}")
        if self.quality is not None and self.format not in LOSSY_FORMATS:
            raise ScenefillError(
                f"{self.format} is lossless and has no --quality; add --format jpg or --format webp"
            )
        if self.quality is not None and not 1 <= self.quality <= 100:
            raise ScenefillError(f"--quality is {self.quality}; give a number from 1 to 100")


@dataclass(frozen=True)
class Options:
    """All that `complete` can be told, but for its inputs."""

    marking: Marking = field(default_factory=Marking)
    settings: Settings = field(default_factory=Settings)
    encoding: Encoding = field(default_factory=Encoding)
    where: dict[str, Any] = field(default_factory=dict)  # `scheduler` and `workers`


def require_at_least(option: str, value: int | None, least: int) -> None:
    if value is not None and value < least:
        raise ScenefillError(f"{option} is {value}; give {least} or more")
