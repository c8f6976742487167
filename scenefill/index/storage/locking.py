"""Letting one writer at a time into a database.

In a folder the system holds the lock, and frees it when its process dies. At a URL the lock is a
file that its holder rewrites every few seconds. Another writer watches it: if it changes, the
holder lives, and if it does not, it is taken over. No two clocks need agree.
"""

import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from scenefill.errors import ScenefillError
from scenefill.files import writing_to
from scenefill.index.storage.store import Store

LOCK = ".lock"
LEASE_SECONDS = 15.0

_BEATS_A_LEASE = 6

log = logging.getLogger("scenefill")


def locked(store: Store) -> AbstractContextManager[None]:
    return _folder_lock(store, store.folder) if store.folder else _lease(store)


def busy(store: Store, holder: str = "") -> ScenefillError:
    return ScenefillError(
        f"{store}: another ingest, removal or compaction is writing here{holder}; "
        "run this again after it ends"
    )


@contextmanager
def _folder_lock(store: Store, folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with writing_to(store.location):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(filelock.FileLock(folder / LOCK, blocking=False))
            except filelock.Timeout:
                raise busy(store) from None
        yield


@contextmanager
def _lease(store: Store) -> Iterator[None]:
    holder = f"process {os.getpid()} on {socket.gethostname()}\n{uuid.uuid4().hex}\n".encode()
    if not store.swap(LOCK, _abandoned_lock(store), holder):
        raise busy(store)
    ending = threading.Event()

    def renew() -> None:
        while not ending.wait(LEASE_SECONDS / _BEATS_A_LEASE):
            with suppress(ScenefillError):  # the next beat may get through
                if (held := _read_lock(store)) and held.startswith(holder):
                    store.swap(LOCK, held, holder + uuid.uuid4().hex.encode())

    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        ending.set()
        renewing.join()
        with suppress(ScenefillError):  # a lock that is left runs out by itself
            if (_read_lock(store) or b"").startswith(holder):
                store.delete(LOCK)


def _abandoned_lock(store: Store) -> bytes | None:
    """Return what a dead writer's lock holds, or None if there is no lock."""
    first = _read_lock(store)
    if first is None:
        return None
    holder = first.partition(b"\n")[0].decode(errors="replace")
    log.info("%s is locked by %s; seeing for %g s whether it lives", store, holder, LEASE_SECONDS)
    deadline = time.monotonic() + LEASE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(LEASE_SECONDS / _BEATS_A_LEASE / 4)
        now = _read_lock(store)
        if now is None:
            return None
        if now != first:
            raise busy(store, f" ({holder})")
    return first


def _read_lock(store: Store) -> bytes | None:
    with writing_to(store.location), suppress(FileNotFoundError):
        return store.fetch(LOCK)
    return None
