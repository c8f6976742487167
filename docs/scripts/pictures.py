"""Remake the manual's pictures, from `docs/examples` and the photographs that scikit-image ships.

Every result is scenefill's own, not retouched. Run `python -m docs.scripts.pictures docs/pictures`,
and then look at each picture at full size.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import scenefill
from scenefill.examples import EXAMPLES, FREE_PHOTOS, mask_of
from scenefill.images.regions import dilate

FOLDER = Path(__file__).parents[1] / "examples"
GAP, LABEL_HEIGHT, PINK = 8, 30, (255, 61, 148)
TOWER = [(556, 0), (640, 0), (640, 427), (560, 427)]  # in the photo of the launch pad
Panels = dict[str, Image.Image]  # by their labels


def holiday(name: str) -> Image.Image:
    return Image.open(next(FOLDER.glob(f"holiday/**/{name}.jpg")))


def campus(name: str) -> Image.Image:
    return Image.open(FOLDER / f"campus/{name}.jpg")


def mask(name: str) -> Image.Image:
    return Image.open(FOLDER / f"{name}.png")


def box(photo: Image.Image, left: int, top: int, right: int, bottom: int) -> Image.Image:
    return mask_of([[(left, top), (right, top), (right, bottom), (left, bottom)]], photo.size)


def outlined(photo: Image.Image, hole: Image.Image) -> Image.Image:
    pixels, flags = np.array(photo.convert("RGB")), np.array(hole) > 0
    pixels[dilate(flags, 3) & ~flags] = PINK
    return Image.fromarray(pixels)


def ringed(photo: Image.Image, point: tuple[int, int]) -> Image.Image:
    marked = photo.copy()
    ImageDraw.Draw(marked).circle(point, 7, outline=PINK, width=3)
    return marked


def before_and_after(photo: Image.Image, hole: Image.Image, **options: Any) -> Panels:
    best, *_ = scenefill.complete(photo, hole, **options)
    return {"Before": outlined(photo, hole), "After": Image.fromarray(best.image)}


def from_donor(name: str, hole: Image.Image, donor: str, label: str, **options: Any) -> Panels:
    """Show the best result that comes from one photo, and that photo."""
    results = scenefill.complete(holiday(name), hole, **options)
    result = next(each for each in results if Path(each.source or "").stem == donor)
    after = Image.fromarray(result.image)
    return {"Before": outlined(holiday(name), hole), label: holiday(donor), "After": after}


def pictures_of_people(db: Path) -> Iterator[tuple[str, Panels, int]]:
    lawn, group, crowd = (campus(name) for name in ("lawn", "group", "crowd"))
    for name, photo, point, view in (
        ("click", lawn, (355, 430), (200, 230, 560, 540)),
        ("failure", group, (588, 320), (470, 200, 700, 400)),
    ):
        best, *_ = scenefill.complete(photo, clicks=[point])
        before, after = ringed(photo, point).crop(view), Image.fromarray(best.image).crop(view)
        yield name, {"One click": before, "After": after}, before.height
    best, *_ = scenefill.complete(crowd, passers_by=True, db=db, top=1)
    yield "crowd", {"Before": crowd, "After": Image.fromarray(best.image)}, 400


def pictures(db: Path) -> Iterator[tuple[str, Panels, int]]:
    """Yield each picture's name, its panels and their height."""
    yield from pictures_of_people(db)
    paper = {"db": db, "preset": "paper", "keep_known": True}
    yield "scene", from_donor("lake", mask("sky"), "bay", "A similar scene", **paper), 360
    man, shots = mask("masks/garage"), {"db": db, "method": "same-place"}
    yield "same-place", from_donor("garage", man, "garage-again", "Another shot", **shots), 280

    launch, bay, tulips, lawn = holiday("launch"), holiday("bay"), holiday("tulips"), campus("lawn")
    camera, brick, coffee = (
        Image.open(FREE_PHOTOS / f"{name}.png") for name in ("camera", "brick", "coffee")
    )
    for method, photo, hole in (
        ("layout", launch, mask_of([TOWER], launch.size)),
        ("patchmatch", camera, EXAMPLES["photographer"].mask()),
        ("offsets", brick, box(brick, 200, 60, 300, 170)),
        ("offsets-vote", lawn, box(lawn, 452, 330, 530, 486)),
    ):
        yield method, before_and_after(photo, hole, method=method), 320
    turning = {"method": "transform", "transforms": ["rotation", "mirror", "brightness"]}
    yield "transform", before_and_after(coffee, box(coffee, 180, 150, 240, 200), **turning), 320

    yield "mask", {"garage.jpg": holiday("garage"), "masks/garage.png": man}, 240
    cleaned: Panels = {}
    for name in ("lake", "launch"):
        panels = before_and_after(holiday(name), mask(f"masks/{name}"), db=db, top=1)
        cleaned |= {f"{name}.jpg": panels["Before"], f"cleaned/{name}.jpg": panels["After"]}
    yield "cleaned", cleaned, 260

    extended, *_ = scenefill.complete(tulips, extend=(0, 0, 150, 0), method="offsets-vote")
    edits = {"Before": tulips, "Extended, by offsets-vote": Image.fromarray(extended.image)}
    yield "extend", edits, 320
    narrow = Image.fromarray(scenefill.retarget(bay, (300, bay.height)))
    yield "retarget", {"Before": bay, "Retargeted": narrow}, 320


def side_by_side(panels: Panels, height: int) -> Image.Image:
    widths = [round(panel.width * height / panel.height) for panel in panels.values()]
    size = (sum(widths) + GAP * (len(widths) - 1), height + LABEL_HEIGHT)
    sheet, left, font = Image.new("RGB", size, "white"), 0, ImageFont.load_default(18)
    for (label, panel), width in zip(panels.items(), widths, strict=True):
        sheet.paste(panel.resize((width, height), Image.Resampling.LANCZOS), (left, 0))
        middle = (left + width / 2, height + LABEL_HEIGHT / 2)
        ImageDraw.Draw(sheet).text(middle, label, (40, 40, 40), font, anchor="mm")
        left += width + GAP
    return sheet


@click.command(help=__doc__)
@click.argument("out", type=click.Path(path_type=Path))
def main(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as db:
        scenefill.ingest_photos([FOLDER / "holiday", FOLDER / "campus"], db)
        for name, panels, height in pictures(Path(db)):
            side_by_side(panels, height).save(out / f"{name}.jpg", quality=84, optimize=True)


if __name__ == "__main__":
    main()
