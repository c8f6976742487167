"""The commands that look after a database."""

import json

import click

import scenefill
from scenefill.cli import options
from scenefill.cli.terminal import counted, progress_bar, say, show
from scenefill.errors import ScenefillError
from scenefill.files import printable

_SOURCES_SHOWN = 20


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
    show(f"Removed     {facts['removed']:,}")
    show(f"Refused     {reasons or 0}")
    show(f"Size        {facts['bytes'] / 1e6:,.1f} MB in {counted(facts['shards'], 'shard')}")
    show(f"Format      {facts['format_version']}")
    if facts["outdated"]:
        say(f"Note: `scenefill upgrade` has {counted(facts['outdated'], 'photo')} to describe.")


@click.command()
@options.database
@click.option("--repair", is_flag=True, help="Set damaged photos aside; take back lost ones.")
@click.option("--forget-missing", is_flag=True, help="With --repair: give missing files up.")
def verify(db: str, repair: bool, forget_missing: bool) -> None:
    """Check every file of a database against its checksum.

    A repair destroys no photo, and stops if a file is missing or out of reach. Afterwards, ingest
    the same sources again to bring back the photos that were damaged.

    \b
    Example:
      scenefill verify --db db
    """
    if repair and forget_missing:
        from scenefill.index.upkeep.verification import replace_lost_manifest

        replace_lost_manifest(db)
    database = scenefill.Database(db)
    problems = database.verify(repair=repair, forget_missing=forget_missing)
    for problem in problems:
        say(problem)
    if problems and not repair:
        raise ScenefillError(f"{printable(db)}: {counted(len(problems), 'problem')}")
    show(f"The database is whole: {counted(len(database), 'photo')}.")


@click.command()
@click.argument("photos", metavar="PHOTO...", nargs=-1, required=True)
@options.database
@click.option("--undo", is_flag=True, help="Let the next ingest add removed photos again.")
def remove(photos: tuple[str, ...], db: str, undo: bool) -> None:
    """Erase photos from a database, and keep them out.

    A PHOTO is a source, a page or an id, as results.json gives them, or a folder or archive that
    was ingested. Your own files are not touched, but the copy that `serve` keeps of an upload is
    erased.

    \b
    Example:
      scenefill remove Pictures/private --db db
    """
    database = scenefill.Database(db)
    sources = database.remove(photos, undo=undo)
    for source in sources[:_SOURCES_SHOWN]:
        say(f"{'Allowed' if undo else 'Removed'} {source}")
    count = counted(len(sources), "photo")
    if not sources:
        show(f"Nothing changed: that was {'not removed' if undo else 'already gone from there'}.")
    elif undo:
        show(f"The next ingest may add {count} again.")
    else:
        show(f"Removed {count}. The database holds {counted(len(database), 'photo')}.")


@click.command()
@options.database
def compact(db: str) -> None:
    """Merge a database's small shards, so that it loads faster.

    \b
    Example:
      scenefill compact --db db
    """
    database = scenefill.Database(db)
    before = counted(database.info()["shards"], "shard")
    database.compact()
    show(f"The database had {before}, and now has {database.info()['shards']:,}.")


@click.command()
@options.database
@options.cluster
def upgrade(db: str, scheduler: str | None, workers: int | None) -> None:
    """Add what an older release did not store, or an ingest with --no-models left out.

    Queries may go on meanwhile. The same command finishes a run that was stopped.

    \b
    Example:
      scenefill upgrade --db db
    """
    where = options.local_by_default(scheduler, workers)
    with (
        scenefill.Database(db, **vars(where)) as database,
        progress_bar("Upgrading", "photos") as progress,
    ):
        count = database.upgrade(progress=progress)
    show(f"Upgraded {counted(count, 'photo')}." if count else "The database is up to date.")
