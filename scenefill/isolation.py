"""Calling a function in a helper process, so that a crash in a C library costs only that call.

`multiprocessing` would run the caller's script again, and Dask's workers may not use it. A helper
is kept for the next call, and ends when the process that started it does.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from scenefill.errors import SetupError

Result = TypeVar("Result")

_PATIENCE = 300.0  # seconds: a decoder that takes longer is stuck
_PARTING_SECONDS = 5


class CrashError(Exception):
    """The helper died during the call, or got stuck. The message says how."""


def isolated(call: Callable[[], Result]) -> Result:
    """Return what a call returns, or raise what it raises. It and its outcome must pickle."""
    helper = _idle_helper() or _Helper()
    result, error = helper.exchange(call)
    _idle.append(helper)
    if error:
        raise error
    return result


class _Helper:
    def __init__(self) -> None:
        search_path = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=Path(__file__).parent,  # so that it keeps no folder of the user's in use
            env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
        )
        try:
            self.exchange(int)
        except CrashError as error:
            raise SetupError(
                f"no process could be started to decode pictures ({error}); "
                f"check that `{sys.executable} -m scenefill` runs"
            ) from error

    def exchange(self, call: Callable[[], object]) -> tuple[Any, Exception | None]:
        (timer := threading.Timer(_PATIENCE, self.process.kill)).daemon = True
        timer.start()
        try:
            _send(call, cast(IO[bytes], self.process.stdin))
            return pickle.load(cast(IO[bytes], self.process.stdout))
        except (EOFError, OSError, pickle.UnpicklingError) as error:
            if timer.finished.wait(0.1):
                self.stop()
                raise CrashError(f"no answer within {_PATIENCE:g} s") from error
            status = self.stop()
            cause = signal.strsignal(-status) if status < 0 else None
            raise CrashError((cause or f"exit status {status}").lower()) from error
        except BaseException:  # as after Ctrl-C, when its answer would go to the next caller
            self.process.kill()
            self.stop()
            raise
        finally:
            timer.cancel()

    def stop(self) -> int:
        with suppress(OSError, subprocess.TimeoutExpired):
            self.process.communicate(timeout=_PARTING_SECONDS)
        self.process.kill()
        return self.process.wait()


_idle: list[_Helper] = []


def _idle_helper() -> _Helper | None:
    with suppress(IndexError):
        while (helper := _idle.pop()).process.poll() is not None:
            helper.stop()
        return helper
    return None


@atexit.register
def stop_helpers() -> None:
    while helper := _idle_helper():
        helper.process.kill()
        helper.stop()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _send(value: object, pipe: IO[bytes]) -> None:
    pickle.dump(value, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _outcome_of(call: Callable[[], object]) -> tuple[object, Exception | None]:
    try:
        return call(), None
    except Exception as error:
        return None, error.with_traceback(None)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not mix with the answers
    with suppress(EOFError):
        while True:
            _send(_outcome_of(pickle.load(sys.stdin.buffer)), answers)


if __name__ == "__main__":
    _serve()
