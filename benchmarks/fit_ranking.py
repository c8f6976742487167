"""Fit the weights of the ranking, on holes cut at random from the photos of a database.

Each photo is completed from the others. A completion's true error compares its colour and its
oriented edge energy with the original's. The weights are those, none negative, that best predict
which completions of one query have the lower error. Half of the queries are held out to check them.
"""

import click
import cv2
import numpy as np
from scipy.optimize import nnls

from scenefill.arrays import Bytes, Floats, Mask, Shape
from scenefill.completion.model import FITTED
from scenefill.completion.pipeline import complete_query
from scenefill.completion.workers import Collection, Workers
from scenefill.images.changes import changed
from scenefill.images.colour import to_lab
from scenefill.images.regions import dilate
from scenefill.index.copies import load_copy
from scenefill.index.shards import Photo, read_photos
from scenefill.index.store import Store
from scenefill.jobs.connecting import CORES, open_cluster
from scenefill.jobs.resident import ResidentCollection
from scenefill.settings import Inputs, Settings, Where

DONORS = 60  # tried for each query, to save time
OWN_WEIGHT = 3  # the first result is mostly one of the photo's own, so their order counts more
ORIENTATIONS = np.arange(4) * np.pi / 4


def random_hole(shape: Shape, rng: np.random.Generator) -> Mask:
    """Return an ellipse. One in three is large and centred on the border."""
    hole = np.zeros(shape[:2], np.uint8)
    middle, axes = rng.uniform(0.1, 1, 2), rng.uniform((0.15, 0.1), (0.5, 0.25))
    angle = rng.normal(0, 40)
    if rng.random() < 1 / 3:
        side = rng.integers(2)
        middle[side], axes, angle = 1, axes * (1.6, 1.5), angle / 3 + 90 * (1 - side)
    middle, axes = (middle * shape[1::-1]).astype(int), (axes * min(shape[:2])).astype(int)
    cv2.ellipse(hole, middle.tolist(), axes.tolist(), angle, 0, 360, 1, cv2.FILLED)
    return hole.view(np.bool_)


def appearance(srgb: Bytes) -> Floats:
    """Return local colour, and the local energy of edges at three scales and four orientations."""
    lab = to_lab(srgb)
    maps = [*cv2.split(cv2.GaussianBlur(lab, (0, 0), 2) / 12)]
    for sigma in (0.5, 1.5, 4):
        down, right = np.gradient(cv2.GaussianBlur(lab[..., 0], (0, 0), sigma))
        for angle in ORIENTATIONS:
            energy = sigma * np.abs(np.cos(angle) * right + np.sin(angle) * down)
            maps.append(np.log(0.3 + cv2.GaussianBlur(energy, (0, 0), 2 + sigma)))
    return np.dstack(maps)


def examples(
    photo: Photo, collection: Collection, workers: Workers, rng: np.random.Generator
) -> Floats:
    """Return a row for each completion of one hole: its features, whether it is the photo's own,
    and its true error.
    """
    truth = load_copy(collection.store, photo, (1024, 1024))
    hole = random_hole(truth.shape, rng)
    settings = Settings(top=6, grow=0, excluded=[photo.hex_id], nearest=DONORS)
    *_, candidates = complete_query(Inputs(truth, hole), settings, lambda: workers, collection)
    drafts = [each.draft for each in candidates]
    features = [[getattr(c.features, name) for name, _ in FITTED.values()] for c in candidates]
    wanted, around = appearance(truth), dilate(hole, 8)
    fills = [appearance(changed(truth, draft.changes())) for draft in drafts]
    errors = [np.abs(fill - wanted)[around].mean() for fill in fills]
    own = [not draft.donors for draft in drafts]
    return np.column_stack([features, own, errors])


def fit(queries: list[Floats]) -> Floats:
    """Errors count relative to their query's, since only the order within a query matters."""
    groups = [(1, q) for q in queries] + [(OWN_WEIGHT, q[q[:, -2] > 0]) for q in queries]
    features = np.vstack([weight * (q[:, :-2] - q[:, :-2].mean(axis=0)) for weight, q in groups])
    errors = np.concatenate([weight * (q[:, -1] / q[:, -1].mean() - 1) for weight, q in groups])
    return nnls(features, errors)[0]


@click.command(help=__doc__)
@click.argument("db")
@click.option("--queries", "count", default=240, show_default=True)
@click.option("--workers", default=CORES, show_default=True)
def main(db: str, count: int, workers: int) -> None:
    store, rng = Store.at(db), np.random.default_rng(0)
    files = [shard.descriptors for shard in store.manifest().shards if shard.descriptors]
    photos = [photo for file in files for photo in read_photos(store, file)]
    with open_cluster(Where(workers=workers)) as cluster:
        collection = ResidentCollection(store, cluster)
        chosen = rng.choice(len(photos), count, replace=False)
        queries = [examples(photos[index], collection, cluster, rng) for index in chosen]
    weights, held_out = fit(queries[::2]), queries[1::2]
    picked = np.mean([q[(q[:, :-2] @ weights).argmin(), -1] for q in held_out])
    blind, best = (np.mean([choose(q[:, -1]) for q in held_out]) for choose in (np.mean, np.min))
    print(f"held-out error: first {picked:.3f}, blind pick {blind:.3f}, best {best:.3f}")
    print(
        {name: round(float(weight), 3) for name, weight in zip(FITTED, fit(queries), strict=True)}
    )


if __name__ == "__main__":
    main()
