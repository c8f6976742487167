"""Colour transfer: giving a donor the colour and contrast of the context."""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats

_MOST_GAIN = 1.35
_NOISE = 4.0  # levels
_STEP = 3  # every so many rows and columns are enough for a mean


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
