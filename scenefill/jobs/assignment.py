"""Deciding which worker holds which shards in memory, and which are streamed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from scenefill.index.storage.manifest import Manifest, Shard

BYTES_A_PHOTO = 800  # at most, in memory

_LEAST_BLOCKS = 4
_LARGEST_BLOCK = 1 << 16  # rows
_MEMORY_SHARE = 0.6  # Dask spills to disk beyond this share of a worker's limit
_RESERVED = 450 << 20  # bytes, for a worker's libraries and a query's work


class Assignment(NamedTuple):
    worker: str
    is_resident: bool


def blocks_of(manifest: Manifest) -> Iterator[tuple[Shard, ...]]:
    """Group shards in order, by a power of two of rows, so new shards seldom regroup old ones.

    The shards of a block have the same descriptors.
    """
    wanted = min(1 << (manifest.photos // _LEAST_BLOCKS // 2).bit_length(), _LARGEST_BLOCK)
    block, rows = list[Shard](), 0
    for shard in manifest.shards:
        if shard.photos:
            if block and block[0].described_by != shard.described_by:
                yield tuple(block)
                block, rows = [], 0
            block.append(shard)
            rows += shard.photos
            if rows >= wanted:
                yield tuple(block)
                block, rows = [], 0
    if block:
        yield tuple(block)


def room_in(memory_limit: int) -> int:
    """Return how many photos a worker may hold."""
    return max(int(_MEMORY_SHARE * memory_limit - _RESERVED) // BYTES_A_PHOTO, 0)


def assign_blocks(
    sizes: Sequence[int], holders: Sequence[str | None], room: Mapping[str, int]
) -> list[Assignment]:
    """Assign blocks of these sizes in proportion to the workers' room, and move few.

    Blocks that fit nowhere are streamed, by each worker in turn.
    """
    fullness = min(sum(sizes) / max(sum(room.values()), 1), 1)
    load, assignments = dict.fromkeys(room, 0), dict[int, Assignment]()
    for block, (size, holder) in enumerate(zip(sizes, holders, strict=True)):
        # A block of slack keeps blocks of unequal size from being passed round for ever.
        if (
            holder
            and holder in room
            and load[holder] + size <= min(room[holder], fullness * room[holder] + max(sizes))
        ):
            load[holder] += size
            assignments[block] = Assignment(holder, True)
    for block, size in enumerate(sizes):
        if block in assignments:
            continue
        if fitting := [worker for worker in room if load[worker] + size <= room[worker]]:
            worker = min(fitting, key=lambda worker: (load[worker] + size) / room[worker])
            load[worker] += size
            assignments[block] = Assignment(worker, True)
        else:
            assignments[block] = Assignment(list(room)[block % len(room)], False)
    return [assignments[block] for block in range(len(sizes))]
