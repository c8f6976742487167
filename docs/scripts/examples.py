"""Remake `docs/examples`: the tutorial's photos, and their masks.

The photographs come from scikit-image and from Debian's packages `libjxl-testdata`, `opencv-doc`
and `tuxpaint-data`. Run this as `python -m docs.scripts.examples docs/examples`.
"""

from collections.abc import Iterator
from pathlib import Path

import click
import cv2
import numpy as np
from PIL import Image, ImageFilter, ImageOps

from scenefill.examples import EXAMPLES, FREE_PHOTOS, mask_of

FROM_DEBIAN = {
    "bay": "tuxpaint/starters/skyline-sf-dusk-back.jpeg",
    "blossom": "libjxl-testdata/external/wesaturate/500px/u76c0g_bliznaca_srgb8.png",
    "to-clean/lake": "libjxl-testdata/external/wesaturate/500px/cvo9xd_keong_macan_srgb8.png",
    "tulips": "libjxl-testdata/external/wesaturate/500px/tmshre_riaphotographs_srgb8.png",
}
VIDEO = "doc/opencv-doc/examples/data/vtest.avi"
FRAMES = {400: "earlier", 500: "group", 650: "lawn", 700: "crowd"}
# In scikit-image's photograph of a man at a tripod: all that may be his, and what surely is.
MAN = [(275, 50), (275, 132), (332, 136), (340, 215), (300, 262), (240, 300), (200, 400),
       (160, 512), (26, 512), (12, 450), (2, 340), (4, 280), (20, 235), (20, 50)]  # fmt: skip
FACE = [(178, 140), (200, 112), (250, 122), (262, 160), (250, 192), (232, 204), (200, 186)]
COLLAR = [(150, 170), (178, 150), (205, 200), (185, 215)]
CAMERA = [(256, 143), (325, 143), (325, 186), (300, 205), (256, 190)]
COAT_LEVEL = 75  # he is darker than this, and the lawn and the sky are lighter
MAN_SIZE, MAN_CORNER = (330, 330), (200, 170)
# In the photograph of the lake:
FEET = [(308, 0), (360, 0), (360, 36), (308, 36)]
SKY = [(190, 0), (500, 0), (500, 230), (190, 230)]


def photographer() -> Image.Image:
    """Cut the man out of his black-and-white photograph, and give his face some colour."""
    grey = Image.open(FREE_PHOTOS / "camera.png")
    dark = (np.array(grey) < COAT_LEVEL) & (np.array(mask_of([MAN], grey.size)) > 0)
    flags = (dark | np.array(mask_of([FACE, COLLAR, CAMERA], grey.size))).astype(bool)
    opened = cv2.morphologyEx(flags.astype(np.uint8), cv2.MORPH_OPEN, np.ones((5, 5), np.uint8))
    outlines, _ = cv2.findContours(opened, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    outline = [(int(x), int(y)) for x, y in max(outlines, key=cv2.contourArea)[:, 0]]
    man = ImageOps.colorize(grey, (4, 8, 22), "white", (110, 120, 150))
    skin = ImageOps.colorize(grey, "black", (255, 235, 215), (176, 120, 90))
    man.paste(skin, mask=mask_of([FACE], grey.size).filter(ImageFilter.GaussianBlur(2)))
    man.putalpha(mask_of([outline], grey.size).filter(ImageFilter.GaussianBlur(0.8)))
    return man


def campus_photos(video: Path) -> Iterator[tuple[str, Image.Image]]:
    capture = cv2.VideoCapture(str(video))
    for number in range(max(FRAMES) + 1):
        _, frame = capture.read()
        if number in FRAMES:
            yield FRAMES[number], Image.fromarray(frame[..., ::-1])


@click.command(help=__doc__)
@click.argument("out", type=click.Path(path_type=Path))
@click.option("--share", type=Path, default="/usr/share", help="Where Debian's packages lie.")
def main(out: Path, share: Path) -> None:
    paths = {name: share / path for name, path in FROM_DEBIAN.items()} | {
        "to-clean/garage": FREE_PHOTOS / "motorcycle_left.png",
        "garage-again": FREE_PHOTOS / "motorcycle_right.png",
        "to-clean/launch": FREE_PHOTOS / "rocket.jpg",
    }
    photos = {name: Image.open(path).convert("RGB") for name, path in paths.items()}
    garage, lake = photos["to-clean/garage"], photos["to-clean/lake"]
    man, over_man = photographer().resize(MAN_SIZE), Image.new("L", garage.size)
    garage.paste(man, MAN_CORNER, man)
    over_man.paste(man.getchannel("A"), MAN_CORNER)
    masks = {
        "masks/garage": over_man.filter(ImageFilter.MaxFilter(9)).point(lambda x: 255 * (x > 0)),
        "masks/lake": mask_of([FEET], lake.size),
        "masks/launch": EXAMPLES["launch-pad"].mask(),
        "sky": mask_of([SKY], lake.size),
    }
    for folder in ("holiday/to-clean", "masks", "campus"):
        (out / folder).mkdir(parents=True, exist_ok=True)
    for name, photo in photos.items():
        photo.save(out / f"holiday/{name}.jpg", quality=88, optimize=True)
    for name, photo in campus_photos(share / VIDEO):
        photo.save(out / f"campus/{name}.jpg", quality=88, optimize=True)
    for name, mask in masks.items():
        mask.save(out / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
