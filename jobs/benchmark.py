"""Time queries, with all results written. The pictures and masks are scaled to SIZE first."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click
import cv2
import numpy as np
import psutil

import scenefill
from benchmarks.checkouts import CHECKOUT, HERE, Timing, compare, timed
from benchmarks.memory import Peak, peak_memory
from benchmarks.queries import FOLDER, Queries, scaled_queries
from scenefill.defaults import NEAREST
from scenefill.images.colour import to_lab
from scenefill.images.resizing import resize, scaled
from scenefill.process import keep_freed_memory
from scenefill.query.context import context_of
from scenefill.query.query import load_query
from scenefill.settings import Inputs, Settings

PAPER_SCALES = (0.81, 0.9, 1.0)
PLAIN_QUERIES = 4  # the plain method is too slow for more


@click.group(help=__doc__)
@click.argument("images", type=FOLDER)
@click.argument("masks", type=FOLDER)
@click.option("--size", default=1024, show_default=True, help="The longer side, in px.")
@click.pass_context
def main(context: click.Context, images: Path, masks: Path, size: int) -> None:
    keep_freed_memory()
    context.obj = context.with_resource(scaled_queries(images, masks, size))


@main.command()
@click.option("--db", help="Without one, the photos fill their own holes.")
@click.option("--method", "methods", multiple=True, default=["auto"], show_default=True)
@click.option("--workers", default=2, show_default=True)
@click.option("--plain", is_flag=True, help="Also time the plain method's matching.")
@click.pass_obj
def warm(queries: Queries, db: str | None, methods: list[str], workers: int, plain: bool) -> None:
    """One query at a time on a warm cluster, by stage."""
    with ExitStack() as stack:
        database = stack.enter_context(scenefill.Database(db, workers=workers)) if db else None

        def timings_of(image: Path, mask: Path, method: str) -> dict[str, float]:
            start = time.perf_counter()
            scenefill.complete(image, mask, db=database, method=method, out=queries.folder / "out")
            seconds = time.perf_counter() - start
            record = json.loads((queries.folder / "out" / image.stem / "results.json").read_text())
            return record["timings"] | {"total": seconds, "results": len(record["results"])}

        for method in methods:
            timings_of(*queries.pairs[0], method)  # starts the workers and loads the kernels
            with peak_memory() as peak:
                runs = [timings_of(*pair, method) for pair in queries.pairs]
            fewest = min(run.pop("results") for run in runs)
            print(f"{method}: {len(runs)} queries, {fewest} results or more, {peak.summed:.0f} MB")
            for stage in runs[0]:
                seconds = [run.get(stage, 0) for run in runs]
                median = statistics.median(seconds)
                print(f"  {stage:10} median {median:5.2f} s, most {max(seconds):5.2f} s")
            if plain and method == "scene":
                for number in range(0, len(runs), -(-len(runs) // PLAIN_QUERIES)):
                    theirs = plain_matching_seconds(*queries.pairs[number], workers)
                    ratio = theirs / runs[number]["total"]
                    print(f"  query {number + 1}: matchTemplate {theirs:.1f} s, {ratio:.1f}× ours")


@main.command()
@click.argument("checkout", type=CHECKOUT)
@click.option("--db", required=True)
@click.option("--beside-db", help="The other checkout's database, if it cannot read the same one.")
@click.option("--workers", default=2, show_default=True)
@click.pass_obj
def beside(queries: Queries, checkout: Path, db: str, beside_db: str | None, workers: int) -> None:
    """Warm queries by `auto`, here and in another CHECKOUT, which take turns."""
    with ExitStack() as stack:
        sides = {
            "here": (HERE, db, workers, queries.folder / "here"),
            "beside": (checkout, beside_db or db, workers, queries.folder / "beside"),
        }
        started = {name: stack.enter_context(warm_checkout(*side)) for name, side in sides.items()}
        for ask, _ in started.values():
            ask(queries.pairs[0])  # starts the workers and loads the kernels
        runs = [[ask(pair) for ask, _ in started.values()] for pair in queries.pairs]
    seconds, cores, results = np.transpose(runs)
    for side, (name, (_, peak)) in enumerate(started.items()):
        print(
            f"{name}: median {np.median(seconds[side]):.2f} s and {np.median(cores[side]):.1f} "
            f"core-seconds, slowest {seconds[side].max():.2f} s, "
            f"{results[side].min():.0f} results or more, {peak.summed:.0f} MB"
        )
    median, slowest = (of(seconds[1]) / of(seconds[0]) for of in (np.median, np.max))
    print(f"here, the median is {median:.2f} times as fast and the slowest {slowest:.2f} times")


@contextmanager
def warm_checkout(
    checkout: Path, db: str, workers: int, out: Path
) -> Iterator[tuple[Callable[[tuple[Path, Path]], tuple[float, float, int]], Peak]]:
    """Yield a function that runs a query and gives its seconds, core-seconds and results."""
    line = [sys.executable, HERE / "benchmarks/warm_queries.py", db, workers, out]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"PYTHONPATH": str(checkout)}

    def ask(pair: tuple[Path, Path]) -> tuple[float, float, int]:
        assert process.stdin and process.stdout
        used, start = core_seconds(process.pid), time.perf_counter()
        print(json.dumps([str(path) for path in pair]), file=process.stdin, flush=True)
        if not (results := process.stdout.readline()):
            raise click.ClickException(f"the query failed in {checkout}")
        return time.perf_counter() - start, core_seconds(process.pid) - used, int(results)

    with (
        subprocess.Popen(list(map(str, line)), env=environment, **pipes) as process,
        peak_memory(process.pid) as peak,
    ):
        yield ask, peak


def core_seconds(process_id: int) -> float:
    client = psutil.Process(process_id)
    return sum(sum(each.cpu_times()[:2]) for each in (client, *client.children(recursive=True)))


def plain_matching_seconds(image: Path, mask: Path, threads: int) -> float:
    """Time 600 masked calls of `matchTemplate`, and nothing else of the plain method."""
    query = load_query(Inputs(image, mask), Settings(), print)
    working = query.working
    context = context_of(working, query.parts[0])
    template, weight = to_lab(context.srgb), (context.weight > 0.5).astype(np.float32)
    shapes = [np.maximum(scaled(context.frame, s), context.box.shape) for s in PAPER_SCALES]
    donors = [to_lab(resize(working.srgb, tuple(shape))) for shape in shapes]
    cv2.setNumThreads(1)
    start = time.perf_counter()
    with ThreadPoolExecutor(threads or 1) as pool:
        for _ in pool.map(
            lambda donor: cv2.matchTemplate(donor, template, cv2.TM_SQDIFF, mask=weight).argmin(),
            donors * NEAREST,
        ):
            pass
    return time.perf_counter() - start


@main.command()
@click.option("--db", required=True, type=CHECKOUT)
@click.option("--beside", "checkout", type=CHECKOUT, help="The folder of another checkout.")
@click.option("--beside-db", type=CHECKOUT, help="Its database, if it cannot read the same one.")
@click.option("--workers", "counts", multiple=True, default=[1, 2], show_default=True)
@click.option("--rounds", default=1, show_default=True)
@click.pass_obj
def batch(
    queries: Queries,
    db: Path,
    checkout: Path | None,
    beside_db: Path | None,
    counts: list[int],
    rounds: int,
) -> None:
    """`complete --export` of all queries in one command, from start to end."""

    def run(checkout: Path, db: Path, workers: int) -> Timing:
        line = ["complete", queries.folder / "images", "--mask", queries.folder / "masks"]
        with tempfile.TemporaryDirectory() as out:
            return timed(checkout, *line, "--db", db, "--export", out, "--workers", workers)

    sides = [(HERE, db), *([(checkout, beside_db or db)] if checkout else [])]
    for workers in counts:
        runs = [partial(run, *side, workers) for side in sides]
        seconds = compare(f"{workers} workers", runs, rounds)
        print(f"  {workers} workers: {seconds / len(queries.pairs):.2f} s a photo here")


if __name__ == "__main__":
    main()
