"""Measuring peak memory, for the benchmarks."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil


@dataclass
class Peak:
    """Resident megabytes. The sum counts shared libraries once for each process."""

    client: float = 0
    summed: float = 0
    client_seconds: float = 0  # of processor time, at the last sample


@contextmanager
def peak_memory(process_id: int | None = None) -> Iterator[Peak]:
    """Sample a process, by default this one, and its children."""
    client, peak, ending = psutil.Process(process_id), Peak(), threading.Event()

    def sample() -> None:
        while not ending.wait(0.1):
            with suppress(psutil.NoSuchProcess):
                family = [client, *client.children(recursive=True)]
                sizes = [member.memory_info().rss / 1e6 for member in family]
                peak.client, peak.summed = max(peak.client, sizes[0]), max(peak.summed, sum(sizes))
                peak.client_seconds = sum(client.cpu_times()[:2])

    sampling = threading.Thread(target=sample)
    sampling.start()
    try:
        yield peak
    finally:
        ending.set()
        sampling.join()
