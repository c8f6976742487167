"""The settings of a job, checked once. Nothing heavy is imported, so mistakes fail fast."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from scenefill.defaults import (
    FORMATS,
    KINDS,
    LOSSY_FORMATS,
    MAX_MEGAPIXELS,
    NEAREST,
    PRESETS,
    TRANSFORMS,
)
from scenefill.errors import ScenefillError
from scenefill.methods.table import AUTO, METHODS, PAPER_METHOD, method_names

if TYPE_CHECKING:
    from scenefill.images.changes import Change
    from scenefill.images.loading import NamedDonor, PictureLike

# What the scene method adds to the paper. Each can be left out, to measure what it gains.
ADDITIONS = (
    "cells", "stranger check", "removal penalty", "collar", "texture", "object check", "ranking",
)  # fmt: skip

STEERING = ("sample", "guide", "draft")  # the inputs that say how a hole is to be filled

_BETWEEN = "[,x×]"


class Inputs(NamedTuple):
    """The pictures that make up a query, as files or arrays."""

    image: PictureLike
    mask: PictureLike | None = None
    sample: PictureLike | None = None
    guide: PictureLike | None = None
    donors: tuple[PictureLike | NamedDonor, ...] = ()
    liked: Change | None = None  # an earlier completion, of which more are wanted
    draft: PictureLike | None = None  # a rough fill to redraw

    @property
    def is_steered(self) -> bool:
        """Only the photo's own pixels can obey a sample, a guide or a draft."""
        return any(getattr(self, name) is not None for name in STEERING)

    def pictures(self) -> list[Any]:
        return [self.image, self.mask, self.sample, self.guide, self.draft, *self.donors]

    def files(self) -> set[Path]:
        return {source.resolve() for source in self.pictures() if isinstance(source, Path)}


@dataclass(frozen=True)
class Settings:
    """How a hole is marked and filled."""

    method: str = AUTO
    top: int | None = None  # None is 20 with a collection, and else one for each method
    seed: int = 0
    transforms: Sequence[str] | None = None  # None chooses them for each hole
    preset: str | None = None
    keep_known: bool = False
    box: Sequence[int] | None = None  # left, top, width, height
    invert_mask: bool = False
    grow: int | None = None  # px; None suits it to the picture's size
    max_megapixels: float = MAX_MEGAPIXELS
    extend: Sequence[int] | None = None  # px to add at the left, top, right and bottom
    stretch_mask: bool = False
    passers_by: bool = False  # the hole is what no other shot of the place shows
    clicks: Sequence[Sequence[int]] = ()  # the x and y of things that go
    remove: Sequence[str] = ()  # the KINDS of thing that go
    keep: Sequence[Sequence[int]] = ()  # the x and y of things that stay all the same
    no_models: bool = False
    leftovers: bool | None = None  # None takes them only with `clicks` or `remove`
    # The rest are no options of `complete`.
    excluded: Sequence[str] = ()  # the ids of photos that may not be donors
    only: str | None = None  # the id of the one scene to composite
    must_change: bool = False  # a person has pointed at something, so no shot may put it back
    nearest: int = NEAREST  # photos to try
    without: Sequence[str] = ()  # some of the ADDITIONS

    def __post_init__(self) -> None:
        if self.box is not None:
            settle(self, box=whole_numbers("--box", self.box, "X,Y,W,H"))
        if self.extend is not None:
            settle(self, extend=whole_numbers("--extend", self.extend, "L,T,R,B", least=0))
        if self.grow is not None:
            settle(self, grow=whole_number("--grow", self.grow, least=0))
        settle(self, invert_mask=bool(self.invert_mask), keep_known=bool(self.keep_known))
        settle(self, stretch_mask=bool(self.stretch_mask), passers_by=bool(self.passers_by))
        settle(self, max_megapixels=positive_number("--max-megapixels", self.max_megapixels))
        settle(self, clicks=points("--click", self.clicks), keep=points("--keep", self.keep))
        settle(self, remove=_kinds(self.remove), no_models=bool(self.no_models))
        settle(self, leftovers=None if self.leftovers is None else bool(self.leftovers))
        if self.keep and not self.finds_hole:
            raise ScenefillError(
                "--keep spares one of the things that go; add --remove, --click or --passers-by"
            )
        if self.selects and self.no_models:
            raise ScenefillError(
                "--click and --remove need the models; leave out --no-models, or give a --mask"
            )
        settle(self, must_change=self.must_change or self.selects)
        if self.method not in method_names():
            known = ", ".join(method_names())
            raise ScenefillError(f"there is no method {self.method!r}; use {known}")
        if self.preset not in (None, *PRESETS):
            raise ScenefillError(f"there is no preset {self.preset!r}; use {', '.join(PRESETS)}")
        if self.preset:
            if self.method not in (AUTO, PAPER_METHOD):
                raise ScenefillError("--preset paper is the scene method; leave out --method")
            settle(self, method=PAPER_METHOD, without=ADDITIONS)
        if self.transforms is not None:
            settle(self, transforms=self._checked_transforms(self.transforms))
        if self.top is not None:
            settle(self, top=whole_number("--top", self.top, least=1, most=NEAREST))
        settle(self, seed=whole_number("--seed", self.seed, least=0))

    @property
    def methods(self) -> list[str]:
        """The methods that run, as far as there are photos for them."""
        is_auto = self.method == AUTO
        return [name for name in METHODS if METHODS[name].is_in_auto] if is_auto else [self.method]

    @property
    def selects(self) -> bool:
        return bool(self.clicks or self.remove)

    @property
    def finds_hole(self) -> bool:
        return self.selects or self.passers_by

    @property
    def takes_leftovers(self) -> bool:
        return self.selects if self.leftovers is None else self.leftovers

    @property
    def stays_in_hole(self) -> bool:
        """Whoever extends a photo wants all of it kept. Only the paper's seam may cut into it."""
        return self.keep_known or (any(self.extend or ()) and not self.preset)

    def adds(self, addition: str) -> bool:
        return addition not in self.without

    def uses_collection(self, *, is_steered: bool) -> bool:
        methods = [METHODS[name] for name in self.methods]
        return self.passers_by or (
            not is_steered and any(each.uses_donors or each.follows_layout for each in methods)
        )

    def options(self) -> dict[str, Any]:
        """Return the settings that a user can give."""
        return {name: getattr(self, name) for name in OPTIONS}

    def check(self, inputs: Inputs, *, has_collection: bool) -> None:
        """Refuse inputs that these settings cannot use, or too few."""
        if inputs.mask is not None and self.box is not None:
            raise ScenefillError("both --mask and --box mark a hole; give one of them")
        if self.selects and (inputs.mask is not None or self.box or self.passers_by):
            raise ScenefillError(
                "--click and --remove find the hole themselves; give no --mask, --box or "
                "--passers-by with them"
            )
        if self.passers_by and (
            inputs.mask is not None or self.box or self.extend or inputs.is_steered
        ):
            raise ScenefillError(
                "--passers-by finds the hole itself; "
                "give no mask, box, border, sample, guide or draft"
            )
        if self.passers_by and not (has_collection or inputs.donors):
            raise ScenefillError(
                "--passers-by needs other shots of the place; name them with --donor or --db"
            )
        takers = [name for name, method in METHODS.items() if method.takes_named_photos]
        if inputs.donors and (inputs.is_steered or self.method not in (AUTO, *takers)):
            raise ScenefillError(
                f"--donor is for --method {', '.join(takers)} or auto, "
                "with no --sample, --guide or --draft"
            )
        followers = [name for name, method in METHODS.items() if method.follows_layout]
        if inputs.draft is not None and self.method not in (AUTO, *followers):
            raise ScenefillError(f"--draft is for --method {', '.join(followers)} or auto")
        if self.method == AUTO or not METHODS[self.method].uses_donors:
            return
        if inputs.is_steered:
            raise ScenefillError(
                "--sample and --guide steer fills from the photo itself; choose another --method"
            )
        if not has_collection and not inputs.donors:
            donors = " or photos with --donor" if self.method in takers else ""
            raise ScenefillError(
                f"--method {self.method} needs a collection; name its database with --db{donors}"
            )

    def _checked_transforms(self, given: Sequence[str]) -> tuple[str, ...]:
        [taker] = [name for name, method in METHODS.items() if method.takes_transforms]
        if self.method != taker:
            raise ScenefillError(f"--transforms applies to one method; add --method {taker}")
        names = {name.strip() for name in (given.split(",") if isinstance(given, str) else given)}
        if unknown := names - {*TRANSFORMS, "none"}:
            raise ScenefillError(
                f"there is no transformation {min(unknown)!r}; use {', '.join(TRANSFORMS)} or none"
            )
        return tuple(name for name in TRANSFORMS if name in names)


OPTIONS = [
    f.name
    for f in fields(Settings)
    if f.name not in ("excluded", "only", "must_change", "nearest", "without")
]


@dataclass(frozen=True)
class Encoding:
    """How completions are written."""

    format: str = "png"
    quality: int | None = None  # None is lossless, except in JPEG
    strip_metadata: bool = False
    is_like_original: bool = False  # a JPEG is compressed as the photo's own file was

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

    def options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("format", "quality", "strip_metadata")}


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


def points(option: str, given: Any) -> tuple[tuple[int, ...], ...]:
    """Return some places as X,Y. One alone need not be in a list."""
    if not isinstance(given, Iterable) or isinstance(given, str):
        given = [] if given is None else [given]
    places = list(given)
    if places and isinstance(places[0], numbers.Real):
        places = [places]
    return tuple(whole_numbers(option, each, "X,Y") for each in places)


def _kinds(given: Any) -> tuple[str, ...]:
    words = given if isinstance(given, Iterable) and not isinstance(given, str) else [given or ""]
    names = {name for each in words for name in str(each).lower().replace(",", " ").split()}
    if unknown := names - {*KINDS}:
        raise ScenefillError(
            f"--remove does not know {min(unknown)!r}; use {', '.join(KINDS)}, or --click on it"
        )
    return tuple(kind for kind in KINDS if kind in names)


def positive_number(option: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise ScenefillError(f"{option} is {value!r}; give a positive, finite number")
    return float(value)


def settle(frozen: object, **values: object) -> None:
    """Replace fields of a frozen dataclass by their checked values."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
