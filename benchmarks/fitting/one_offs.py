"""Fit the maps of objects and of lettering. Run as `python -m benchmarks.fitting.one_offs`.

The objects are learned from LABELLED, a folder with `images/` and `labels/`, in which 128 is an
object or a sign. Lettering is learned from text that is drawn on some photos of COLLECTION. A fifth
of each are held out, to set the threshold and to report.
"""

import re
import string
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from benchmarks.fitting.perceptron import STEPS, Example, best_threshold, move_threshold, trained
from benchmarks.fitting.things import photos_in
from scenefill.arrays import Bytes
from scenefill.files import walk
from scenefill.jobs.threads import CORES
from scenefill.models.fetching import fetch
from scenefill.models.table import DINOV2
from scenefill.models.things import patches_of, read_by

OBJECT = 128
HIDDEN = 64
SIZES = (290, 380)  # px: about those at which a finished fill is looked at
FACES = "DejaVuS|Liberation|Free|Dancing|Kaushan|lobster"
LETTERS = [*string.ascii_lowercase * 3, *string.ascii_uppercase, *string.digits, *"     .©"]


def lettered(path: Path, fonts: list[Path], rng: np.random.Generator) -> tuple[Bytes, Bytes]:
    """Return a photo with a few lines of text, and where those are."""
    photo = Image.open(path).convert("RGB")
    size, where = np.array(photo.size), Image.new("L", photo.size)
    pen, marker = ImageDraw.Draw(photo, "RGBA"), ImageDraw.Draw(where)
    for _ in range(rng.integers(1, 4)):
        text = "".join(rng.choice(LETTERS, rng.integers(5, 22)))
        text = text.upper() if rng.random() < 0.3 else text
        height = max(size.max() * np.exp(rng.uniform(np.log(0.02), np.log(0.08))), 7)
        font = ImageFont.truetype(fonts[rng.integers(len(fonts))], height)
        x, y = (rng.uniform((-0.1, 0), (0.85, 0.97)) * size).tolist()
        is_dark = np.mean(photo.getpixel((max(x, 0), y))) < 170  # type: ignore[arg-type]
        colour = rng.integers(0, 60) + rng.integers(0, 20, 3) + (175 if is_dark else 0)
        pen.text((x, y), text, (*colour.tolist(), int(rng.integers(130, 256))), font)
        marker.rectangle(marker.textbbox((x, y), text, font), 1)
    return np.array(photo), np.array(where)


@click.command(help=__doc__)
@click.argument("labelled", type=click.Path(exists=True, path_type=Path))
@click.argument("collection", type=click.Path(exists=True, path_type=Path))
@click.option("--fonts", default="/usr/share/fonts", type=click.Path(path_type=Path))
@click.option("--most", default=1000, show_default=True, help="Photos to draw on.")
@click.option("--steps", default=STEPS, show_default=True)
@click.option("--out", required=True, type=click.Path(path_type=Path))
def main(labelled: Path, collection: Path, fonts: Path, most: int, steps: int, out: Path) -> None:
    fetch(DINOV2)
    faces = sorted(each for each in fonts.rglob("*.[ot]tf") if re.match(FACES, each.name))
    paths = list(walk(collection, print))

    def with_lettering(index: int) -> list[Example]:
        srgb, where = lettered(paths[index], faces, rng := np.random.default_rng(index))
        return [Example(patches_of(srgb, int(rng.integers(*SIZES))), where)]

    def with_objects(photo: tuple[Bytes, Bytes]) -> list[Example]:
        return [Example(patches_of(photo[0]), (photo[1] == OBJECT).view(np.uint8))]

    with ThreadPoolExecutor(CORES) as pool:
        chosen = np.random.default_rng(0).permutation(len(paths))[:most]
        objects = list(pool.map(with_objects, photos_in(labelled)))
        lettering = list(pool.map(with_lettering, chosen))
    arrays: dict[str, Any] = {}
    for name, photos in (("objects", objects), ("lettering", lettering)):
        weights = trained([x for n, x in enumerate(photos) if n % 5], steps, 1, HIDDEN)
        held_out = [(read_by(weights, x.patches), x.labels) for [x] in photos[::5]]
        threshold, recall, precision = best_threshold(held_out, caution=1)
        print(f"{name}: held out, recall is {recall:.3f} and precision {precision:.3f}")
        move_threshold(weights := trained(photos, steps, 1, HIDDEN), threshold)
        arrays |= {f"{name}.{key}": value.astype(np.float16) for key, value in weights.items()}
    np.savez_compressed(out, **arrays)


if __name__ == "__main__":
    main()
