"""Messages and progress, which go to standard error."""

import logging
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

import click

_LINE_SECONDS = 5  # between lines of progress, where there is no terminal to redraw


def one_line(text: str) -> str:
    """Spell out control characters, with which a file's name could break a line or the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", lambda m: ascii(m[0])[1:-1], text)


def say(text: str) -> None:
    print(one_line(text), file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Print a line of a command's answer."""
    click.echo(one_line(text))


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


class _NoticeHandler(logging.Handler):
    """Says each thing once, since all the queries of a batch may have the same notice."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (notice := record.getMessage()) not in self._said:
            self._said.add(notice)
            say(f"Note: {notice}")


def show_notices() -> None:
    log = logging.getLogger("scenefill")
    log.handlers, log.propagate = [_NoticeHandler()], False
    log.setLevel(logging.INFO)
    logging.getLogger("distributed.client").disabled = True  # what it logs, it also raises


@contextmanager
def progress_bar(title: str, unit: str) -> Iterator[Callable[[int, int | None], None]]:
    """Yield a function that takes the work done and its total, and shows rate and time left."""
    pace = _Rate(unit)
    if not sys.stderr.isatty():
        last = time.monotonic()

        def write_line(done: int, total: int | None) -> None:
            nonlocal last
            text = pace.describe(done, total)
            if done and (time.monotonic() - last > _LINE_SECONDS or done == total):
                last = time.monotonic()
                say(f"{title}: {text}")

        yield write_line
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress

    columns = ("{task.description}", BarColumn(), "{task.fields[text]}")
    bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    task = bar.add_task(title, total=None, text="")

    def update(done: int, total: int | None) -> None:
        bar.start()  # only now, since a model's download may come first, with its own bar
        bar.update(task, completed=done, total=total, text=pace.describe(done, total))

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


class _Rate:
    def __init__(self, unit: str) -> None:
        self._unit, self._start = unit, time.monotonic()

    def describe(self, done: int, total: int | None) -> str:
        count = f"{done:,}{'' if total is None else f'/{total:,}'} {self._unit}"
        if not done:
            self._start = time.monotonic()
            return count
        rate = done / max(time.monotonic() - self._start, 1e-6)
        speed = f"{rate:,.0f}/s" if rate >= 10 else f"{1 / rate:.1f} s each"
        if total is None:
            return f"{count}, {speed}, still listing"
        return f"{count}, {speed}, {timedelta(seconds=round((total - done) / rate))} left"
