"""The two edits as users ask for them, with x first: checked, and carried out on a picture."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from scenefill.arrays import Box, Mask, Pixels, Shape
from scenefill.defaults import LINE_KINDS, STARTS
from scenefill.editing.arrivals import keeping_texture, moved, pasted, resized
from scenefill.editing.lines import Line, Segment
from scenefill.editing.pins import CrowdedError, regions_of
from scenefill.editing.protecting import with_regions_scaled
from scenefill.editing.reshuffling import reshuffled
from scenefill.editing.retargeting import LEAST_SIDE, retargeted
from scenefill.editing.trimming import trimmed
from scenefill.errors import ScenefillError
from scenefill.images.changes import changed
from scenefill.images.colour import as_seen
from scenefill.images.loading import load_picture
from scenefill.images.masks.reading import Notify, ignore
from scenefill.images.parts import Part
from scenefill.images.picture import size_of
from scenefill.images.regions import grow, usual_growth
from scenefill.images.resizing import resize, scaled
from scenefill.models.fetching import TURNED_OFF, lack_of
from scenefill.models.table import DINOV2
from scenefill.pipeline import complete_query
from scenefill.query.neighbours import neighbours_of
from scenefill.query.progress import Quiet
from scenefill.query.query import load_query
from scenefill.query.run import lack_notice
from scenefill.selection.grab_cut import object_in
from scenefill.settings import (
    Inputs,
    Settings,
    positive_number,
    settle,
    whole_number,
    whole_numbers,
)

_MOST_CHANGE = 4  # times, of either side
_PLAIN_CHANGE = 1.5  # if both sides change by more, the picture is first resampled
_MOST_REGIONS, _MOST_LINES = 50, 20
_LEAST_LINE = 8  # px
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*")


@dataclass(frozen=True)
class Retargeting:
    size: Sequence[int]  # width, height
    protect_scale: float = 1.0
    lines: Sequence[Sequence[Any]] = ()  # X1, Y1, X2, Y2; perhaps a kind; for "place" perhaps X, Y
    seed: int = 0

    def __post_init__(self) -> None:
        if len(self.lines) > _MOST_LINES:
            raise ScenefillError(f"there are {len(self.lines)} lines; give {_MOST_LINES} at most")
        settle(
            self,
            size=whole_numbers("--size", self.size, "WxH", least=LEAST_SIDE),
            protect_scale=_checked_scale("--protect-scale", self.protect_scale),
            lines=tuple(map(_checked_line, self.lines)),
            seed=whole_number("--seed", self.seed, least=0),
        )

    def shape_of(self, shape: Shape) -> tuple[int, int]:
        return self.size[1], self.size[0]

    def plain_zoom(self, shape: Shape, name: str, *, is_protected: bool) -> float:
        """Return the factor by which a picture is first resampled, or refuse its change of size."""
        least, most = sorted(np.divide(self.shape_of(shape), shape[:2]).tolist())
        zoom = most if most < 1 / _PLAIN_CHANGE else least if least > _PLAIN_CHANGE else 1.0
        zoom = 1.0 if is_protected else zoom
        if max(most / zoom, zoom / least) > _MOST_CHANGE + 1e-9:
            raise ScenefillError(
                f"{name}: {size_of(shape)} cannot become {size_of(self.shape_of(shape))}; "
                f"choose a --size whose sides change by {_MOST_CHANGE} times at most"
            )
        if min(scaled(shape, zoom)) < LEAST_SIDE:
            raise ScenefillError(f"{name}: is too small; each side needs {LEAST_SIDE} px")
        return zoom

    def apply(self, pixels: Pixels, protect: Mask | None, name: str, notify: Notify) -> Pixels:
        shape, rng = self.shape_of(pixels.shape), np.random.default_rng(self.seed)
        if protect is None and self.protect_scale != 1:
            raise ScenefillError("--protect-scale has nothing to scale; add --protect")
        zoom = self.plain_zoom(pixels.shape, name, is_protected=protect is not None)
        lines = [_line_of(line, pixels.shape, shape, zoom, name) for line in self.lines]
        if zoom != 1:
            pixels = resize(pixels, scaled(pixels.shape, zoom))
            notify(f"{name}: was first resampled to {size_of(pixels.shape)}, as both sides change")
        regions = [] if protect is None else self._regions_of(protect, shape, name)
        try:
            if self.protect_scale != 1:
                pixels, regions = with_regions_scaled(pixels, regions, self.protect_scale, rng)
            if pixels.shape[:2] == shape and all(line.place is None for line in lines):
                return pixels.copy()
            return retargeted(pixels, shape, rng, regions, lines)
        except CrowdedError:
            raise ScenefillError(
                f"{name}: what is protected leaves no room to reach {size_of(shape)}; "
                "protect less, or choose a nearer --size"
            ) from None

    def _regions_of(self, protect: Mask, shape: Shape, name: str) -> list[Part]:
        regions = regions_of(protect)
        if len(regions) > _MOST_REGIONS:
            raise ScenefillError(
                f"{name}: {len(regions)} regions are protected; mark {_MOST_REGIONS} at most"
            )
        for box, _ in regions:
            own = scaled(box.shape, self.protect_scale)
            if own[0] > shape[0] or own[1] > shape[1]:
                fitting = np.floor(100 * np.divide(shape, box.shape).min()) / 100
                raise ScenefillError(
                    f"{name}: a protected region of {size_of(own)} cannot fit {size_of(shape)}; "
                    f"choose a larger --size, or a --protect-scale of {fitting:g} or less"
                )
        return regions


@dataclass(frozen=True)
class Reshuffling:
    move: Sequence[int] = (0, 0)  # right, down
    start: str = "interpolate"
    scale: Any = 1.0  # one factor, or one across and one down
    resample: bool = False
    seed: int = 0
    lack: str | None = TURNED_OFF  # why DINOv2 cannot look at the picture, or None if it can

    def __post_init__(self) -> None:
        if self.start not in STARTS:
            raise ScenefillError(f"there is no start {self.start!r}; use {', '.join(STARTS)}")
        factors = _fields_of(self.scale)
        if len(factors) not in (1, 2):
            raise ScenefillError(f"--scale is {self.scale!r}; give one factor, or SX,SY")
        settle(
            self,
            resample=bool(self.resample),
            move=whole_numbers("--move", self.move, "DX,DY"),
            scale=tuple(_checked_scale("--scale", factor) for factor in (factors[0], factors[-1])),
            seed=whole_number("--seed", self.seed, least=0),
        )
        if self.move == (0, 0) and self.scale == (1, 1):
            raise ScenefillError("the region would stay as it is; give it a --move or a --scale")

    def shape_of(self, shape: Shape) -> tuple[int, int]:
        return shape[0], shape[1]

    def apply(self, pixels: Pixels, mask: Mask | None, name: str, notify: Notify) -> Pixels:
        if mask is None:
            raise ScenefillError(f"{name}: no region is marked; give its --mask")
        marked, rng = grow(mask, usual_growth(mask.shape)), np.random.default_rng(self.seed)
        region = Part(box := Box.around(marked), marked[box.slices])
        thing = object_in(as_seen(pixels), region)
        own = thing or trimmed(as_seen(pixels), region)
        whole = resized(
            pixels,
            own,
            self.scale[::-1],
            resize if self.resample else partial(keeping_texture, rng),
        )
        arrival = moved(whole, np.clip(self.move[::-1], -(1 << 30), 1 << 30), pixels.shape)
        if arrival is None:
            raise ScenefillError(f"{name}: the region would leave the picture; shorten --move")
        if arrival.box.shape != whole.box.shape:
            notify(f"{name}: part of the region now lies beyond the picture's edge")
        try:
            if thing and self.start != "swap":
                stays = self.start == "clone"
                behind = pixels if stays else _removed(pixels, marked, self.seed, self.lack)
                return pasted(behind, arrival)
            neighbours = None if self.lack or marked.all() else _neighbours_of(pixels, marked)
            return reshuffled(pixels, region, arrival, self.start, rng, neighbours)
        except CrowdedError:
            raise ScenefillError(f"{name}: the region leaves no background; mark less") from None


Edit = Retargeting | Reshuffling


def with_model(edit: Edit, notify: Notify, *, no_models: bool) -> Edit:
    """Fetch DINOv2 for an edit that leaves a place to be filled. The client does this."""
    if isinstance(edit, Retargeting):
        return edit
    if lack := lack_of(DINOV2, no_models=no_models):
        notify(lack_notice(lack))
    return replace(edit, lack=lack)


def _neighbours_of(pixels: Pixels, region: Mask) -> Mask | None:
    """Return the people, vehicles and animals around a region, which must not be repeated."""
    whole, neighbours = (
        Box(0, 0, *region.shape),
        neighbours_of(load_picture(pixels, np.inf), region),
    )
    rules = neighbours.background_of(Part(whole, region), whole)
    return rules.front & ~region if rules else None


def _removed(pixels: Pixels, region: Mask, seed: int, lack: str | None) -> Pixels:
    """Fill a region as `complete` would with no collection."""
    if region.all():
        raise CrowdedError
    settings = Settings(seed=seed, grow=0)
    query = replace(load_query(Inputs(pixels, region), settings, ignore), lack=lack)
    ranking = complete_query(query, settings, progress=Quiet())
    return changed(ranking.query.picture.stacked(), ranking.results[0].draft.changes())


def _fields_of(given: Any) -> list[Any]:
    """Return the numbers and words of one value, a sequence, or text with commas."""
    if not isinstance(given, str):
        return np.array(given, object).ravel().tolist()
    return [float(word) if _NUMBER.fullmatch(word) else word.strip() for word in given.split(",")]


def _checked_scale(option: str, value: Any) -> float:
    if not 1 / _MOST_CHANGE <= positive_number(option, value) <= _MOST_CHANGE:
        raise ScenefillError(f"{option} is {value}; give {1 / _MOST_CHANGE:g} to {_MOST_CHANGE}")
    return float(value)


def _checked_line(given: Any) -> tuple[Any, ...]:
    """Return a line's ends, its kind and any place, from a sequence or from text with commas."""
    fields = _fields_of(given)
    kind = fields[4] if fields[4:] else "free"
    if kind not in LINE_KINDS or len(fields) not in (4, 5, 7 if kind == "place" else 5):
        raise ScenefillError(
            f"--line is {given!r}; give X1,Y1,X2,Y2, and perhaps ,slope or ,place or ,place,X,Y"
        )
    ends = whole_numbers("--line", fields[:4], "X1,Y1,X2,Y2")
    place = whole_numbers("--line", fields[5:], "X,Y") if fields[5:] else ()
    return (*ends, kind, *place)


def _line_of(given: Sequence[Any], old: Shape, new: Shape, zoom: float, name: str) -> Line:
    kind, label = given[4], f"{name}: the line {','.join(map(str, given[:4]))}"
    ends = np.array(given[:4], float).reshape(2, 2)[:, ::-1]
    if (ends < 0).any() or (ends > old[:2]).any():
        raise ScenefillError(f"{label} leaves the picture of {size_of(old)}; keep its ends inside")
    if np.linalg.norm(ends[1] - ends[0]) < _LEAST_LINE:
        raise ScenefillError(f"{label} is too short to have a direction; draw it longer")
    segment, place = Segment.between(*(ends + 0.5) * zoom), None
    if kind == "place":
        place = np.array(given[:4:-1], float) + 0.5 if given[5:] else segment.start
        corners = np.array([(0, 0), (0, new[1]), (new[0], 0), new])
        sides = segment._replace(start=place).across(corners)
        if sides.min() >= 0 or sides.max() <= 0:
            raise ScenefillError(f"{label} would lie outside {size_of(new)}; give it another place")
    return Line(
        segment, segment.prolonged(scaled(old, zoom)), keeps_slope=kind != "free", place=place
    )
