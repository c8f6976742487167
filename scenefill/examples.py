"""Free photographs to try, each with something to remove.

Most come with scikit-image, and are in the public domain or under CC0. `photos/` has the other.
"""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageDraw

FREE_PHOTOS = Path(str(files("skimage") / "data"))

CAMPUS = Path(__file__).parent / "photos/campus.jpg"

Polygon = Sequence[tuple[int, int]]


class Example(NamedTuple):
    title: str
    path: Path
    hole: Sequence[Polygon]

    def mask(self) -> Image.Image:
        with Image.open(self.path) as photo:
            return mask_of(self.hole, photo.size)


def mask_of(hole: Sequence[Polygon], size: tuple[int, int]) -> Image.Image:
    mask = Image.new("L", size)
    for polygon in hole:
        ImageDraw.Draw(mask).polygon(polygon, fill=255)
    return mask


EXAMPLES = {
    "campus": Example("Click the people away", CAMPUS, []),
    "launch-pad": Example(
        "Take down two masts",
        FREE_PHOTOS / "rocket.jpg",
        [
            [(192, 118), (208, 118), (212, 360), (168, 360)],
            [(438, 118), (454, 118), (474, 360), (432, 360)],
        ],
    ),
    "photographer": Example(
        "Clear the skyline",
        FREE_PHOTOS / "camera.png",
        [[(408, 112), (436, 112), (436, 154), (472, 156), (472, 190), (408, 190)]],
    ),
    "astronaut": Example(
        "Lose the model",
        FREE_PHOTOS / "astronaut.png",
        [[(376, 0), (468, 0), (470, 268), (356, 268), (348, 204), (374, 170)]],
    ),
}
