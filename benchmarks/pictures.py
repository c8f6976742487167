"""Remake the manual's picture of each method, from the free photographs that scikit-image ships.

Each shows the photo with its hole outlined, and beside it the method's first result. Run this as
`python -m benchmarks.pictures docs/pictures`.
"""

import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np
from PIL import Image

import scenefill
from benchmarks.second_shots import figure, second_shot
from scenefill.arrays import Bytes, Mask
from scenefill.examples import EXAMPLES, FREE_PHOTOS, Polygon, mask_of
from scenefill.images.regions import dilate

COLLECTION = ("camera.png", "coffee.png", "grass.png", "gravel.png", "hubble_deep_field.jpg")
WIDTH, PINK = 960, (255, 61, 148)


def free(name: str) -> Bytes:
    with Image.open(FREE_PHOTOS / name) as photo:
        return np.array(photo.convert("RGB"))


def marked(name: str, *polygons: Polygon) -> tuple[Bytes, Mask]:
    photo = free(name)
    return photo, np.array(mask_of(polygons, photo.shape[1::-1])) > 0


def box(left: int, top: int, right: int, bottom: int) -> Polygon:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def examples(db: Path) -> dict[str, tuple[Bytes, Mask, dict[str, Any]]]:
    rocket = free("rocket.jpg")
    stranger = np.any(figure(rocket.shape, np.array([330, 290]), 260), axis=0)
    crowded = np.where(stranger[..., None], np.array((200, 60, 50), np.uint8), rocket)
    shot = second_shot(rocket, np.random.default_rng(1))
    return {
        "scene": (*marked("rocket.jpg", box(92, 0, 550, 108)), {"db": db, "preset": "paper"}),
        "layout": (*marked("rocket.jpg", box(380, 100, 530, 370)), {"db": db}),
        "same-place": (crowded, stranger, {"donors": [shot]}),
        "patchmatch": (*marked("camera.png", *EXAMPLES["photographer"].hole), {}),
        "offsets": (*marked("brick.png", box(200, 190, 300, 320)), {}),
        "offsets-vote": (*marked("rocket.jpg", *EXAMPLES["launch-pad"].hole), {}),
        "transform": (*marked("coffee.png", box(170, 40, 225, 90)), {}),
    }


@click.command(help=__doc__)
@click.argument("out", type=click.Path(path_type=Path))
def main(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        scenefill.ingest_photos([FREE_PHOTOS / name for name in COLLECTION], folder)
        for method, (photo, hole, options) in examples(Path(folder)).items():
            best, *_ = scenefill.complete(photo, hole, method=method, **options)
            outlined = np.where(
                (dilate(hole, 3) & ~hole)[..., None], np.array(PINK, np.uint8), photo
            )
            gap = np.full((len(photo), 8, 3), 255, np.uint8)
            pair = Image.fromarray(np.hstack([outlined, gap, best.image]))
            pair.thumbnail((WIDTH, WIDTH // 3), Image.Resampling.LANCZOS)
            pair.save(out / f"{method}.jpg", quality=85)


if __name__ == "__main__":
    main()
