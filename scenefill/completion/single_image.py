"""Running the single-image methods: each part of the hole is filled from the photo around it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from scenefill.arrays import Box, Pixels
from scenefill.completion.query import Query
from scenefill.completion.results import Draft, Fill
from scenefill.completion.run import Run
from scenefill.completion.workers import ONE_WORKER_PIXELS
from scenefill.completion.wrapping import wrapped
from scenefill.images.changes import Change, changed
from scenefill.images.parts import Part, split_hole
from scenefill.methods import AUTO, METHODS
from scenefill.patches.site import Filled, Site, site_of
from scenefill.patches.variety import varied

_MOST_PARTS = 32
_BASES = 2
_GAP = 1 / 32  # of the longer side: nearer parts are filled together
_FILLS_BESIDE_SCENES = 7  # at most
_PIXELS_BESIDE_SCENES = 250_000  # of all those fills together, which bounds their time


class _Attempt(NamedTuple):
    """One task. A method runs in the same task as the one that it builds on."""

    chain: tuple[str, ...]  # each method builds on the one before
    wanted: tuple[str, ...]  # those of them whose fills are returned
    variant: int


class OwnFills:
    """The fills of one query from the photo itself, which the workers make in the background."""

    def __init__(self, run: Run) -> None:
        self._run, self._drafts = run, iter(list[Draft]())
        names = [name for name in run.settings.methods if not METHODS[name].uses_donors]
        self._are_owed = bool(names)  # as results, and not only for another method to build on
        self.laid_out: list[tuple[Fill, ...]] = []  # those that the layout method has made so far
        self._attempts = _attempts_for(run, names) if names else _bases_for(run)
        self.count = sum(len(each.wanted) for each in self._attempts) if names else 0

    def start(self) -> None:
        if self._attempts:
            drafts = _start_attempts(self._run, self._attempts)
            self._drafts = self._run.progress.follow(drafts) if self._are_owed else drafts

    @cached_property
    def first(self) -> Draft:
        """Wait for the first fill, which is the one that a method with donors builds on."""
        return next(self._drafts)

    @property
    def bases(self) -> list[tuple[Fill, ...]]:
        """The best fills there are yet, to lie under composites."""
        return self.laid_out[:_BASES] or [self.first.fills]

    def finish(self) -> None:
        """Wait for the fills that are results, and add them to the pool unless they are there."""
        if self._are_owed:
            self._are_owed = False
            with self._run.progress.stage("own fills"):
                self._run.pool.add(self.first, *self._drafts)


def _attempts_for(run: Run, names: list[str]) -> list[_Attempt]:
    """Each fill costs time, so more than one for each method come only on request."""
    if run.query.liked and run.settings.method == AUTO:
        names = [name for name in names if METHODS[name].follows_layout]
    bases = {METHODS[name].builds_on for name in names}
    chains = [_chain_to(name) for name in names if name not in bases]
    count = run.settings.top or 1
    if run.scenes:
        affordable = _PIXELS_BESIDE_SCENES // int(run.query.hole.sum())
        count = min(run.top, _FILLS_BESIDE_SCENES, affordable) - run.layout_fills
    attempts, in_turn = list[_Attempt](), cycle(chains)
    while len(attempts) < len(chains) or sum(len(each.wanted) for each in attempts) < count:
        chain = next(in_turn)
        wanted = tuple(name for name in chain if name in names)
        attempts.append(_Attempt(chain, wanted, variant=len(attempts) // len(chains)))
    return attempts


def _bases_for(run: Run) -> list[_Attempt]:
    base = METHODS[run.settings.method].builds_on
    return [_Attempt(_chain_to(base), (base,), 0)] if base and not run.settings.preset else []


def _chain_to(name: str) -> tuple[str, ...]:
    base = METHODS[name].builds_on
    return (*_chain_to(base), name) if base else (name,)


def sites_of(run: Run, reach: int) -> tuple[list[Part], list[Site]]:
    """Return the parts of the hole that are filled apart, and the site of each."""
    query = run.query
    colour, hole = query.picture.colour, query.hole
    colour = changed(colour, [query.liked]) if query.liked else colour
    parts = split_hole(hole, _GAP * max(hole.shape), _MOST_PARTS)
    return parts, [
        replace(
            site_of(colour, hole, part, query.usable, query.strokes, reach=reach),
            has_layout=query.liked is not None,
            is_border=query.is_extended,
            transforms=run.settings.transforms,
        )
        for part in parts
    ]


def is_large(sites: list[Site]) -> bool:
    return sum(site.hole.size for site in sites) > ONE_WORKER_PIXELS


def fill_of(query: Query, part: Part, pixels: Pixels) -> Fill:
    render = partial(Change, part.box, part.mask, pixels)
    return Fill(render, query.preview_of(render()))


def _start_attempts(run: Run, attempts: list[_Attempt]) -> Iterator[Draft]:
    """Set the workers going. The iterator waits for them, so other work may come first."""
    names = {name for attempt in attempts for name in attempt.chain}
    parts, sites = sites_of(run, max(METHODS[name].reach for name in names))
    shared = (sites, {name: METHODS[name].function for name in names}, run.settings.seed)
    jobs = [(attempt, index) for attempt in attempts for index in range(len(sites))]
    results = run.workers.map(_fill_site, shared, jobs, in_turn=is_large(sites))

    def drafts() -> Iterator[Draft]:
        for _, wanted, variant in attempts:
            by_method = zip(*islice(results, len(parts)), strict=True)
            for method, pixels in zip(wanted, by_method, strict=True):
                fills = tuple(map(partial(fill_of, run.query), parts, pixels))
                yield Draft(
                    method, wrapped(run.query, fills, run.settings.seed), is_variant=variant > 0
                )

    return drafts()


def _fill_site(
    shared: tuple[list[Site], dict[str, Callable[..., Filled]], int], job: tuple[_Attempt, int]
) -> list[Pixels]:
    (sites, functions, seed), ((chain, wanted, variant), index) = shared, job
    site, rng = varied(sites[index], variant), np.random.default_rng([seed, variant])
    fills: list[Filled] = []
    for name in chain:
        fills.append(functions[name](site, rng, *fills[-1:]))
    box = Box.around(site.hole).slices
    return [fills[chain.index(name)].colour[box].copy() for name in wanted]
