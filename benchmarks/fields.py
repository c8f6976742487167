"""Check two claims of the papers on a folder of photographs.

Barnes et al. (2009, section 3.4): after 5 iterations a field is nearly as good as exact search.
He and Sun (2014, section 3.1): most offsets between similar patches fall into a few bins.
"""

from collections.abc import Iterable
from pathlib import Path

import click
import cv2
import numpy as np

from scenefill.arrays import Bytes
from scenefill.images.colour import to_srgb
from scenefill.images.formats.reading import read_picture
from scenefill.images.resizing import resize, scaled
from scenefill.methods.offsets.statistics import histogram_of
from scenefill.patches.distance import PATCH, patches_within
from scenefill.patches.field import Patches, Rules, nearest_patches, patches_of

PIXELS = 100_000
SAMPLES = 100  # patches of each pair that are searched exactly
TOP_BINS = 0.07


def whole(rgb: Bytes) -> Patches:
    features = np.dstack([rgb, np.zeros_like(rgb[..., 0])])
    return patches_of(features, patches_within(np.ones(rgb.shape[:2], np.bool_)))


def excess_error(target: Bytes, source: Bytes, rng: np.random.Generator) -> float:
    """Return by how many levels a match's root mean square error exceeds the best one's."""
    field = nearest_patches(whole(target), whole(source), rng, iterations=5)
    excess = []
    for y, x in rng.choice(field.offsets()[0], SAMPLES):
        errors = cv2.matchTemplate(source, target[y : y + PATCH, x : x + PATCH], cv2.TM_SQDIFF)
        found, best = np.sqrt(np.array([field.error[y, x], max(errors.min(), 0)]) / PATCH**2 / 3)
        excess.append(found - best)
    return float(np.mean(excess))


def sparsity(picture: Bytes, rng: np.random.Generator, iterations: int) -> float:
    """Return the share of offsets that lie in the fullest bins. No iterations leave them random."""
    patches = whole(picture)
    field = nearest_patches(patches, patches, rng, Rules(apart=32), iterations=iterations)
    counts = np.sort(histogram_of(field.offsets()[1], picture.shape), axis=None)
    return float(counts[-int(TOP_BINS * len(counts)) :].sum() / counts.sum())


def another_view(picture: Bytes) -> Bytes:
    height, width = picture.shape[:2]
    turn = cv2.getRotationMatrix2D((width / 3, height / 3), 3, 1.05)
    return cv2.warpAffine(picture, turn, (width, height), borderMode=cv2.BORDER_REFLECT)


def mean(values: Iterable[float]) -> float:
    return float(np.mean(list(values)))


@click.command(help=__doc__)
@click.argument("photos", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(photos: Path) -> None:
    rng = np.random.default_rng(0)
    pictures = [to_srgb(read_picture(path).colour, None) for path in sorted(photos.iterdir())]
    pictures = [resize(p, scaled(p.shape, min((3 * PIXELS / p.size) ** 0.5, 1))) for p in pictures]
    similar = mean(excess_error(another_view(p), p, rng) for p in pictures)
    unrelated = mean(excess_error(p, pictures[i - 1], rng) for i, p in enumerate(pictures))
    print(f"error over exact search, in levels: similar {similar:.2f}, unrelated {unrelated:.2f}")
    found, chance = (mean(sparsity(p, rng, iterations) for p in pictures) for iterations in (5, 0))
    print(f"offsets in the top {TOP_BINS:.0%} of bins: {found:.0%}; of random ones, {chance:.0%}")


if __name__ == "__main__":
    main()
