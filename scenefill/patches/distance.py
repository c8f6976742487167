"""The distance between two patches, on which every patch method spends most of its time.

A patch is 8×8 pixels of four bytes, named by its top left pixel. One of its rows is 32 bytes,
which is one vector. numba does not vectorise so short a loop, so the row is spelled out in
LLVM's portable vector operations.
"""

from functools import partial
from typing import Any

import cv2
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from scenefill.arrays import Bytes, Mask
from scenefill.kernels import kernel, sum_of_lanes

PATCH = 8
CHANNELS = 4
_ROW_BYTES = PATCH * CHANNELS
_HALF = PATCH // 2


def patches_within(mask: Mask) -> Mask:
    """Return, at each pixel, whether the patch there lies wholly on true pixels."""
    square = np.ones((PATCH, PATCH), np.uint8)
    flags = np.ascontiguousarray(mask).view(np.uint8)
    edge = {"borderType": cv2.BORDER_CONSTANT, "borderValue": 0}
    return cv2.erode(flags, square, anchor=(0, 0), **edge).view(np.bool_)


@kernel
def patch_distance(
    first: Bytes, y1: int, x1: int, second: Bytes, y2: int, x2: int, limit: int
) -> int:
    """Return the sum of squared differences, or some sum of at least `limit` if it gets there."""
    total = _half_distance(first, y1, x1, second, y2, x2)
    if total < limit:
        total += _half_distance(first, y1 + _HALF, x1, second, y2 + _HALF, x2)
    return total


def _distance_of_rows(rows: int) -> Any:
    """Return an intrinsic that sums squared differences over so many rows of two patches."""

    def define(_: Any, first: Any, y1: Any, x1: Any, second: Any, y2: Any, x2: Any) -> Any:
        if any((a.dtype, a.ndim, a.layout) != (types.uint8, 3, "C") for a in (first, second)):
            return None
        signature = types.int32(first, types.intp, types.intp, second, types.intp, types.intp)
        return signature, partial(_generate, rows)

    return intrinsic(define)


def _generate(rows: int, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row_type = ir.VectorType(ir.IntType(8), _ROW_BYTES)
    wide_type = ir.VectorType(ir.IntType(32), _ROW_BYTES)

    def load_row(first_argument: int, row: int) -> Any:
        picture, y, x = arguments[first_argument : first_argument + 3]
        array = context.make_array(signature.args[first_argument])(context, builder, picture)
        above = builder.mul(builder.add(y, y.type(row)), builder.extract_value(array.strides, 0))
        start = builder.gep(array.data, [builder.add(above, builder.mul(x, x.type(CHANNELS)))])
        pointer = builder.bitcast(start, row_type.as_pointer())
        return builder.zext(builder.load(pointer, align=1), wide_type)

    sums = wide_type(None)
    for row in range(rows):
        difference = builder.sub(load_row(0, row), load_row(3, row))
        sums = builder.add(sums, builder.mul(difference, difference))
    return sum_of_lanes(builder, sums)


_half_distance = _distance_of_rows(_HALF)
row_distance = _distance_of_rows(1)  # for kernels; it takes the same places as `patch_distance`
