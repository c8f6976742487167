"""The commands that build, inspect and search a database."""

import json
from pathlib import Path
from typing import Any

import click

import scenefill
from scenefill.cli import options
from scenefill.cli.terminal import counted, progress_bar, say, show
from scenefill.defaults import MIN_SIZE, NEAREST
from scenefill.errors import ScenefillError
from scenefill.files import printable
from scenefill.settings import pixel_limit

_REFUSALS_SHOWN = 20  # for each reason


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@options.database
@click.option(
    "--min-size",
    default=MIN_SIZE,
    show_default=True,
    metavar="PX",
    help="Refuse photos with a shorter side.",
)
@options.pixel_limit
@options.cluster
def ingest(
    sources: tuple[str, ...], db: str, scheduler: str | None, workers: int | None, **limits: Any
) -> None:
    """Add the photos in folders to a database.

    Only new files are read, so the same command also finishes a run that was stopped.

    \b
    Example:
      scenefill ingest ~/Pictures --db db
    """
    where = options.local_by_default(scheduler, workers)
    with progress_bar("Ingesting", "files") as progress:
        report = scenefill.ingest_photos(sources, db, progress=progress, **limits, **where)
    for reason in sorted({refusal.reason for refusal in report.refused}):
        refused = [refusal for refusal in report.refused if refusal.reason == reason]
        for refusal in refused[:_REFUSALS_SHOWN]:
            say(f"Refused {refusal.source}: {refusal.detail}")
        if more := len(refused[_REFUSALS_SHOWN:]):
            say(f"Refused {more:,} more as {reason}; {printable(db)}/refusals lists them all")
    show(
        f"Added {counted(report.added, 'photo')}; {counted(report.duplicates, 'duplicate')}, "
        f"{len(report.refused):,} refused, {report.unchanged:,} seen before. "
        f"The database holds {counted(report.photos, 'photo')}."
    )


@click.command()
@options.database
@options.as_json
def info(db: str, as_json: bool) -> None:
    """Say what a database holds.

    \b
    Example:
      scenefill info --db db
    """
    facts = scenefill.Database(db).info()
    if as_json:
        click.echo(json.dumps(facts))
        return
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in facts["refused"].items())
    show(f"Photos      {facts['photos']:,}")
    show(f"Duplicates  {facts['duplicates']:,}")
    show(f"Refused     {reasons or 0}")
    show(f"Size        {facts['bytes'] / 1e6:,.1f} MB in {counted(facts['shards'], 'shard')}")
    show(f"Format      {facts['format_version']}")


@click.command()
@options.database
def verify(db: str) -> None:
    """Check every file of a database against its checksum.

    \b
    Example:
      scenefill verify --db db
    """
    database = scenefill.Database(db)
    problems = database.verify()
    for problem in problems:
        say(problem)
    if problems:
        raise ScenefillError(f"{printable(db)}: {counted(len(problems), 'damaged file')}")
    show(f"The database is whole: {counted(len(database), 'photo')}.")


@click.command()
@click.argument("image", type=options.PATH)
@options.database
@click.option("-k", default=NEAREST, show_default=True, help="How many photos to list.")
@options.as_json
@options.marking
@options.cluster
def search(
    image: Path, db: str, as_json: bool, scheduler: str | None, workers: int | None, **query: Any
) -> None:
    """List the photos nearest to IMAGE, leaving out its hole if it has one.

    \b
    Example:
      scenefill search photo.jpg --mask mask.png --db db -k 10
    """
    options.check_headers([image, query["mask"]], pixel_limit(query["max_megapixels"]))
    with scenefill.Database(db, **options.local_by_default(scheduler, workers)) as database:
        matches = database.search(image, **query)
    if as_json:
        click.echo(json.dumps(matches))
        return
    for match in matches:
        show(f"{match['distance']:9.2f}  {match['source']}")
