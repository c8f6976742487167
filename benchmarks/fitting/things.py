"""Fit the map of things. Run as `python -m benchmarks.fitting.things`.

`label` lets the detector and the segmenter label photos of a collection, and keeps the labels in
FOLDER. `fit` learns from those and from LABELLED, a folder with `images/` and `labels/`, in which
255 is a person, vehicle or animal. Each third of LABELLED is held out in turn, to set the threshold
and to report.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import cv2
import numpy as np

from benchmarks.contenders import read_srgb
from benchmarks.fitting.perceptron import (
    ANY_KIND,
    STEPS,
    Example,
    best_threshold,
    move_threshold,
    trained,
)
from scenefill.arrays import Bytes
from scenefill.defaults import KINDS
from scenefill.files import walk
from scenefill.index.descriptors.place import look_at
from scenefill.jobs.threads import CORES
from scenefill.models.fetching import fetch
from scenefill.models.sam import SIZE, Segmenter
from scenefill.models.table import MODELS
from scenefill.models.things import patches_of, read_by
from scenefill.selection.detection import objects_in
from scenefill.selection.outlining import part_of

SMALL_VIEWS = 6  # of each photo, since the small square has so few tokens
FOLDS = 3
CAUTION = 2
EMPTY_EVERY = 4  # of the photos that show no thing, one in so many is kept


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
            others = [x for n, x in enumerate(theirs) if n % FOLDS != fold]
            weights = trained(ours + others, steps, len(KINDS))
            held_out += [(read_by(weights, x.patches), x.labels) for x, *_ in theirs[fold::FOLDS]]
        threshold, recall, precision = best_threshold(held_out, CAUTION)
        print(f"{name}: held out, recall is {recall:.3f} and precision {precision:.3f}")
        weights = trained(ours + theirs, steps, len(KINDS))
        move_threshold(weights, threshold)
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


if __name__ == "__main__":
    main()
