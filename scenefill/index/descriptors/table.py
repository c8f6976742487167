"""The table of descriptors. A search names the one that it uses."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from scenefill.arrays import Bytes, Ints, Mask
from scenefill.index.descriptors.gist import SceneDescriptor
from scenefill.index.descriptors.place import PlaceDescriptor, look_at
from scenefill.index.descriptors.scan import Nearest
from scenefill.index.descriptors.summary import Summary


class Descriptor(Protocol):
    name: str  # by which users ask for it
    stored_as: str  # in the manifest, where format 2 has an older descriptor called "place"
    column: str  # of the descriptor files
    length: int  # bytes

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


class Description(NamedTuple):
    """All that is stored of how a photo looks."""

    vectors: dict[str, bytes]  # by their columns
    summary: bytes | None


def describe(srgb: Bytes, *, uses_model: bool) -> Description:
    """Without the model, a photo has only its gist."""
    vectors, summary = seen_by_model(srgb) if uses_model else ({}, None)
    return Description({GIST.column: GIST.describe(srgb).tobytes(), **vectors}, summary)


def seen_by_model(srgb: Bytes) -> Description:
    tokens = look_at(srgb)
    vectors = {PLACE.column: PLACE.describe(tokens).tobytes()}
    return Description(vectors, Summary.of(srgb, tokens).to_bytes())


def load_libraries(*, uses_model: bool) -> None:
    """Use each descriptor once, which loads the libraries, tables and network that it needs."""
    describe(np.zeros((16, 16, 3), np.uint8), uses_model=uses_model)
    for each in DESCRIPTORS.values():
        each.packed(np.zeros((1, each.length), np.uint8))
