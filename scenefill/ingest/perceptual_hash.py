"""Telling a resized or recompressed copy of a photo from another shot of the same place.

A fingerprint finds the few pairs that might be copies, and their pixels decide.
"""

from itertools import combinations

import cv2
import numpy as np
from numpy.typing import NDArray

from scenefill.arrays import Bytes, Floats, Ints, Mask
from scenefill.images.resizing import resize

COMPARED_SIZE = 160  # px at most

_HASH_BYTES = 8
_BANDS, _BANDS_A_KEY = 6, 2  # hashes that differ in 4 bits or fewer then share some key
_KEY_BITS = [
    np.uint64(sum(1 << bit for bit in range(64) if bit % _BANDS in bands))
    for bands in combinations(range(_BANDS), _BANDS_A_KEY)
]
_SLOT_BITS, _MIXER = 24, np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing, of keys into a table
_NEIGHBOURS = 6  # by brightness, among those that share a key: a time-lapse may have thousands
_MOST_BITS, _MOST_BRIGHTNESS_GAP = 10, 4
_MOST_MEAN = 1.8  # levels, in each channel
_MOST_LOCAL, _EDGE_SHARE = 9.0, 0.2  # levels, and of the local range, for resampling moves edges


def fingerprint(srgb: Bytes) -> bytes:
    """Return a hash of the coarse cosines, and the brightness of 4×4 cells."""
    grey = cv2.cvtColor(resize(srgb, (32, 32)), cv2.COLOR_RGB2GRAY)
    cosines = cv2.dct(grey.astype(np.float32))[:8, :8].ravel()
    # The margin keeps the many cosines of a plain picture that are all but zero from flickering.
    bits = cosines > np.median(cosines) + 2
    return np.packbits(bits).tobytes() + resize(grey, (4, 4)).tobytes()


def rows_near_new(fingerprints: Bytes, is_new: Mask) -> Ints:
    """Return all rows that share a key with a new one, and a few more. This needs no sorting.

    `likely_pairs` finds the same pairs among these as among all rows.
    """
    hashes, is_near = _hashes_of(fingerprints), is_new.copy()
    for bits in () if is_new.all() else _KEY_BITS:
        slots = ((hashes & bits) * _MIXER >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
        has_new = np.zeros(1 << _SLOT_BITS, np.bool_)
        has_new[slots[is_new]] = True
        is_near |= has_new[slots]
    return np.flatnonzero(is_near)


def likely_pairs(fingerprints: Bytes, is_new: Mask) -> Ints:
    """Return pairs of rows, the lower first, that might be copies. At least one of each is new."""
    hashes, brightness = _hashes_of(fingerprints), fingerprints[:, _HASH_BYTES:]
    by_brightness = np.argsort(brightness.sum(axis=1, dtype=np.uint16), kind="stable")
    hashes = hashes[by_brightness]
    pairs = np.zeros((0, 2), np.int64)
    for bits in _KEY_BITS:
        keys = hashes & bits
        order = np.argsort(keys, kind="stable")
        keys, found = keys[order], [pairs]
        for step in range(1, _NEIGHBOURS + 1):
            places = np.flatnonzero(keys[:-step] == keys[step:])
            near = np.column_stack([order[places], order[places + step]])
            near = by_brightness[
                near[np.bitwise_count(np.bitwise_xor(*hashes[near.T])) <= _MOST_BITS]
            ]
            gaps = np.abs(brightness[near[:, 0]].astype(np.int16) - brightness[near[:, 1]]).max(
                axis=1
            )
            found.append(
                np.sort(near[(gaps <= _MOST_BRIGHTNESS_GAP) & is_new[near].any(axis=1)], axis=1)
            )
        pairs = np.unique(np.concatenate(found), axis=0)
    return pairs


def are_copies(first: Bytes, second: Bytes) -> bool:
    """Tell whether two sRGB pictures agree everywhere, at a size too small to show JPEG's noise."""
    side = int(np.clip(min(*first.shape[:2], *second.shape[:2]) // 3, 32, COMPARED_SIZE))
    one, other = _softened(first, side), _softened(second, side)
    difference = one - other
    spread = cv2.morphologyEx((one + other) / 2, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    return bool(
        np.abs(difference.mean(axis=(0, 1))).max() < _MOST_MEAN
        and (np.abs(difference) < _MOST_LOCAL + _EDGE_SHARE * spread).all()
    )


def _hashes_of(fingerprints: Bytes) -> NDArray[np.uint64]:
    return np.ascontiguousarray(fingerprints[:, :_HASH_BYTES]).view(np.uint64)[:, 0]


def _softened(srgb: Bytes, side: int) -> Floats:
    """JPEG keeps colour more coarsely than brightness."""
    square = cv2.resize(srgb, (side, side), interpolation=cv2.INTER_AREA)
    planes = cv2.split(cv2.cvtColor(square, cv2.COLOR_RGB2YCrCb).astype(np.float32))
    return cv2.merge(
        [cv2.GaussianBlur(p, (0, 0), s) for p, s in zip(planes, (0.7, 2, 2), strict=True)]
    )
