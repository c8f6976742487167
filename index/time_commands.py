"""Time one `scenefill search` and one `scenefill complete` on a database, from start to end.

Each is run once before it is timed, so that its kernels are compiled and its files are in the page
cache. Another checkout, such as an earlier release, can be timed in turn with this one.
"""

import tempfile
from functools import partial
from pathlib import Path

import click

from benchmarks.checkouts import CHECKOUT, HERE, Timing, compare, timed
from scenefill.index.storage.store import Store

COMMANDS = ["search", "complete"]
FILE = click.Path(exists=True, dir_okay=False, resolve_path=True)


@click.command(help=__doc__)
@click.argument("image", type=FILE)
@click.argument("mask", type=FILE)
@click.option("--db", required=True)
@click.option("--beside", type=CHECKOUT, help="The folder of another checkout.")
@click.option("--beside-db", help="Its database, if it cannot read the same one.")
@click.option("--command", "commands", type=click.Choice(COMMANDS), multiple=True, default=COMMANDS)
@click.option("--workers", type=int, help="Passed on to the commands.")
@click.option("--rounds", default=5, show_default=True)
def main(
    image: str,
    mask: str,
    db: str,
    beside: Path | None,
    beside_db: str | None,
    commands: list[str],
    workers: int | None,
    rounds: int,
) -> None:
    def run(command: str, checkout: Path, store: Store) -> Timing:
        line = [command, image, "--mask", mask, "--db", store.location]
        line += [] if workers is None else [f"--workers={workers}"]
        with tempfile.TemporaryDirectory() as out:
            return timed(checkout, *line, *(["--out", out] if command == "complete" else []))

    sides = [(HERE, Store.at(db)), *([(beside, Store.at(beside_db or db))] if beside else [])]
    print(" beside ".join(f"{store.manifest().photos:,} photos in {store}" for _, store in sides))
    for command in commands:
        runs = [partial(run, command, *side) for side in sides]
        for warm_up in runs:
            warm_up()
        compare(command, runs, rounds)


if __name__ == "__main__":
    main()
