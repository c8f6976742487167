"""A map of where people, vehicles and animals are, from DINOv2's tokens.

A perceptron reads each token, and says what is in each quarter of its patch. There is one for a
picture at `SIZE`, and one for the small square that ingest looks at.
`benchmarks/fitting/things.py` fits both, and writes `things.npz`. Two more find other objects and
lettering, and `benchmarks/fitting/one_offs.py` writes those to `one_offs.npz`.
"""

from functools import cache
from importlib.resources import files

import cv2
import numpy as np
from scipy.special import softmax

from scenefill.arrays import Bytes, Floats, Shape
from scenefill.images.resizing import resize
from scenefill.models.dinov2 import PATCH, tokens_of

SIZE = 518  # px: the size that DINOv2 was trained at
SPLIT = 2  # cells along each side of a patch
LIKELY = 0.5  # of the sum over the kinds: from here on, a pixel counts as a thing

_MOST_ZOOM = 2.0
# For each kind: a firm blob has this probability, in this share of its cells and in so many.
_FIRM = ((0.6, 0.0, 1), (0.95, 0.1, 3), (0.95, 0.1, 3))

Head = dict[str, Floats]


def things_in(srgb: Bytes) -> Floats:
    """Return how likely each pixel is to show a person, a vehicle and an animal."""
    return cv2.resize(read_by(head("fine"), patches_of(srgb)), srgb.shape[1::-1])


def firm_things_from(patches: Floats, shape: Shape) -> Floats:
    """Return the map without its vague blobs, as where pews pass for a vehicle or gravel for fur.

    People are seldom seen where there are none, so a far, faint one still counts.
    """
    odds = read_by(head("fine"), patches).copy()
    for kind, (sure, least_share, least_cells) in enumerate(_FIRM):
        count, blobs = cv2.connectedComponents((odds[..., kind] > LIKELY / 2).view(np.uint8))
        cores = np.bincount(blobs[odds[..., kind] > sure], minlength=count)
        least = np.maximum(least_share * np.bincount(blobs.ravel()), least_cells)
        odds[..., kind] *= (cores >= least)[blobs]
    return cv2.resize(odds, shape[1::-1])


def patches_of(srgb: Bytes, size: int = SIZE) -> Floats:
    """Any picture gets as many patches as one of 4:3 at `size`, unless it is very small."""
    zoom = min(size * (0.75 / (srgb.shape[0] * srgb.shape[1])) ** 0.5, _MOST_ZOOM)
    rows, columns = (max(round(side * zoom / PATCH), 1) for side in srgb.shape[:2])
    return tokens_of(resize(srgb, (rows * PATCH, columns * PATCH))).patches


def read_by(weights: Head, patches: Floats) -> Floats:
    """Return the probabilities of the kinds, in `SPLIT` times as many rows and columns."""
    rows, columns, _ = patches.shape
    hidden = np.maximum(patches @ weights["first"] + weights["first_bias"], 0)
    odds = (hidden @ weights["second"] + weights["second_bias"]).reshape(rows, columns, SPLIT, -1)
    return softmax(odds.swapaxes(1, 2).reshape(rows * SPLIT, columns * SPLIT, -1), axis=2)[..., 1:]


@cache
def head(name: str) -> Head:
    stored = "things.npz" if name in ("fine", "coarse") else "one_offs.npz"
    with (files("scenefill.models") / stored).open("rb") as file, np.load(file) as arrays:
        own = (key for key in arrays if key.startswith(f"{name}."))
        return {key.partition(".")[2]: arrays[key].astype(np.float32) for key in own}
