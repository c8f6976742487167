"""How a finished completion looks to DINOv2. Only the finalists are worth this."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Mask
from scenefill.defaults import KINDS
from scenefill.images.changes import Change, changed
from scenefill.images.colour import to_srgb
from scenefill.images.parts import Part
from scenefill.images.resizing import resize
from scenefill.models.things import head, patches_of, read_by
from scenefill.query.context import WorkingCopy

SIZE = 322  # px: the size at which the network sees the fill, unless the photo is smaller

_MARGIN, _LEAST_MARGIN = 0.2, 28  # of the hole's longer side, and px
_ODDEST = 0.2  # of the fill: one odd place is enough to catch the eye
_SURE_THING, _SURE_LETTERING = 0.9, 0.5  # probabilities
_STRANGER_CELLS = dict(zip(KINDS, (2, 10, 6), strict=True))
_LETTERING_CELLS = 3


class Look(NamedTuple):
    tokens: Floats  # their mean over the fill
    novelty: float  # how unlike all of its surroundings the oddest part of the fill is
    things: float  # how much of it looks like a person, a vehicle or an animal
    has_stranger: bool  # one of those is plainly there
    has_lettering: bool
    flaws: Floats  # for each patch, how much it looks like a poor fill


class Inspector:
    """Looks at the completions of one hole."""

    def __init__(self, query: WorkingCopy, probe: Floats) -> None:
        """`probe` is the direction among the tokens in which poor fills lie."""
        self._probe, self._frame = probe, query.hole.shape
        box = Box.around(query.hole)
        self._box = box.padded(round(_MARGIN * max(box.shape)) + _LEAST_MARGIN, query.hole.shape)
        self._colour, self._profile = query.colour[self._box.slices], query.profile
        self._hole = query.hole[self._box.slices]

    def __call__(self, changes: Sequence[Change]) -> Look:
        srgb = to_srgb(changed(self._colour, changes, *self._box[:2]), self._profile)
        patches = patches_of(srgb, min(SIZE, max(self._frame)))
        tokens, shares = patches.reshape(-1, patches.shape[2]), self._shares(patches).ravel()
        directions = tokens / np.linalg.norm(tokens, axis=1, keepdims=True)
        known = directions[shares <= max(shares.min(), 0.02)]
        novelty = (1 - (directions @ known.T).max(axis=1)) * np.minimum(2 * shares, 1)
        things, lettering = (read_by(head(name), patches) for name in ("fine", "lettering"))
        cells = self._shares(things) ** 2
        inside = cells > 0.8
        counts = (things[inside] > _SURE_THING).sum(axis=0)
        return Look(
            tokens=shares @ tokens / shares.sum(),
            novelty=float(np.sort(novelty)[-max(int(_ODDEST * shares.sum()), 3) :].mean()),
            things=float(np.average(things.sum(axis=2), weights=cells) ** 0.5),
            has_stranger=bool((counts >= list(_STRANGER_CELLS.values())).any()),
            has_lettering=bool((lettering[inside] > _SURE_LETTERING).sum() >= _LETTERING_CELLS),
            flaws=patches @ self._probe,
        )

    def worst_of(self, look: Look, share: float) -> Mask:
        """Return the share of the hole that looks worst, as a mask of the working copy."""
        flaws = cv2.resize(cv2.GaussianBlur(look.flaws, (0, 0), 0.7), self._hole.shape[::-1])
        worst = self._hole & (flaws > np.quantile(flaws[self._hole], 1 - share))
        return Part(self._box, worst).within(Box(0, 0, *self._frame))

    def _shares(self, cells: Floats) -> Floats:
        """Return how much of each cell of a map is in the hole."""
        return resize(self._hole.astype(np.float32), cells.shape).clip(1e-6, 1)
