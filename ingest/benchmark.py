"""Time `scenefill ingest` on each folder, from start to end, beside merely decoding on one core.

Another checkout, such as an earlier release, can be timed in turn with this one.
"""

import os
import shutil
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import click
from PIL import Image

import scenefill
from benchmarks.checkouts import CHECKOUT, HERE, Timing, compare, timed
from scenefill.index.storage.shards import FOLDERS

FOLDER = click.Path(exists=True, resolve_path=True, path_type=Path)
MOST_DECODED = 10_000


def decoding_rate(photos: Path) -> float:
    start, decoded = time.perf_counter(), 0
    for path in photos.rglob("*"):
        with suppress(OSError), Image.open(path) as image:
            image.load()
            decoded += 1
        if decoded == MOST_DECODED:
            break
    return decoded / (time.perf_counter() - start)


def link_or_copy(source: str, target: str) -> None:
    """The files of a shard never change, so a copy of a database may share them."""
    (os.link if Path(source).parent.name in FOLDERS else shutil.copy)(source, target)


def ingest(
    photos: Path,
    workers: int,
    checkout: Path,
    start: Path | None,
    flags: list[str],
    gains: list[tuple[int, int]],
) -> Timing:
    """Ingest into a copy of the database `start`, or a new one. Note the photos and duplicates."""
    with tempfile.TemporaryDirectory(dir=start and start.parent) as db:
        before = {"photos": 0, "duplicates": 0}
        if start:
            shutil.copytree(start, db, copy_function=link_or_copy, dirs_exist_ok=True)
            before = scenefill.Database(db).info()
        timing = timed(checkout, "ingest", photos, "--db", db, f"--workers={workers}", *flags)
        after = scenefill.Database(db).info()
    gains.append((after["photos"] - before["photos"], after["duplicates"] - before["duplicates"]))
    return timing


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=FOLDER)
@click.option("--workers", "counts", multiple=True, default=[2], show_default=True)
@click.option("--into", type=FOLDER, help="Add the photos to a copy of this database.")
@click.option("--beside", type=CHECKOUT, help="The folder of another checkout.")
@click.option("--beside-into", type=FOLDER, help="Its database, if it cannot read the same one.")
@click.option("--no-models", is_flag=True, help="Pass this on to the ingest of this checkout.")
@click.option("--rounds", default=1, show_default=True)
def main(
    folders: list[Path],
    counts: list[int],
    into: Path | None,
    beside: Path | None,
    beside_into: Path | None,
    no_models: bool,
    rounds: int,
) -> None:
    sides = [(HERE, into, ["--no-models"] if no_models else [])]
    sides += [(beside, beside_into or into, [])] if beside else []
    for photos in folders:
        print(f"{photos}: decoding alone, {decoding_rate(photos):.1f} photos a second")
        for workers in counts:
            gains: list[tuple[int, int]] = []
            runs = [partial(ingest, photos, workers, *side, gains) for side in sides]
            seconds, (added, duplicates) = compare(f"{workers} workers", runs, rounds), gains[0]
            rate = added / seconds
            print(f"  here: {added:,} photos and {duplicates:,} duplicates, {rate:.1f} a second")
            if len(set(gains)) > 1:
                print(f"  the runs differ in their photos and duplicates: {gains}")


if __name__ == "__main__":
    main()
