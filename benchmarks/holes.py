"""Cutting holes of every size and shape, to fit the ranking on or to measure a method by."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from benchmarks.contenders import read_srgb
from scenefill.arrays import Mask, Shape

SHARES, SIZE = (0.15, 0.5), 512  # of the picture that a hole covers, and px of its longer side


def random_hole(shape: Shape, share: float, rng: np.random.Generator) -> Mask:
    """Return a hole that covers this share of a picture. Those over half are mostly scribbles."""
    if rng.random() < (0.2 if share <= 0.5 else 0.7):
        return scribbles(shape[:2], share, rng)
    distance = (_blob, _box, _standing, _border)[rng.integers(4)](shape[:2], rng)
    return distance <= np.quantile(distance, share)


def scribbles(shape: Shape, share: float, rng: np.random.Generator) -> Mask:
    """Strokes of a brush, and for a large hole also a few boxes."""
    drawn, sides = np.zeros(shape, np.uint8), np.array(shape[::-1])
    while drawn.mean() < share:
        point, width = rng.random(2), int(rng.uniform(0.025, 0.11) * max(shape))
        if rng.random() < 0.25:
            half = rng.uniform(0.2, 0.5, 2) * np.sqrt(share - drawn.mean())
            corners = ((point + np.array([-half, half])) * sides).astype(int).tolist()
            cv2.rectangle(drawn, *corners, 1, cv2.FILLED)
        for step in rng.normal(0, 0.15, (rng.integers(2, 12), 2)):
            if drawn.mean() < share:
                ends = np.array([point, point := (point + step).clip(0, 1)]) * sides
                cv2.line(drawn, *ends.astype(int).tolist(), 1, width)
    return drawn > 0


def _offsets(shape: Shape, middle: np.ndarray, stretch: float) -> np.ndarray:
    down, right = np.indices(shape) - (middle * shape)[:, None, None]
    return np.array([down / stretch, right * stretch]) / max(shape)


def _waves(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    return cv2.resize(rng.normal(size=(6, 6)), shape[::-1], interpolation=cv2.INTER_CUBIC)


def _blob(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    offsets = _offsets(shape, rng.uniform(0.2, 0.8, 2), rng.uniform(0.6, 1.3))
    return np.hypot(*offsets) * np.exp(rng.uniform(0, 0.2) * _waves(shape, rng))


def _box(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    return np.abs(_offsets(shape, rng.uniform(0.2, 0.8, 2), rng.uniform(0.6, 1.4))).max(axis=0)


def _standing(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Something that rises from the lower edge, such as a person or a building."""
    offsets = _offsets(shape, rng.uniform((0.7, 0.1), (1, 0.9)), rng.uniform(0.8, 1.7))
    return np.hypot(*offsets) * np.exp(0.12 * _waves(shape, rng))


def _border(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """A side or a corner of the picture."""
    angle = rng.uniform(0, 2 * np.pi)
    down, right = _offsets(shape, np.zeros(2), 1)
    return down * np.sin(angle) + right * np.cos(angle) + 0.03 * _waves(shape, rng)


def cut_holes(
    photos: Sequence[Path], out: Path, shares: tuple[float, float], size: int, seed: int
) -> list[Path]:
    """Write each photo, reduced but whole, to `out/images`, and a hole for it to `out/masks`."""
    rng = np.random.default_rng(seed)
    for folder in ("images", "masks"):
        (out / folder).mkdir(parents=True, exist_ok=True)
    for path in photos:
        image = Image.fromarray(read_srgb(path))
        image.thumbnail((size, size), Image.Resampling.LANCZOS)
        image.save(out / "images" / f"{path.stem}.png")
        hole = random_hole(image.size[::-1], rng.uniform(*shares), rng)
        Image.fromarray(hole).convert("L").save(out / "masks" / f"{path.stem}.png")
    return [out / "images" / f"{path.stem}.png" for path in photos]
