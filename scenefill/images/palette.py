"""Which colours a set of pixels has, in a coarse cube of three channels."""

import numpy as np

from scenefill.arrays import Bytes, Floats, Mask

_STEPS = 16  # along each side of the cube
_RARE = 1e-3  # of the pixels


def colour_shares(colours: Bytes) -> Floats:
    """Return the share of the pixels, one a row, in each cell of the cube."""
    cells = (colours // (256 // _STEPS)).astype(np.int32) @ (_STEPS**2, _STEPS, 1)
    return np.bincount(cells, minlength=_STEPS**3).reshape((_STEPS,) * 3) / max(len(colours), 1)


def usual_colours(colours: Bytes) -> Mask:
    """Return the cells that are not rare among these pixels, and the cells beside them."""
    usual = colour_shares(colours) > _RARE
    for axis in range(3):
        padded = np.pad(np.moveaxis(usual, axis, 0), ((1, 1), (0, 0), (0, 0)))
        usual = np.moveaxis(padded[:-2] | padded[1:-1] | padded[2:], 0, axis)
    return usual
