"""Fit the map of things. Run as `python -m benchmarks.fitting.things`.

`label` lets the detector and the segmenter label photos of a collection, and keeps the labels in
FOLDER. `fit` learns from those and from LABELLED, a folder with `images/` and `labels/`, in which
255 is a person, vehicle or animal. Each third of LABELLED is held out in turn, to set the threshold
and to report.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import click
import cv2
import numpy as np
from scipy.special import softmax

from benchmarks.contenders import read_srgb
from scenefill.arrays import Bytes, Floats
from scenefill.defaults import KINDS
from scenefill.files import walk
from scenefill.images.resizing import resize
from scenefill.index.descriptors.place import look_at
from scenefill.jobs.threads import CORES
from scenefill.models.dinov2 import CHANNELS
from scenefill.models.fetching import fetch
from scenefill.models.sam import SIZE, Segmenter
from scenefill.models.table import MODELS
from scenefill.models.things import LIKELY, SPLIT, Head, patches_of, read_by
from scenefill.selection.detection import objects_in
from scenefill.selection.outlining import part_of

ANY_KIND = 255
HIDDEN, STEPS, BATCH, RATE, DECAY, DROPOUT = 192, 2000, 1024, 2e-3, 0.1, 0.2
SMALL_VIEWS = 6  # of each photo, since the small square has so few tokens
FOLDS = 3
CAUTION = 2  # how many times as much recall counts as precision does
EMPTY_EVERY = 4  # of the photos that show no thing, one in so many is kept


class Example(NamedTuple):
    patches: Floats
    labels: Bytes  # 0 for none, a kind's number from 1, or ANY_KIND


@click.group(help=__doc__)
def main() -> None:
    for model in MODELS.values():
        fetch(model)


@main.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.argument("collection", type=click.Path(exists=True, path_type=Path))
@click.option("--most", default=400, show_default=True, help="Photos to look at.")
def label(folder: Path, collection: Path, most: int) -> None:
    """Label some photos of COLLECTION."""
    paths = list(walk(collection, print))
    for name in ("images", "labels"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for number, index in enumerate(np.random.default_rng(0).permutation(len(paths))[:most]):
        srgb, name = read_srgb(paths[index]), f"{collection.name}-{index}.png"
        labels = labels_of(srgb)
        if labels.any() or number % EMPTY_EVERY == 0:
            cv2.imwrite(str(folder / "images" / name), srgb[..., ::-1])
            cv2.imwrite(str(folder / "labels" / name), labels)


def labels_of(srgb: Bytes) -> Bytes:
    labels = np.zeros(srgb.shape[:2], np.uint8)
    if found := [each for each in objects_in(srgb) if each.kind]:
        segmenter = Segmenter(srgb, SIZE if max(labels.shape) > SIZE / 2 else 2 * SIZE // 3)
        for each in sorted(found, key=lambda each: -each.box.area):
            if part := part_of(segmenter.masks(each.box).best, labels.shape, each.box):
                labels[part.box.slices][part.mask] = KINDS.index(each.kind) + 1
    return labels


@main.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
@click.argument("labelled", type=click.Path(exists=True, path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path))
@click.option("--steps", default=STEPS, show_default=True)
def fit(folder: Path, labelled: Path, out: Path, steps: int) -> None:
    """Fit both heads, and write them to one file."""
    made = list(photos_in(folder))
    given = [
        (srgb, (labels == ANY_KIND) * np.uint8(ANY_KIND)) for srgb, labels in photos_in(labelled)
    ]
    arrays: dict[str, Any] = {}
    for name, examples_of in (("fine", whole), ("coarse", small_views)):
        with ThreadPoolExecutor(CORES) as pool:
            ours, theirs = (list(pool.map(examples_of, each)) for each in (made, given))
        held_out = []
        for fold in range(min(FOLDS, len(theirs))):
            weights = trained(ours + [x for n, x in enumerate(theirs) if n % FOLDS != fold], steps)
            held_out += [(read_by(weights, x.patches), x.labels) for x, *_ in theirs[fold::FOLDS]]
        threshold, recall, precision = best_threshold(held_out)
        print(f"{name}: held out, recall is {recall:.3f} and precision {precision:.3f}")
        weights = trained(ours + theirs, steps)
        # Moving the odds of "none" brings that threshold to the one that the product uses.
        shift = np.log(threshold / (1 - threshold)) - np.log(LIKELY / (1 - LIKELY))
        weights["second_bias"][:: len(KINDS) + 1] += shift
        arrays |= {f"{name}.{key}": value.astype(np.float16) for key, value in weights.items()}
    np.savez_compressed(out, **arrays)


def photos_in(folder: Path) -> Iterator[tuple[Bytes, Bytes]]:
    for path in walk(folder / "images", print):
        labels = cv2.imread(str(folder / "labels" / f"{path.stem}.png"), cv2.IMREAD_GRAYSCALE)
        yield read_srgb(path), labels


def whole(photo: tuple[Bytes, Bytes]) -> list[Example]:
    return [Example(patches_of(photo[0]), photo[1])]


def small_views(photo: tuple[Bytes, Bytes]) -> list[Example]:
    """Return the photo as ingest sees it, and then some crops of it, every other one mirrored."""
    (srgb, labels), rng = photo, np.random.default_rng(int(photo[0].sum()))
    examples = [Example(look_at(srgb).patches, labels)]
    for number in range(1, SMALL_VIEWS):
        height, width = np.ceil(rng.uniform(0.5, 1, 2) * labels.shape).astype(int)
        top, left = rng.integers(np.subtract(labels.shape, (height, width)) + 1)
        view, own = (x[top:, left:][:height, :width][:, :: (-1) ** number].copy() for x in photo)
        examples.append(Example(look_at(view).patches, own))
    return examples


def targets_of(example: Example) -> Floats:
    """Return tokens × cells × shares: of nothing, of each kind, and of a kind that is not known."""
    rows, columns, _ = example.patches.shape
    planes = [example.labels == value for value in (*range(len(KINDS) + 1), ANY_KIND)]
    shares = np.dstack(
        [resize(p.astype(np.float32), (rows * SPLIT, columns * SPLIT)) for p in planes]
    )
    cells = shares.clip(0, 1).reshape(rows, SPLIT, columns, SPLIT, -1).swapaxes(1, 2)
    return cells.reshape(rows * columns, SPLIT**2, -1)


def trained(photos: list[list[Example]], steps: int) -> Head:
    """Minimise the cross entropy by AdamW. The rare tokens with a thing are drawn more often."""
    examples, rng = [each for own in photos for each in own], np.random.default_rng(0)
    tokens = np.vstack([each.patches.reshape(-1, CHANNELS) for each in examples])
    targets = np.vstack([targets_of(each) for each in examples])
    odds = np.where(targets[..., 0].min(axis=1) < 0.9, 3.0, 1.0)
    sizes = {"first": (CHANNELS, HIDDEN), "second": (HIDDEN, SPLIT**2 * (len(KINDS) + 1))}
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


def best_threshold(maps: list[tuple[Floats, Bytes]]) -> tuple[float, float, float]:
    """Return the threshold with the best F-measure on some maps, and its recall and precision."""
    odds = np.hstack([cv2.resize(x.sum(axis=2), labels.shape[::-1]).ravel() for x, labels in maps])
    truth = np.hstack([labels.ravel() > 0 for _, labels in maps])
    rows = []
    for threshold in np.arange(0.05, 0.95, 0.025):
        marked = odds > threshold
        hits = np.count_nonzero(marked & truth) + 1e-9
        rows.append((float(threshold), hits / truth.sum(), hits / (marked.sum() + 1e-9)))
    return min(rows, key=lambda row: CAUTION**2 / row[1] + 1 / row[2])


if __name__ == "__main__":
    main()
