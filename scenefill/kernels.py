"""The one way in which inner loops are compiled."""

import inspect
import logging
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event

from scenefill.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])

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


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, to run without the GIL, and cache it where possible.

    A kernel cannot allocate. In return it counts no references, which would cost an inner loop
    as much as its arithmetic does.
    """
    options = {"nogil": True, "fastmath": True, "error_model": "numpy", "_nrt": False}
    try:
        # Numba finds a cache by this name. By itself it would notice only a change to this kernel's
        # own file, and would fail on an old cache that names a type which has since been renamed.
        package = sys.modules[function.__module__.partition(".")[0]]
        function.__qualname__ += f"_{_checksum_of_kernels(inspect.getfile(package)):08x}"
        return cast(Function, numba.njit(cache=True, **options)(function))
    except (OSError, RuntimeError):  # no source or no writable folder, so each process compiles
        return cast(Function, numba.njit(**options)(function))


@cache
def _checksum_of_kernels(package_file: str) -> int:
    """Sum up a package's files that have kernels. The version covers constants from other files."""
    sources = (path.read_bytes() for path in sorted(Path(package_file).parent.rglob("*.py")))
    kernels = (source for source in sources if b"@kernel" in source or b"@intrinsic" in source)
    return zlib.crc32(b"".join([__version__.encode(), *kernels]))


def sum_of_lanes(builder: Any, vector: Any) -> Any:
    """Emit the sum of a vector of 32-bit numbers, for a kernel that is spelled out in LLVM."""
    signature = ir.FunctionType(ir.IntType(32), [vector.type])
    name = f"llvm.vector.reduce.add.v{vector.type.count}i32"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [vector])
