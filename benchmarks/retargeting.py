"""Retarget photos to 70% of their width, beside cropping, scaling and seam carving.

Seam carving is the package of that name, which only this script needs.
"""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import click
import cv2
import numpy as np
from PIL import Image

import scenefill
from scenefill.arrays import Bytes
from scenefill.images.colour import to_lab
from scenefill.images.resizing import resize, scaled
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.field import UNMATCHED, Patches, nearest_patches, patches_of
from scenefill.process import keep_freed_memory

SHARE = 0.7
STEPS_A_UNIT = 2  # of L*a*b*, in bytes


def bidirectional_distance(photo: Bytes, result: Bytes) -> float:
    """Return equation 5 of Barnes et al. (2009), for each pixel of an 8×8 patch, in L*a*b*."""
    first, second, distance = _patches(photo), _patches(result), 0.0
    for own, other in ((first, second), (second, first)):
        errors = nearest_patches(
            own, other, np.random.default_rng(0), iterations=10, stride=2
        ).error
        distance += errors[errors != UNMATCHED].mean()
    return distance / (STEPS_A_UNIT * PATCH) ** 2


def _patches(srgb: Bytes) -> Patches:
    lab = np.rint(STEPS_A_UNIT * to_lab(srgb) + (0, 128, 128)).clip(0, 255).astype(np.uint8)
    features = cv2.cvtColor(lab, cv2.COLOR_RGB2RGBA)
    return patches_of(features, patches_within(np.ones(srgb.shape[:2], np.bool_)))


def _carved(photo: Bytes, width: int) -> Bytes:
    import seam_carving

    return seam_carving.resize(photo, (width, len(photo)), energy_mode="forward")


METHODS: dict[str, Callable[[Bytes, int], Bytes]] = {
    "scenefill": lambda photo, width: scenefill.retarget(photo, (width, len(photo))),
    "cropping": lambda photo, width: photo[:, (photo.shape[1] - width) // 2 :][:, :width],
    "scaling": lambda photo, width: resize(photo, (len(photo), width)),
    "carving": _carved,
}


@click.command(help=__doc__)
@click.argument("photos", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--size", default=800, show_default=True, help="The longer side, in px.")
@click.option("--out", type=click.Path(path_type=Path), help="Save the results side by side here.")
def main(photos: tuple[Path, ...], size: int, out: Path | None) -> None:
    keep_freed_memory()
    cv2.setNumThreads(1)
    for method in METHODS.values():  # compiles and loads
        method(np.zeros((40, 40, 3), np.uint8), 30)
    rows, seconds = [], {name: list[float]() for name in METHODS}
    print(f"{'':28}", *(f"{name:>10}" for name in METHODS))
    for path in photos:
        photo, results = np.array(Image.open(path).convert("RGB")), []
        photo = resize(photo, scaled(photo.shape, size / max(photo.shape)))
        for name, method in METHODS.items():
            start = time.perf_counter()
            results.append(method(photo, round(SHARE * photo.shape[1])))
            seconds[name].append(time.perf_counter() - start)
        rows.append([bidirectional_distance(photo, result) for result in results])
        print(f"{path.stem[:28]:28}", *(f"{distance:10.2f}" for distance in rows[-1]))
        if out:
            out.mkdir(parents=True, exist_ok=True)
            Image.fromarray(np.hstack([photo, *results])).save(out / f"{path.stem}.png")
    table = np.array(rows)
    print(f"{'mean distance':28}", *(f"{mean:10.2f}" for mean in table.mean(axis=0)))
    print(f"{'scenefill is lower in':28}", *(f"{n:10}" for n in (table[:, :1] < table).sum(axis=0)))
    for label, summary in (("median seconds", statistics.median), ("most seconds", max)):
        print(f"{label:28}", *(f"{summary(each):10.2f}" for each in seconds.values()))


if __name__ == "__main__":
    main()
