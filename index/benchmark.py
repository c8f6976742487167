"""Check and time the search, beside plain NumPy on the stored descriptors.

Each query is a photo of the database with a random rectangle, a third of its area, masked out.
"""

import statistics
import time

import click
import numpy as np

from scenefill.arrays import Mask, Shape
from scenefill.defaults import NEAREST
from scenefill.index.descriptor import CELL_LENGTH, describe_query
from scenefill.index.shards import read_photos, read_table, vectors_of
from scenefill.index.store import Store
from scenefill.jobs.connecting import open_cluster
from scenefill.jobs.resident import ResidentCollection
from scenefill.scene.donors import load_donor


def random_third(shape: Shape, rng: np.random.Generator) -> Mask:
    share = 3 ** -rng.random()
    height, width = round(shape[0] * share), round(shape[1] / share / 3)
    top, left = rng.integers(shape[0] - height + 1), rng.integers(shape[1] - width + 1)
    hole = np.zeros(shape[:2], np.bool_)
    hole[top : top + height, left : left + width] = True
    return hole


@click.command(help=__doc__)
@click.argument("db")
@click.option("--workers", default=2, show_default=True)
@click.option("--queries", default=200, show_default=True)
def main(db: str, workers: int, queries: int) -> None:
    store, rng = Store.at(db), np.random.default_rng(0)
    files = [shard.descriptors for shard in store.manifest().shards if shard.descriptors]
    photos = [photo for file in files for photo in read_photos(store, file)]
    vectors = np.vstack([vectors_of(read_table(store, file)) for file in files])
    ids = np.array([photo.id for photo in photos])
    ours, plain, equal, first = [], [], 0, 0
    with open_cluster(None, workers) as cluster:
        collection = ResidentCollection(store, cluster)
        for row in rng.integers(len(photos), size=queries):
            pixels = load_donor(store, photos[row], (1024, 1024))
            query = describe_query(pixels, random_third(pixels.shape, rng))
            start = time.perf_counter()
            found = [match.photo.id for match in collection.search(query, NEAREST)]
            middle = time.perf_counter()
            squares = (vectors.astype(np.float64) - query.vector) ** 2
            order = np.lexsort((ids, squares @ np.repeat(query.weights, CELL_LENGTH)))
            ours.append(middle - start)
            plain.append(time.perf_counter() - middle)
            equal += found == ids[order[:NEAREST]].tolist()
            first += found[0] == ids[row]
    print(f"{len(photos)} photos, {workers} workers")
    print(f"median: {statistics.median(ours):.3f} s; NumPy {statistics.median(plain):.3f} s")
    print(f"the same photos as NumPy, in order: {equal} of {queries}")
    print(f"the masked photo finds itself first: {first} of {queries}")


if __name__ == "__main__":
    main()
