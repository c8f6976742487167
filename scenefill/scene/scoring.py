"""Trying every donor at the coarse size, and choosing the few that are worth compositing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Bytes
from scenefill.images.resizing import fitted, resize
from scenefill.index.copies import load_copy
from scenefill.index.search import Match
from scenefill.index.store import Store
from scenefill.scene.context import Context
from scenefill.scene.donors import Placement, lay, mirror
from scenefill.scene.matching import ContextMatcher, refine, texture_of
from scenefill.scene.recipe import Recipe
from scenefill.scene.seam import find_seam
from scenefill.scene.tone import with_tone_of

_LIKENESS_SIZE = 32  # px
_SAME_PICTURE = 3.0  # levels, root mean square: two placed donors this close are one choice


class Terms(NamedTuple):
    """The four parts of a score. Lower is better in each."""

    scene: float
    context: float
    texture: float
    seam: float


@dataclass(frozen=True)
class Candidate:
    """A donor, placed and measured at the coarse size."""

    match: Match
    placement: Placement
    terms: Terms
    likeness: Bytes  # a thumbnail of what the donor shows there


def try_donors(
    store: Store, recipe: Recipe, contexts: tuple[Context, Context], matches: Sequence[Match]
) -> list[Candidate]:
    """Place, cut and measure each donor. Each result depends on its own donor alone.

    The contexts are at the placing size and at the coarse size.
    """
    small, context = contexts
    matcher = ContextMatcher(small)
    texture = texture_of(context.srgb)
    # A thrifty seam seldom leaves the hole, so the outline tells its cost without a cut.
    trial = replace(recipe, keep_known=recipe.keep_known or recipe.thrift, collar=False)
    candidates = []
    for match in matches:
        donor = load_copy(store, match.photo, context.frame, grey=context.is_grey)
        donor = mirror(donor) if match.mirrored else donor
        placement, error = matcher.place(donor)
        placement = refine(context, donor, placement, max(small.frame))
        laid = lay(donor, placement.box_in(context.frame), context.box)
        toned = with_tone_of(context.srgb, laid, context.weight) if recipe.tone else laid
        _, seam_cost = find_seam(context, toned, trial)
        texture_error = np.average((texture_of(toned) - texture) ** 2, weights=context.weight)
        # Roots keep a few very bad donors from setting a term's scale.
        terms = Terms(match.distance**0.5, error**0.5, float(texture_error) ** 0.5, seam_cost)
        likeness = resize(laid, fitted(laid.shape, _LIKENESS_SIZE))
        candidates.append(Candidate(match, placement, terms, likeness))
    return candidates


def choose(candidates: Sequence[Candidate], count: int) -> list[Candidate]:
    """Return the best distinct candidates, best first, with their terms on one scale.

    A term counts in standard deviations above the best candidate's, so all four weigh the same.
    """
    raw = np.array([candidate.terms for candidate in candidates])
    terms = (raw - raw.min(axis=0)) / np.maximum(raw.std(axis=0), 1e-9)
    chosen: list[Candidate] = []
    for index in np.argsort(terms.sum(axis=1), kind="stable"):
        candidate = candidates[index]
        if not any(_look_the_same(candidate, other) for other in chosen):
            chosen.append(replace(candidate, terms=Terms(*terms[index].tolist())))
            if len(chosen) == count:
                break
    return chosen


def _look_the_same(first: Candidate, second: Candidate) -> bool:
    difference = first.likeness.astype(np.float32) - second.likeness
    return bool(np.sqrt(np.mean(difference**2)) < _SAME_PICTURE)
