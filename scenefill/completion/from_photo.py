"""The single-image fill from end to end: each part of the hole from the photo around it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from scenefill.arrays import Box, Pixels
from scenefill.completion.query import Query
from scenefill.completion.results import Completion, Fill
from scenefill.completion.workers import Workers
from scenefill.images.bands import Change
from scenefill.images.parts import split_hole
from scenefill.patches.offsets import fill_by_offsets
from scenefill.patches.site import Site, site_of
from scenefill.settings import Settings

_MOST_PARTS = 32
_GAP = 1 / 32  # of the longer side: nearer parts are filled together


def start_own_fill(query: Query, settings: Settings, workers: Workers) -> Iterator[Completion]:
    """Set the workers going. The iterator waits for them, so other work may come first."""
    parts = split_hole(query.hole, _GAP * max(query.hole.shape), _MOST_PARTS)
    sites = [site_of(query.picture.colour, query.hole, part) for part in parts]
    results = workers.map(_fill_site, settings, sites)

    def collect() -> Iterator[Completion]:
        fills = [
            Fill(partial(Change, part.box, part.mask, pixels), {"seam": error})
            for part, (pixels, error) in zip(parts, results, strict=True)
        ]
        yield Completion("offsets", query, tuple(fills))

    return collect()


def _fill_site(settings: Settings, site: Site) -> tuple[Pixels, float]:
    colour, error = fill_by_offsets(site, np.random.default_rng(settings.seed))
    return colour[Box.around(site.hole).slices].copy(), error
