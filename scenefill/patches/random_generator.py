"""Random numbers for kernels. The state is passed along, so threads share nothing."""

import numpy as np

from scenefill.kernels import kernel, wide


def seed_from(rng: np.random.Generator) -> np.uint64:
    return np.uint64(rng.integers(1 << 62))


@kernel
def uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """Return the next state and a number from 0 to below 1, by Knuth's congruential generator."""
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, float(wide(state >> np.uint64(33))) * 2.0**-31


@kernel
def near(state: np.uint64, centre: int, radius: int, size: int) -> tuple[np.uint64, int]:
    """Return the next state and an index below `size` that lies within `radius` of `centre`."""
    state, share = uniform(state)
    first = max(centre - radius, 0)
    return state, first + int(share * (min(centre + radius + 1, size) - first))
