"""Write JPEGs for benchmarks: generated ones, or photos enlarged and given grain."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import cv2
import numpy as np

from scenefill.arrays import Bytes
from scenefill.files import walk
from scenefill.images.colour import to_srgb
from scenefill.images.formats.reading import read_picture
from scenefill.images.formats.writing import encode_jpeg
from scenefill.images.resizing import resize

GRAIN = 6  # levels: enough to make the files as large, and as slow to decode, as a camera's
FILES_A_FOLDER = 1000


@click.command(help=__doc__)
@click.argument("out", type=click.Path(path_type=Path))
@click.option("--count", default=10_000, show_default=True)
@click.option("--size", nargs=2, default=(256, 256), show_default=True, help="Width and height.")
@click.option("--photos", type=click.Path(exists=True, path_type=Path), help="Enlarge these.")
def main(out: Path, count: int, size: tuple[int, int], photos: Path | None) -> None:
    paths, shape = list(walk(photos, print)) if photos else [], size[::-1]
    grain = np.random.default_rng(0).normal(0, GRAIN, (*shape, 1)).astype(np.int8).repeat(3, axis=2)

    def picture(number: int) -> Bytes:
        if not paths:
            return np.random.default_rng(number).integers(256, size=(12, 12, 3), dtype=np.uint8)
        return to_srgb(read_picture(paths[number * len(paths) // count]).colour, None)

    def write(number: int) -> None:
        path = out / f"part-{number // FILES_A_FOLDER:03}" / f"{number:06}.jpg"
        path.parent.mkdir(parents=True, exist_ok=True)
        grainy = cv2.add(resize(picture(number), shape), grain, dtype=cv2.CV_8U)
        path.write_bytes(encode_jpeg(grainy, 88))

    with ThreadPoolExecutor() as pool:
        list(pool.map(write, range(count)))


if __name__ == "__main__":
    main()
