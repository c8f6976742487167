"""Timing whole `scenefill` commands, in this checkout and beside it in another."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.memory import Peak, peak_memory

HERE = Path(__file__).resolve().parents[1]
CHECKOUT = click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path)


class Timing(NamedTuple):
    seconds: float
    core_seconds: float  # of the command and its workers; Windows reports none
    peak: Peak


def timed(checkout: Path, *arguments: object) -> Timing:
    """Run a checkout's own code from start to end. Paths among the arguments must be absolute."""
    line = [sys.executable, "-m", "scenefill", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    before, start = os.times(), time.perf_counter()
    command = subprocess.Popen(
        line, cwd=checkout, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    with peak_memory(command.pid) as peak:
        errors = command.communicate()[1].decode()
        seconds, after = time.perf_counter() - start, os.times()
    if command.returncode:
        raise click.ClickException(f"the command failed in {checkout}: {errors}")
    used = (each.children_user + each.children_system for each in (after, before))
    return Timing(seconds, next(used) - next(used), peak)


def compare(title: str, runs: Sequence[Callable[[], Timing]], rounds: int) -> float:
    """Print the medians of this checkout's run and of any other's. Return this one's seconds.

    They take turns, so that both meet the same load on the machine.
    """
    timings = zip(*([run() for run in runs] for _ in range(rounds)), strict=True)
    medians = []
    for name, each in zip(("here", "beside"), timings, strict=False):
        seconds = sorted(timing.seconds for timing in each)
        medians.append(statistics.median(seconds))
        used = statistics.median(timing.core_seconds for timing in each)
        own = statistics.median(timing.peak.client_seconds for timing in each)
        print(
            f"  {title}, {name}: {medians[-1]:.2f} s ({seconds[0]:.2f} to {seconds[-1]:.2f}), "
            f"{used:.1f} core-seconds, {own:.1f} of them in the client; "
            f"client {max(timing.peak.client for timing in each):.0f} MB, "
            f"all {max(timing.peak.summed for timing in each):.0f} MB"
        )
    if medians[1:]:
        print(f"  {title}: {medians[1] / medians[0]:.2f} times as fast here")
    return medians[0]
