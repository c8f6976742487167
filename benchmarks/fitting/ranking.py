"""Fit the ranking's model, on holes of every size and shape cut from the photos of a database.

Each photo is completed from the others. A completion's error is its distance from the true photo in
the network's features, half place by place and half as texture statistics. The model is a ridge
regression on how the errors differ within a query. It is checked on queries that it has not seen.

Examples are kept in FOLDER, so a run can be stopped and continued, or only fit again. Run this
as `python -m benchmarks.fitting.ranking`.
"""

import json
import logging
import pickle
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from scipy.optimize import lsq_linear

from benchmarks.holes import random_hole
from scenefill.arrays import Bytes, Floats, Mask
from scenefill.images.changes import changed
from scenefill.images.resizing import fitted, resize
from scenefill.index.descriptors.table import GIST, Descriptor
from scenefill.index.search import Match, ResidentBlock, matches_of
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.shards import Photo, descriptor_files, read_photos
from scenefill.index.storage.store import Store
from scenefill.jobs.threads import CORES
from scenefill.methods.table import METHODS
from scenefill.pipeline import complete_query
from scenefill.ranking.appearance import Appearance, AppearanceExtractor, texture_gap
from scenefill.ranking.model import depth_mix
from scenefill.ranking.order import Ranking
from scenefill.ranking.signals import compared, origins
from scenefill.settings import Inputs, Settings

SIZES = (288, 512)  # px: the least and the most to which a photo is reduced
SHARES = (0.03, 0.85)  # of the picture that a hole covers
FOLDS = 5
RIDGE, WIDE_RIDGE = 0.05, 2.0  # of a signal's variance; the second is for `artifice`
# Most signals are faults, which can only add to a score. Two have a floor, since the examples say
# little about them: the error hardly sees a bird that stands there twice, and a collection of
# strangers' photos seldom holds a scene that is nearly the query's own, as an album does.
LEAST_WEIGHTS = {"artifice": -np.inf, "method": -np.inf, "repetition": 0.03, "likeness": 0.04}
TEMPERATURE = 0.08  # a completion that is this much worse than the best counts e times less


class Example(NamedTuple):
    """The completions of one query."""

    signals: list[dict[str, Floats]]
    errors: Floats
    depth: float
    share: float
    has_collection: bool


def error_of(seen: Appearance, truth: Appearance) -> float:
    aligned = [np.square(a - b).sum() / 2 for a, b in zip(seen.cells, truth.cells, strict=True)]
    return float(np.mean([*aligned, *map(texture_gap, seen.gram, truth.gram)]))


class Scenes:
    """A collection in this process. It finds no other shots, whose results are not fitted."""

    def __init__(self, db: str) -> None:
        self.store = Store.at(db)
        self._block = ResidentBlock(self.store, self.store.manifest().shards)

    def search(self, by: Descriptor, probes: Sequence[Any], count: int) -> list[list[Match]]:
        if by is not GIST:
            return [[] for _ in probes]
        nearest = self._block.search(by, probes, count)
        return matches_of(by, probes, nearest, self._block.photos(np.unique(nearest.rows)))


collection_at = cache(Scenes)


def some_photos(db: str, count: int, seed: int) -> list[Photo]:
    """Users' photos are larger than their donors, so large photos are chosen far more often."""
    store, rng = Store.at(db), np.random.default_rng(seed)
    files = descriptor_files(store.manifest().shards)
    photos = [photo for file in files for photo in read_photos(store, file)]
    odds = np.array([min(max(each.height, each.width), SIZES[1]) for each in photos], float) ** 6
    return [photos[index] for index in rng.choice(len(photos), count, p=odds / odds.sum())]


def completed(db: str, photo: Photo, rng: np.random.Generator) -> tuple[Bytes, Mask, Ranking]:
    """Return a photo at some size, a hole in it, and its completions from the other photos."""
    collection = collection_at(db)
    truth = load_copy(collection.store, photo, (SIZES[1], SIZES[1]))
    truth = resize(truth, fitted(truth.shape, int(rng.integers(*SIZES))))
    hole = random_hole(truth.shape, SHARES[0] + np.ptp(SHARES) * rng.random() ** 1.8, rng)
    settings = Settings(top=7, grow=0, excluded=[photo.hex_id], without=["object check"])
    return truth, hole, complete_query(Inputs(truth, hole), settings, collection=collection)


def make_examples(db: str, folder: Path, number: int, photo: Photo) -> None:
    """Store one hole's examples: with the collection, and as they would be with none."""
    if (path := folder / f"{number:05}.pickle").exists():
        return
    logging.disable(logging.WARNING)  # large holes get a notice
    truth, hole, ranking = completed(db, photo, np.random.default_rng(number))
    drafts = [each.draft for each in ranking.candidates]
    measured = [each.features for each in ranking.candidates]
    view = AppearanceExtractor(hole, hole.size)
    wanted = view(truth[view.box.slices])
    fills = (changed(truth, draft.changes())[view.box.slices] for draft in drafts)
    errors = np.array([error_of(view(fill), wanted) for fill in fills])
    about = (ranking.query.depth, float(hole.mean()))
    examples = [([each.signals for each in measured], errors, *about, True)]
    own = [n for n, d in enumerate(drafts) if not (METHODS[d.method].uses_donors or d.is_variant)]
    alone = compared([measured[n] for n in own], [drafts[n] for n in own])
    examples.append(([each.signals for each in alone], errors[own], *about, False))
    path.write_bytes(pickle.dumps(examples))


def rows_of(example: Example) -> Floats:
    signals = np.array([np.concatenate(list(each.values())) for each in example.signals])
    return np.hstack([share * signals for share in depth_mix(example.depth)])


def fit(examples: list[Example]) -> Floats:
    """Only the order within a query matters, and above all that of its better completions."""
    rows, errors = list[Floats](), list[Floats]()
    for example in examples:
        counts = np.exp((example.errors.min() - example.errors) / TEMPERATURE) + 0.1
        for values, found in ((rows_of(example), rows), (example.errors[:, None], errors)):
            found.append((values - np.average(values, 0, counts)) * np.sqrt(counts)[:, None])
    x, y = np.vstack(rows), np.vstack(errors)[:, 0]
    names = [name for name, values in examples[0].signals[0].items() for _ in values] * 2
    ridge = np.array([WIDE_RIDGE if name == "artifice" else RIDGE for name in names])
    lower = np.linalg.cholesky(x.T @ x + np.diag(ridge * (np.square(x).sum(axis=0) + 1e-6)))
    least = [LEAST_WEIGHTS.get(name, 0) for name in names]
    return lsq_linear(lower.T, np.linalg.solve(lower, x.T @ y), (least, np.inf), "bvls").x


def report(examples: list[Example]) -> None:
    """Each hole's two examples are neighbours, so they fall into the same fold."""
    folds = np.arange(len(examples)) // 2 % min(FOLDS, len(examples) // 2)
    first = np.empty(len(examples))
    for fold in np.unique(folds):
        weights = fit([e for e, other in zip(examples, folds, strict=True) if other != fold])
        for index in np.flatnonzero(folds == fold):
            first[index] = examples[index].errors[(rows_of(examples[index]) @ weights).argmin()]
    table = np.array(
        [(e.share, e.has_collection, e.errors.mean(), e.errors.min()) for e in examples]
    )
    for least, most in ((0, 0.15), (0.15, 0.5), (0.5, 1)):
        for has_collection in (False, True):
            rows = (least < table[:, 0]) & (table[:, 0] <= most) & (table[:, 1] == has_collection)
            if rows.any():
                blind, best = table[rows, 2:].mean(axis=0)
                print(
                    f"{rows.sum()} holes of {least:.0%} to {most:.0%}, "
                    f"{'with' if has_collection else 'without'} the collection: held-out error of "
                    f"the first {first[rows].mean():.4f}, any {blind:.4f}, the best {best:.4f}"
                )


@click.command(help=__doc__)
@click.argument("db")
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path), help="The model's file.")
@click.option("--queries", "count", default=2000, show_default=True)
@click.option("--workers", default=CORES, show_default=True)
def main(db: str, folder: Path, out: Path, count: int, workers: int) -> None:
    chosen = some_photos(db, count, seed=0)
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        list(pool.map(partial(make_examples, db, folder), range(count), chosen))

    stored = (pickle.loads(path.read_bytes()) for path in sorted(folder.glob("*.pickle")))
    examples = [Example(*each) for both in stored for each in both]
    report(examples)
    terms = examples[0].signals[0]
    ends = np.cumsum([len(values) for values in terms.values()])
    weights = np.hsplit(fit(examples).reshape(2, -1).round(5), ends[:-1])
    model: dict[str, Any] = {name: w.tolist() for name, w in zip(terms, weights, strict=True)}
    model["method"] = dict(zip(origins(), zip(*model["method"], strict=True), strict=True))
    lines = [f'"{name}": {json.dumps(values)}' for name, values in model.items()]
    out.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
