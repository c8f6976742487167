"""Write a synthetic database of any size, for benchmarks, by perturbing a real one's descriptors.

Each row mixes two real descriptors, adds noise, and shares the stored copy of a third. It gets a
source, an author, a licence and a page as long as a public list's. Search it, but do not change it.
"""

from dataclasses import replace

import click
import numpy as np
import pyarrow as pa

from scenefill.index.storage.rewriting import photos_in
from scenefill.index.storage.shards import (
    DESCRIPTOR_SCHEMA,
    VECTOR_COLUMNS,
    bytes_of,
    new_name,
    write_tables,
)
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import open_for_writing
from scenefill.jobs.ingest import SHARD_FILES

NOISE = 4  # levels, either way


def perturbed(real: pa.Table, count: int, rng: np.random.Generator) -> pa.Table:
    first, second = rng.integers(len(real), size=(2, count))
    share = rng.uniform(0, 0.3, (count, 1)).astype(np.float32)

    def mixed(column: str) -> list[bytes]:
        vectors = bytes_of(real[column])
        noise = rng.integers(-NOISE, NOISE + 1, (count, vectors.shape[1]), np.int8)
        rows = np.rint((1 - share) * vectors[first] + share * vectors[second] + noise)
        return [row.tobytes() for row in rows.clip(0, 255).astype(np.uint8)]

    numbers = rng.integers(1 << 36, size=(count, 3)).tolist()
    changed = {
        "id": rng.integers(1 << 63, size=count),
        **{column: mixed(column) for column in VECTOR_COLUMNS},
        "source": [f"https://example.org/{a % 9999}/{a}_{b:010x}_o.jpg" for a, b, _ in numbers],
        "author": [f"Author {c:x}" for _, _, c in numbers],
        "licence": ["https://creativecommons.org/licenses/by/2.0/"] * count,
        "page": [f"https://example.org/photos/{c:x}/{a}" for a, _, c in numbers],
    }
    rows = real.take(rng.integers(len(real), size=count))
    return pa.table(
        {name: changed.get(name, rows[name]) for name in rows.schema.names}, DESCRIPTOR_SCHEMA
    )


@click.command(help=__doc__)
@click.argument("real_db")
@click.argument("out")
@click.option("--rows", default=2_300_000, show_default=True)
def main(real_db: str, out: str, rows: int) -> None:
    source, rng = Store.at(real_db), np.random.default_rng(0)
    real_shards = source.searchable_manifest().shards
    real = photos_in(source, real_shards).combine_chunks()
    with open_for_writing(Store.at(out)) as writer:
        if writer.manifest.shards:
            raise click.ClickException(f"{out} holds a database already; name a new folder")
        files = (file for shard in real_shards for file in shard.copies)
        copies = [writer.store.write(file.path, source.read_checked(file)) for file in files]
        shards = []
        for start in range(0, rows, SHARD_FILES):
            table = perturbed(real, min(rows - start, SHARD_FILES), rng)
            # A search reads no summary, so one byte stands for each.
            shard = write_tables(
                writer.store, new_name(), table, [] if start else copies, [], [b"0"] * len(table)
            )
            shards.append(replace(shard, compared=True))
        writer.add(shards)


if __name__ == "__main__":
    main()
