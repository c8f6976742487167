"""Tuning for the processes that scenefill has to itself: its command, and its workers."""

import atexit
import ctypes
import gc
import os
import platform
import signal
import sys
import threading

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's numbers for `mallopt`


def keep_freed_memory() -> None:
    """Let glibc reuse the memory of short-lived arrays, in place of returning it to the system.

    Dask starts workers that return it eagerly. Each new array then faults in fresh pages, which
    takes as long as the arithmetic on them.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        libc.mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def return_freed_memory() -> None:
    """Give back to the system what a large step has freed, in whichever thread it ran."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def collect_garbage_seldom() -> None:
    """Spare a short run the collector's passes over what its imports made, the last at exit."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def repeat_lost_interrupts() -> None:
    """Python drops a Ctrl-C that lands in a finaliser, and Dask runs one for every task."""
    report = sys.unraisablehook

    def repeat_or_report(lost: "sys.UnraisableHookArgs") -> None:
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGINT)).start()
        else:
            report(lost)

    sys.unraisablehook = repeat_or_report
