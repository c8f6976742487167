"""A query: a picture and its hole, read from files or taken from arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from scenefill.arrays import Bytes, Mask
from scenefill.blend.poisson import fill_smoothly
from scenefill.caching import cached_property
from scenefill.errors import ScenefillError
from scenefill.images.changes import Change, reduced
from scenefill.images.colour import peak_of, to_srgb
from scenefill.images.extending import Border, extended, extended_mask, extended_shape
from scenefill.images.loading import NamedDonor, PictureLike, load_painting, load_picture, name_of
from scenefill.images.masks import reading as masks
from scenefill.images.masks.growing import growth_of, with_fringe
from scenefill.images.masks.guides import strokes_of
from scenefill.images.metadata.credits import credit_of
from scenefill.images.metadata.panoramas import is_full_circle
from scenefill.images.parts import Part
from scenefill.images.picture import Picture, check_size, untagged
from scenefill.images.regions import distance_to, grow, only_where
from scenefill.images.resizing import fitted, reduce_hole, reduce_known, resize, scaled
from scenefill.models.fetching import TURNED_OFF
from scenefill.query.context import WORKING_SIZE, WorkingCopy, parts_of, working_copy
from scenefill.query.neighbours import Neighbours, neighbours_of
from scenefill.settings import Inputs, Settings

_SUSPICIOUS_SHARE = 0.6
_RINGED = 0.5
_DRAFT_SIZE = 2048  # px
_COMPARED = (32, 32)  # px: the size at which a draft is compared with the photo
_ANOTHER = 25  # levels by which a draft of another picture differs at that size


@dataclass(frozen=True, eq=False)
class Query:
    """What the hole held is erased here, so that no fill can use it."""

    name: str
    picture: Picture
    hole: Mask
    grown: int  # px
    original: Bytes  # the picture as it was, at the working size: only for the object check
    usable: Mask | None = None  # what a fill may copy, if not every known pixel
    strokes: Bytes | None = None  # of the guide
    donors: tuple[NamedDonor, ...] = ()
    is_extended: bool = False
    is_steered: bool = False  # by a sample, a guide or a draft
    liked: Change | None = None  # an earlier completion, of which more are wanted
    draft: Bytes | None = None  # a rough fill, in sRGB and at any size
    lack: str | None = TURNED_OFF  # why DINOv2 cannot look at it, or None if it can

    @cached_property
    def wraps(self) -> bool:
        return is_full_circle(self.picture.metadata, self.picture.shape)

    @cached_property
    def working(self) -> WorkingCopy:
        return working_copy(self.picture, self.hole)

    @cached_property
    def parts(self) -> list[Part]:
        """The parts of the working copy's hole that each have their own donors."""
        return parts_of(self.working)

    @cached_property
    def depth(self) -> float:
        """The distance from the hole's middle to its outline, as a share of the longer side."""
        return float(distance_to(~self.working.hole).max() / max(self.working.hole.shape))

    @cached_property
    def structure(self) -> float:
        """How strong the coarse edges are that run into the hole."""
        grey, hole = self.working.srgb.mean(axis=2, dtype=np.float32), self.working.hole
        shape = scaled(hole.shape, 1 / max(np.count_nonzero(hole) ** 0.5 / 32, 1))
        small, inside = cv2.GaussianBlur(resize(grey, shape), (0, 0), 1), reduce_hole(hole, shape)
        edges = cv2.morphologyEx(small, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        around = edges[grow(inside, 5) & ~inside]
        return float(np.log1p(around.mean())) if around.size else 0.0

    @cached_property
    def neighbours(self) -> Neighbours | None:
        """What stands around the hole, if the network may look."""
        return None if self.lack else neighbours_of(self.picture, self.hole)

    @property
    def is_ringed(self) -> bool:
        """Whether things stand along most of the hole's outline, and hide its background."""
        return self.neighbours is not None and self.neighbours.contact > _RINGED

    def preview_of(self, change: Change) -> Change:
        """Return a change at the working size."""
        return reduced(change, self.picture.colour, self.working.hole.shape)


def load_query(
    inputs: Inputs,
    settings: Settings,
    notify: masks.Notify,
    *,
    needs_hole: bool = True,
    widen: Callable[[Picture, Mask], Mask] | None = None,
) -> Query:
    """Read a query's pictures. `widen` may add to what is marked, before that is grown."""
    name, most = name_of(inputs.image, "the picture"), settings.max_megapixels
    reader = _Reader(name, load_picture(inputs.image, most), settings, notify)
    for notice in reader.picture.notices:
        notify(f"{name}: {notice}")
    marked, border = reader.marked(inputs.mask), reader.border
    if marked is None and not any(border) and needs_hole:
        raise ScenefillError(f"{name}: no pixel is transparent; mark a hole by --mask or --box")
    if widen and marked is not None:
        marked = widen(reader.picture, marked)
    hole, radius = reader.grown(marked)
    if any(border):
        check_size(extended_shape(hole.shape, border), most, name)
    picture, hole = extended(reader.picture, border), extended_mask(hole, border, is_set=True)
    cleared = untagged(picture, hole)
    for notice in (*(picture.notices if any(border) else ()), *cleared.notices):
        notify(f"{name}: {notice}")
    by_transparency = marked is not None and inputs.mask is None and settings.box is None
    erased = _erased(cleared, hole, opaque=by_transparency)
    usable = _shown(erased, hole) if inputs.sample is None else reader.sample(inputs.sample, hole)
    strokes = None
    if inputs.guide is not None:
        strokes = reader.strokes(inputs.guide, hole, ~hole if usable is None else usable)
    draft = None if inputs.draft is None else reader.draft(inputs.draft, erased, hole)
    donors = tuple(named_donors(inputs, most))
    more = (usable, strokes, donors, any(border), inputs.is_steered, inputs.liked, draft)
    return Query(name, erased, hole, radius, reduced_srgb(picture), *more)


@dataclass(frozen=True)
class _Reader:
    """Reads what was painted for one picture."""

    name: str
    picture: Picture
    settings: Settings
    notify: masks.Notify

    @property
    def border(self) -> Border:
        return self.settings.extend or (0, 0, 0, 0)

    def marked(self, mask: PictureLike | None) -> Mask | None:
        """Return the hole as a mask, a box or transparency marks it; or None if none does."""
        name, settings = self.name, self.settings
        if mask is not None:
            name = name_of(mask, "the mask")
            reading = (self.picture, name, self.notify)
            if (
                isinstance(mask, np.ndarray)
                and mask.dtype == np.bool_
                and mask.ndim == 2
                and mask.size
            ):
                hole = mask ^ settings.invert_mask
            else:
                hole = masks.marked_in(self._painting(mask), *reading, invert=settings.invert_mask)
            hole = masks.fit_mask(hole, *reading, stretch=settings.stretch_mask)
        elif settings.box is not None:
            hole = masks.rectangle(settings.box, self.picture.shape, name) ^ settings.invert_mask
        elif any(self.border) or settings.finds_hole:
            return None
        elif (erased := masks.transparent(self.picture)).any():
            hole = erased ^ settings.invert_mask
        else:
            return None
        share = np.count_nonzero(hole) / hole.size
        if share == 0:
            raise ScenefillError(f"{name}: the mask is empty; paint the hole white on black")
        if share == 1:
            raise ScenefillError(
                f"{name}: the hole is the whole picture; leave some of it unmarked"
            )
        if (
            share > _SUSPICIOUS_SHARE
            and mask is not None
            and not (settings.invert_mask or settings.finds_hole)
        ):
            self.notify(
                f"{name}: the hole is {share:.0%} of the picture; --invert-mask would flip it"
            )
        return hole

    def grown(self, hole: Mask | None) -> tuple[Mask, int]:
        """Return the hole after growing, and by how many pixels it grew."""
        if hole is None:
            return np.zeros(self.picture.shape, np.bool_), 0
        radius = (
            growth_of(hole, self.picture.shape)
            if self.settings.grow is None
            else self.settings.grow
        )
        is_exact = self.settings.grow is not None or self.settings.finds_hole  # which has a margin
        grown = grow(hole, radius) if is_exact else with_fringe(hole, radius, self.picture)
        if not grown.all():
            return grown, radius
        if self.settings.grow is None:
            return hole, 0
        raise ScenefillError(f"{self.name}: growing the hole leaves no known pixel; lower --grow")

    def sample(self, sample: PictureLike, hole: Mask) -> Mask:
        name = name_of(sample, "the sample")
        marked = masks.marked_in(self._painting(sample), self.picture, name, self.notify)
        usable = self._fitted(marked, name, self.notify) & ~hole
        if not usable.any():
            raise ScenefillError(
                f"{name}: marks no pixel outside the hole; paint what may be copied white"
            )
        return usable

    def strokes(self, guide: PictureLike, hole: Mask, usable: Mask) -> Bytes:
        name = name_of(guide, "the guide")
        drawn, colours = strokes_of(self._painting(guide), self.picture)
        strokes = np.zeros(hole.shape, np.uint8)
        for number, colour in enumerate(colours, 1):
            stroke = self._fitted(
                drawn == number, name, self.notify if number == 1 else masks.ignore
            )
            if stroke[hole].any() and not stroke[usable].any():
                raise ScenefillError(
                    f"{name}: the {colour} stroke covers nothing that may be copied; "
                    "draw it on beyond the hole, over what it should continue"
                )
            strokes[stroke] = number
        if not strokes[hole].any():
            self.notify(f"{name}: no stroke enters the hole, so the guide has no effect")
        return strokes

    def draft(self, draft: PictureLike, picture: Picture, hole: Mask) -> Bytes:
        """It may have any shape, since many tools squeeze a photo into a square."""
        rough = load_picture(draft, self.settings.max_megapixels)
        srgb = to_srgb(resize(rough.colour, fitted(rough.shape, _DRAFT_SIZE)), None)
        own, known = reduce_known(picture.colour, ~hole, _COMPARED)
        gaps = cv2.absdiff(to_srgb(own, None), resize(srgb, _COMPARED)).mean(axis=2)
        if np.average(gaps, weights=known + 1e-6) > _ANOTHER:
            raise ScenefillError(
                f"{name_of(draft, 'the draft')}: does not show {self.name} around the hole; "
                "give the whole picture with its hole filled, at any size"
            )
        return srgb

    def _painting(self, source: PictureLike) -> Picture:
        return load_painting(source, self.settings.max_megapixels)

    def _fitted(self, mask: Mask, name: str, notify: masks.Notify) -> Mask:
        """Return a mask at the result's size. It was painted at that, or else on the picture."""
        if mask.shape == extended_shape(self.picture.shape, self.border):
            return mask
        own = masks.fit_mask(mask, self.picture, name, notify, stretch=self.settings.stretch_mask)
        return extended_mask(own, self.border, is_set=False)


def named_donors(inputs: Inputs, max_megapixels: float) -> list[NamedDonor]:
    return [
        each if isinstance(each, NamedDonor) else named_donor(each, f"donor {n}", max_megapixels)
        for n, each in enumerate(inputs.donors, 1)
    ]


def named_donor(source: PictureLike, otherwise: str, max_megapixels: float) -> NamedDonor:
    picture = load_picture(source, max_megapixels)
    about = (*picture.shape, *credit_of(picture.metadata))
    return NamedDonor(name_of(source, otherwise), reduced_srgb(picture), source, *about)


def reduced_srgb(picture: Picture) -> Bytes:
    small = resize(picture.colour, fitted(picture.shape, WORKING_SIZE))
    return to_srgb(small, picture.metadata.profile)


def _shown(picture: Picture, hole: Mask) -> Mask | None:
    """Return what a fill may copy, if not all: the colour of a transparent pixel is arbitrary."""
    shown = None if picture.alpha is None else (picture.alpha > 0) & ~hole
    return shown if shown is not None and shown.any() else None


def _erased(picture: Picture, hole: Mask, *, opaque: bool) -> Picture:
    """Blacken the hole, and give it the alpha that it will have once filled."""
    colour, alpha = only_where(~hole, picture.colour), picture.alpha
    if alpha is not None and opaque:
        alpha = np.where(hole, alpha.dtype.type(peak_of(alpha)), alpha)
    elif alpha is not None:
        alpha = fill_smoothly(alpha[..., None], hole)[..., 0]
    return replace(picture, colour=colour, alpha=alpha)
