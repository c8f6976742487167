"""Measure the suggested passers-by, on second shots that are made from any folder of photos.

A figure stands in the photo, and half of the second shots have another one elsewhere. Run this as
`python -m benchmarks.passers_by`. With `--cases`, PHOTOS has images/, masks/, truth/ and
photos/.
"""

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from benchmarks.second_shots import PARTS, figure, second_shot, with_figure
from scenefill.arrays import Bytes, Mask
from scenefill.files import walk
from scenefill.images.colour import to_srgb
from scenefill.images.formats.reading import read_picture
from scenefill.images.loading import NamedDonor
from scenefill.images.resizing import resize_mask
from scenefill.query.workers import InThisThread
from scenefill.selection.crowd import find_crowd

Case = tuple[Bytes, Mask, list[Bytes]]


def read(path: Path) -> Bytes:
    return to_srgb(read_picture(path).colour, None)


def made(paths: list[Path], count: int) -> Iterator[Case]:
    for number in range(count):
        rng = np.random.default_rng(number)
        truth, *others = (read(paths[each]) for each in rng.integers(len(paths), size=7))
        height, scenes = min(truth.shape[:2]) * rng.uniform(0.25, 0.6), []
        for across, cloths in ((0.4, others[: len(PARTS)]), (0.65, others[len(PARTS) :])):
            parts = figure(truth.shape, np.multiply((across, 0.6), truth.shape[1::-1]), height)
            scenes.append((with_figure(truth, parts, [c[100:180, 100:180] for c in cloths]), parts))
        (photo, parts), (other, _) = scenes
        yield photo, np.any(parts, axis=0), [second_shot(other if number % 2 else truth, rng)]


def given(folder: Path) -> Iterator[Case]:
    for path in sorted((folder / "images").iterdir()):
        shots = [
            read(each)
            for each in walk(folder / "photos", print)
            if each.stem.rpartition("-")[0] == path.stem
        ]
        photo, hole = read(path), read(folder / "masks" / f"{path.stem}.png")[..., 0] > 127
        differs = np.abs(photo.astype(int) - read(folder / "truth" / path.name)).max(axis=2) > 20
        yield photo, hole & differs, shots  # the mask has a margin around the figure


def measured(photo: Bytes, wanted: Mask, shots: list[Bytes]) -> tuple[float, float]:
    named = [NamedDonor("", shot, "") for shot in shots]
    things = find_crowd(photo, named, None, InThisThread(), no_models=True).things
    found = resize_mask(np.any(things, axis=0), wanted.shape) if things else np.zeros_like(wanted)
    return found[wanted].mean(), found[~wanted].mean()


@click.command(help=__doc__)
@click.argument("photos", type=click.Path(exists=True, path_type=Path))
@click.option("--count", default=200, show_default=True)
@click.option("--cases", is_flag=True)
def main(photos: Path, count: int, cases: bool) -> None:
    each = given(photos) if cases else made(list(walk(photos, print)), count)
    covered, rest = np.transpose([measured(*case) for case in each])
    print(
        f"95% of the figure is covered in {np.sum(covered >= 0.95)} of {len(covered)}. "
        f"Of the rest, {np.median(rest):.1%} at the median and {rest.max():.1%} at most."
    )


if __name__ == "__main__":
    main()
