"""The command that shows the whole job."""

from pathlib import Path

import click

from scenefill.cli import options
from scenefill.cli.terminal import progress_bar, say, show
from scenefill.files import printable


@click.command()
@click.option("--photos", type=options.PATH, metavar="DIR", help="Use your own collection.")
@click.option("--out", type=options.PATH, metavar="DIR", default="demo-output", show_default=True)
@options.no_models
def demo(photos: Path | None, out: Path, no_models: bool) -> None:
    """Ingest a few free photographs, fill four kinds of hole, and print the page to open.

    \b
    Example:
      scenefill demo
    """
    from scenefill.api.demo import run_demo

    workers = options.local_by_default(None, None).workers
    with progress_bar("Ingesting", "files") as progress:
        page, note = run_demo(photos, out, workers, progress, no_models=no_models)
    say(note)
    show(f"Open {printable(page.resolve())}")
