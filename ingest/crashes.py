"""Kill the client, a worker or the scheduler at random moments of an ingest, and check the outcome.

After each `kill -9` the database must open and be whole, and a second run must end with exactly the
photos of a run that nobody killed. The cluster is this script's own, on loopback.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import click
import psutil

import scenefill
from scenefill.index.rewriting import photos_in
from scenefill.index.store import Store

ROLES = ("client", "worker", "scheduler")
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
        line = [sys.executable, "-m", *map(str, arguments)]
        process = psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.callback(kill, process)
        return process


def kill(process: Any) -> None:
    with suppress(psutil.NoSuchProcess):
        process.kill()
    process.wait()


def photos_of(db: Path) -> list[dict[str, Any]]:
    store = Store.at(db)
    table = photos_in(store, store.manifest().shards)
    return table.drop_columns(["copy_file", "copy_offset"]).to_pylist()


def survives(photos: Path, role: str, moment: float, clean: list[dict[str, Any]]) -> bool:
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        client = processes.ingest(photos, db := Path(folder, "db"))
        time.sleep(moment)
        victims = {
            "client": client,
            "worker": processes.workers[0],
            "scheduler": processes.scheduler,
        }
        if client.poll() is not None:  # it has ended already, so there is nothing to survive
            processes.close()
            return survives(photos, role, 0.7 * moment, clean)
        kill(victims[role])
        status, database = client.wait(), scenefill.Database(db)
        kept, damage = len(database), database.verify()
        scenefill.ingest_photos(photos, db, workers=2)
        is_same = photos_of(db) == clean and not database.verify()
    print(
        f"{role} at {moment:.1f} s: exit {status}, "
        f"{kept:,} photos, {len(damage)} damaged; rerun {'same' if is_same else 'DIFFERS'}",
        flush=True,
    )
    return is_same and not damage and (role != "worker" or status == 0)


@click.command(help=__doc__)
@click.argument("photos", type=click.Path(exists=True, path_type=Path))
@click.option("--kills", default=20, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(photos: Path, kills: int, seed: int) -> None:
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        client, start = processes.ingest(photos, db := Path(folder, "db")), time.monotonic()
        if client.wait():
            raise click.ClickException("the ingest fails with nothing killed; run it to see why")
        seconds, clean = time.monotonic() - start, photos_of(db)
    print(f"clean run: {len(clean):,} photos in {seconds:.1f} s", flush=True)
    rng = random.Random(seed)
    trials = [(ROLES[number % len(ROLES)], rng.uniform(0, seconds)) for number in range(kills)]
    passed = sum(survives(photos, role, moment, clean) for role, moment in trials)
    print(f"{passed} of {kills} passed")
    sys.exit(passed < kills)


if __name__ == "__main__":
    main()
