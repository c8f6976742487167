"""A set of 64-bit keys that takes 8 bytes for each, where Python's own would take 70."""

from collections.abc import Iterable

import numpy as np

from scenefill.arrays import Ints

_LEAST_MERGED = 1 << 14


def key_of(*parts: str | int) -> int:
    """Return a key that holds only within this process, since Python salts the hash of a text."""
    return hash(parts)


def keys_of(*columns: Iterable[str | int]) -> Ints:
    """Return `key_of` each row."""
    return np.fromiter(map(hash, zip(*columns, strict=True)), np.int64)


class KeySet:
    def __init__(self, arrays: Iterable[Ints] = ()) -> None:
        self._sorted = np.sort(np.concatenate([np.zeros(0, np.int64), *arrays]))
        self._recent: set[int] = set()

    def __contains__(self, key: int) -> bool:
        place = int(self._sorted.searchsorted(key))
        return key in self._recent or self._sorted[place : place + 1].tolist() == [key]

    def add(self, key: int) -> None:
        self._recent.add(key)
        if len(self._recent) > max(_LEAST_MERGED, len(self._sorted) // 16):
            recent = np.sort(np.fromiter(self._recent, np.int64))
            self._sorted = np.insert(self._sorted, self._sorted.searchsorted(recent), recent)
            self._recent.clear()
