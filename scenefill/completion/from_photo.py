"""The single-image methods from end to end: each part of the hole from the photo around it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box, Pixels
from scenefill.completion.results import Draft, Fill
from scenefill.completion.run import Run
from scenefill.completion.workers import ONE_WORKER_PIXELS
from scenefill.images.changes import Change, changed, reduced
from scenefill.images.parts import Part, split_hole
from scenefill.patches.offsets import fill_by_offsets
from scenefill.patches.patchmatch import cut_and_voted, fill_by_offset_votes, fill_by_patchmatch
from scenefill.patches.site import Site, site_of
from scenefill.patches.transform import fill_by_transforms
from scenefill.patches.variety import varied

Filler = Callable[[Site, np.random.Generator], Pixels]

TWINS = ("offsets", "offsets-vote")  # the second starts from the first, so both cost little more
_MOST_PARTS = 32
_GAP = 1 / 32  # of the longer side: nearer parts are filled together
_TRANSFORM_REACH = 3  # a turned or larger copy of the hole's content may lie far off


class Attempt(NamedTuple):
    methods: tuple[str, ...]  # one, or TWINS
    variant: int


def start_own_fills(run: Run, attempts: Sequence[Attempt]) -> Iterator[Draft]:
    """Set the workers going. The iterator waits for them, so other work may come first."""
    if not attempts:
        return iter(())
    query, settings = run.query, run.settings
    colour, hole = query.picture.colour, query.hole
    parts = split_hole(hole, _GAP * max(hole.shape), _MOST_PARTS)
    if run.liked:
        colour = changed(colour, [run.liked.render()])
    reach = _TRANSFORM_REACH if settings.method == "transform" else 1
    sites = [site_of(colour, hole, p, query.usable, query.strokes, reach=reach) for p in parts]
    jobs = [(attempt, index) for attempt in attempts for index in range(len(sites))]
    is_large = sum(site.hole.size for site in sites) > ONE_WORKER_PIXELS
    shared = (sites, _fillers_for(run), settings.seed)
    results = run.workers.map(_fill_site, shared, jobs, in_turn=is_large)

    def fill_of(part: Part, pixels: Pixels) -> Fill:
        render = partial(Change, part.box, part.mask, pixels)
        return Fill(render, reduced(render(), query.picture.colour, run.working.hole.shape))

    def drafts_of(attempt: Attempt) -> Iterator[Draft]:
        by_method = zip(*islice(results, len(parts)), strict=True)
        for method, pixels in zip(attempt.methods, by_method, strict=True):
            yield Draft(method, tuple(map(fill_of, parts, pixels)), is_basic=attempt.variant == 0)

    return chain.from_iterable(map(drafts_of, attempts))


def _fillers_for(run: Run) -> dict[str, Filler]:
    keeps_layout, wears = run.liked is not None, run.query.is_extended
    return {
        "offsets": fill_by_offsets,
        "offsets-vote": fill_by_offset_votes,
        "patchmatch": partial(fill_by_patchmatch, keeps_layout=keeps_layout, wears=wears),
        "transform": partial(fill_by_transforms, transforms=run.settings.transforms),
    }


def _fill_site(
    shared: tuple[list[Site], dict[str, Filler], int], job: tuple[Attempt, int]
) -> list[Pixels]:
    (sites, fillers, seed), ((methods, variant), index) = shared, job
    site, rng = varied(sites[index], variant), np.random.default_rng([seed, variant])
    colours = cut_and_voted(site, rng) if methods == TWINS else [fillers[methods[0]](site, rng)]
    return [colour[Box.around(site.hole).slices].copy() for colour in colours]
