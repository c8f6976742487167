"""The command that fills holes."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import click

from scenefill.cli import options
from scenefill.cli.terminal import counted, progress_bar, say, show
from scenefill.defaults import FORMATS, KINDS, PRESETS, TOP, TRANSFORMS
from scenefill.errors import ScenefillError
from scenefill.files import printable
from scenefill.methods.table import AUTO, method_names
from scenefill.settings import OPTIONS, STEERING, Encoding, Inputs, Settings, Where

if TYPE_CHECKING:
    from scenefill.output.contact_sheets import Outcome

# So many queries repay the start of worker processes, which do not share one interpreter's lock.
_WORTH_A_CLUSTER, _WORTH_A_CLUSTER_WITH_DB = 8, 2


@click.command(cls=options.ManyDonors)
@click.argument("image", type=options.PATH)
@click.option("--out", type=options.PATH, help="Results go to OUT/STEM/.")
@click.option(
    "--export",
    type=options.PATH,
    metavar="DIR",
    help="Write each first result here, under its photo's name and in its format.",
)
@click.option("--db", metavar="DB", help="The collection.  [default: fill from the photo itself]")
@options.marking
@click.option(
    "--click",
    "clicks",
    type=options.Numbers("X,Y"),
    multiple=True,
    help="With no mask: take out the whole thing there. May be repeated.",
)
@click.option(
    "--remove",
    metavar="KINDS",
    multiple=True,
    help=f"With no mask: take out all {', '.join(KINDS[:-1])} or {KINDS[-1]}, or a list of them.",
)
@click.option(
    "--keep",
    type=options.Numbers("X,Y"),
    multiple=True,
    help="Spare the thing there. May be repeated.",
)
@click.option(
    "--passers-by", is_flag=True, help="With no mask: take out whoever moves between the shots."
)
@click.option(
    "--leftovers/--no-leftovers",
    default=None,
    help="Also take out its shadow, its reflection and what it carries.  "
    "[default: only with --click or --remove]",
)
@click.option("--stretch-mask", is_flag=True, help="Stretch a mask of another aspect ratio.")
@click.option(
    "--extend",
    type=options.Numbers("L,T,R,B"),
    help="Grow the canvas by so many pixels on each side, and fill that.",
)
@click.option("--method", type=click.Choice(method_names()), default=AUTO, show_default=True)
@click.option(
    "--top",
    type=int,
    metavar="N",
    help=f"Results at most.  [default: {TOP} with --db, else one a method]",
)
@options.seed
@click.option(
    "--sample", type=options.PATH, metavar="MASK", help="Copy only from what is light here."
)
@click.option(
    "--guide",
    type=options.PATH,
    metavar="IMAGE",
    help="Fill under each coloured stroke from under that colour.",
)
@click.option(
    "--draft",
    type=options.PATH,
    metavar="IMAGE",
    help="Redraw this rough fill, of any size, from the photo's own pixels.",
)
@click.option(
    "--transforms",
    metavar="LIST",
    help=f"For transform: {','.join(TRANSFORMS)}.  [default: what suits]",
)
@click.option(
    "--donor",
    "donors",
    type=options.PATH,
    metavar="FILE...",
    multiple=True,
    help="Other shots of the same place.",
)
@click.option(
    "--preset",
    type=click.Choice(PRESETS),
    help="The scene method with none of our additions. "
    "The manual lists how it still departs from the paper.",
)
@click.option("--keep-known", is_flag=True, help="Never let a donor's seam leave the hole.")
@click.option(
    "--format", type=click.Choice(FORMATS), help="[default: png; for --export, the photo's own]"
)
@options.encoding
@options.no_models
@options.cluster
def complete(
    image: Path,
    db: str | None,
    out: Path | None,
    export: Path | None,
    scheduler: str | None,
    workers: int | None,
    **given: Any,
) -> None:
    """Fill the hole in IMAGE, and write the alternatives and a page to review them.

    IMAGE may be a folder, with one mask for all or a folder of masks, such as a.png or a_mask.png
    for a.jpg.
    Queries that are finished and unchanged are skipped.

    \b
    Examples:
      scenefill complete photo.jpg --mask mask.png --db db --out out
      scenefill complete photo.jpg --click 120,80 --out out
      scenefill complete queries --remove people --export done
      scenefill complete photo.jpg --box 40,30,60,50 --out out
      scenefill complete photo.jpg --extend 25,0,25,0 --db db --out out
      scenefill complete photo.jpg --mask mask.png --export done
    """
    if not (out or export):
        raise click.UsageError("Missing option '--out' or '--export'.")
    if not out and given["top"] is None:
        given["top"] = 1  # nobody will see the others
    settings = Settings(**{name: given[name] for name in OPTIONS})
    encoding = Encoding(given["format"] or "png", given["quality"], given["strip_metadata"])
    companions = {role: given[role] for role in ("mask", *STEERING, "donors")}
    inputs, where = Inputs(image, **companions), Where(scheduler, workers)
    settings.check(inputs, has_collection=db is not None)
    options.check_headers(inputs.pictures(), settings.max_megapixels)

    from scenefill.api.batch import exported, run_batch
    from scenefill.api.completing import cluster_for
    from scenefill.api.pairing import pair_up
    from scenefill.output.contact_sheets import PAGE
    from scenefill.output.folder import Export

    pairs = pair_up(image, *filter(None, (out, export)), **companions)
    is_searching = db is not None and settings.uses_collection(is_steered=inputs.is_steered)
    if len(pairs) >= (_WORTH_A_CLUSTER_WITH_DB if is_searching else _WORTH_A_CLUSTER):
        where = options.local_by_default(scheduler, workers)
    with cluster_for(inputs, settings, db, where) as cluster, TemporaryDirectory() as scratch:
        cluster.prepare(no_models=settings.no_models or not is_searching)
        wanted = Export(in_own_format=not given["format"], is_alone=not out) if export else None
        running = run_batch(pairs, settings, encoding, cluster, out or Path(scratch), wanted)
        if export:
            running = exported(pairs, running, export, discard=not out)
        if image.is_dir() or pairs[1:]:
            return _report_batch(running, len(pairs), out, export)
        [outcome] = running
    if outcome.error:
        raise ScenefillError(outcome.error)
    if outcome.skipped:
        say("Nothing has changed since these results were made.")
    _show_places(out and outcome.folder / PAGE, export)


def _report_batch(
    running: Iterator["Outcome"], count: int, out: Path | None, export: Path | None
) -> None:
    from scenefill.output.contact_sheets import write_batch_page

    outcomes = []
    with progress_bar("Completing", "queries") as progress:
        progress(0, count)
        for outcome in running:
            outcomes.append(outcome)
            progress(len(outcomes), count)
    failures = [outcome.error for outcome in outcomes if outcome.error]
    skipped = sum(outcome.skipped for outcome in outcomes)
    for failure in failures:
        say(f"Failed {failure}")
    done = counted(len(outcomes) - len(failures) - skipped, "query", "queries")
    say(f"Completed {done}; {skipped:,} skipped as unchanged, {len(failures):,} failed.")
    _show_places(out and write_batch_page(out, outcomes), export)
    if failures:
        raise click.exceptions.Exit(1)


def _show_places(*places: Path | None) -> None:
    for place in filter(None, places):
        show(printable(place))
