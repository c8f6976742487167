"""Time `scenefill ingest` on each folder, from start to end, beside merely decoding on one core."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import click
from PIL import Image

import scenefill
from benchmarks.memory import peak_memory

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


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--workers", "counts", multiple=True, default=[2], show_default=True)
def main(folders: list[Path], counts: list[int]) -> None:
    for photos in folders:
        print(f"{photos}: decoding alone, {decoding_rate(photos):.1f} photos a second")
        for workers in counts:
            with tempfile.TemporaryDirectory() as db:
                line = [
                    "-m",
                    "scenefill",
                    "ingest",
                    str(photos),
                    "--db",
                    db,
                    f"--workers={workers}",
                ]
                start = time.perf_counter()
                ingest = subprocess.Popen(
                    [sys.executable, *line], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                )
                with peak_memory(ingest.pid) as peak:
                    ingest.wait()
                    seconds = time.perf_counter() - start
                facts = scenefill.Database(db).info()
            print(
                f"  {workers} workers: {facts['photos']:,} photos and {facts['duplicates']:,} "
                f"duplicates in {seconds:.1f} s, {facts['photos'] / seconds:.1f} a second; "
                f"client {peak.client:.0f} MB, all {peak.summed:.0f} MB"
            )


if __name__ == "__main__":
    main()
