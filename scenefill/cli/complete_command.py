"""The command that fills holes."""

from pathlib import Path
from typing import Any

import click

from scenefill.cli import options
from scenefill.cli.terminal import counted, progress_bar, say, show
from scenefill.defaults import FORMATS, PRESETS, TOP, TRANSFORMS
from scenefill.errors import ScenefillError
from scenefill.files import printable
from scenefill.methods import AUTO, method_names
from scenefill.settings import OPTIONS, Encoding, Inputs, Settings, Where

_WORTH_A_CLUSTER = 8  # queries, even with no database


@click.command(cls=options.ManyDonors)
@click.argument("image", type=options.PATH)
@click.option("--out", required=True, type=options.PATH, help="Results go to OUT/STEM/.")
@click.option("--db", metavar="DB", help="The collection.  [default: fill from the photo itself]")
@options.marking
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
@click.option("--format", type=click.Choice(FORMATS), default="png", show_default=True)
@options.encoding
@options.cluster
def complete(
    image: Path, db: str | None, out: Path, scheduler: str | None, workers: int | None, **given: Any
) -> None:
    """Fill the hole in IMAGE, and write the alternatives and a page to review them.

    IMAGE may be a folder, with one mask for all or a folder of masks with the same stems.
    Queries that are finished and unchanged are skipped.

    \b
    Examples:
      scenefill complete photo.jpg --mask mask.png --db db --out out
      scenefill complete photo.jpg --box 40,30,60,50 --out out
      scenefill complete photo.jpg --extend 25,0,25,0 --db db --out out
    """
    settings = Settings(**{name: given[name] for name in OPTIONS})
    encoding = Encoding(given["format"], given["quality"], given["strip_metadata"])
    companions = {role: given[role] for role in ("mask", "sample", "guide", "donors")}
    inputs, where = Inputs(image, **companions), Where(scheduler, workers)
    settings.check(inputs, has_collection=db is not None)
    options.check_headers(inputs.pictures(), settings.max_megapixels)

    from scenefill.api.batch import run_batch
    from scenefill.api.completing import cluster_for
    from scenefill.api.pairing import pair_up
    from scenefill.output.contact_sheets import PAGE, write_batch_page

    pairs = pair_up(image, out, **companions)
    is_searching = db is not None and settings.uses_collection(is_steered=inputs.is_steered)
    if is_searching or len(pairs) >= _WORTH_A_CLUSTER:
        where = options.local_by_default(scheduler, workers)
    with cluster_for(inputs, settings, db, where) as cluster:
        running = run_batch(pairs, settings, encoding, cluster, out)
        if not image.is_dir():
            [outcome] = running
            if outcome.error:
                raise ScenefillError(outcome.error)
            if outcome.skipped:
                say("Nothing has changed since these results were made.")
            show(printable(outcome.folder / PAGE))
            return
        outcomes = []
        with progress_bar("Completing", "queries") as progress:
            progress(0, len(pairs))
            for outcome in running:
                outcomes.append(outcome)
                progress(len(outcomes), len(pairs))
    failures = [outcome.error for outcome in outcomes if outcome.error]
    skipped = sum(outcome.skipped for outcome in outcomes)
    for failure in failures:
        say(f"Failed {failure}")
    done = counted(len(outcomes) - len(failures) - skipped, "query", "queries")
    say(f"Completed {done}; {skipped:,} skipped as unchanged, {len(failures):,} failed.")
    show(printable(write_batch_page(out, outcomes)))
    if failures:
        raise click.exceptions.Exit(1)
