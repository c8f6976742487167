"""The one way in which inner loops are compiled."""

import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_LAST_KNOWN_NUMBA = (0, 68)  # `_QuickCache` uses numba's private parts, which may change after this

# In a kernel `int` keeps a number's width, and each width would compile its callees anew.
wide = cast(Callable[[Any], int], np.int64)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why the first run is slow. Loading a cached kernel raises no event."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        if not self.has_spoken and started.data["dispatcher"].__module__.startswith("scenefill."):
            self.has_spoken = True
            logging.getLogger("scenefill").info("compiling inner loops; later runs reuse them")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Loads machine code without first setting up the compiler, as numba's own cache does.

    That takes a fifth of a second in each process. A kernel that is not cached still sets it up.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # the only part of the set-up that a kernel may call
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, to run without the GIL, and cache it where possible.

    A kernel cannot allocate. In return it counts no references, which would cost an inner loop
    as much as its arithmetic does.
    """
    options = {"nogil": True, "fastmath": True, "error_model": "numpy", "_nrt": False}
    try:
        # Numba unpickles a cache before it sees that it is stale, and fails if a type was renamed.
        # It finds the cache by this name, so other source code gets another one.
        function.__qualname__ += f"_{_checksum_of(function.__code__.co_filename):08x}"
        compiled = numba.njit(cache=True, **options)(function)
        if numba.version_info.short <= _LAST_KNOWN_NUMBA:
            compiled._cache = _QuickCache(function)
        return cast(Function, compiled)
    except (OSError, RuntimeError):  # no source or no writable folder, so each process compiles
        return cast(Function, numba.njit(**options)(function))


@cache
def _checksum_of(path: str) -> int:
    return zlib.crc32(Path(path).read_bytes())


def sum_of_lanes(builder: Any, vector: Any) -> Any:
    """Emit the sum of a vector of 32-bit numbers, for a kernel that is spelled out in LLVM."""
    signature = ir.FunctionType(ir.IntType(32), [vector.type])
    name = f"llvm.vector.reduce.add.v{vector.type.count}i32"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [vector])
