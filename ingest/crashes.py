"""Kill a process at random moments of `ingest`, `remove` and `compact`, and check the outcome.

After each `kill -9` the database must open and be whole. A second run must end with exactly the
photos of a run that nobody killed, and with no other file. In an ingest, the client, a worker and
the scheduler take turns to be killed. The cluster is this script's own, on loopback.
"""

import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import click
import psutil

import scenefill
from scenefill.files import walk
from scenefill.index.storage.leftovers import list_files
from scenefill.index.storage.rewriting import photos_in
from scenefill.index.storage.store import Store

ROLES = ("client", "worker", "scheduler")
SMALL_SHARDS = 16  # of the database that `remove` and `compact` work on
ON_LOOPBACK = ("--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard")


class Processes(ExitStack):
    """A scheduler and two workers, and the ingests that use them."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        file = folder / "scheduler.json"
        shared = (*ON_LOOPBACK, f"--scheduler-file={file}")
        self.scheduler = self._start("dask", "scheduler", "--port=0", *shared)
        self.workers = [
            self._start("dask", "worker", "--nthreads=1", "--no-nanny", *shared) for _ in range(2)
        ]
        while not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.05)
        self._address = json.loads(file.read_text())["address"]

    def ingest(self, photos: Path, db: Path) -> Any:
        """Start an ingest, and return once it has made its database."""
        client = self._start(
            "scenefill", "ingest", photos, "--db", db, "--scheduler", self._address
        )
        while not (db / "manifest.json").exists() and client.poll() is None:
            time.sleep(0.01)
        return client

    def _start(self, *arguments: object) -> Any:
        self.callback(kill, process := start(*arguments))
        return process


def start(*arguments: object) -> Any:
    line = [sys.executable, "-m", *map(str, arguments)]
    errors = tempfile.TemporaryFile("w+")  # noqa: SIM115  (it lives as long as the process)
    process = psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=errors)
    process.error_log = errors
    return process


def check(process: Any, failure: str) -> None:
    if process.wait():
        process.error_log.seek(0)
        raise click.ClickException(f"{failure}:\n{process.error_log.read()}")


def kill(process: Any) -> None:
    with suppress(psutil.NoSuchProcess):
        process.kill()
    process.wait()


def photos_of(db: Path) -> list[dict[str, Any]]:
    store = Store.at(db)
    table = photos_in(store, store.manifest().shards)
    places = ["copy_file", "copy_offset", "summary_file", "summary_row"]
    return table.drop_columns(places).to_pylist()


def is_as_if_unbroken(db: Path, clean: list[dict[str, Any]]) -> bool:
    """With no file beyond those that the manifest lists, a removed photo's bytes are nowhere."""
    store = Store.at(db)
    is_tidy = list_files(store) == store.manifest().paths
    return is_tidy and photos_of(db) == clean and not scenefill.Database(db).verify()


class Ingest:
    """Ingests into a new database, of which a clean run tells the length and the outcome."""

    def __init__(self, photos: Path, folder: Path) -> None:
        self._photos, self._roles = photos, cycle(ROLES)
        with Processes(folder) as processes:
            client, started = processes.ingest(photos, db := folder / "clean"), time.monotonic()
            check(client, "the ingest fails with nothing killed")
            self.seconds, self.clean = time.monotonic() - started, photos_of(db)

    def killed(self, db: Path, moment: float) -> str | None:
        """Return what was killed, or None if the run had ended by then."""
        with Processes(db.parent) as processes:
            client = processes.ingest(self._photos, db)
            time.sleep(moment)
            if client.poll() is not None:
                return None
            victims = client, processes.workers[0], processes.scheduler
            kill(victims[ROLES.index(role := next(self._roles))])
            if role == "worker":
                check(client, "an ingest did not outlive one of its two workers")
            client.wait()
        return f"ingest, {role}"

    def rerun(self, db: Path) -> None:
        scenefill.ingest_photos(self._photos, db)


class Upkeep:
    """Runs a command on copies of a database. Its time counts from its first new file."""

    def __init__(self, original: Path, *command: object) -> None:
        self._original, self._command = original, command
        process = self._begun(db := original.with_name(f"after-{command[0]}"))
        started, last, files = time.monotonic(), 0.0, self._files_in(db)
        while process.poll() is None:  # the time until its last change, without Python's exit
            if files != (files := self._files_in(db)):
                last = time.monotonic() - started
            time.sleep(0.002)
        self.seconds, self.clean = last, photos_of(db)

    def killed(self, db: Path, moment: float) -> str | None:
        process = self._begun(db)
        time.sleep(moment)
        kill(process)
        store = Store.at(db)
        is_finished = list_files(store) == store.manifest().paths
        return None if is_finished else str(self._command[0])

    def rerun(self, db: Path) -> None:
        process = start("scenefill", *self._command, "--db", db)
        check(process, f"`{self._command[0]}` fails after a kill")

    def _begun(self, db: Path) -> Any:
        files = self._files_in(shutil.copytree(self._original, db))
        process = start("scenefill", *self._command, "--db", db)
        while self._files_in(db) == files and process.poll() is None:
            time.sleep(0.002)
        return process

    @staticmethod
    def _files_in(db: Path) -> set[Path]:
        return set(db.glob("*/*"))


def survives(run: Ingest | Upkeep, rng: random.Random) -> bool:
    """A kill counts only if it lands while the run has work left."""
    with tempfile.TemporaryDirectory() as folder:
        db, moment = Path(folder, "db"), rng.uniform(0, run.seconds)
        if not (victim := run.killed(db, moment)):
            return survives(run, rng)
        database = scenefill.Database(db)
        kept, problems = len(database), database.verify()
        run.rerun(db)
        is_same = is_as_if_unbroken(db, run.clean)
    print(
        f"{victim} at {moment:.2f} s: {kept:,} photos, {len(problems)} problems; "
        f"rerun {'same' if is_same else 'DIFFERS'}",
        flush=True,
    )
    return is_same and not problems


@click.command(help=__doc__)
@click.argument("photos", type=click.Path(exists=True, path_type=Path))
@click.option("--kills", default=100, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(photos: Path, kills: int, seed: int) -> None:
    rng, paths = random.Random(seed), list(walk(photos, print))
    with tempfile.TemporaryDirectory() as folder:
        ingest, db = Ingest(photos, Path(folder)), Path(folder, "db")
        print(f"clean ingest: {len(ingest.clean):,} photos in {ingest.seconds:.1f} s", flush=True)
        for first in range(min(SMALL_SHARDS, len(paths))):
            scenefill.ingest_photos(paths[first::SMALL_SHARDS], db)
        leaving = [row["source"] for row in photos_of(db)[:: len(paths) // SMALL_SHARDS + 2]]
        runs = ingest, Upkeep(db, "remove", *leaving), Upkeep(db, "compact")
        passed = sum(survives(runs[number % len(runs)], rng) for number in range(kills))
    print(f"{passed} of {kills} passed")
    sys.exit(passed < kills)


if __name__ == "__main__":
    main()
