"""Check and time the search on each database, beside NumPy, faiss and merely reading the bytes.

Each query is a photo of the database with a random rectangle, a third of its area, masked out.
The scans run on one core. faiss needs 2.2 kB of memory for each row.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

import click
import faiss
import numpy as np
import psutil
import pyarrow as pa

from scenefill.arrays import Bytes, Floats, Ints, Mask, Shape
from scenefill.defaults import NEAREST
from scenefill.index.descriptors.gist import CELL_LENGTH, CELLS, LENGTH, MaskedDescriptor
from scenefill.index.descriptors.table import GIST, PLACE
from scenefill.index.search import StreamedBlock
from scenefill.index.storage.copies import load_copy
from scenefill.index.storage.shards import bytes_of, descriptor_files, read_photos, read_tables
from scenefill.index.storage.store import Store
from scenefill.jobs.connecting import open_cluster
from scenefill.jobs.resident import ResidentCollection
from scenefill.settings import Where

CHUNK = 512  # rows: NumPy is fastest when its temporaries stay in the cache


def random_third(shape: Shape, rng: np.random.Generator) -> Mask:
    share = 3 ** -rng.random()
    height, width = round(shape[0] * share), round(shape[1] / share / 3)
    top, left = rng.integers(shape[0] - height + 1), rng.integers(shape[1] - width + 1)
    hole = np.zeros(shape[:2], np.bool_)
    hole[top : top + height, left : left + width] = True
    return hole


def numpy_search(
    vectors: Bytes, ids: Ints, query: MaskedDescriptor, dtype: type[np.floating]
) -> Ints:
    """float32 is the faster, and float64 is exact."""
    weights, probe = np.repeat(query.weights, CELL_LENGTH).astype(dtype), query.vector.astype(dtype)
    chunks = (vectors[start : start + CHUNK] for start in range(0, len(vectors), CHUNK))
    sums = np.concatenate([(chunk - probe) ** 2 @ weights for chunk in chunks])
    count = min(NEAREST, len(sums))
    near = np.flatnonzero(sums <= np.partition(sums, count - 1)[count - 1])
    return ids[near[np.lexsort((ids[near], sums[near]))][:count]]


def faiss_search(vectors: Bytes) -> Callable[[MaskedDescriptor], object]:
    """faiss has no weights, but a weighted distance is an inner product with cell norms added."""
    index = faiss.IndexFlatIP(LENGTH + CELLS)
    index.codes.resize(len(vectors) * index.code_size)
    index.ntotal = len(vectors)
    rows: Floats = faiss.rev_swig_ptr(index.get_xb(), len(vectors) * index.d).reshape(-1, index.d)
    rows[:, :LENGTH] = vectors
    for cell in range(CELLS):
        values = rows[:, cell * CELL_LENGTH : (cell + 1) * CELL_LENGTH]
        rows[:, LENGTH + cell] = np.einsum("nv,nv->n", values, values)

    def search(query: MaskedDescriptor) -> object:
        probe = np.append(2 * np.repeat(query.weights, CELL_LENGTH) * query.vector, -query.weights)
        return index.search(probe[None].astype(np.float32), NEAREST)

    return search


def median_seconds(search: Callable[[Any], object], queries: Sequence[Any]) -> float:
    search(queries[0])
    seconds = []
    for query in queries:
        start = time.perf_counter()
        search(query)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def compare_scans(store: Store, queries: Sequence[MaskedDescriptor]) -> list[list[int]]:
    """Print the times on one core, and return NumPy's exact answers."""
    files, ids, parts = descriptor_files(store.manifest().shards), [], []
    for table in read_tables(store, files, ["id", "vector"]):
        ids.append(table["id"].to_numpy())
        parts.append(bytes_of(table["vector"]))
    vectors, all_ids = np.concatenate(parts), np.concatenate(ids)
    parts.clear()
    halves = GIST.packed(vectors)
    scans: dict[str, Callable[[MaskedDescriptor], object]] = {
        "scenefill": lambda query: GIST.nearest(halves, all_ids, [query], NEAREST),
        "16 queries in one scan": lambda _: GIST.nearest(
            halves, all_ids, (16 * [*queries])[:16], NEAREST
        ),
        "reading the bytes": lambda _: vectors.max(),
        "faiss, flat float32": faiss_search(vectors),
        "NumPy, float32": lambda query: numpy_search(vectors, all_ids, query, np.float32),
    }
    seconds = {name: median_seconds(scan, queries[:9]) for name, scan in scans.items()}
    for name, each in seconds.items():
        print(f"  {name:24}{1000 * each:8.1f} ms {each / seconds['scenefill']:6.2f}×")
    return [numpy_search(vectors, all_ids, query, np.float64).tolist() for query in queries]


def time_place_scan(store: Store) -> None:
    """Print the time on one core, and whether the answers are NumPy's."""
    columns = ["id", PLACE.column]
    table = pa.concat_tables(read_tables(store, descriptor_files(store.manifest().shards), columns))
    vectors, ids = bytes_of(table[PLACE.column]), table["id"].to_numpy()
    index, probes, same = PLACE.packed(vectors), list(vectors[:: len(ids) // 5 + 1] ^ 7), 0
    seconds = median_seconds(lambda probe: PLACE.nearest(index, ids, [probe], NEAREST), probes)
    for probe in probes:
        chunks = (vectors[start : start + CHUNK] for start in range(0, len(ids), CHUNK))
        sums = np.concatenate([np.square(c - probe.astype(np.int32)).sum(axis=1) for c in chunks])
        found = PLACE.nearest(index, ids, [probe], NEAREST).rows[0]
        same += np.array_equal(found, np.lexsort((ids, sums))[:NEAREST])
    print(f"  by place, with faiss: {1000 * seconds:.1f} ms; as NumPy in {same} of {len(probes)}")


def workers_memory() -> int:
    return sum(child.memory_info().rss for child in psutil.Process().children(recursive=True))


def check_cluster(
    store: Store, queries: Sequence[MaskedDescriptor], expected: list[list[int]], workers: int
) -> None:
    with open_cluster(Where(workers=workers)) as cluster:
        list(cluster.map(_load_libraries, store, [queries[0]] * workers))
        collection, before = ResidentCollection(store, cluster), workers_memory()
        found = [
            [match.photo.id for match in each] for each in collection.search(GIST, queries, NEAREST)
        ]
        seconds = median_seconds(lambda query: collection.search(GIST, [query], NEAREST), queries)
        grown = workers_memory() - before
    same = sum(ours == theirs for ours, theirs in zip(found, expected, strict=True))
    print(f"  on {workers} workers, with the photos' names: {1000 * seconds:.0f} ms")
    print(f"  the same photos as NumPy, in order: {same} of {len(queries)}")
    print(
        f"  workers grew {grown / 1e6:.0f} MB, {grown / store.manifest().photos:.0f} bytes a photo"
    )


def _load_libraries(store: Store, query: MaskedDescriptor) -> None:
    PLACE.packed(np.zeros((1, PLACE.length), np.uint8))
    StreamedBlock(store, [s for s in store.manifest().shards if s.photos][:1]).search(
        GIST, [query], 1
    )


@click.command(help=__doc__)
@click.argument("databases", nargs=-1, required=True)
@click.option("--workers", default=2, show_default=True)
@click.option("--queries", "count", default=20, show_default=True)
def main(databases: list[str], workers: int, count: int) -> None:
    for store in map(Store.at, databases):
        rng, manifest = np.random.default_rng(0), store.searchable_manifest()
        photos = read_photos(store, descriptor_files(manifest.shards)[0])
        pictures = [
            load_copy(store, photos[n], (1024, 1024)) for n in rng.integers(len(photos), size=count)
        ]
        queries = [GIST.probe(pixels, random_third(pixels.shape, rng)) for pixels in pictures]
        print(f"{store}: {manifest.photos:,} rows in {len(manifest.shards):,} shards")
        time_place_scan(store)
        check_cluster(store, queries, compare_scans(store, queries), workers)


if __name__ == "__main__":
    main()
