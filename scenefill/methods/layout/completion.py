"""Filling a hole with the photo's own patches, laid out as the nearest scenes are."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Shape
from scenefill.images.resizing import fitted, resize
from scenefill.index.descriptors.summary import Summary
from scenefill.methods.layout.kriging import LAYOUT_SIZE, expected_layouts
from scenefill.methods.layout.synthesis import fill_to_layout
from scenefill.methods.own_fills import crops_of, cut_out, fill_of, is_large
from scenefill.methods.table import AUTO
from scenefill.patches.behind import behind, in_front
from scenefill.patches.crop import Crop, Filled
from scenefill.patches.features import features_of
from scenefill.query.results import Fill
from scenefill.query.run import Run
from scenefill.query.survey import survey

_LEAST_CELLS = 4
_LEAST_DEPTH = 1 / 32  # of the longer side
_LEAST_FILLS, _MOST_FILLS = 2, 4
_MOST_PIXELS = 300_000  # of all the fills together, which bounds their time


def complete_from_layouts(run: Run) -> Iterator[tuple[Fill, ...]]:
    """Yield fills that follow the layout which the scenes agree on, and those of single scenes."""
    query, working, count = run.query, run.query.working, expected_count(run)
    if not count:
        return
    with run.progress.stage("layout", 0.15):
        shape = fitted(working.hole.shape, LAYOUT_SIZE)
        known = resize((~working.hole).astype(np.float32), shape)
        sums = resize(features_of(working.colour, ~working.hole).astype(np.float32), shape)
        scenes = np.array([resize(_layout_of(scene), shape) for scene in run.shared(survey)])
        means = sums / np.maximum(known, 1e-6)[..., None]
        layouts = expected_layouts(means, known, scenes, count - 1)

        parts, crops = crops_of(run, reach=1)
        jobs = [
            (index, _cropped(layout, crop.box, query.hole.shape))
            for layout in layouts
            for index, crop in enumerate(crops)
        ]
        shared = (crops, run.settings.seed)
        fills = run.workers.map(_fill_crop, shared, jobs, in_turn=is_large(crops))
        for _ in layouts:
            yield tuple(map(partial(fill_of, query), parts, islice(fills, len(parts))))


def expected_count(run: Run) -> int:
    """The scenes' layout is too coarse to help a shallow hole."""
    query = run.query
    if run.settings.method == AUTO and (query.liked or query.depth < _LEAST_DEPTH):
        return 0
    return min(max(_MOST_PIXELS // int(query.hole.sum()), _LEAST_FILLS), _MOST_FILLS)


def _layout_of(scene: Summary) -> Floats:
    """Return a scene's colour and texture as the patch methods measure them."""
    colour = features_of(scene.srgb, np.ones(scene.texture.shape, np.bool_))[..., :3]
    return np.dstack([colour, scene.texture]).astype(np.float32)


def _cropped(layout: Floats, box: Box, frame: Shape) -> Floats:
    """Return the part of a picture's layout that lies in a box of its pixels."""
    middles = []
    for start, end, cells, side in zip(box[:2], box[2:], layout.shape, frame, strict=False):
        count = max(round((end - start) * cells / side), _LEAST_CELLS)
        pixels = start + (np.arange(count, dtype=np.float32) + 0.5) * (end - start) / count
        middles.append(pixels * cells / side - 0.5)
    y, x = np.meshgrid(*middles, indexing="ij")
    return cv2.remap(layout, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _fill_crop(shared: tuple[list[Crop], int], job: tuple[int, Floats]) -> Filled:
    (crops, seed), (index, layout) = shared, job
    crop, rng = crops[index], np.random.default_rng(seed)
    return cut_out(crop, in_front(crop, fill_to_layout(behind(crop), layout, rng), rng))
