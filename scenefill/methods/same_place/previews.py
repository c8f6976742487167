"""Fitting a developed RAW file to the camera's preview, from which its stored copy was made.

A shot is registered and lit by its copy. A camera corrects its lens in the preview, and gives it
colours of its own, so the developed picture can stand in for that only once it has the same.
"""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats, Shape
from scenefill.images.resizing import resize

_DEGREE = 3  # of the polynomial, which takes in a lens's distortion
_ROUNDS = 4
_STEP = 6  # px between the flow's samples
_QUANTILES = np.linspace(0, 1, 33)
_SMOOTHING = 4.0  # px of the copy: what is coarser takes its colours
_LEAST_CORRELATION = 0.5


def like_preview(developed: Bytes, preview: Bytes) -> Bytes:
    """Return a picture with the geometry and the colours of a small one, if both show the same."""
    small = resize(developed, preview.shape)
    curves = np.dstack([_curve(small[..., n], preview[..., n]) for n in range(3)])
    toned = cv2.LUT(developed, curves)
    flow = _smooth_flow(preview, cv2.LUT(small, curves))
    rows, columns = toned.shape[:2]
    places = cv2.resize(flow * np.float32(rows / len(flow)), (columns, rows))
    places[..., 0] += np.arange(columns, dtype=np.float32)
    places[..., 1] += np.arange(rows, dtype=np.float32)[:, None]
    laid = cv2.remap(toned, places, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
    small = resize(laid, preview.shape)
    if not _agree(small, preview):
        return developed
    rest = cv2.GaussianBlur(preview.astype(np.float32) - small, (0, 0), _SMOOTHING)
    return cv2.add(
        laid, cv2.resize(np.rint(rest).astype(np.int16), (columns, rows)), dtype=cv2.CV_8U
    )


def _curve(old: Bytes, new: Bytes) -> Bytes:
    levels = np.interp(np.arange(256), np.quantile(old, _QUANTILES), np.quantile(new, _QUANTILES))
    return np.rint(levels).astype(np.uint8)


def _smooth_flow(target: Bytes, source: Bytes) -> Floats:
    """Return how far across and down each pixel of the target lies in the source."""
    greys = [cv2.cvtColor(each, cv2.COLOR_RGB2GRAY) for each in (target, source)]
    flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(*greys, None)
    terms = _terms(flow.shape)
    sampled = (slice(None, None, _STEP),) * 2
    known, shifts = terms[sampled].reshape(-1, terms.shape[2]), flow[sampled].reshape(-1, 2)
    edges = np.abs(cv2.Laplacian(greys[0], cv2.CV_32F))
    weights = trust = np.sqrt(cv2.blur(edges, (9, 9))[sampled].reshape(-1, 1))
    for _ in range(_ROUNDS):
        fit = np.linalg.lstsq(known * weights, shifts * weights)[0]
        weights = trust / np.hypot(0.3, np.linalg.norm(known @ fit - shifts, axis=1, keepdims=True))
    return (terms @ fit).astype(np.float32)


def _terms(shape: Shape) -> Floats:
    y, x = np.indices(shape[:2], np.float32) / np.float32(max(shape)) - 0.5
    return np.dstack([x**i * y**j for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)])


def _agree(first: Bytes, second: Bytes) -> bool:
    greys = [cv2.cvtColor(each, cv2.COLOR_RGB2GRAY).astype(np.float32) for each in (first, second)]
    one, other = (cv2.GaussianBlur(g, (0, 0), 1) - cv2.GaussianBlur(g, (0, 0), 4) for g in greys)
    return cv2.matchTemplate(one, other, cv2.TM_CCORR_NORMED).item() > _LEAST_CORRELATION
