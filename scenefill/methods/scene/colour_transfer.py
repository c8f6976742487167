"""Colour transfer: giving a donor the colour and contrast of the context."""

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from scenefill.arrays import Bytes, Floats
from scenefill.images.resizing import fitted, resize

_MOST_GAIN = 1.35
_NOISE = 4.0  # levels
_STEP = 3  # every so many rows and columns are enough for a mean
_REGION_SIZE, _SAMPLES = 72, 200  # px at which shifts are found, and context pixels that give them
_SAME_COLOUR, _MISMATCH = 48.0, 40.0  # levels
_REGION_REACH = 0.3  # of the longer side
_DOUBT = 0.04  # a colour with less support than this in the context is hardly shifted


def transfer_colour(query: Bytes, donor: Bytes, weight: Floats) -> Bytes:
    """Return the donor with the query's weighted mean colour, and nearer to its contrast."""
    step = np.s_[::_STEP, ::_STEP] if min(weight.shape) > 16 * _STEP else np.s_[:, :]
    share = (weight[step] + 1e-9) / (weight[step] + 1e-9).sum()
    means, spreads = [], []
    for picture in (query, donor):
        values = picture[step].astype(np.float32)
        means.append(np.einsum("yx,yxc->c", share, values))
        spreads.append(
            np.sqrt(np.einsum("yx,yxc->", share, (values - means[-1]) ** 2) / 3) + _NOISE
        )
    gain = np.clip(spreads[0] / spreads[1], 1 / _MOST_GAIN, _MOST_GAIN)
    return cv2.transform(donor, np.column_stack([gain * np.eye(3), means[0] - gain * means[1]]))


def regional_shifts(query: Bytes, donor: Bytes, weight: Floats) -> Floats:
    """Return a small map that gives the donor's sky the colour of the query's sky, and so on.

    Each pixel is shifted as are the context's pixels that lie near it and have its colour in the
    donor. So a correction does not cross an edge, as Poisson blending's would.
    """
    shape = fitted(weight.shape, _REGION_SIZE)
    colours = resize(donor, shape).reshape(-1, 3).astype(np.float32)
    shifts = resize(query, shape).reshape(-1, 3) - colours
    # Where the two show different things, the difference says nothing about light.
    trust = resize(weight, shape).ravel().clip(min=0) + 1e-9
    trust = np.cumsum(trust / (1 + np.mean(shifts**2, axis=1) / _MISMATCH**2) ** 2)
    samples = np.searchsorted(trust, (np.arange(_SAMPLES) + 0.5) / _SAMPLES * trust[-1])
    places = np.indices(shape).reshape(2, -1).T / (_REGION_REACH * max(shape))
    points = np.hstack([colours / _SAME_COLOUR, places])
    kernel = 1 / (1 + cdist(points, points[samples], "sqeuclidean").astype(np.float32))
    kernel *= kernel * kernel
    shift = np.einsum("ps,cs->pc", kernel, shifts[samples].T.copy())
    shift /= kernel.sum(axis=1, keepdims=True) + _DOUBT
    return shift.reshape(*shape, 3).astype(np.float32)


def shifted(donor: Bytes, shifts: Floats) -> Bytes:
    return cv2.add(donor, cv2.resize(shifts, donor.shape[1::-1]), dtype=cv2.CV_8U)
