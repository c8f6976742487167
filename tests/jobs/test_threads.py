import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
import pytest

from scenefill.cancellation import CancelledError, cancelled_when, checkpoint
from scenefill.jobs.threads import Threads
from tests.servers import wait_for

LISTING_MODULES = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from scenefill.cli.main import main
main()
"""
STALLING = """
from scenefill.cli.main import main
from scenefill.jobs.threads import Threads
from tests.jobs.test_threads import Endless

def stalled(self, function, *arguments, plain=Threads.map, **options):
    print(flush=True)
    return plain(self, Endless(), *arguments, **options)

Threads.map = stalled
main()
"""


class Endless:
    """Work that only a cancellation ends."""

    def __init__(self):
        self.started, self.ended = [], []

    def __call__(self, shared, item):
        self.started.append(item)
        try:
            while True:
                checkpoint()
                time.sleep(0.001)
        finally:
            self.ended.append(item)


@pytest.fixture
def threads():
    with closing(Threads(2)) as started:
        yield started


def test_calls_run_side_by_side_and_answer_in_order(threads):
    def meet(barrier, item):
        barrier.wait(30)
        return item

    assert list(threads.map(meet, threading.Barrier(2), range(10))) == list(range(10))


def test_calls_in_turn_share_one_thread_even_across_maps(threads):
    def name(shared, item):
        time.sleep(0.002)
        return threading.get_ident()

    maps = [threads.map(name, None, range(5), in_turn=True) for _ in range(2)]
    assert len({thread for each in maps for thread in each}) == 1


def test_an_error_comes_with_its_item(threads):
    results = threads.map(divmod, 6, [3, 0])
    assert next(results) == (2, 0)
    with pytest.raises(ZeroDivisionError):
        next(results)


@pytest.mark.parametrize("ending", ["dropped", "closed", "cancelled"])
def test_work_that_nobody_waits_for_stops(threads, ending):
    results = threads.map(work := Endless(), None, range(9))
    wait_for(lambda: len(work.started) == 2)
    if ending == "dropped":
        del results
    elif ending == "closed":
        threads.close()
    else:
        with cancelled_when(lambda: True), pytest.raises(CancelledError):
            next(results)
    wait_for(lambda: len(work.ended) == 2)
    threads.close()
    assert sorted(work.started) == [0, 1]


def test_whole_queries_do_not_hold_up_steps(threads):
    for number in range(2):
        threads.submit(partial(Endless(), None, number))
    assert list(threads.map(max, 1, [0, 2])) == [1, 2]


@pytest.mark.parametrize("command", [["search"], ["complete", "--top=2", "--out=out"]])
def test_one_query_needs_none_of_the_libraries_that_are_slow_to_load(db, query, tmp_path, command):
    line = [sys.executable, "-c", LISTING_MODULES, *command, query[0], "--mask", query[1]]
    done = subprocess.run([*line, "--db", db], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not {"dask", "distributed", "onnx", "pandas"} & set(done.stderr.split())


def test_ctrl_c_stops_one_query_in_one_line(db, query, tmp_path):
    line = [sys.executable, "-c", STALLING, "complete", query[0], "--mask", query[1], "--db", db]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    root = Path(__file__).parents[2]
    command = psutil.Popen([*line, "--out", tmp_path / "out"], cwd=root, **pipes)
    command.stdout.readline()
    assert not command.children()
    command.send_signal(signal.SIGINT)
    errors = command.communicate(timeout=120)[1].strip().splitlines()
    assert command.returncode == 130 and errors[-1].startswith("Stopped.")
    assert all(line.startswith("Note:") or not line for line in errors[:-1])
