"""Things to put in a picture, and to find again by their colour."""

import numpy as np

RED = (235, 25, 35)


def disc(shape, x, y, radius):
    rows, columns = np.indices(shape[:2])
    return np.hypot(columns - x, rows - y) <= radius


def with_red(picture, *regions):
    marked = picture.copy()
    marked[np.logical_or.reduce(regions)] = RED
    return marked


def redness(picture):
    return picture[..., 0].astype(int) - picture[..., 1:3].max(axis=2)


def is_red(picture):
    return redness(picture) > 100


def circle_of(mask):
    """Return a region's x, y and radius, and how far its outline strays from that circle."""
    y, x = np.argwhere(mask).mean(axis=0)
    radius = np.sqrt(mask.sum() / np.pi)
    wrong = np.argwhere(mask ^ disc(mask.shape, x, y, radius))
    return x, y, radius, np.abs(np.hypot(*(wrong - (y, x)).T) - radius).max(initial=0)
