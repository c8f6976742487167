"""Telling a thing's true traces from other patches beside it, by a logistic model of a few signs.

`benchmarks/fitting/traces.py` fitted it on model-labelled patches. It has one set of weights for
dark patches and one for those of a rare colour, each with and without DINOv2's signs.
"""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import cv2
import numpy as np

from scenefill.arrays import Box, Floats, Mask
from scenefill.images.regions import distance_to, grow
from scenefill.images.resizing import resize
from scenefill.models.things import head, patches_of, read_by
from scenefill.selection.traces import Surroundings, Trace

_LOOK = 406  # px

Signs = dict[str, Any]  # each is a number, but for the mean of the tokens


def true_traces(place: Surroundings, *, has_model: bool) -> list[Trace]:
    traces, way = place.traces(), "seen" if has_model else "unseen"
    return [
        trace
        for trace, signs in zip(traces, signs_of(place, traces, has_model=has_model), strict=True)
        if log_odds(signs, _model()[f"{'dark' if trace.is_dark else 'rare'}, {way}"]) > 0
    ]


def log_odds(signs: Signs, weights: dict[str, Any]) -> Any:
    return weights["bias"] + sum(
        np.dot(signs[name], weights[name]) for name in weights if name != "bias"
    )


def signs_of(place: Surroundings, traces: list[Trace], *, has_model: bool) -> list[Signs]:
    detail = np.linalg.norm(place.lab - cv2.GaussianBlur(place.lab, (0, 0), 1.5), axis=2)
    signs = [_in_the_pixels(place, detail, trace.mask) for trace in traces]
    if not (has_model and traces):
        return signs
    everything = np.any([place.thing, *(trace.mask for trace in traces)], axis=0)
    box = Box.around(everything).padded(round(place.width / 2), everything.shape)
    patches = patches_of(place.srgb[box.slices], _LOOK)
    return [
        own
        | _in_the_tokens(patches, *(m[box.slices] for m in (mask, place.around(mask), place.thing)))
        for own, (mask, _) in zip(signs, traces, strict=True)
    ]


def _in_the_pixels(place: Surroundings, detail: Floats, mask: Mask) -> Signs:
    outside, rows = place.around(mask), np.nonzero(mask)[0]
    step = np.median(place.logs[outside], axis=0) - np.median(place.logs[mask], axis=0)
    outline = grow(mask, 3) & ~mask
    below = (rows - place.box.bottom) / place.box.shape[0]
    signs = {
        "darkness": np.clip(step.mean(), -1, 1),
        "tint": min(step.std(), 0.3),
        "clutter": min(np.ptp(np.percentile(place.logs[outside].mean(axis=1), (20, 80))), 1),
        "detail": np.log(detail[mask].mean() + 1),
        "detail around": np.log(detail[outside].mean() + 1),
        "area": np.log(mask.sum() / place.area),
        "reach": place.distance[mask].max() / place.width,
        "thickness": np.log(distance_to(~mask).max() / place.width),
        "height": np.clip(-below.mean(), 0, 1),
        "top": np.clip(-below.min(), 0, 1),
        "contact": np.sqrt((place.distance[outline] < 2).mean()),
        "beside others": np.sqrt((~place.ground & (place.distance >= 2))[outline].mean()),
        "at the edge": mask[[0, -1]].any() or mask[:, [0, -1]].any(),
        "mirrored": place.mirror[mask].mean(),
        "rare around": np.sqrt(place.rare[outside].mean()),
    }
    return {name: float(value) for name, value in signs.items()}


def _in_the_tokens(patches: Floats, mask: Mask, outside: Mask, thing: Mask) -> Signs:
    def mean(cells: Floats, where: Mask) -> Floats:
        shares = resize(where.astype(np.float32), cells.shape).clip(min=1e-6)
        return np.einsum("yx,yxc->c", shares, cells) / shares.sum()

    own, around, its = (mean(patches, each) for each in (mask, outside, thing))
    signs = {
        "like the ground": own @ around / np.linalg.norm(own) / np.linalg.norm(around),
        "like the thing": own @ its / np.linalg.norm(own) / np.linalg.norm(its),
        "object": mean(read_by(head("objects"), patches), mask).sum() ** 0.5,
        "thing": mean(read_by(head("fine"), patches), mask).sum() ** 0.5,
    }
    return {name: float(value) for name, value in signs.items()} | {"tokens": own}


@cache
def _model() -> dict[str, Any]:
    return json.loads((files("scenefill.selection") / "trace_model.json").read_text("utf-8"))
