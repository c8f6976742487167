"""Fit the projections of DINOv2's tokens on folders of photos, and write them to OUT.

Each photo gives two overlapping views, from other angles and in other light. The place descriptor's
whitening evens out how the class tokens of two such views differ, and then keeps the directions in
which photos differ most (Radenović et al. 2018). A summary's cells keep the principal components of
the other tokens, less what each has merely for its position.

Every stored descriptor and summary depends on the package's copy of the result, so replacing that
needs a new format version.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import cv2
import numpy as np

from scenefill.arrays import Bytes
from scenefill.files import walk
from scenefill.images.colour import to_srgb
from scenefill.images.formats.reading import read_picture
from scenefill.index.descriptors.place import LENGTH, look_at
from scenefill.index.descriptors.summary import CELL_LENGTH
from scenefill.jobs.threads import CORES
from scenefill.models.dinov2 import CHANNELS, Tokens
from scenefill.models.fetching import fetch
from scenefill.models.table import DINOV2

SIDE = 256  # px, of a view
SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], np.float32)
SHRINKAGE = 0.03  # of the mean variance, for directions in which two views hardly differ


def view_of(photo: Bytes, position: float, rng: np.random.Generator) -> Bytes:
    """Return about half of a photo's width, from a `position` between 0 and 1."""
    size = rng.uniform((0.45, 0.55), (0.55, 0.9))
    corners = SQUARE * size + (1 - size) * (position, rng.random()) + rng.normal(0, 0.03, (4, 2))
    turn = cv2.getPerspectiveTransform((corners * photo.shape[1::-1]).astype("f4"), SQUARE * SIDE)
    view = cv2.warpPerspective(photo, turn, (SIDE, SIDE), borderMode=cv2.BORDER_REFLECT)
    light = np.arange(256)[:, None] / 255 * rng.uniform(0.8, 1.1) * rng.uniform(0.95, 1.05, 3)
    return cv2.LUT(view, (255 * light ** rng.uniform(0.85, 1.15)).clip(0, 255).astype("u1")[None])


def pair_of(path: Path, seed: int) -> list[Tokens]:
    picture, rng = read_picture(path), np.random.default_rng(seed)
    photo, first = to_srgb(picture.colour, picture.metadata.profile), rng.uniform(0, 0.4)
    positions = first, first + rng.uniform(0.1, 0.6)
    return [look_at(view_of(photo, position, rng)) for position in positions]


@click.command(help=__doc__)
@click.argument("out", type=click.Path(path_type=Path))
@click.argument("folders", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--most", default=2000, show_default=True, help="Photos to take from each folder.")
def main(out: Path, folders: list[Path], most: int) -> None:
    rng, paths = np.random.default_rng(0), list[Path]()
    for folder in folders:
        found = list(walk(folder, print))
        paths += [found[index] for index in rng.permutation(len(found))[:most]]
    if len(paths) <= LENGTH:
        raise click.ClickException(f"{LENGTH} components need more photos than {len(paths)}")
    fetch(DINOV2)
    with ThreadPoolExecutor(CORES) as pool:
        pairs = list(pool.map(pair_of, paths, range(len(paths))))
    first, second = np.array([[view.whole for view in pair] for pair in pairs]).swapaxes(0, 1)
    variances, directions = np.linalg.eigh(np.cov((first - second).T))
    evening = directions / np.sqrt(variances + SHRINKAGE * variances.mean())
    _, widest = np.linalg.eigh(np.cov((first @ evening).T))
    projection = evening @ widest[:, : -LENGTH - 1 : -1]
    # Equal values suit bytes best, and a rotation changes no cosine.
    projection = projection @ np.linalg.qr(rng.normal(size=(LENGTH, LENGTH)))[0]
    patches = np.array([pair[0].patches for pair in pairs])
    means = patches.mean(axis=0)
    spread = (patches - means).reshape(-1, CHANNELS)
    components = np.linalg.eigh(spread.T @ spread)[1][:, : -CELL_LENGTH - 1 : -1]
    arrays = {"place": projection, "place_mean": first.mean(axis=0), "cell_means": means}
    arrays["cells"] = components
    np.savez(out, **{name: each.astype(np.float32) for name, each in arrays.items()})
    print(f"fitted on {len(paths):,} pairs of views")


if __name__ == "__main__":
    main()
