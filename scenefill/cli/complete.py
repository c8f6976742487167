"""The command that fills holes."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import click

from scenefill.cli import options
from scenefill.cli.terminal import counted, progress_bar, say, show
from scenefill.defaults import FORMATS, METHODS, PRESETS, TOP, TRANSFORMS
from scenefill.errors import ScenefillError
from scenefill.files import printable
from scenefill.settings import Encoding, Marking, Options, Settings, Where

Group = TypeVar("Group", Marking, Settings, Encoding)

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
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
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
@click.option("--preset", type=click.Choice(PRESETS), help="The scene method exactly as published.")
@click.option("--keep-known", is_flag=True, help="Never let a donor's seam leave the hole.")
@click.option("--format", type=click.Choice(FORMATS), default="png", show_default=True)
@options.encoding
@options.cluster
def complete(
    image: Path,
    db: str | None,
    out: Path,
    scheduler: str | None,
    workers: int | None,
    **given: Any,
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
    marking, settings = _pick(Marking, given), _pick(Settings, given)
    encoding = _pick(Encoding, given)
    paintings = {role: given[role] for role in ("mask", "sample", "guide")}
    marking.check(has_mask=given["mask"] is not None)
    options.check_headers([image, *paintings.values(), *given["donors"]], marking.max_megapixels)
    chosen = Options(
        marking,
        settings,
        encoding,
        Where(scheduler, workers),
        bool(given["sample"] or given["guide"]),
        bool(given["donors"]),
    )
    if db is not None and chosen.uses_collection:
        chosen = replace(chosen, where=options.local_by_default(scheduler, workers))
    _run(image, paintings | {"donors": given["donors"]}, db, out, chosen)


def _pick(group: type[Group], given: dict[str, Any]) -> Group:
    return group(**{field.name: given[field.name] for field in fields(group)})


def _run(
    image: Path, companions: dict[str, Any], db: str | None, out: Path, chosen: Options
) -> None:
    from scenefill.api.batch import run_batch
    from scenefill.api.pairing import pair_up
    from scenefill.api.session import Session
    from scenefill.review.sheet import PAGE, write_batch_page

    pairs = pair_up(image, out, **companions)
    if len(pairs) >= _WORTH_A_CLUSTER:
        where = options.local_by_default(chosen.where.scheduler, chosen.where.workers)
        chosen = replace(chosen, where=where)
    with Session(chosen, db) as session:
        if not image.is_dir():
            [outcome] = run_batch(session, pairs, out)
            if outcome.error:
                raise ScenefillError(outcome.error)
            if outcome.skipped:
                say("Nothing has changed since these results were made.")
            show(printable(outcome.folder / PAGE))
            return
        outcomes = []
        with progress_bar("Completing", "queries") as progress:
            progress(0, len(pairs))
            for outcome in run_batch(session, pairs, out):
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
