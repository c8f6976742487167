"""Make cases with a known truth from real shots of some places, for `benchmarks.shots.measure`.

A set of PLACES has `images/` or `truth/` with one photo of each place, and `photos/` with its other
shots, as NAME-1.jpg and so on. LABELLED is a set as `benchmarks.models.selection` takes it, from
which whole people are cut out. Each case is a folder of OUT, with a photo, a mask, the truth and
the other shots. Run this as `python -m benchmarks.shots.cases`.
"""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
import cv2
import numpy as np
from PIL import Image

from benchmarks.contenders import read_srgb
from benchmarks.queries import FOLDER
from scenefill.arrays import Box, Bytes, Floats, Mask
from scenefill.images.regions import dilate, grow
from scenefill.images.resizing import fitted, resize

SIZE = 900  # px
OUT = click.argument("out", type=click.Path(path_type=Path))


def places_in(folder: Path, first: str) -> Iterator[tuple[str, list[Bytes]]]:
    seen = set()
    for path in sorted((folder / first).iterdir()):
        if (name := re.sub(r"\d$", "", path.stem)) not in seen:
            others = [each for each in (folder / "photos").glob("*-*") if _place(each) == path.stem]
            others = others or list((folder / "photos").glob(f"{name}-*"))
            seen.add(name)
            pictures = map(read_srgb, [path, *sorted(others)])
            yield name, [resize(each, fitted(each.shape, SIZE)) for each in pictures]


def _place(path: Path) -> str:
    return path.stem.rpartition("-")[0]


def people_in(labelled: Path) -> list[Bytes]:
    """Return those who stand upright, whole and unhidden, each with an alpha channel."""
    found = []
    for name, objects in json.loads((labelled / "things.json").read_text()).items():
        numbers = np.array(Image.open(labelled / "things" / f"{name}.png"))
        photo = read_srgb(next(labelled.glob(f"images/{name}.*")))
        for number, each in enumerate(objects, 1):
            if each["group"] == "person" and (mask := numbers == number).any():
                box = Box.around(mask)
                is_whole = box.padded(2, mask.shape).area == np.prod(np.add(box.shape, 4))
                pieces, _ = cv2.connectedComponents(mask.view(np.uint8))
                if is_whole and pieces == 2 and box.shape[0] > max(1.9 * box.shape[1], 100):
                    found.append(np.dstack([photo, mask * np.uint8(255)])[box.slices])
    return found


def opacity_and_colour(person: Bytes, feet: Floats, height: float, size: Sequence[int]) -> Floats:
    """Return a person as a picture of this size would show them, with alpha from 0 to 1 last."""
    small = resize(person, (round(height), max(round(height * person.shape[1] / len(person)), 1)))
    shift = np.column_stack([np.eye(2), feet - (small.shape[1] / 2, len(small))])
    return cv2.warpAffine(small.astype(np.float32), shift, size[1::-1]) / (1, 1, 1, 255)


def standing_in(picture: Bytes, person: Bytes, feet: Floats, height: float) -> tuple[Bytes, Mask]:
    """Return a picture with a person and their shadow in it, and the pixels that they cover."""
    layer = opacity_and_colour(person, feet, height, picture.shape)
    lying = np.array([(1, -0.5, 0.5 * feet[1]), (0, 0.15, 0.85 * feet[1])])
    shadow = cv2.GaussianBlur(cv2.warpAffine(layer[..., 3], lying, picture.shape[1::-1]), (0, 0), 2)
    alpha, ground = layer[..., 3:], picture * (1 - 0.35 * shadow[..., None])
    mixed = np.rint(alpha * layer[..., :3] + (1 - alpha) * ground).clip(0, 255).astype(np.uint8)
    return mixed, (alpha[..., 0] > 0.5) | (shadow > 0.7)


def homography_to(shot: Bytes, photo: Bytes) -> Floats:
    sift = cv2.SIFT_create(3000)
    (here, own), (there, theirs) = (sift.detectAndCompute(each, None) for each in (photo, shot))
    pairs = cv2.BFMatcher().knnMatch(own, theirs, k=2)
    clear = [a for a, b in pairs if a.distance < 0.8 * b.distance]
    points = np.array([(here[each.queryIdx].pt, there[each.trainIdx].pt) for each in clear])
    return cv2.findHomography(points[:, 0], points[:, 1], cv2.USAC_ACCURATE, 2)[0]


def laid_over(photo: Bytes, shot: Bytes) -> Floats:
    """Return a shot from the photo's viewpoint and with its mean colour; NaN where it ends."""
    rule = {"flags": cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, "borderValue": (np.nan,) * 3}
    size, homography = photo.shape[1::-1], homography_to(shot, photo)
    laid = cv2.warpPerspective(shot.astype(np.float32), homography, size, **rule)
    return laid * np.nanmedian((photo + 8.0) / (laid + 8), axis=(0, 1))


def apart(first: Floats | Bytes, second: Floats | Bytes) -> Floats:
    gaps = np.abs(first.astype(np.float32) - second).mean(axis=2)
    return cv2.blur(np.nan_to_num(gaps, nan=255).astype(np.float32), (5, 5))


def a_moment_later(picture: Bytes, rng: np.random.Generator) -> tuple[Bytes, Floats]:
    """Return a picture as a hand-held camera might take it again, and the homography to that."""
    height, width = picture.shape[:2]
    corners = np.array([(0, 0), (width, 0), (width, height), (0, height)], np.float32)
    moved = corners + (corners - (width / 2, height / 2)) * 0.06 + rng.normal(0, 6, (4, 2))
    homography = cv2.getPerspectiveTransform(corners, moved.astype(np.float32))
    rule = {"flags": cv2.INTER_CUBIC, "borderMode": cv2.BORDER_REFLECT}
    shot = cv2.warpPerspective(picture, homography, (width, height), **rule)
    shot = shot * rng.uniform(0.85, 1.1) * rng.uniform(0.96, 1.04, 3) + rng.normal(0, 2, shot.shape)
    return np.rint(shot).clip(0, 255).astype(np.uint8), homography


def moved(homography: Floats, point: Floats) -> Floats:
    return cv2.perspectiveTransform(np.array([[point]], float), homography)[0, 0]


def write(case: Path, photo: Bytes, mask: Mask, truth: Bytes, shots: Sequence[Bytes]) -> None:
    case.mkdir(parents=True, exist_ok=True)
    pictures = {"photo": photo, "mask": mask, "truth": truth}
    for name, each in (pictures | {f"shot-{n}": each for n, each in enumerate(shots, 1)}).items():
        Image.fromarray(each).save(case / f"{name}.png", compress_level=1)


@click.group(help=__doc__)
def main() -> None:
    cv2.setRNGSeed(0)


@main.command()
@click.argument("places", type=FOLDER)
@OUT
def turns(places: Path, out: Path) -> None:
    """Take each shot of a stack as the photo. The truth is the median, where most shots agree."""
    for name, shots in places_in(places, "images"):
        for number, photo in enumerate(shots[1:], 1):
            others = shots[number + 1 :] + shots[:number]
            laid = np.array([laid_over(photo, each) for each in others])
            median = np.nanmedian([*laid, photo], axis=0)
            agreed = sum(apart(each, median) < 14 for each in laid) > max(len(laid) / 2, 1)
            mask = dilate(~dilate(~(agreed & (apart(photo, median) > 35)), 1), 1)
            if mask.any():
                truth = median.clip(0, 255).astype(np.uint8)
                write(out / f"{name}-{number}", photo, mask, truth, others)


@main.command()
@click.argument("places", type=FOLDER)
@click.argument("labelled", type=FOLDER)
@OUT
def walkers(places: Path, labelled: Path, out: Path) -> None:
    """Move five people through a real second shot and two made ones. A sixth stands still."""
    everyone = people_in(labelled)
    for number, (name, (place, real, *_)) in enumerate(places_in(places, "truth")):
        rng, size = np.random.default_rng(number), np.array(place.shape[1::-1])
        friend, *people = (everyone[n] for n in rng.permutation(len(everyone))[:6])
        spot = size * (rng.uniform(0.3, 0.7), 0.85)
        truth, _ = standing_in(place, friend, spot, 0.3 * size[1])
        starts = size * rng.uniform((0.15, 0.68), (0.85, 0.98), (len(people), 2))
        starts = starts[np.argsort(starts[:, 1])]
        steps = size * rng.uniform((0.05, -0.01), (0.12, 0.01), starts.shape)
        steps *= rng.choice((-1, 1), (len(people), 1))
        views = [(truth, np.eye(3)), a_moment_later(truth, rng), a_moment_later(truth, rng)]
        to_real = homography_to(real, place)
        views.append((standing_in(real, friend, moved(to_real, spot), 0.3 * size[1])[0], to_real))
        pictures, masks = [], []
        for time, (picture, homography) in zip((0, 1, -1, 2), views, strict=True):
            for person, feet in zip(people, starts + time * steps, strict=True):
                height = max(feet[1] - 0.6 * size[1], 24)
                picture, mask = standing_in(picture, person, moved(homography, feet), height)
                masks.append(mask)
            pictures.append(picture)
        write(out / name, pictures[0], np.any(masks[: len(people)], 0), truth, pictures[:0:-1])


@main.command()
@click.argument("places", type=FOLDER)
@click.argument("labelled", type=FOLDER)
@OUT
@click.option("--strangers", is_flag=True, help="Stand somebody behind the hole in each shot.")
def holes(places: Path, labelled: Path, out: Path, strangers: bool) -> None:
    """Take each other shot of a place as the photo, and stand a person in it to be removed."""
    everyone = people_in(labelled)
    for seed, (name, shots) in enumerate(places_in(places, "truth")):
        for number, truth in enumerate(shots[1:], 1):
            rng, size = np.random.default_rng([seed, number]), np.array(truth.shape[1::-1])
            person, stranger = (everyone[n] for n in rng.permutation(len(everyone))[:2])
            height = size[1] * rng.uniform(0.4, 0.6)
            feet = size * rng.uniform((0.3, 0.7), (0.7, 0.95))
            layer = opacity_and_colour(person, feet, height, truth.shape)
            mask = layer[..., 3] > 0
            photo = np.where(mask[..., None], layer[..., :3].clip(0, 255), truth).astype(np.uint8)
            others = shots[number + 1 :] + shots[:number]
            for at, shot in enumerate(others if strangers else ()):
                behind = moved(homography_to(shot, truth), feet - (0, 0.25 * height))
                others[at], _ = standing_in(shot, stranger, behind, 0.5 * height)
            write(out / f"{name}-{number}", photo, grow(mask, round(height / 25)), truth, others)


if __name__ == "__main__":
    main()
