"""Measure `scenefill serve` from a client on loopback. The queries are scaled to SIZE first."""

import json
import shutil
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import click
import httpx
import numpy as np
import psutil
from PIL import Image

from benchmarks.queries import FOLDER, Queries, scaled_queries
from scenefill.images.regions import distance_to

IDLE_CORES = 0.15
LAYERS = "(count) => document.querySelectorAll('#after .sheet > img').length === count"
IS_READY = "() => document.querySelector('#hint').textContent.includes('Click what should go')"
IS_HOVERED = "() => document.querySelector('#hovered path').getAttribute('d')"
FRAMES = """() => {
  window.frames_ = [];
  const note = (time) => { window.frames_.push(time); requestAnimationFrame(note); };
  requestAnimationFrame(note);
}"""


@dataclass(frozen=True)
class Server:
    http: httpx.Client
    process: psutil.Process
    queries: Queries

    def submit(self, pair: tuple[Path, Path], **fields: object) -> httpx.Response:
        files = {"image": pair[0].read_bytes(), "mask": pair[1].read_bytes()}
        return self.http.post("/api/jobs", files=files, data=fields)

    def events(self, submitted: httpx.Response) -> Iterator[dict[str, Any]]:
        address = f"/api/jobs/{submitted.raise_for_status().json()['id']}/events"
        with self.http.stream("GET", address) as stream:
            yield from (json.loads(line[5:]) for line in stream.iter_lines() if line[:5] == "data:")

    def family(self) -> list[psutil.Process]:
        return [self.process, *self.process.children(recursive=True)]


@contextmanager
def warm_server(queries: Queries, db: str | None) -> Iterator[Server]:
    options = ["--port=0", f"--data={queries.folder / 'data'}", *([f"--db={db}"] if db else [])]
    line = [sys.executable, "-m", "scenefill", "serve", *options]
    with psutil.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[1]
            with httpx.Client(base_url=address, timeout=600, trust_env=False) as http:
                while http.get("/health").json()["status"] == "starting":
                    time.sleep(0.2)
                yield Server(http, process, queries)
        finally:
            process.terminate()


@click.group(help=__doc__, chain=True)
@click.argument("images", type=FOLDER)
@click.argument("masks", type=FOLDER)
@click.option("--size", default=1024, show_default=True, help="The longer side, in px.")
@click.option("--db", help="Without one, the photos fill their own holes.")
@click.pass_context
def main(context: click.Context, images: Path, masks: Path, size: int, db: str | None) -> None:
    queries = context.with_resource(scaled_queries(images, masks, size))
    context.obj = context.with_resource(warm_server(queries, db))


def report(name: str, values: list[float], unit: str = "s") -> None:
    middle, high, most = np.percentile(values, (50, 90, 100))
    print(f"{name}: median {middle:.2f} {unit}, 9 in 10 within {high:.2f}, most {most:.2f}")


@main.command()
@click.pass_obj
def latency(server: Server) -> None:
    """From the start of the upload to the first result, to all, and to their ranking."""
    rows = []
    for pair in server.queries.pairs:
        start = time.perf_counter()
        seen = [(time.perf_counter() - start, job) for job in server.events(server.submit(pair))]
        count = len(seen[-1][1]["results"])
        times = [next(at for at, job in seen if len(job["results"]) >= n) for n in (1, count)]
        rows.append((*times, seen[-1][0], count))
    *columns, counts = zip(*rows, strict=True)
    for name, column in zip(("first result", "all results", "ranked"), columns, strict=True):
        report(name, list(column))
    print(f"{len(rows)} queries, each with {min(counts)} results or more")


@main.command()
@click.option("--count", default=50, show_default=True)
@click.pass_obj
def flood(server: Server, count: int) -> None:
    """Submit many at once, and ask for the server's health meanwhile."""

    def outcome(pair: tuple[Path, Path]) -> str:
        answer = server.submit(pair)
        return (
            [*server.events(answer)][-1]["state"] if answer.is_success else str(answer.status_code)
        )

    waits: list[float] = []
    with ThreadPoolExecutor(count) as pool:
        futures = [pool.submit(outcome, p) for p in islice(cycle(server.queries.pairs), count)]
        while not waits or not all(future.done() for future in futures):
            waits.append(server.http.get("/health").raise_for_status().elapsed.total_seconds())
            time.sleep(0.05)
    print(dict(Counter(future.result() for future in futures)))
    report(f"{len(waits)} health checks", [1000 * wait for wait in waits], "ms")


@main.command()
@click.option("--count", default=200, show_default=True)
@click.pass_obj
def memory(server: Server, count: int) -> None:
    """The resident memory of the server and its workers, after each of many jobs."""
    sizes = []
    for pair in islice(cycle(server.queries.pairs), count):
        assert [*server.events(server.submit(pair))][-1]["state"] == "done"
        sizes.append(sum(each.memory_info().rss for each in server.family()) / 1e6)
    means = (f"{statistics.mean(part):.0f}" for part in np.array_split(sizes, min(count, 5)))
    print(f"mean MB in each fifth of {count} jobs: {', '.join(means)}")


@main.command()
@click.option("--method", default="auto", show_default=True)
@click.pass_obj
def cancel(server: Server, method: str) -> None:
    """From cancelling a running job until the processes are idle."""
    waits, family = [], server.family()

    def cores() -> float:
        before = sum(sum(each.cpu_times()[:2]) for each in family)
        time.sleep(0.2)
        return (sum(sum(each.cpu_times()[:2]) for each in family) - before) / 0.2

    for pair in server.queries.pairs:
        job = server.submit(pair, method=method, top=20).json()["id"]
        time.sleep(1)
        start = time.perf_counter()
        server.http.post(f"/api/jobs/{job}/cancel").raise_for_status()
        while cores() > IDLE_CORES:
            pass
        waits.append(time.perf_counter() - start - 0.2)
    report("idle after", waits)


@main.command()
@click.pass_obj
def paint(server: Server) -> None:
    """The time between frames in Chromium while painting, with the photo fitted and at 100%."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(str(server.http.base_url))
        page.set_input_files("#photo-file", server.queries.pairs[0][0])
        page.get_by_label("Remove after each mark").uncheck()
        for name, key in (("fitted", "0"), ("at 100%", "1")):
            page.keyboard.press(key)
            page.wait_for_timeout(3000)
            page.evaluate(FRAMES)
            for top in range(150, 600, 30):
                page.mouse.move(200, top)
                page.mouse.down()
                page.mouse.move(800, top + 40, steps=30)
                page.mouse.up()
            times = sorted(set(page.evaluate("window.frames_")))
            report(f"{len(times)} frames, {name}", np.diff(times).tolist(), "ms")


@main.command()
@click.option("--pause", default=2.0, show_default=True, help="Seconds between two marks.")
@click.pass_obj
def erase(server: Server, pause: float) -> None:
    """The time from lifting the brush to the fill on the screen, for ten marks on one photo."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(str(server.http.base_url))
        page.set_input_files("#photo-file", server.queries.pairs[0][0])
        page.wait_for_selector("#after .photo")
        waits = []
        for number in range(10):
            page.wait_for_timeout(1000 * pause)
            x, y = 250 + 120 * (number % 5), 300 + 150 * (number // 5)
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + 10, y, steps=2)  # or it would be a click, which takes a whole thing
            start = time.perf_counter()
            page.mouse.up()
            page.wait_for_function(LAYERS, arg=number + 1)
            waits.append(time.perf_counter() - start)
    print("each mark:", *(f"{each:.2f}" for each in waits), "s")


@main.command()
@click.option("--count", default=8, show_default=True, help="Photos to open.")
@click.pass_obj
def point(server: Server, count: int) -> None:
    """From opening a photo to its being ready, from a hover to its outline, and from a click to
    its fill. The pointer goes to the middle of the photo's mask. Also the server's peak memory."""
    from playwright.sync_api import sync_playwright

    waits: dict[str, list[float]] = {"ready": [], "hover": [], "click": []}
    sizes: list[float] = []

    def note(name: str, action: Callable[[], None], condition: str, arg: int = 0) -> None:
        start = time.perf_counter()
        action()
        page.wait_for_function(condition, arg=arg)
        waits[name].append(time.perf_counter() - start)
        sizes.append(sum(each.memory_info().rss for each in server.family()) / 1e6)

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for photo, mask in server.queries.pairs[:count]:
            page.goto(str(server.http.base_url))
            page.wait_for_timeout(5000)  # for the last photo's alternatives
            note("ready", partial(page.set_input_files, "#photo-file", photo), IS_READY)
            outside = np.array(Image.open(mask).convert("L")) < 128
            depth = distance_to(np.pad(outside, 1, constant_values=True))[1:-1, 1:-1]
            row, column = np.unravel_index(depth.argmax(), depth.shape)
            box = page.locator("#before img").first.bounding_box()
            assert box
            zoom = box["width"] / depth.shape[1]
            place = (float(box["x"] + zoom * column), float(box["y"] + zoom * row))
            note("hover", partial(page.mouse.move, *place), IS_HOVERED)
            note("click", partial(page.mouse.click, *place), LAYERS, 1)
    for name, values in waits.items():
        report(name, values)
    print(f"the server and its workers held {max(sizes):.0f} MB at most")


if __name__ == "__main__":
    main()
