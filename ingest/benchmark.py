"""Time an ingest, beside merely decoding the same files on one core."""

import tempfile
import time
from contextlib import suppress
from pathlib import Path

import click
from PIL import Image

import scenefill


@click.command(help=__doc__)
@click.argument("photos", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--workers", default=2, show_default=True)
def main(photos: Path, workers: int) -> None:
    start, decoded = time.perf_counter(), 0
    for path in photos.rglob("*"):
        with suppress(OSError), Image.open(path) as image:
            image.load()
            decoded += 1
    seconds = time.perf_counter() - start
    print(f"decoding alone: {decoded} photos in {seconds:.1f} s, {decoded / seconds:.0f} a second")
    with tempfile.TemporaryDirectory() as db:
        start = time.perf_counter()
        report = scenefill.ingest_photos(photos, db, workers=workers)
        seconds = time.perf_counter() - start
    print(
        f"ingest on {workers} workers: {report.added} photos and {report.duplicates} duplicates "
        f"in {seconds:.1f} s, {report.added / seconds:.0f} a second"
    )


if __name__ == "__main__":
    main()
