"""The commands that build and search a database."""

import json
from pathlib import Path
from typing import Any

import click

import scenefill
from scenefill.cli import options
from scenefill.cli.terminal import counted, progress_bar, say, show
from scenefill.defaults import MAX_MEGABYTES, MIN_SIZE, NEAREST, TIMEOUT, USER_AGENT
from scenefill.errors import ScenefillError
from scenefill.files import printable
from scenefill.settings import Where, positive_number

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
@options.limit("--max-megabytes", MAX_MEGABYTES, "Refuse larger downloads and members of archives.")
@click.option(
    "--timeout",
    default=TIMEOUT,
    metavar="SECONDS",
    help=f"For one try of a download.  [default: {TIMEOUT:g}]",
)
@click.option(
    "--user-agent",
    default=USER_AGENT,
    show_default=True,
    metavar="TEXT",
    help="Sent with downloads. Some hosts want a contact address in it.",
)
@options.no_models
@options.cluster
def ingest(
    sources: tuple[str, ...], db: str, scheduler: str | None, workers: int | None, **limits: Any
) -> None:
    """Add photos to a database.

    A SOURCE is the path or URL of a folder, a picture, a zip or tar archive, the output of
    img2dataset, or a list of paths and URLs as text, CSV or Parquet.
    Only new files are read, so the same command also finishes a run that was stopped.

    \b
    Examples:
      scenefill ingest ~/Pictures --db db
      scenefill ingest holiday.zip urls.csv --db s3://bucket/db
    """
    where = options.local_by_default(scheduler, workers)
    with progress_bar("Ingesting", "files") as progress:
        report = scenefill.ingest_photos(sources, db, progress=progress, **limits, **vars(where))
    for reason in sorted(report.reasons):
        refused = [refusal for refusal in report.refused if refusal.reason == reason]
        for refusal in refused[:_REFUSALS_SHOWN]:
            say(f"Refused {refusal.source}: {refusal.detail}")
        if (more := report.reasons[reason] - _REFUSALS_SHOWN) > 0:
            say(f"Refused {more:,} more as {reason}; {printable(db)}/refusals lists them all")
    for what, (number, first) in report.passed_over.items():
        others = f" and {number - 1:,} more" if number > 1 else ""
        say(f"Passed over {what}: {first}{others}")
    if report.rows:
        say(f"Read {counted(report.rows, 'row')} of lists.")
    if report.moved:
        say(f"Found {counted(report.moved, 'photo')} at a new place.")
    show(
        f"Added {counted(report.added, 'photo')}; {counted(report.duplicates, 'duplicate')}, "
        f"{report.reasons.total():,} refused, {report.unchanged:,} seen before. "
        f"The database holds {counted(report.photos, 'photo')}."
    )


@click.command()
@click.argument("image", type=options.PATH)
@options.database
@click.option("-k", default=NEAREST, show_default=True, help="How many photos to list.")
@click.option(
    "--by",
    default="gist",
    show_default=True,
    metavar="gist|place",
    help="Find scenes with a similar layout, or other shots of the same place.",
)
@options.as_json
@options.marking
@options.no_models
@options.cluster
def search(
    image: Path, db: str, as_json: bool, scheduler: str | None, workers: int | None, **query: Any
) -> None:
    """List the photos nearest to IMAGE, leaving out its hole if it has one.

    \b
    Example:
      scenefill search photo.jpg --mask mask.png --db db -k 10
    """
    if image.is_dir():
        raise ScenefillError(f"{printable(image)}: is a folder; `search` takes one picture")
    options.check_headers(
        [image, query["mask"]], positive_number("--max-megapixels", query["max_megapixels"])
    )
    from scenefill.api.database import for_one_query

    with for_one_query(db, Where(scheduler, workers)) as database:
        matches = database.search(image, **query)
    if as_json:
        click.echo(json.dumps(matches))
        return
    for match in matches:
        show(f"{match['distance']:9.2f}  {match['source']}")
