"""The settings of a job, checked once. Nothing heavy is imported, so mistakes fail fast."""

import math
import numbers
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, cast

from scenefill.defaults import (
    DONOR_METHODS,
    FORMATS,
    LOSSY_FORMATS,
    MAX_MEGAPIXELS,
    METHODS,
    NEAREST,
    PRESETS,
    TRANSFORMS,
)
from scenefill.errors import ScenefillError

_BETWEEN = "[,x×]"


@dataclass(frozen=True)
class Marking:
    """How a query and its hole are read."""

    box: Sequence[int] | None = None  # left, top, width, height
    invert_mask: bool = False
    grow: int | None = None  # px; None suits it to the picture's size
    max_megapixels: float = MAX_MEGAPIXELS
    extend: Sequence[int] | None = None  # px to add at the left, top, right and bottom

    def __post_init__(self) -> None:
        if self.box is not None:
            settle(self, box=whole_numbers("--box", self.box, "X,Y,W,H"))
        if self.extend is not None:
            settle(self, extend=whole_numbers("--extend", self.extend, "L,T,R,B", least=0))
        if self.grow is not None:
            settle(self, grow=whole_number("--grow", self.grow, least=0))
        settle(self, invert_mask=bool(self.invert_mask))
        settle(self, max_megapixels=positive_number("--max-megapixels", self.max_megapixels))

    def check(self, *, has_mask: bool) -> None:
        if has_mask and self.box is not None:
            raise ScenefillError("both --mask and --box mark a hole; give one of them")


@dataclass(frozen=True)
class Settings:
    """How a hole is filled."""

    method: str = "auto"
    top: int | None = None  # None is 20 with a collection, and else one for each method
    seed: int = 0
    transforms: Sequence[str] | None = None  # None chooses them for each hole
    preset: str | None = None
    keep_known: bool = False

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ScenefillError(f"there is no method {self.method!r}; use {', '.join(METHODS)}")
        if self.preset not in (None, *PRESETS):
            raise ScenefillError(f"there is no preset {self.preset!r}; use {', '.join(PRESETS)}")
        if self.preset == "paper":
            if self.method not in ("auto", "scene"):
                raise ScenefillError("--preset paper is the scene method; leave out --method")
            settle(self, method="scene")
        settle(self, keep_known=bool(self.keep_known))
        if self.transforms is not None:
            settle(self, transforms=self._checked_transforms(self.transforms))
        if self.top is not None:
            settle(self, top=whole_number("--top", self.top, least=1, most=NEAREST))
        settle(self, seed=whole_number("--seed", self.seed, least=0))

    def _checked_transforms(self, given: Sequence[str]) -> tuple[str, ...]:
        if self.method != "transform":
            raise ScenefillError("--transforms applies to one method; add --method transform")
        names = {name.strip() for name in (given.split(",") if isinstance(given, str) else given)}
        if unknown := names - {*TRANSFORMS, "none"}:
            raise ScenefillError(
                f"there is no transformation {min(unknown)!r}; use {', '.join(TRANSFORMS)} or none"
            )
        return tuple(name for name in TRANSFORMS if name in names)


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
        if self.quality is not None:
            settle(self, quality=whole_number("--quality", self.quality, least=1, most=100))
        settle(self, strip_metadata=bool(self.strip_metadata))


@dataclass(frozen=True)
class Where:
    """Which cluster does the work. With none named, threads of this process do."""

    scheduler: str | None = None
    workers: int | None = None  # local processes to start
    client: Any = None  # Dask's, which stays the caller's to close

    def __post_init__(self) -> None:
        if self.client is not None and (self.scheduler, self.workers) != (None, None):
            raise ScenefillError("a client has its cluster; leave out `scheduler` and `workers`")
        if self.scheduler is not None and self.workers is not None:
            raise ScenefillError(
                "--workers starts a cluster and --scheduler joins one; give only one"
            )
        if self.scheduler is not None and not isinstance(self.scheduler, str):
            raise ScenefillError("`scheduler` takes an address; pass a Dask client as `client`")
        if self.workers is not None:
            settle(self, workers=whole_number("--workers", self.workers, least=0))

    @property
    def is_elsewhere(self) -> bool:
        return bool(self.scheduler or self.workers or self.client)


@dataclass(frozen=True)
class Options:
    """All that `complete` can be told, but for its inputs."""

    marking: Marking = field(default_factory=Marking)
    settings: Settings = field(default_factory=Settings)
    encoding: Encoding = field(default_factory=Encoding)
    where: Where = field(default_factory=Where)
    is_steered: bool = False  # by a sample or a guide, which only the photo's own pixels can obey
    has_donors: bool = False  # photos that are named, with no database

    def __post_init__(self) -> None:
        if self.has_donors and (
            self.is_steered or self.settings.method not in ("auto", "same-place")
        ):
            raise ScenefillError(
                "--donor is for --method same-place or auto, with no --sample or --guide"
            )
        if self.is_steered and self.settings.method in DONOR_METHODS:
            raise ScenefillError(
                "--sample and --guide steer fills from the photo itself; choose another --method"
            )

    def check(self, *, has_collection: bool) -> None:
        method = self.settings.method
        if method in DONOR_METHODS and not has_collection and not self.has_donors:
            remedy = "name its database with --db" + " or photos with --donor" * (method != "scene")
            raise ScenefillError(f"--method {method} needs a collection; {remedy}")

    @property
    def uses_collection(self) -> bool:
        return self.settings.method in ("auto", *DONOR_METHODS) and not self.is_steered


def whole_number(option: str, value: Any, least: float = -math.inf, most: float = math.inf) -> int:
    """Return any kind of whole number as a plain one, if it lies within bounds."""
    if not isinstance(value, numbers.Real) or not float(value).is_integer():
        raise ScenefillError(f"{option} is {value!r}; give a whole number")
    if not least <= float(value) <= most:
        bounds = f"a number from {least} to {most}" if most < math.inf else f"{least} or more"
        raise ScenefillError(f"{option} is {int(cast(int, value))}; give {bounds}")
    return int(cast(int, value))


def whole_numbers(option: str, given: Any, form: str, least: float = -math.inf) -> tuple[int, ...]:
    """Return the numbers of some form, such as X,Y,W,H or WxH, from a sequence or from text."""
    values: list[Any] = []
    with suppress(ValueError, TypeError):
        is_text = isinstance(given, str)
        values = list(map(float, re.split(_BETWEEN, given.lower())) if is_text else given)
    if len(values) != len(re.split(_BETWEEN, form)):
        raise ScenefillError(f"{option} is {given!r}; give {form} in whole pixels")
    return tuple(whole_number(option, value, least) for value in values)


def positive_number(option: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise ScenefillError(f"{option} is {value!r}; give a positive, finite number")
    return float(value)


def settle(frozen: object, **values: object) -> None:
    """Replace fields of a frozen dataclass by their checked values."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
