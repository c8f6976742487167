"""How far a completion is from the true photo, in and just around the hole. Lower is better.

Both pictures pass through EfficientNet-Lite0, and each place's features are scaled to unit length
at five depths. `aligned` compares them place by place, so it asks whether the right thing is in the
right place. `texture` compares their statistics (Gatys et al. 2015), so it asks whether it is the
right kind of thing, and it punishes blur. The score is the mean of the two.

The error in pixels is given as well. Neither can reward a plausible scene that differs from the
truth.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.efficientnet import CELL, feature_maps
from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.images.regions import dilate
from scenefill.images.resizing import cropped, resize

_SEAM, _CONTEXT = 16, 48  # px around the hole that count, and that the network sees


class Score(NamedTuple):
    score: float
    aligned: float
    texture: float
    pixels: float  # root mean square, in levels


class Scorer:
    def __init__(self, truth: Bytes, hole: Mask) -> None:
        near = Box.around(hole).padded(_CONTEXT, hole.shape)
        self._box = Box(0, 0, *(side + -side % CELL for side in near.shape)).moved(*near[:2])
        self._truth, self._hole, self._wanted = truth, hole, self._features(truth)
        self._counted = cropped(dilate(hole, _SEAM).astype(np.float32), self._box)

    def __call__(self, completion: Bytes) -> Score:
        gaps = []
        for wanted, found in zip(self._wanted, self._features(completion), strict=True):
            weights = resize(self._counted, wanted.shape[1:]).ravel()
            weights /= weights.sum()
            true, made = (each.reshape(len(each), -1) for each in (wanted, found))
            gram, right = ((each * weights) @ each.T for each in (made, true))
            texture_gap = np.linalg.norm(gram - right) / np.linalg.norm(right)
            gaps.append((np.square(made - true).sum(axis=0) @ weights / 2, texture_gap))
        aligned, texture = np.mean(gaps, axis=0).tolist()
        errors = completion[self._hole].astype(float) - self._truth[self._hole]
        return Score((aligned + texture) / 2, aligned, texture, float(np.sqrt(np.mean(errors**2))))

    def _features(self, srgb: Bytes) -> list[Floats]:
        maps = feature_maps(cropped(srgb, self._box))
        return [each / (np.linalg.norm(each, axis=0) + 1e-9) for each in maps]
