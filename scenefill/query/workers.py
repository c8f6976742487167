"""What a query needs from a cluster, so that this package need not know what one is."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

if TYPE_CHECKING:
    from scenefill.index.descriptors.table import Descriptor
    from scenefill.index.search import Match
    from scenefill.index.storage.store import Store

ONE_WORKER_PIXELS = 6_000_000  # work on more should be mapped `in_turn`, to bound its memory

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(Protocol):
    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        in_turn: bool = False,
    ) -> Iterator[Result]:
        """Call a function on each item, perhaps at once and elsewhere. Yield results in order.

        `in_turn` keeps the calls to one worker and one at a time, so that only it needs the memory.
        """


class Collection(Protocol):
    @property
    def store(self) -> Store: ...

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> list[list[Match]]:
        """Return each probe's nearest photos, nearest first."""


class Scenes(NamedTuple):
    """What a search found for one query."""

    store: Store
    matches: list[Match]  # by gist
    places: list[Match]  # by place
    notice: str | None  # if some photos could not be searched by place
    has_model: bool = False  # the query can be compared with what DINOv2 saw in them


class InThisThread:
    """Does the work in the calling thread."""

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        in_turn: bool = False,
    ) -> Iterator[Result]:
        return (function(shared, item) for item in items)


def map_in_batches(
    workers: Workers,
    function: Callable[[Shared, Sequence[Item]], list[Result]],
    shared: Shared,
    items: Sequence[Item],
    size: int,
) -> Iterator[Result]:
    """Map items that are too quick to be worth a task each."""
    batches = [items[start : start + size] for start in range(0, len(items), size)]
    return chain.from_iterable(workers.map(function, shared, batches))
