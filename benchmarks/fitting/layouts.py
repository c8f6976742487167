"""Write the examples for the layout network. Run as `python -m benchmarks.fitting.layouts`.

Each photo gives the layouts of a few random parts of itself, and a larger photo gives more.
Holes are drawn apart from the photos, so that training can pair them anew each time.
"""

from pathlib import Path

import click
import numpy as np

from benchmarks.contenders import read_srgb
from benchmarks.holes import random_hole
from scenefill.arrays import Bytes, Mask
from scenefill.files import walk
from scenefill.images.resizing import reduce_hole
from scenefill.models.layout import CELLS, SIZE, layout_of

SHARES = (0.04, 0.8)  # of the picture that a hole covers
PARTS = 2  # for each 256×256 px of a photo


def parts_of(srgb: Bytes, rng: np.random.Generator) -> list[Bytes]:
    """Return the photo, and parts of it that have nearly enough pixels. Half are mirrored."""
    sides, parts = np.array(srgb.shape[:2]), [srgb]
    for _ in range(round(PARTS * sides.prod() / SIZE**2)):
        shape = rng.integers(np.minimum(0.75 * SIZE, sides), sides, endpoint=True)
        top, left = rng.integers(sides - shape, endpoint=True)
        parts.append(srgb[top : top + shape[0], left : left + shape[1]])
    return [np.ascontiguousarray(each[:, :: rng.choice((1, -1))]) for each in parts]


def random_known(rng: np.random.Generator) -> Mask:
    hole = random_hole((2 * CELLS, 2 * CELLS), rng.uniform(*SHARES), rng)
    return ~reduce_hole(hole, (CELLS, CELLS))


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path), help="An .npz file.")
@click.option("--holes", default=4000, show_default=True)
def main(folders: list[Path], out: Path, holes: int) -> None:
    rng = np.random.default_rng(0)
    layouts = [
        layout_of(part)[0]
        for folder in folders
        for path in walk(folder, print)
        for part in parts_of(read_srgb(path), rng)
    ]
    np.savez(out, layouts=layouts, known=[random_known(rng) for _ in range(holes)])


if __name__ == "__main__":
    main()
