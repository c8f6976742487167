"""Downloading one file from the web: bounded in time and size, patient, and polite to its host."""

import asyncio
import random
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from functools import lru_cache
from urllib.parse import urlsplit

import aiohttp

from scenefill.errors import cause_of
from scenefill.ingest.entries import Limits, Problem, too_large, unreadable
from scenefill.version import __version__

FIRST_PAUSE = 0.5  # seconds; it doubles with each try
HEADERS = {"User-Agent": f"scenefill/{__version__}"}

_TRIES = 4
_LONGEST_PAUSE = 120.0  # seconds: a host that asks for more is left for the next ingest
_AT_ONCE_A_HOST = 8  # in one process
_PASSING = {408, 425, 429, 500, 502, 503, 504}
_TRY_LATER = "check the address, or ingest again later"


@dataclass
class _Host:
    turns: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(_AT_ONCE_A_HOST))
    closed_until: float = 0  # by `Retry-After`, which holds for all its files


class _PassingError(Exception):
    """A failure that may not come again."""


def download(url: str, limits: Limits) -> bytes | Problem:
    try:
        host = _host(urlsplit(url).netloc)
    except ValueError as error:
        return unreadable(cause_of(error), "check the address")
    cause = ""
    for attempt in range(_TRIES):
        if attempt:
            time.sleep(FIRST_PAUSE * 2 ** (attempt - 1) * random.uniform(1, 1.5))
        with host.turns:
            while (pause := host.closed_until - time.monotonic()) > 0:
                if pause > _LONGEST_PAUSE:
                    return unreadable(f"its host asks for a pause of {pause:.0f} s", _TRY_LATER)
                time.sleep(pause)
            try:
                return asyncio.run(_get(url, host, limits))
            except TimeoutError:
                cause = f"it did not arrive in {limits.timeout:g} s"
                if attempt:  # each try costs the whole time
                    return unreadable(cause, "raise --timeout, or ingest again later")
            except (_PassingError, aiohttp.ClientConnectionError, aiohttp.ClientPayloadError) as e:
                cause = cause_of(e)
            except (aiohttp.ClientError, ValueError) as error:
                return unreadable(f"{type(error).__name__}: {cause_of(error)}", "check the address")
    return unreadable(cause, _TRY_LATER)


_hosts_lock = threading.Lock()


def _host(name: str) -> _Host:
    with _hosts_lock:
        return _remembered_host(name)


@lru_cache(maxsize=4096)
def _remembered_host(name: str) -> _Host:
    return _Host()


async def _get(url: str, host: _Host, limits: Limits) -> bytes | Problem:
    timeout = aiohttp.ClientTimeout(total=limits.timeout, ceil_threshold=float("inf"))
    async with (
        aiohttp.ClientSession(timeout=timeout, headers=HEADERS, trust_env=True) as session,
        session.get(url) as response,
    ):
        if response.status != 200:
            answer = f"the server says {response.status} {response.reason or ''}".strip()
            if response.status not in _PASSING:
                return unreadable(answer, "check the address")
            pause = _seconds_in(response.headers.get("Retry-After", ""))
            host.closed_until = max(host.closed_until, time.monotonic() + pause)
            raise _PassingError(answer)
        most, content = limits.max_megabytes * 1e6, bytearray()
        if (response.content_length or 0) > most:
            return too_large(limits)
        async for chunk in response.content.iter_any():
            content += chunk
            if len(content) > most:
                return too_large(limits)
        return bytes(content)


def _seconds_in(retry_after: str) -> float:
    """The header is a number of seconds, or a date."""
    with suppress(ValueError, OverflowError):
        return float(int(retry_after))
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    return 0
