"""Filling a hole with the photo's own patches, laid out as the nearest scenes are."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Pixels, Shape
from scenefill.completion.results import Fill
from scenefill.completion.run import Run
from scenefill.completion.single_image import OwnFills, fill_of, is_large, sites_of
from scenefill.images.resizing import fitted, resize
from scenefill.patches.features import features_of
from scenefill.patches.layout import fill_to_layout
from scenefill.patches.site import Site
from scenefill.scene.kriging import LAYOUT_SIZE, expected_layouts

_LEAST_CELLS = 4


def complete_from_layouts(run: Run, own: OwnFills) -> Iterator[tuple[Fill, ...]]:
    """Yield fills that follow the layout which the scenes agree on, and those of single scenes."""
    query, working, count = run.query, run.query.working, run.layout_fills
    if not count:
        return
    with run.progress.stage("layout"):
        shape = fitted(working.hole.shape, LAYOUT_SIZE)
        known = resize((~working.hole).astype(np.float32), shape)
        sums = resize(features_of(working.colour, ~working.hole).astype(np.float32), shape)
        scenes = np.array([resize(glance.layout, shape) for glance in run.glances])
        means = sums / np.maximum(known, 1e-6)[..., None]
        layouts = expected_layouts(means, known, scenes, count - 1)

        parts, sites = sites_of(run, reach=1)
        jobs = [
            (index, _cropped(layout, site.box, query.hole.shape))
            for layout in layouts
            for index, site in enumerate(sites)
        ]
        shared = (sites, run.settings.seed)
        fills = run.workers.map(_fill_site, shared, jobs, in_turn=is_large(sites))
        for _ in layouts:
            pixels = islice(fills, len(parts))
            own.laid_out.append(tuple(map(partial(fill_of, query), parts, pixels)))
            yield own.laid_out[-1]


def _cropped(layout: Floats, box: Box, frame: Shape) -> Floats:
    """Return the part of a picture's layout that lies in a box of its pixels."""
    middles = []
    for start, end, cells, side in zip(box[:2], box[2:], layout.shape, frame, strict=False):
        count = max(round((end - start) * cells / side), _LEAST_CELLS)
        pixels = start + (np.arange(count, dtype=np.float32) + 0.5) * (end - start) / count
        middles.append(pixels * cells / side - 0.5)
    y, x = np.meshgrid(*middles, indexing="ij")
    return cv2.remap(layout, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _fill_site(shared: tuple[list[Site], int], job: tuple[int, Floats]) -> Pixels:
    (sites, seed), (index, layout) = shared, job
    site = replace(sites[index])  # a copy, since threads may share the site but not its caches
    filled = fill_to_layout(site, layout, np.random.default_rng(seed))
    return filled.colour[Box.around(site.hole).slices].copy()
