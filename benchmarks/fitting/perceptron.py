"""Fitting a perceptron that reads DINOv2's tokens, and says what is in each quarter of a patch."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy.special import softmax

from scenefill.arrays import Bytes, Floats
from scenefill.images.resizing import resize
from scenefill.models.dinov2 import CHANNELS
from scenefill.models.things import LIKELY, SPLIT, Head

ANY_KIND = 255
HIDDEN, STEPS, BATCH, RATE, DECAY, DROPOUT = 192, 2000, 1024, 2e-3, 0.1, 0.2


class Example(NamedTuple):
    patches: Floats
    labels: Bytes  # 0 for none, a kind's number from 1, or ANY_KIND


def targets_of(example: Example, kinds: int) -> Floats:
    """Return tokens × cells × shares: of nothing, of each kind, and of a kind that is not known."""
    rows, columns, _ = example.patches.shape
    planes = [example.labels == value for value in (*range(kinds + 1), ANY_KIND)]
    shares = np.dstack(
        [resize(p.astype(np.float32), (rows * SPLIT, columns * SPLIT)) for p in planes]
    )
    cells = shares.clip(0, 1).reshape(rows, SPLIT, columns, SPLIT, -1).swapaxes(1, 2)
    return cells.reshape(rows * columns, SPLIT**2, -1)


def trained(photos: list[list[Example]], steps: int, kinds: int, hidden: int = HIDDEN) -> Head:
    """Minimise the cross entropy by AdamW. The rare tokens with a thing are drawn more often."""
    examples, rng = [each for own in photos for each in own], np.random.default_rng(0)
    tokens = np.vstack([each.patches.reshape(-1, CHANNELS) for each in examples])
    targets = np.vstack([targets_of(each, kinds) for each in examples])
    odds = np.where(targets[..., 0].min(axis=1) < 0.9, 3.0, 1.0)
    sizes = {"first": (CHANNELS, hidden), "second": (hidden, SPLIT**2 * (kinds + 1))}
    weights = {name: rng.normal(0, 0.02, size).astype(np.float32) for name, size in sizes.items()}
    weights |= {f"{name}_bias": np.zeros(size[1], np.float32) for name, size in sizes.items()}
    moments = {name: np.zeros((2, *value.shape), np.float32) for name, value in weights.items()}
    for step, rows in enumerate(rng.choice(len(tokens), (steps, BATCH), p=odds / odds.sum()), 1):
        kept = rng.random((BATCH, CHANNELS), np.float32) > DROPOUT
        rate = RATE * (1 - step / (steps + 1))
        for name, slope in gradients(weights, tokens[rows] * kept / (1 - DROPOUT), targets[rows]):
            mean, square = moments[name]
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            direction = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
            weights[name] -= rate * (direction + DECAY * weights[name])
    return weights


def gradients(weights: Head, tokens: Floats, targets: Floats) -> list[tuple[str, Floats]]:
    hidden = np.maximum(tokens @ weights["first"] + weights["first_bias"], 0)
    odds = (hidden @ weights["second"] + weights["second_bias"]).reshape(len(tokens), SPLIT**2, -1)
    # A thing of unknown kind is shared among the kinds as the model itself would share it.
    wanted = targets[..., :-1].copy()
    wanted[..., 1:] += targets[..., -1:] * softmax(odds[..., 1:], axis=2)
    outer = (softmax(odds, axis=2) - wanted).reshape(len(tokens), -1) / len(tokens)
    inner = outer @ weights["second"].T * (hidden > 0)
    slopes = (tokens.T @ inner, inner.sum(axis=0), hidden.T @ outer, outer.sum(axis=0))
    return list(zip(("first", "first_bias", "second", "second_bias"), slopes, strict=True))


def best_threshold(maps: list[tuple[Floats, Bytes]], caution: float) -> tuple[float, float, float]:
    """Return the threshold with the best F-measure on some maps, and its recall and precision.

    Recall counts `caution` times as much as precision.
    """
    odds = np.hstack([cv2.resize(x.sum(axis=2), labels.shape[::-1]).ravel() for x, labels in maps])
    truth = np.hstack([labels.ravel() > 0 for _, labels in maps])
    rows = []
    for threshold in np.arange(0.05, 0.95, 0.025):
        marked = odds > threshold
        hits = np.count_nonzero(marked & truth) + 1e-9
        rows.append((float(threshold), hits / truth.sum(), hits / (marked.sum() + 1e-9)))
    return min(rows, key=lambda row: caution**2 / row[1] + 1 / row[2])


def move_threshold(weights: Head, threshold: float) -> None:
    """Change the odds of "none" in place, so that the product's threshold acts as this one."""
    shift = np.log(threshold / (1 - threshold)) - np.log(LIKELY / (1 - LIKELY))
    weights["second_bias"].reshape(SPLIT**2, -1)[:, 0] += shift
