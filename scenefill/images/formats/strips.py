"""Compressing many variants of one picture, in strips of rows that they can share.

The completions of a query differ only around the hole. PNG and TIFF both allow strips that are
compressed apart, so a strip that no completion touches is compressed once for all of them.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

from scenefill.arrays import Pixels
from scenefill.images.changes import Change, changed

STRIP_ROWS = 32
Packed = TypeVar("Packed")


class Strips(Generic[Packed]):
    """The strips of one picture, each packed by `pack` no more often than it changes."""

    def __init__(self, base: Pixels, pack: Callable[[Pixels], Packed]) -> None:
        self._base, self._pack = base, pack
        self._unchanged: dict[int, Packed] = {}

    def packed(self, changes: Sequence[Change]) -> Iterator[Packed]:
        for top in range(0, len(self._base), STRIP_ROWS):
            strip = self._base[top : top + STRIP_ROWS]
            if any(c.box.top < top + STRIP_ROWS and c.box.bottom > top for c in changes):
                yield self._pack(changed(strip, changes, top))
            else:
                if top not in self._unchanged:
                    self._unchanged[top] = self._pack(strip)
                yield self._unchanged[top]
