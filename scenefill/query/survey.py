"""Decoding each of the nearest scenes once, for all the methods that summarise them."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from scenefill.arrays import Bytes
from scenefill.images.resizing import mirror
from scenefill.index.search import Match
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.store import Store
from scenefill.methods.table import METHODS
from scenefill.query.run import Run
from scenefill.query.workers import map_in_batches

_SURVEYED = 100  # scenes
_LEAST_SHAPE = (192, 192)  # px: a smaller picture has lost its texture
_SCENES_A_TASK = 17

Summary = TypeVar("Summary")
Summariser = Callable[[Bytes], Any]


def summaries(run: Run, summarise: Callable[[Bytes], Summary]) -> list[Summary]:
    """Return what a method's `summarise` makes of each of the very nearest scenes."""
    return [each[summarise] for each in run.shared(_survey)]


def _survey(run: Run) -> list[dict[Summariser, Any]]:
    assert run.scenes
    modules = (METHODS[name].module for name in run.donor_methods)
    functions = [each.summarise for each in modules if hasattr(each, "summarise")]
    shared = (run.scenes.store, run.query.working.colour.shape[2] == 1, functions)
    nearest = run.scenes.matches[: max(_SURVEYED, 2 * run.top)]
    found = map_in_batches(run.workers, _summarise_all, shared, nearest, _SCENES_A_TASK)
    return [dict(zip(functions, each, strict=True)) for each in found]


def _summarise_all(
    shared: tuple[Store, bool, list[Summariser]], matches: Sequence[Match]
) -> list[list[Any]]:
    (store, is_grey, functions), found = shared, []
    for match in matches:
        photo = load_copy(store, match.photo, _LEAST_SHAPE, grey=is_grey)
        photo = mirror(photo) if match.mirrored else photo
        found.append([summarise(photo) for summarise in functions])
    return found
