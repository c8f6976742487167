"""Measure `same-place` on second shots that are made from any folder of photos.

Each photo gets a hole of a person's shape. A second shot is the photo from another angle, with a
ground plane that moves against the rest, lens distortion, another exposure and JPEG's noise. In
"album" there is one such shot. In "passer-by" a figure stands in it, beside the hole and partly
over it, and in "crowd" there are two shots with such a figure. Figures are cut from other photos.
"""

import time
from pathlib import Path

import click
import cv2
import numpy as np

import scenefill
from scenefill.arrays import Bytes, Floats, Mask
from scenefill.files import walk
from scenefill.images.colour import to_srgb
from scenefill.images.formats.reading import read_picture
from scenefill.images.regions import grow
from scenefill.images.resizing import resize

SIDES = {"album": [0], "passer-by": [1], "crowd": [1, -1]}  # where each shot's figure stands
PARTS = ((0, -0.42, 0.08, 0.09), (0, -0.1, 0.17, 0.26), (0, 0.27, 0.12, 0.24))  # x, y and radii
VISIBLE = 40  # levels


def figure(shape: tuple[int, ...], place: Floats, height: float) -> list[Mask]:
    """Return the head, the body and the legs."""
    rows, columns = np.indices(shape[:2])
    x, y = (columns - place[0]) / height, (rows - place[1]) / height
    return [np.hypot((x - cx) / rx, (y - cy) / ry) < 1 for cx, cy, rx, ry in PARTS]


def with_figure(photo: Bytes, parts: list[Mask], cloths: list[Bytes]) -> Bytes:
    for part, cloth in zip(parts, cloths, strict=True):
        photo = np.where(part[..., None], resize(cloth, photo.shape), photo)
    return photo


def second_shot(photo: Bytes, rng: np.random.Generator) -> Bytes:
    height, width = photo.shape[:2]
    corners = np.array([(0, 0), (width, 0), (width, height), (0, height)], np.float32)
    moved = corners + width * (rng.normal(0, 0.03, (4, 2)) + rng.uniform(-0.15, 0.15, 2) * (1, 0.3))
    grid = np.dstack(list(np.indices((height, width), np.float32)[::-1]))
    places = cv2.perspectiveTransform(
        grid, cv2.getPerspectiveTransform(corners, moved.astype("f4"))
    )
    ground = (places[..., 1:] / height - rng.uniform(0.4, 0.7)).clip(min=0)
    centred = (grid - (width / 2, height / 2)) / width
    lens = rng.uniform(-0.03, 0.03) * centred * np.square(centred).sum(axis=2, keepdims=True)
    places = places + width * (ground * rng.normal(0, (0.05, 0.015)) + lens)
    shot = cv2.remap(photo, places.astype(np.float32), None, cv2.INTER_CUBIC) / 255
    light = rng.uniform(0.75, 1.15) * rng.uniform(0.93, 1.07, 3)
    shot = (255 * (light * shot) ** rng.uniform(0.85, 1.15) + rng.normal(0, 2, shot.shape)).clip(
        0, 255
    )
    return cv2.imdecode(cv2.imencode(".jpg", shot.astype(np.uint8))[1], cv2.IMREAD_COLOR)


@click.command(help=__doc__)
@click.argument("photos", type=click.Path(exists=True, path_type=Path))
@click.option("--count", default=100, show_default=True, help="Holes of each kind.")
@click.option("--kind", "kinds", multiple=True, default=SIDES, type=click.Choice(list(SIDES)))
@click.option(
    "--out", type=Path, help="Save the first shot, the result and the truth side by side."
)
def main(photos: Path, count: int, kinds: list[str], out: Path | None) -> None:
    paths = list(walk(photos, print))

    def any_photo(rng: np.random.Generator) -> Bytes:
        return to_srgb(read_picture(paths[rng.integers(len(paths))]).colour, None)

    for kind in kinds:
        errors, leaks, start = [], [], time.process_time()
        for number in range(count):
            rng = np.random.default_rng([list(SIDES).index(kind), number])
            truth = any_photo(rng)
            place, height = (
                rng.uniform(0.35, 0.65, 2) * truth.shape[1::-1],
                min(truth.shape[:2]) / 2,
            )
            hole = grow(np.any(figure(truth.shape, place, height), axis=0), 4)
            scenes = []
            for side in SIDES[kind]:
                step = height * np.array([side * rng.uniform(0.12, 0.3), rng.uniform(-0.1, 0.1)])
                cloths = [any_photo(rng)[60:140, 60:140] for _ in PARTS]
                parts = figure(truth.shape, place + step, height)
                scenes.append(with_figure(truth, parts, cloths) if side else truth)
            shots = [second_shot(scene, rng) for scene in scenes]
            try:
                query = truth * ~hole[..., None]
                best, *_ = scenefill.complete(
                    query, hole, donors=shots, method="same-place", grow=0
                )
            except scenefill.ScenefillError as error:
                print(f"  {kind} {number}: {str(error).partition('hole: ')[2]}") if out else None
                continue
            result = best.image.astype(np.float32)
            errors.append(np.sqrt(np.mean((result - truth)[hole] ** 2)))
            # A figure has leaked where the result is much nearer to it than to the truth.
            to_truth = np.linalg.norm(result - truth, axis=2)
            to_figure = np.min([np.linalg.norm(result - s, axis=2) for s in scenes], axis=0)
            leaks.append(((to_truth > VISIBLE) & (to_figure < to_truth / 2))[hole].mean())
            if out:
                out.mkdir(parents=True, exist_ok=True)
                row = np.hstack([scenes[0], best.image, truth])[..., ::-1]
                cv2.imwrite(str(out / f"{kind}-{number}-{errors[-1]:.0f}-{leaks[-1]:.0%}.png"), row)
        print(
            f"{kind}: restored {len(errors)} of {count}; RMS error {np.median(errors):.1f} at the "
            f"median, {np.mean(errors):.1f} on average; a figure in over 2% of the hole in "
            f"{np.sum(np.greater(leaks, 0.02))}; {(time.process_time() - start) / count:.2f} s each"
        )


if __name__ == "__main__":
    main()
