"""Keeping NumPy's matrix products to one thread while queries run.

A query's matrices are small, and its steps already run side by side. BLAS threads would only wait
for each other and spin, which can double its time. The caller's own setting returns afterwards.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy  # noqa: F401  (its BLAS must be loaded before it can be found)
from threadpoolctl import ThreadpoolController

_lock, _limit, _queries = threading.Lock(), ExitStack(), 0
_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit holds for the whole process, so the last of several queries lifts it."""
    global _queries
    with _lock:
        if not _queries:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _queries += 1
    try:
        yield
    finally:
        with _lock:
            _queries -= 1
            if not _queries:
                _limit.close()
