"""The distance between two patches, on which every patch method spends most of its time.

A patch is 8×8 pixels of four bytes, named by its top left pixel. One of its rows is 32 bytes,
which is one vector. numba does not vectorise so short a loop, so the row is spelled out in
LLVM's portable vector operations.
"""

from typing import Any

import cv2
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from scenefill.arrays import Bytes, Mask
from scenefill.kernels import kernel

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


def _generate_half_distance(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row_type = ir.VectorType(ir.IntType(8), _ROW_BYTES)
    wide_type = ir.VectorType(ir.IntType(32), _ROW_BYTES)

    def load_row(argument: int, row: int) -> Any:
        array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
        y, x = (
            context.cast(builder, arguments[index], signature.args[index], types.intp)
            for index in (argument + 1, argument + 2)
        )
        stride = builder.extract_value(array.strides, 0)
        start = builder.add(
            builder.mul(builder.add(y, y.type(row)), stride), builder.mul(x, x.type(CHANNELS))
        )
        pointer = builder.bitcast(builder.gep(array.data, [start]), row_type.as_pointer())
        return builder.zext(builder.load(pointer, align=1), wide_type)

    sums = wide_type(None)
    for row in range(_HALF):
        difference = builder.sub(load_row(0, row), load_row(3, row))
        sums = builder.add(sums, builder.mul(difference, difference))
    add_up = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(ir.IntType(32), [wide_type]),
        f"llvm.vector.reduce.add.v{_ROW_BYTES}i32",
    )
    return builder.call(add_up, [sums])


def _type_half_distance(
    typing_context: Any, first: Any, y1: Any, x1: Any, second: Any, y2: Any, x2: Any
) -> Any:
    for picture in (first, second):
        if (picture.dtype, picture.ndim, picture.layout) != (types.uint8, 3, "C"):
            return None
    return types.int32(first, y1, x1, second, y2, x2), _generate_half_distance


_half_distance = intrinsic(_type_half_distance)
