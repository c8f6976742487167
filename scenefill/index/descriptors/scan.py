"""The inner loop of the search: one pass over the descriptors' bytes, for several queries at once.

Each row lies in two halves, in two arrays. The pass sums the first with the query's weights rounded
down to six bits, so that all fits the 16- and 32-bit lanes of SIMD instructions. That bounds the
true sum from below, and rules out most rows unread. Only a row whose two bounds could put it among
the nearest is summed exactly, so the result is that of a plain search.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from scenefill.arrays import Bytes, Ints
from scenefill.kernels import kernel, sum_of_lanes, wide

_LANES = 16
_RUN = np.dtype((np.void, _LANES))
_HALF = 17 * _LANES  # bytes; a row of fewer than twice so many ends in zeros
_ROWS_AT_ONCE, _ROWS_AHEAD = 96, 24
_CACHE_LINE = 64  # bytes
_LARGEST_WEIGHT = 64  # 255 × this fits 16 bits, and _HALF × 255² × this 32
_FAR = np.iinfo(np.int64).max


class _Probes(NamedTuple):
    """Each is half × query × value, but for the steps."""

    vectors: Ints
    weights: Ints
    rough_weights: Ints
    steps: Ints  # what one rough weight is worth


class Nearest(NamedTuple):
    """A row for each query, nearest first. Ties go to the lower id."""

    sums: Ints
    ids: Ints
    rows: Ints

    def first(self, count: int) -> "Nearest":
        """Put each query's rows in order, and keep so many."""
        order = np.lexsort((self.ids, self.sums))[:, :count]
        return Nearest(*(np.take_along_axis(each, order, axis=1) for each in self))


def halves_of(vectors: Bytes) -> Bytes:
    """Deal each row out in runs of 16 values, so that either half has some of every cell."""
    halves = np.zeros((2, len(vectors), _HALF), np.uint8)
    runs = np.ascontiguousarray(vectors).view(_RUN)
    halves[0].view(_RUN)[:] = runs[:, ::2]
    halves[1].view(_RUN)[:, : runs.shape[1] // 2] = runs[:, 1::2]
    return halves


def nearest_rows(halves: Bytes, ids: Ints, queries: Bytes, weights: Ints, count: int) -> Nearest:
    """Return the `count` rows with the least weighted sums of squared differences, or all.

    Each query has a row of values, and a row with the weight of each.
    """
    steps = -(-weights.max(axis=1) // _LARGEST_WEIGHT)
    runs = np.pad(weights, ((0, 0), (0, 2 * _HALF - weights.shape[1])))
    weights = np.moveaxis(runs.reshape(len(runs), -1, 2, _LANES), 2, 0).reshape(2, -1, _HALF)
    probes = _Probes(
        halves_of(queries).astype(np.int16),
        np.ascontiguousarray(weights, np.int32),
        np.ascontiguousarray(weights // steps[:, None], np.int16),
        steps,
    )
    shape = (len(queries), min(count, len(ids)))
    best = Nearest(*(np.full(shape, _FAR) for _ in Nearest._fields))
    _scan(
        halves,
        np.require(ids, requirements=["C", "W"]),
        probes,
        best,
        np.empty(_ROWS_AT_ONCE, np.int64),
    )
    return best.first(count)


@kernel
def _scan(halves: Bytes, ids: Ints, probes: _Probes, best: Nearest, bounds: Ints) -> None:
    """Keep each query's nearest rows in a heap, whose top is the farthest of them.

    Rows are taken a few at a time, so that the second halves that are needed have time to arrive.
    """
    vectors, weights, rough_weights, steps = probes
    for start in range(0, len(ids), len(bounds)):
        end = min(start + len(bounds), len(ids))
        for query in range(len(steps)):
            limit = best.sums[query, 0] // steps[query]
            for row in range(start, end):
                if query == 0:
                    _prefetch(halves[0, min(row + _ROWS_AHEAD, len(ids) - 1)])
                bound = _rough_sum(halves[0, row], vectors[0, query], rough_weights[0, query])
                bounds[row - start] = bound
                if bound <= limit:
                    _prefetch(halves[1, row])
            for row in range(start, end):
                room = limit - bounds[row - start]
                if room < 0:
                    continue
                if _rough_sum(halves[1, row], vectors[1, query], rough_weights[1, query]) > room:
                    continue
                total = _exact_sum(halves[0, row], vectors[0, query], weights[0, query])
                total += _exact_sum(halves[1, row], vectors[1, query], weights[1, query])
                _offer(best.sums[query], best.ids[query], best.rows[query], total, ids[row], row)


@kernel
def _exact_sum(vector: Bytes, probe: Ints, weights: Ints) -> int:
    total = 0
    for index in range(_HALF):
        step = wide(vector[index]) - probe[index]
        total += np.int32(step * step * weights[index])  # type: ignore[assignment]
    return total


@kernel
def _offer(sums: Ints, ids: Ints, rows: Ints, total: int, photo: int, row: int) -> None:
    if (total, photo) >= (sums[0], ids[0]):
        return
    place = 0
    while 2 * place + 1 < len(sums):
        child = 2 * place + 1
        if child + 1 < len(sums) and (sums[child + 1], ids[child + 1]) > (sums[child], ids[child]):
            child += 1
        if (sums[child], ids[child]) <= (total, photo):
            break
        sums[place], ids[place], rows[place] = sums[child], ids[child], rows[child]
        place = child
    sums[place], ids[place], rows[place] = total, photo, row


@intrinsic  # type: ignore[untyped-decorator]
def _rough_sum(_: Any, vector: Any, probe: Any, weights: Any) -> Any:
    """Return Σ weights × (vector − probe)², in vector code that LLVM fits to any processor.

    Written as a loop, it is given half the lanes and runs at a third of the speed.
    """

    def lanes(bits: int, count: int = _LANES) -> Any:
        return ir.VectorType(ir.IntType(bits), count)

    def generate(context: Any, builder: Any, signature: Any, arrays: Any) -> Any:
        def load(argument: int, bits: int, start: int) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, arrays[argument])
            address = builder.gep(array.data, [ir.IntType(64)(start)])
            return builder.load(builder.bitcast(address, lanes(bits).as_pointer()), align=1)

        def every_other(values: Any, first: int) -> Any:
            picks = lanes(32, _LANES // 2)(list(range(first, _LANES, 2)))
            return builder.shuffle_vector(values, values, picks)

        total = lanes(32, _LANES // 2)(None)
        for start in range(0, _HALF, _LANES):
            step = builder.sub(builder.zext(load(0, 8, start), lanes(16)), load(1, 16, start))
            weighted = builder.mul(step, load(2, 16, start))
            terms = builder.mul(builder.sext(step, lanes(32)), builder.sext(weighted, lanes(32)))
            total = builder.add(total, builder.add(every_other(terms, 0), every_other(terms, 1)))
        return builder.zext(sum_of_lanes(builder, total), ir.IntType(64))

    return types.int64(vector, probe, weights), generate


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, vector: Any) -> Any:
    """Ask for a row's bytes now, so that they arrive while earlier rows are summed."""

    def generate(context: Any, builder: Any, signature: Any, arrays: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arrays[0]).data
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [data.type, number, number, number])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for start in range(0, _HALF, _CACHE_LINE):
            address = builder.gep(data, [ir.IntType(64)(start)])
            builder.call(prefetch, [address, number(0), number(3), number(1)])  # data, to be read

    return types.void(vector), generate
