"""Cut everyday removals from photos. Run as `python -m benchmarks.removals.cases`.

The detector and the segmenter outline the people, vehicles and animals in each photo, and a few of
those each become a case: OUT/images has the photo, and OUT/masks the thing alone, as a person would
mark it. Its shadow and whatever it carries stay outside the mask.

With `--beside`, the mask is moved sideways until it just touches its thing. What the hole then
hides is background, so those cases have a truth.
"""

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.contenders import read_srgb
from scenefill.arrays import Box, Bytes, Mask
from scenefill.defaults import MAX_MEGAPIXELS
from scenefill.files import walk
from scenefill.images.loading import load_picture
from scenefill.index.descriptors.place import look_at
from scenefill.models.fetching import fetch
from scenefill.models.things import head, read_by
from scenefill.selection.objects import Objects
from scenefill.selection.outlining import at_full_size
from scenefill.selection.pointing import MODELS

SHARES = (0.004, 0.2)  # of the picture that a thing covers
SURE, WORTH_A_LOOK = 0.95, 0.9  # the detector's score, and the coarse map's probability


def removals_in(srgb: Bytes) -> Iterator[Mask]:
    """Yield the mask of each thing that is neither a speck nor the whole subject."""
    if read_by(head("coarse"), look_at(srgb).patches).sum(axis=2).max() < WORTH_A_LOOK:
        return
    objects = Objects(load_picture(srgb, MAX_MEGAPIXELS))
    for each in objects.all:
        share = each.part.area / np.prod(objects.frame)
        if each.detection.kind and each.detection.score > SURE and SHARES[0] < share < SHARES[1]:
            yield at_full_size(each.part, objects.frame, srgb).within(Box(0, 0, *srgb.shape[:2]))


def beside(mask: Mask, rng: np.random.Generator) -> Mask:
    """Return the same shape behind the thing and next to it, on the side with more room."""
    box = Box.around(mask)
    step = round(rng.uniform(0.6, 1) * box.shape[1])
    step *= 1 if box.left < mask.shape[1] - box.right else -1
    return ndimage.shift(mask, (0, step), order=0) & ~mask


@click.command(help=__doc__)
@click.argument("photos", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path))
@click.option("--each", default=2, show_default=True, help="The most cases from one photo.")
@click.option("--beside", "is_beside", is_flag=True, help="Cut the hole beside the thing.")
def main(photos: list[Path], out: Path, each: int, is_beside: bool) -> None:
    for model in MODELS:
        fetch(model)
    for name in ("images", "masks"):
        (out / name).mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(0)
    for path in (
        p for given in photos for p in (walk(given, print) if given.is_dir() else [given])
    ):
        srgb = read_srgb(path)
        masks = [beside(mask, rng) if is_beside else mask for mask in removals_in(srgb)]
        masks = [mask for mask in masks if mask.mean() > SHARES[0]]
        for number in rng.permutation(len(masks))[:each]:
            name = f"{path.stem}-{number}.png"
            Image.fromarray(srgb).save(out / "images" / name)
            Image.fromarray(masks[number]).convert("L").save(out / "masks" / name)


if __name__ == "__main__":
    main()
