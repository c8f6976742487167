"""Reading files from the web: bounded in time and size, patient, and polite to each host."""

import asyncio
import atexit
import io
import random
import string
import threading
import time
import zlib
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from functools import cache, lru_cache, partial
from typing import Any, TypeVar
from urllib.parse import quote, urlsplit

import aiohttp
from fsspec.asyn import get_loop
from yarl import URL

from scenefill.errors import DownloadError, cause_of
from scenefill.ingest.entries import Failure, IngestLimits, too_large, unreadable

Result = TypeVar("Result")

FIRST_PAUSE = 0.5  # seconds; it doubles with each try

_TRIES = 4
_LONGEST_PAUSE = 120.0  # seconds: a host that asks for more is left for the next ingest
_AT_ONCE_A_HOST = 8  # in one process
_PASSING = {408, 425, 429, 500, 502, 503, 504}
_TRY_LATER = "check the address, or ingest again later"
_FORBIDDEN = "check the address and your access; some hosts want a contact in --user-agent"
_SENT_AS_IT_IS = "".join(set(string.punctuation) - set('"<>'))
_LARGEST_READ = 1 << 20


@dataclass
class _Host:
    turns: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(_AT_ONCE_A_HOST))
    closed_until: float = 0  # by `Retry-After`, which holds for all its files


class _PassingError(Exception):
    """A failure that may not come again."""


def download(url: str, limits: IngestLimits) -> bytes | Failure:
    """Return a file that fits in memory, or why it cannot be had."""
    try:
        return _with_retries(url, limits, partial(_read_all, url, limits))
    except DownloadError as error:
        return unreadable(str(error), error.remedy)


async def _read_all(url: str, limits: IngestLimits) -> bytes | Failure:
    timeout = aiohttp.ClientTimeout(total=limits.timeout, ceil_threshold=float("inf"))
    async with AsyncExitStack() as stack:
        response = await _get(stack, url, limits, timeout)
        most, content = limits.max_megabytes * 1e6, bytearray()
        if (response.content_length or 0) > most:
            return too_large(limits)
        async for chunk in response.content.iter_any():
            content += chunk
            if len(content) > most:
                return too_large(limits)
        return bytes(content)


class WebFile(io.RawIOBase):
    """A file of any size, read from start to end. Reading raises DownloadError.

    Many servers cannot send a range. So after a broken connection the file is asked for again, and
    what was read before is checked and passed over.
    """

    def __init__(self, url: str, limits: IngestLimits) -> None:
        self._url, self._limits = url, limits
        self._stack = AsyncExitStack()
        self._body: aiohttp.StreamReader | None = None
        self._position = self._checksum = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        chunk = _with_retries(self._url, self._limits, partial(self._read, len(buffer)))
        buffer[: len(chunk)] = chunk
        self._position += len(chunk)
        self._checksum = zlib.crc32(chunk, self._checksum)
        return len(chunk)

    def close(self) -> None:
        if not self.closed:
            _run(self._stack.aclose())
        super().close()

    async def _read(self, size: int) -> bytes:
        try:
            self._body = self._body or await self._resume()
            return await self._body.read(size)
        except Exception:
            self._body = None
            await self._stack.aclose()
            raise

    async def _resume(self) -> aiohttp.StreamReader:
        seconds, left, checksum = self._limits.timeout, self._position, 0
        timeout = aiohttp.ClientTimeout(sock_connect=seconds, sock_read=seconds)
        body = (await _get(self._stack, self._url, self._limits, timeout)).content
        while left and (chunk := await body.read(min(left, _LARGEST_READ))):
            left, checksum = left - len(chunk), zlib.crc32(chunk, checksum)
        if left or checksum != self._checksum:
            raise DownloadError("it changed while it was read", _TRY_LATER)
        return body


def _with_retries(
    url: str, limits: IngestLimits, attempt: Callable[[], Coroutine[Any, Any, Result]]
) -> Result:
    host, cause = _host_of(url), ""
    for number in range(_TRIES):
        if number:
            time.sleep(FIRST_PAUSE * 2 ** (number - 1) * random.uniform(1, 1.5))
        with host.turns:
            while (pause := host.closed_until - time.monotonic()) > 0:
                if pause > _LONGEST_PAUSE:
                    raise DownloadError(f"its host asks for a pause of {pause:.0f} s", _TRY_LATER)
                time.sleep(pause)
            try:
                return _run(attempt())
            except TimeoutError as error:
                cause = f"it did not arrive in {limits.timeout:g} s"
                if number:  # each try costs the whole time
                    raise DownloadError(cause, "raise --timeout, or ingest again later") from error
            except (_PassingError, aiohttp.ClientConnectionError, aiohttp.ClientPayloadError) as e:
                cause = cause_of(e)
            except (aiohttp.ClientError, ValueError) as error:
                cause = f"{type(error).__name__}: {cause_of(error)}"
                raise DownloadError(cause, "check the address") from error
    raise DownloadError(cause, _TRY_LATER)


async def _get(
    stack: AsyncExitStack, url: str, limits: IngestLimits, timeout: aiohttp.ClientTimeout
) -> aiohttp.ClientResponse:
    """Return a good response, which stays open as long as the stack does."""
    # Files share their connections, but not their cookies.
    session = aiohttp.ClientSession(
        connector=_connector(asyncio.get_running_loop()),
        connector_owner=False,
        timeout=timeout,
        headers={"User-Agent": limits.user_agent},
        trust_env=True,
        request_class=_RequestAsGiven,
        requote_redirect_url=False,
    )
    await stack.enter_async_context(session)
    response = await stack.enter_async_context(session.get(URL(url, encoded=True)))
    if response.status == 200:
        return response
    answer = f"the server says {response.status} {response.reason or ''}".strip()
    if response.status not in _PASSING:
        raise DownloadError(answer, _FORBIDDEN if response.status == 403 else "check the address")
    host, pause = _host_of(url), _seconds_in(response.headers.get("Retry-After", ""))
    host.closed_until = max(host.closed_until, time.monotonic() + pause)
    raise _PassingError(answer)


class _RequestAsGiven(aiohttp.ClientRequest):
    """A signature covers a URL's exact spelling, so only what HTTP cannot carry is escaped."""

    def __init__(self, method: str, url: URL, **options: Any) -> None:
        target = quote(url.raw_path_qs, safe=_SENT_AS_IT_IS, errors="surrogateescape")
        origin = URL(f"{url.scheme}://{url.raw_authority}")
        super().__init__(method, URL(f"{str(origin).rstrip('/')}{target}", encoded=True), **options)


def _run(coroutine: Coroutine[Any, Any, Result]) -> Result:
    future = asyncio.run_coroutine_threadsafe(coroutine, get_loop())
    try:
        return future.result()
    finally:
        future.cancel()  # after Ctrl-C


@cache
def _connector(loop: asyncio.AbstractEventLoop) -> aiohttp.TCPConnector:
    connector = aiohttp.TCPConnector(limit=0)

    async def close() -> None:
        await connector.close()

    atexit.register(lambda: _run(close()))
    return connector


_hosts_lock = threading.Lock()


def _host_of(url: str) -> _Host:
    try:
        with _hosts_lock:
            return _remembered_host(urlsplit(url).netloc)
    except ValueError as error:
        raise DownloadError(cause_of(error), "check the address") from error


@lru_cache(maxsize=4096)
def _remembered_host(name: str) -> _Host:
    return _Host()


def _seconds_in(retry_after: str) -> float:
    """The header is a number of seconds, or a date."""
    with suppress(ValueError, OverflowError):
        return float(int(retry_after))
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    return 0
