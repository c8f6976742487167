"""Sheets of nine tiles, on which a judge labels things by eye."""

from collections.abc import Iterable
from pathlib import Path

from PIL import Image, ImageDraw

from scenefill.arrays import Bytes, Mask
from scenefill.images.regions import dilate
from scenefill.images.resizing import resize, scaled

TILES, TILE, GAP = 9, 372, 4
PINK, GREEN = (255, 0, 255), (0, 255, 0)


def outlined(srgb: Bytes, mask: Mask, colour: tuple[int, int, int]) -> Bytes:
    drawn = srgb.copy()
    drawn[dilate(mask, 1) & ~mask] = colour
    return drawn


def write_sheet(path: Path, tiles: Iterable[tuple[str, Bytes]]) -> None:
    """Write pictures with their titles, in reading order."""
    sheet = Image.new("RGB", (3 * (TILE + GAP),) * 2, "white")
    for number, (title, srgb) in enumerate(tiles):
        corner = (number % 3 * (TILE + GAP), number // 3 * (TILE + GAP))
        tile = resize(srgb, scaled(srgb.shape, TILE / max(srgb.shape)))
        sheet.paste(Image.fromarray(tile), corner)
        ImageDraw.Draw(sheet).text(
            corner, title, "yellow", stroke_width=1, stroke_fill="black", font_size=14
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    sheet.save(path)
