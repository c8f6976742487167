"""Deciding which fills from the photo itself a query gets."""

from itertools import count as counting
from typing import NamedTuple

from scenefill.arrays import Bytes
from scenefill.images.tones import toned
from scenefill.methods.table import AUTO, METHODS
from scenefill.models.layout import SIZE
from scenefill.patches.crop import Crop
from scenefill.query.query import Query
from scenefill.query.run import Run

_FILLS_BESIDE_SCENES = 7  # at most
_PIXELS_BESIDE_SCENES = 250_000  # of all those fills together, which bounds their time
_MOST_SCENES = 2  # that a layout leans to
_LEAST_DEPTH = 1 / 32  # of the longer side


class Attempt(NamedTuple):
    """One task. A method runs in the same task as the one that it builds on."""

    chain: tuple[str, ...]  # each method builds on the one before
    wanted: tuple[str, ...]  # those of them whose fills are returned
    variant: int
    is_behind: bool = False  # it fills the background as if the neighbours were not there
    scene: Bytes | None = None  # a similar one, to whose layout it leans


def attempts_for(run: Run, names: list[str], crops: list[Crop]) -> list[Attempt]:
    """Return the attempts of some methods. The likeliest comes first."""
    attempts = _of_methods(run, _worth_trying(run, names, crops[0]))
    has_neighbours = any(crop.front is not None for crop in crops)
    return _heeding_neighbours(attempts, run.query) if has_neighbours else attempts


def _worth_trying(run: Run, names: list[str], largest: Crop) -> list[str]:
    if run.settings.method != AUTO:
        return names
    if run.query.draft is not None:
        return [name for name in names if METHODS[name].follows_layout]
    if run.query.liked:
        return [name for name in names if METHODS[name].follows_liked]
    return [name for name in names if METHODS[name].suits(largest)]


def _of_methods(run: Run, names: list[str]) -> list[Attempt]:
    """Each fill costs time, so more than one for each method come only on request."""
    bases = {METHODS[name].builds_on for name in names}
    chains = [chain_to(name) for name in names if name not in bases]
    firsts = [Attempt(chain, tuple(n for n in chain if n in names), 0) for chain in chains]
    attempts = firsts + [
        each._replace(variant=number, scene=scene)
        for each in firsts
        if METHODS[each.chain[0]].follows_layout
        for number, scene in enumerate(_scenes_to_lean_to(run), 1)
    ]
    count = run.settings.top or 1
    if run.scenes:
        # `auto` makes the same ones however many results are wanted, since any may come first.
        most = _FILLS_BESIDE_SCENES if run.settings.method == AUTO else run.top
        count = min(most, _FILLS_BESIDE_SCENES, _PIXELS_BESIDE_SCENES // int(run.query.hole.sum()))
    further = (each._replace(variant=variant) for variant in counting(1) for each in firsts)
    while sum(len(each.wanted) for each in attempts) < count:
        attempts.append(next(further))
    return attempts


def _scenes_to_lean_to(run: Run) -> list[Bytes]:
    """A scene is too coarse to help a shallow hole, and a huge one has time for few."""
    query = run.query
    if not run.scenes or (run.settings.method == AUTO and query.depth < _LEAST_DEPTH):
        return []
    from scenefill.index.storage.copies import load_copy  # which loads Arrow

    count = min(max(_PIXELS_BESIDE_SCENES // int(query.hole.sum()) - 1, 1), _MOST_SCENES)
    photos = [match.photo for match in run.scenes.matches[:count]]
    copies = (load_copy(run.scenes.store, photo, (SIZE, SIZE)) for photo in photos)
    return [toned(copy, query.working.tones) for copy in copies]


def _heeding_neighbours(attempts: list[Attempt], query: Query) -> list[Attempt]:
    """Fill behind the neighbours, and once for each method without. The likelier kind leads."""
    plain = [each for each in attempts if not each.variant]
    heeding = [each._replace(is_behind=True) for each in attempts]
    return plain + heeding if query.is_ringed else heeding + plain


def chain_to(name: str) -> tuple[str, ...]:
    base = METHODS[name].builds_on
    return (*chain_to(base), name) if base else (name,)
