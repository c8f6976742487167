"""Rendering a montage of other shots at the query's own size, from their originals if possible."""

import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scenefill.arrays import Box, Bytes, Floats, Ints, Mask, Pixels
from scenefill.caching import cached_property
from scenefill.errors import ScenefillError
from scenefill.images.changes import Change
from scenefill.images.colour import convert, from_levels, to_levels, to_srgb
from scenefill.images.formats.reading import read_file
from scenefill.images.loading import NamedDonor, load_picture
from scenefill.images.parts import Part
from scenefill.images.picture import Picture
from scenefill.images.regions import copy_where, dilate
from scenefill.images.resizing import SHARP_ZOOM, resize, resize_mask, scaled
from scenefill.images.tones import toned
from scenefill.ingest.originals import read_original
from scenefill.ingest.perceptual_hash import are_copies
from scenefill.methods.patchmatch import fill_by_patchmatch
from scenefill.methods.same_place.montage import (
    UNFILLED,
    enlarged_labels,
    paste_proposals,
)
from scenefill.methods.same_place.previews import like_preview
from scenefill.methods.same_place.proposals import Proposal
from scenefill.methods.same_place.registration import between_sizes, refined, warp
from scenefill.methods.same_place.shots import Registered, Shot
from scenefill.methods.same_place.strangers import any_thing, things_within
from scenefill.patches.crop import crop_around
from scenefill.patches.detail import DetailLender
from scenefill.query.context import Context
from scenefill.query.run import Run

_DENSEST = 1.5  # pixels of a shot to one of the query: more would alias when they are warped


class Restorer:
    """Restores the parts of one query's hole from some registered shots."""

    def __init__(self, run: Run, shots: Sequence[tuple[Shot, Registered]]) -> None:
        self._run, self._query, self._seed, self._shots = run, run.query, run.settings.seed, shots
        self._without_original: set[int] = set()

    def lacks_original(self, shot: int) -> bool:
        """Tell whether a shot's reduced copy had to stand in for an original that was wanted."""
        return shot in self._without_original

    def restore(self, context: Context, proposals: Sequence[Proposal], labels: Ints) -> Change:
        query = self._query
        box = context.box.rescaled(context.frame, query.hole.shape)
        known = ~query.hole[box.slices]
        hole = ~known & resize_mask(dilate(context.hole, 1), box.shape)  # and no other part
        labels = enlarged_labels(labels, hole)
        labels[~known & ~hole] = UNFILLED
        colour, laid = query.picture.colour[box.slices].copy(), {}
        lend_detail = DetailLender(query.picture.colour, query.hole, box, self._seed)
        used = [number for number in range(len(proposals)) if (labels == number).any()]
        for shot in sorted({proposals[number].shot for number in used}):
            own = [number for number in used if proposals[number].shot == shot]
            zoom = max(proposals[n].zoom for n in own) * max(query.hole.shape) / max(context.frame)
            srgb, zoom = self._sharpest(context, shot, zoom)
            for number in own:
                laid[number] = self._laid(context, box, proposals[number], srgb)
                lend_detail(laid[number], labels == number, zoom)
        if laid:
            paste_proposals(colour, labels, laid)
        if (rest := hole & (labels == UNFILLED)).any():
            colour = self._with_own_fill(colour, box, labels >= 0, rest)
        tight = Box.around(hole)
        return Change(tight.moved(*box[:2]), hole[tight.slices], colour[tight.slices].copy())

    def _sharpest(self, context: Context, number: int, zoom: float) -> tuple[Bytes, float]:
        """Return a shot with as many pixels as the query can use, and how it must be enlarged."""
        shot, (srgb, *_) = self._shots[number]
        if zoom < SHARP_ZOOM or max(shot.photo.height, shot.photo.width) <= max(srgb.shape):
            return srgb, zoom
        if original := _original_of(shot):
            zoom *= max(srgb.shape) / max(original.shape)
            shape = scaled(original.shape, 1 if zoom * _DENSEST > 1 else zoom)
            large = to_srgb(resize(original.colour, shape), original.metadata.profile)
            large = toned(large, context.tones)
            if original.origin.format == "RAW":
                large = like_preview(large, srgb)
            if are_copies(resize(large, srgb.shape), srgb):  # and not, say, one with its padding
                return large, zoom
            zoom *= max(original.shape) / max(srgb.shape)
        self._without_original.add(number)
        return srgb, zoom

    def _laid(self, context: Context, box: Box, proposal: Proposal, srgb: Bytes) -> Pixels:
        """Return a proposal in the query's own size, depth and colour space."""
        picture, small = self._query.picture, self._shots[proposal.shot][1].srgb
        homography: Floats = (
            between_sizes(small.shape, srgb.shape)
            @ proposal.homography
            @ between_sizes(picture.shape, context.frame)
        )
        below, profile = picture.colour[box.slices], picture.metadata.profile
        if srgb is not small and picture.shape != context.frame:
            known = ~self._query.hole[box.slices] & resize_mask(proposal.usable, box.shape)
            homography = refined(to_srgb(below, profile), known, box, srgb, homography)
        own = convert(
            proposal.lighting(warp(srgb, homography, box, is_final=True)[0]),
            None,
            profile,
            below.shape[2],
        )
        return own if own.dtype == below.dtype else from_levels(to_levels(own), below.dtype)

    def _with_own_fill(self, colour: Pixels, box: Box, restored: Mask, rest: Mask) -> Pixels:
        """Fill what no shot shows by PatchMatch, which may copy from what the shots have given."""
        query, rng = self._query, np.random.default_rng(self._seed)
        whole, unknown = query.picture.colour.copy(), query.hole.copy()
        whole[box.slices] = colour
        unknown[box.slices] &= ~restored
        usable = self._usable
        tight = Box.around(rest)
        crop = crop_around(whole, unknown, Part(tight.moved(*box[:2]), rest[tight.slices]), usable)
        filled = fill_by_patchmatch(replace(crop, is_border=query.is_extended), rng).colour
        copy_where(rest[tight.slices], filled[Box.around(crop.hole).slices], colour[tight.slices])
        return colour

    @cached_property
    def _usable(self) -> Mask | None:
        """Unless the user has said what to copy, that is everything but the photo's own people."""
        query = self._query
        if query.usable is not None:
            return query.usable | query.hole
        if not self._run.has_model:
            return None
        things = any_thing(things_within(query.working.srgb, Box(0, 0, *query.working.hole.shape)))
        return ~resize_mask(things, query.hole.shape) | query.hole if things.mean() < 0.5 else None


def _original_of(shot: Shot) -> Picture | None:
    with suppress(ScenefillError):
        if isinstance(shot.photo, NamedDonor):
            return load_picture(shot.photo.original, np.inf)
        if content := read_original(shot.photo):
            return read_file(io.BytesIO(content), shot.photo.source, np.inf)
    return None
