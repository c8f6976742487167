"""The guided filter (He and Sun 2015), which moves a rough map's outlines to a picture's edges."""

import cv2
import numpy as np

from scenefill.arrays import Bytes, Floats

_FLAT = 12.0**2  # levels²: a weaker edge does not guide


def following_edges(picture: Bytes, values: Floats, radius: int) -> Floats:
    """Return a map of values from 0 to 1, filtered at its own size."""
    slopes, offsets = guided_filter(picture.astype(np.float32), values, radius)
    return (slopes * picture).sum(axis=2) + offsets


def guided_filter(guide: Floats, values: Floats, radius: int) -> tuple[Floats, Floats]:
    """Fit the values as a linear function of the guide's colours around each pixel."""

    def mean(planes: Floats) -> Floats:
        flat = planes.reshape(*planes.shape[:2], -1)
        return cv2.blur(flat, (2 * radius + 1,) * 2).reshape(planes.shape)

    colour, value = mean(guide), mean(values)
    spread = mean(guide[..., None] * guide[:, :, None]) - colour[..., None] * colour[:, :, None]
    joint = mean(guide * values[..., None]) - colour * value[..., None]
    # Far from the outline the slopes are 0, and need no solving.
    edge, slopes = (value > 1e-3) & (value < 1 - 1e-3), np.zeros_like(guide)
    system = spread[edge] + _FLAT * np.eye(guide.shape[2], dtype=np.float32)
    slopes[edge] = np.linalg.solve(system, joint[edge][..., None])[..., 0]
    return mean(slopes), mean(value - (slopes * colour).sum(axis=2))
