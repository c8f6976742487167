"""Fit the perceptron that finds lettering and frames, by drawing some on photos.

A fifth of the photos are held out, and the share of their drawn and plain cells that it marks is
printed. Some plain photos have watermarks of their own, so the second figure is too high.
"""

import re
import string
from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.special import expit

from scenefill.arrays import Bytes, Floats, Mask
from scenefill.images.resizing import resize
from scenefill.methods.scene.lettering import cell_features, log_odds, reduced

HIDDEN, STEPS, BATCH, RATE = 48, 6000, 256, 3e-3
PLAIN_CELLS = 250  # of each photo
LETTERS = [*string.ascii_lowercase * 3, *string.ascii_uppercase, *string.digits, *"     .©"]


def marked(path: Path, fonts: list[Path], rng: np.random.Generator) -> tuple[Bytes, Floats]:
    """Return a photo with a few lines of text and perhaps a frame, and where those are."""
    photo = Image.open(path).convert("RGB")
    size, where = np.array(photo.size), Image.new("L", photo.size)
    pen, marker = ImageDraw.Draw(photo, "RGBA"), ImageDraw.Draw(where)
    if rng.random() < 0.25:
        box, width = (0, 0, *(size - 1).tolist()), int(rng.uniform(0.008, 0.05) * size.max())
        pen.rectangle(box, outline=(int(rng.choice([0, 15, 240, 255])),) * 3, width=width)
        marker.rectangle(box, outline=255, width=width + int(size.max()) // 60)
    for _ in range(3):
        text = "".join(rng.choice(LETTERS, rng.integers(5, 22)))
        text = text.upper() if rng.random() < 0.3 else text
        height = max(size.max() * np.exp(rng.uniform(np.log(0.018), np.log(0.06))), 7)
        font = ImageFont.truetype(fonts[rng.integers(len(fonts))], height)
        x, y = (rng.uniform((-0.1, 0), (0.85, 0.97)) * size).tolist()
        is_dark = np.mean(photo.getpixel((max(x, 0), y))) < 170  # type: ignore[arg-type]
        colour = rng.integers(0, 60) + rng.integers(0, 20, 3) + (175 if is_dark else 0)
        pen.text((x, y), text, (*colour.tolist(), int(rng.integers(130, 256))), font)
        marker.rectangle(marker.textbbox((x, y), text, font), 255)
    if rng.random() < 0.5:  # donors are mirrored as often
        photo, where = (each.transpose(Image.Transpose.FLIP_LEFT_RIGHT) for each in (photo, where))
    return np.array(photo), np.array(where, np.float32) / 255


def cells_of(path: Path, fonts: list[Path], rng: np.random.Generator) -> tuple[Floats, Mask]:
    photo, where = marked(path, fonts, rng)
    features = cell_features(reduced(photo))
    share = resize(where, features.shape).ravel()
    chosen = [*np.flatnonzero(share > 0.5), *rng.choice(np.flatnonzero(share == 0), PLAIN_CELLS)]
    return features.reshape(len(share), -1)[chosen], share[chosen] > 0.5


def fit(features: Floats, labels: Mask, rng: np.random.Generator) -> dict[str, Floats]:
    """Minimise the logistic loss by RMSprop."""
    mean, spread = features.mean(axis=0), features.std(axis=0)
    first, second = rng.normal(0, 0.1, (features.shape[1], HIDDEN)), rng.normal(0, 0.1, HIDDEN)
    first_bias, second_bias = np.zeros(HIDDEN), np.zeros(1)
    weights = (first, first_bias, second, second_bias)
    squares = [np.ones_like(each) / 100 for each in weights]
    for step in range(STEPS):
        batch = rng.integers(len(labels), size=BATCH)
        inputs = (features[batch] - mean) / spread
        hidden = np.maximum(inputs @ first + first_bias, 0)
        error = (expit(hidden @ second + second_bias) - labels[batch]) / BATCH
        back = np.outer(error, second) * (hidden > 0)
        slopes = (inputs.T @ back, back.sum(axis=0), error @ hidden, error.sum())
        for weight, square, slope in zip(weights, squares, slopes, strict=True):
            square += (slope**2 - square) / 100
            weight -= RATE * (1 - step / STEPS) * slope / (np.sqrt(square) + 1e-8)
    first /= spread[:, None]
    first_bias -= mean @ first
    names = ("first", "first_bias", "second", "second_bias")
    return {name: each.astype(np.float32) for name, each in zip(names, weights, strict=True)}


@click.command(help=__doc__)
@click.argument("photos", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--fonts", default="/usr/share/fonts", show_default=True, type=click.Path(path_type=Path)
)
@click.option("--out", required=True, type=click.Path(path_type=Path))
def main(photos: list[Path], fonts: Path, out: Path) -> None:
    rng = np.random.default_rng(0)
    faces = sorted(f for f in fonts.rglob("*.ttf") if re.match("DejaVu|Liberation|Free", f.name))
    examples = [cells_of(path, faces, rng) for path in photos]
    held_out = examples[::5]
    del examples[::5]
    features, labels = map(np.concatenate, zip(*examples, strict=True))
    model = fit(features, labels, rng)
    np.savez(out, allow_pickle=False, **model)
    features, labels = map(np.concatenate, zip(*held_out, strict=True))
    found = log_odds(features, model) > 0
    print(
        f"marked: {found[labels].mean():.1%} of drawn cells, {found[~labels].mean():.1%} of plain"
    )


if __name__ == "__main__":
    main()
