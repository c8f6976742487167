"""A photo's summary, by which a query compares the nearest scenes without decoding them.

Stored summaries depend on `projections.npz` and on every constant here. Changing one needs a new
format.
"""

from typing import NamedTuple, Self

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats
from scenefill.defaults import KINDS
from scenefill.images.resizing import resize, scaled
from scenefill.index.descriptors.place import GRID, projections
from scenefill.models.dinov2 import Tokens
from scenefill.models.things import SPLIT, head, read_by

SIDE = 32  # cells of colour and texture
CELL_LENGTH = 32
TEXTURE_SIZE = 256  # px, the shorter side: texture is measured at no larger size

_SHAPES = [
    (SIDE, SIDE, 3),
    (SIDE, SIDE),
    (GRID, GRID, CELL_LENGTH),
    (SPLIT * GRID,) * 2 + (len(KINDS),),
]
_ENDS = np.cumsum([np.prod(shape) for shape in _SHAPES])
_BYTES_A_UNIT, _ZERO = 160, 128

LENGTH = int(_ENDS[-1])


class Summary(NamedTuple):
    """Each map is squeezed to a square. A photo that DINOv2 has not seen lacks the last two."""

    srgb: Bytes
    texture: Bytes  # the range of brightness among neighbouring pixels
    cells: Bytes | None = None  # the direction of each of DINOv2's tokens, in fewer numbers
    things: Bytes | None = None  # how likely each kind of thing is, in 255ths

    @classmethod
    def of(cls, srgb: Bytes, tokens: Tokens | None = None) -> Self:
        small = resize(srgb, scaled(srgb.shape, min(TEXTURE_SIZE / min(srgb.shape[:2]), 1)))
        grey = cv2.cvtColor(small, cv2.COLOR_RGB2GRAY)
        texture = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        plain = (resize(each, (SIDE, SIDE)) for each in (small, texture))
        if tokens is None:
            return cls(*plain)
        cells = (tokens.patches - projections()["cell_means"]) @ projections()["cells"]
        cells = _ZERO + _BYTES_A_UNIT * cells / np.linalg.norm(cells, axis=2, keepdims=True)
        things = 255 * read_by(head("coarse"), tokens.patches)
        return cls(*plain, *(np.rint(x).clip(0, 255).astype(np.uint8) for x in (cells, things)))

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        maps = np.split(np.frombuffer(content, np.uint8), _ENDS[:-1])
        return cls(*map(np.reshape, maps, _SHAPES))

    def to_bytes(self) -> bytes:
        return b"".join(each.tobytes() for each in self if each is not None)

    @property
    def features(self) -> Floats | None:
        """The cells as unit vectors."""
        return None if self.cells is None else (self.cells - np.float32(_ZERO)) / _BYTES_A_UNIT
