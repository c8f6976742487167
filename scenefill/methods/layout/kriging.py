"""The layout to expect in a hole, from the layouts of many similar scenes.

A layout is a picture's colour and texture in a few cells. The scenes give each cell's mean, and how
it varies with the cells around it. The query's known cells then correct that mean, by kriging with
a localised ensemble covariance, as an ensemble Kalman filter does.
"""

import numpy as np

from scenefill.arrays import Floats

LAYOUT_SIZE = 32  # cells along the longer side

_VARIANCE = 400.0  # levels², of a cell about the scenes' mean
_RANGE = (5.0, 12.0)  # cells down and across: scenes are alike along a row
_ENSEMBLE_WEIGHT = 0.5
_ENSEMBLE_RANGE = 8.0  # cells: beyond it, the scenes' covariance is mostly chance
_NOISE = 80.0  # levels², of a cell that is wholly known
_LEAST_KNOWN = 0.3  # of a cell
_BOLDNESS = 0.5  # of one scene's own departure from the mean


def expected_layouts(query: Floats, known: Floats, scenes: Floats, count: int) -> list[Floats]:
    """Return the likeliest layout, and then one that leans to each of the first `count` scenes.

    `query` is rows × columns × features, and `scenes` is a stack of such. `known` is the share of
    each cell that is not hole.
    """
    shares, cells = known.ravel(), known.size
    seen = shares >= min(_LEAST_KNOWN, shares.max())
    samples = scenes.reshape(len(scenes), cells, -1).astype(np.float64)
    mean = samples.mean(axis=0)
    spread = np.moveaxis(samples - mean, 0, 1).reshape(cells, -1)

    places = np.indices(known.shape).reshape(2, -1)
    down, across = places[:, :, None] - places[:, None, seen]
    covariance = _VARIANCE * np.exp(-np.hypot(down / _RANGE[0], across / _RANGE[1]))
    taper = np.exp(-(down**2 + across**2) / (2 * _ENSEMBLE_RANGE**2))
    covariance += _ENSEMBLE_WEIGHT * taper * (spread @ spread[seen].T) / len(scenes)

    guesses = np.array([mean, *(mean + _BOLDNESS * (each - mean) for each in samples[:count])])
    residuals = query.reshape(cells, -1)[seen] - guesses[:, seen]
    offsets = residuals.mean(axis=1, keepdims=True)
    system = covariance[seen] + np.diag(_NOISE / np.maximum(shares[seen], 1e-3))
    weights = np.linalg.solve(system, np.hstack(list(residuals - offsets)))
    layouts = guesses + offsets + np.array(np.hsplit(covariance @ weights, len(guesses)))
    # Whole levels, since a matrix product's last bits depend on the number of threads.
    return list(np.rint(layouts).clip(0, 255).astype(np.float32).reshape(-1, *query.shape))
