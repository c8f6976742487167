"""The options that several commands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from scenefill.defaults import MAX_MEGAPIXELS
from scenefill.files import path_of
from scenefill.settings import Where, whole_numbers

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _AnyPath(click.Path):
    """Whoever opens it says best what is wrong. A shell leaves the `~` of `--out=~/out` alone."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        return path_of(value)


PATH = _AnyPath()


class Numbers(click.ParamType):  # type: ignore[type-arg]
    """Whole numbers with commas between, such as X,Y,W,H."""

    def __init__(self, name: str) -> None:
        self.name = name

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return whole_numbers(param.opts[0] if param else "the value", value, self.name)


class ManyDonors(click.Command):
    """Lets one `--donor` take several files, as a shell pattern gives them, once IMAGE is named."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        for word in args:
            if (
                spelled[-2:-1] == ["--donor"]
                and not word.startswith("-")
                and not args[0].startswith("-")
            ):
                spelled.append("--donor")
            spelled.append(word)
        return super().parse_args(ctx, spelled)


def together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def limit(name: str, default: float, text: str) -> Decorator:
    return click.option(name, default=default, metavar="N", help=f"{text}  [default: {default:g}]")


database = click.option("--db", required=True, metavar="DB", help="The database's folder or URL.")
seed = click.option(
    "--seed", default=0, show_default=True, metavar="N", help="Makes a run repeatable."
)
encoding = together(
    click.option("--quality", type=int, metavar="1-100", help="For jpg and lossy webp."),
    click.option("--strip-metadata", is_flag=True, help="Write no EXIF, XMP, DPI or profile."),
)
no_models = click.option("--no-models", is_flag=True, help="Download and run no pretrained model.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
pixel_limit = limit("--max-megapixels", MAX_MEGAPIXELS, "Refuse larger pictures unread.")
cluster = together(
    click.option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler."),
    click.option(
        "--workers",
        type=int,
        metavar="N",
        help="Start N local workers; 0 works in this process.  "
        "[default: 0 for one query, else one a core]",
    ),
)
marking = together(
    click.option("--mask", type=PATH, help="Light is the hole.  [default: transparent pixels]"),
    click.option("--box", type=Numbers("X,Y,W,H"), help="Mark a rectangle, with no mask."),
    click.option("--invert-mask", is_flag=True, help="Dark is the hole."),
    click.option(
        "--grow", type=int, metavar="PX", help="Widen the hole.  [default: by what it needs]"
    ),
    pixel_limit,
)


def local_by_default(scheduler: str | None, workers: int | None) -> Where:
    """The command has a main guard, so unlike the Python API it can start processes unasked."""
    if scheduler is None and workers is None:
        from scenefill.jobs.threads import CORES

        workers = CORES
    return Where(scheduler, workers)


def check_headers(paths: Sequence[object], max_megapixels: float) -> None:
    """Refuse a bad or huge file before the heavy libraries take their time and memory."""
    from scenefill.images.formats.guarding import check_header

    for path in paths:
        if isinstance(path, Path) and not path.is_dir():
            check_header(path, max_megapixels)
