"""The commands that change a picture's shape or move something in it."""

from pathlib import Path
from typing import Any

import click

import scenefill
from scenefill.cli import options
from scenefill.cli.terminal import show
from scenefill.defaults import STARTS
from scenefill.files import printable

shared = options.together(
    click.option(
        "--out",
        required=True,
        type=options.PATH,
        metavar="FILE",
        help=".png, .jpg, .webp or .tiff.",
    ),
    options.seed,
    options.pixel_limit,
    options.encoding,
)


@click.command()
@click.argument("image", type=options.PATH)
@click.option("--size", required=True, type=options.Numbers("WxH"), help="The result's size.")
@click.option(
    "--protect",
    type=options.PATH,
    metavar="MASK",
    help="Each light region keeps its size and shape, and may move.",
)
@click.option("--protect-scale", default=1.0, metavar="S", help="Scale those regions by this.")
@click.option(
    "--line",
    "lines",
    multiple=True,
    metavar="X1,Y1,X2,Y2",
    help="This line stays straight. Add ,slope to keep its slope; ,place to keep it where it is; "
    "or ,place,X,Y to have it pass there. May be repeated.",
)
@shared
def retarget(image: Path, **given: Any) -> None:
    """Give IMAGE another aspect ratio, smaller or larger, without squeezing what it shows.

    \b
    Examples:
      scenefill retarget photo.jpg --size 140x150 --out narrow.png
      scenefill retarget photo.jpg --size 260x150 --protect mask.png --out wide.jpg
    """
    options.check_headers([image, given["protect"]], given["max_megapixels"])
    scenefill.retarget(image, **given)
    show(printable(given["out"]))


@click.command()
@click.argument("image", type=options.PATH)
@click.option("--mask", required=True, type=options.PATH, help="Light over the object, roughly.")
@click.option("--move", default="0,0", type=options.Numbers("DX,DY"), help="Pixels right and down.")
@click.option(
    "--start",
    type=click.Choice(STARTS),
    default=STARTS[0],
    show_default=True,
    help="The old place starts from its outline, as what the new place covers, or as it is.",
)
@click.option(
    "--scale", default="1", metavar="S|SX,SY", help="Resize the region, and keep its texture."
)
@click.option(
    "--resample", is_flag=True, help="Resize its texture too, as suits a person or an animal."
)
@options.no_models
@shared
def reshuffle(image: Path, **given: Any) -> None:
    """Move a region of IMAGE, and let the background rearrange itself.

    \b
    Examples:
      scenefill reshuffle photo.jpg --mask mask.png --move -40,0 --out moved.png
      scenefill reshuffle photo.jpg --mask mask.png --scale 1,1.3 --out taller.png
    """
    options.check_headers([image, given["mask"]], given["max_megapixels"])
    scenefill.reshuffle(image, **given)
    show(printable(given["out"]))
