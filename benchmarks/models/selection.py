"""Measure clicks, `--remove people` and the maps of things on labelled photos.

CASES has `images/`, `things/`, which numbers each photo's objects from 1, and `things.json`, which
gives each object's `group` and whether it is the one to be `removed`. A selection is right if it
covers 90% of the labelled pixels, with no more than as many again elsewhere. Run this as
`python -m benchmarks.models.selection`.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
import cv2
import numpy as np
from PIL import Image

from scenefill.arrays import Mask
from scenefill.images.colour import to_srgb
from scenefill.images.formats.reading import read_picture
from scenefill.images.picture import Picture
from scenefill.images.regions import distance_to
from scenefill.index.descriptors.place import look_at
from scenefill.index.descriptors.summary import Summary
from scenefill.models.fetching import fetch
from scenefill.models.table import MODELS
from scenefill.models.things import LIKELY, things_in
from scenefill.selection.objects import Objects
from scenefill.selection.pointing import click_at, hole_of, of_kinds

GROUPS = ("person", "vehicle", "animal")
COVERED, ELSEWHERE = 0.9, 1.0


class Case(NamedTuple):
    name: str
    picture: Picture
    removed: Mask
    people: Mask
    things: Mask


def cases_in(folder: Path) -> Iterator[Case]:
    for name, objects in json.loads((folder / "things.json").read_text()).items():
        numbers = np.array(Image.open(folder / "things" / f"{name}.png"))
        flags = [(o["removed"], o["group"] == "person", o["group"] in GROUPS) for o in objects]
        masks = np.array([(False,) * 3, *flags]).T[:, numbers]
        yield Case(name, read_picture(next(folder.glob(f"images/{name}.*"))), *masks)


def is_right(hole: Mask, truth: Mask, what: str) -> bool:
    covered, elsewhere = hole[truth].mean(), (hole & ~truth).sum() / truth.sum()
    if not (right := covered >= COVERED and elsewhere <= ELSEWHERE):
        print(f"{what}: {covered:.0%} covered, and {elsewhere:.0%} as much elsewhere")
    return bool(right)


@click.group(help=__doc__)
def main() -> None:
    for model in MODELS.values():
        fetch(model)


@main.command()
@click.argument("cases", type=click.Path(exists=True, path_type=Path))
@click.option("--masks", type=click.Path(path_type=Path), help="Write the selections here.")
def holes(cases: Path, masks: Path | None) -> None:
    """Click in the middle of each removed object, and remove all the people."""
    verdicts: dict[str, list[bool]] = {"click": [], "people": []}
    for name, picture, removed, people, _ in cases_in(cases):
        objects, depth = Objects(picture), distance_to(np.pad(~removed, 1, constant_values=True))
        y, x = np.unravel_index(depth[1:-1, 1:-1].argmax(), removed.shape)
        part = objects.taken_by(click_at(int(x), int(y), picture.shape, objects.frame))
        trials = [("click", [part] if part else [], removed)]
        if people.any():
            objects.look_closer()
            trials.append(("people", [o.part for o in of_kinds(objects, ["people"])], people))
        for kind, parts, truth in trials:
            hole = hole_of(parts, [], objects.frame, picture)
            verdicts[kind].append(is_right(hole, truth, f"{name}, {kind}"))
            if masks:
                (masks / kind).mkdir(parents=True, exist_ok=True)
                Image.fromarray(hole).save(masks / kind / f"{name}.png")
    for kind, each in verdicts.items():
        print(f"{kind}: right in {sum(each)} of {len(each)}")


@main.command()
@click.argument("cases", type=click.Path(exists=True, path_type=Path))
def maps(cases: Path) -> None:
    """Count the pixels of people, vehicles and animals that each map finds."""
    counts = np.zeros((2, 3))
    for _, picture, _, _, truth in cases_in(cases):
        srgb = to_srgb(picture.colour, picture.metadata.profile)
        stored = Summary.of(srgb, look_at(srgb)).things
        assert stored is not None
        coarse = cv2.resize(stored / 255, truth.shape[::-1])
        for row, odds in zip(counts, (things_in(srgb), coarse), strict=True):
            found = odds.sum(axis=2) > LIKELY
            row += (found & truth).sum(), truth.sum(), found.sum()
    for name, (hits, labelled, marked) in zip(("The map", "The stored map"), counts, strict=True):
        print(f"{name}: recall {hits / labelled:.3f}, precision {hits / max(marked, 1):.3f}")


if __name__ == "__main__":
    main()
