"""The commands that open a page in the browser."""

from pathlib import Path

import click

from scenefill.cli import options
from scenefill.cli.terminal import counted, say, show
from scenefill.defaults import MAX_MEGABYTES, SERVED_GIGABYTES, SERVED_MEGAPIXELS, SERVED_QUEUE
from scenefill.files import printable
from scenefill.settings import positive_number, whole_number

address = options.together(
    click.option(
        "--host", default="127.0.0.1", show_default=True, help="Any but loopback needs a token."
    ),
    click.option(
        "--port",
        type=click.IntRange(0, 65535),
        metavar="N",
        help="[default: the first free one from 8000]",
    ),
    click.option(
        "--token",
        envvar="SCENEFILL_TOKEN",
        show_envvar=True,
        metavar="SECRET",
        help="Answer only those who have this.",
    ),
)


@click.command()
@click.option("--db", metavar="DB", help="The collection, made if it is new.  [default: none]")
@address
@click.option(
    "--allow-collection-changes",
    "may_change",
    is_flag=True,
    help="On another --host, let people add photos to the collection and remove them.",
)
@click.option(
    "--data",
    type=options.PATH,
    metavar="DIR",
    help="Keep pictures and jobs here.  [default: in your user's data folder]",
)
@options.limit("--max-queue", SERVED_QUEUE, "Jobs that may wait.")
@options.limit("--max-megabytes", MAX_MEGABYTES, "Refuse larger uploads.")
@options.limit("--max-megapixels", SERVED_MEGAPIXELS, "Refuse larger pictures unread.")
@options.limit("--max-gigabytes", SERVED_GIGABYTES, "Beyond this, old jobs with no pick go.")
@options.no_models
@options.cluster
def serve(
    db: str | None,
    host: str,
    port: int | None,
    token: str | None,
    may_change: bool,
    no_models: bool,
    data: Path | None,
    scheduler: str | None,
    workers: int | None,
    **most: float,
) -> None:
    """Serve a page on which to mark photos and choose among the results, and an HTTP API.

    \b
    Example:
      scenefill serve --db db
    """
    from scenefill.service.apps import service_app
    from scenefill.service.guard import is_loopback
    from scenefill.service.listening import address_of, answer, listen
    from scenefill.service.models import Limits
    from scenefill.service.service import open_service

    limits = Limits(
        queue=whole_number("--max-queue", most["max_queue"], least=1),
        megabytes=positive_number("--max-megabytes", most["max_megabytes"]),
        megapixels=positive_number("--max-megapixels", most["max_megapixels"]),
        gigabytes=positive_number("--max-gigabytes", most["max_gigabytes"]),
    )
    where = options.local_by_default(scheduler, workers)
    may_change = may_change or is_loopback(host)
    with (
        listen(host, port, token) as listener,
        open_service(
            db, data, where, limits, may_change=may_change, no_models=no_models
        ) as service,
    ):
        say(f"Jobs are kept in {printable(service.folder)}. Ctrl-C stops the server.")
        show(f"Open {address_of(listener, token)}")
        answer(service_app(service, token), listener, service.runner.close)


@click.command()
@click.argument("out", type=options.PATH)
@address
@click.option(
    "--export",
    type=options.PATH,
    metavar="DIR",
    help="Open no page: copy the saved picks to a new folder, with a table of credits.",
)
def review(out: Path, host: str, port: int | None, token: str | None, export: Path | None) -> None:
    """Serve a page on which to pick or reject the results that `complete` wrote to OUT.

    \b
    Examples:
      scenefill review out
      scenefill review out --export picks
    """
    from scenefill.review.exporting import CREDITS, export_picks
    from scenefill.review.picks import PICKS, Batch

    batch = Batch(out)
    for error in batch.failures.values():
        say(f"Failed {error}")
    if export:
        _, count = export_picks(batch, export)
        return show(f"Exported {counted(count, 'picture')} and {CREDITS} to {printable(export)}")

    from scenefill.service.apps import batch_app
    from scenefill.service.listening import address_of, answer, listen
    from scenefill.service.service import opened_on_demand

    first = batch.query(0)
    db = first and first.record["settings"]["db"]
    with listen(host, port, token) as listener, opened_on_demand(db or None) as open_service:
        say(f"Picks are saved in {printable(out / PICKS)}. Ctrl-C stops the server.")
        show(f"Open {address_of(listener, token)}")
        answer(batch_app(batch, token, open_service), listener)
