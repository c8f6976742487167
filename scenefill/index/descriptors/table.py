"""The table of descriptors. Each is stored for every photo, and a search names the one it uses."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from scenefill.arrays import Bytes, Ints, Mask
from scenefill.index.descriptors.gist import SceneDescriptor
from scenefill.index.descriptors.place import PlaceDescriptor
from scenefill.index.descriptors.scan import Nearest


class Descriptor(Protocol):
    name: str
    column: str  # of the descriptor files
    length: int  # bytes

    def describe(self, srgb: Bytes) -> Bytes:
        """Return the vector of a whole photo."""

    def probe(self, srgb: Bytes, hole: Mask) -> Any:
        """Return what a query is searched by, from its known pixels alone."""

    def packed(self, vectors: Bytes) -> Any:
        """Return vectors as `nearest` reads them."""

    def nearest(self, packed: Any, ids: Ints, probes: Sequence[Any], count: int) -> Nearest:
        """Return each probe's nearest rows, by a whole number that grows with their distance."""

    def distance(self, probe: Any, total: int) -> float:
        """Return the distance that one of those numbers stands for."""


GIST, PLACE = SceneDescriptor(), PlaceDescriptor()
DESCRIPTORS: dict[str, Descriptor] = {each.name: each for each in (GIST, PLACE)}


def load_libraries() -> None:
    """Use each descriptor once, which loads the libraries, tables and network that it needs."""
    for each in DESCRIPTORS.values():
        each.packed(each.describe(np.zeros((16, 16, 3), np.uint8))[None])
