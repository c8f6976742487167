"""Time the single-image methods on one thread, warm, beside OpenCV's Telea inpainting.

Give folders of pictures and masks, or none to use the photographs that scikit-image ships. The
error is against what the hole held, so it means something only if that was no unwanted object.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import click
import cv2
import numpy as np
import skimage.data

import scenefill
from scenefill.arrays import Bytes, Mask
from scenefill.images.colour import to_srgb
from scenefill.images.reading import read_picture
from scenefill.methods import METHODS
from scenefill.process import keep_freed_memory

OWN_METHODS = [name for name, method in METHODS.items() if not method.uses_donors]
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def cases_in(images: Path | None, masks: Path | None) -> Iterator[tuple[str, Bytes, Mask]]:
    if images and masks:
        for path in sorted(images.iterdir()):
            mask = read_picture(next(masks.glob(f"{path.stem}.*"))).colour[..., 0]
            yield path.stem, to_srgb(read_picture(path).colour, None), mask > 127
        return
    for name in ("brick", "grass", "gravel", "coffee", "rocket"):
        picture = to_srgb(np.atleast_3d(getattr(skimage.data, name)()), None)
        rows, columns = np.indices(picture.shape[:2])
        yield name, picture, np.hypot(rows - 300, columns - 130) < 60


def telea(picture: Bytes, hole: Mask) -> Bytes:
    return cv2.inpaint(picture, hole.view(np.uint8), 3, cv2.INPAINT_TELEA)


def ours(method: str, picture: Bytes, hole: Mask) -> Bytes:
    return scenefill.complete(picture, hole, method=method, top=1, grow=0)[0].image


@click.command(help=__doc__)
@click.argument("images", type=FOLDER, required=False)
@click.argument("masks", type=FOLDER, required=False)
@click.option("--method", "methods", multiple=True, default=OWN_METHODS)
@click.option("--out", type=Path, help="Save each fill as OUT/METHOD/STEM/01.png.")
def main(images: Path | None, masks: Path | None, methods: list[str], out: Path | None) -> None:
    cv2.setNumThreads(1)
    keep_freed_memory()
    cases = list(cases_in(images, masks))
    fills: dict[str, Callable[[Bytes, Mask], Bytes]] = {"Telea": telea}
    for name, fill in (fills | {method: partial(ours, method) for method in methods}).items():
        fill(*cases[0][1:])
        seconds, errors = [], []
        for stem, picture, hole in cases:
            start = time.perf_counter()
            filled = fill(picture, hole)
            seconds.append(time.perf_counter() - start)
            errors.append(np.sqrt(np.mean((filled[hole].astype(float) - picture[hole]) ** 2)))
            if out:
                (out / name / stem).mkdir(parents=True, exist_ok=True)
                cv2.imwrite(str(out / name / stem / "01.png"), filled[..., ::-1])
        times = f"median {statistics.median(seconds):.2f} s, most {max(seconds):.2f} s"
        print(f"{name:13} {times}, RMS error {statistics.mean(errors):.1f}")


if __name__ == "__main__":
    main()
