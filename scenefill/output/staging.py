"""A query's output folder, replaced as a whole, with no harm to what others put there.

`results.json` lists the files that scenefill wrote. New files gather in a staging folder, their
own `results.json` last; only then are they moved in. A run that finds such a finished staging
folder completes the move, and one that finds an unfinished one discards it.
"""

import json
import shutil
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from scenefill.errors import ScenefillError
from scenefill.files import (
    RESULTS_MARKER,
    is_own_file,
    printable,
    rename,
    retry_while_in_use,
    write_atomically,
    writing_to,
)
from scenefill.folders.clutter import STAGING_FOLDER

Record = dict[str, Any]


def read_record(folder: Path) -> Record | None:
    """Return the `results.json` of a folder, if scenefill wrote one there."""
    path = folder / RESULTS_MARKER
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads(path.read_bytes()) if is_own_file(path) else {}
        if all(_is_inside(name) for name in record["files"]) and record["query"]["path"]:
            return record
    return None


def _is_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def _own_files(folder: Path, record: Record | None) -> set[str]:
    """Return the files that a record lists and that are as they were written.

    A result that has been edited since is the user's work.
    """
    own = set()
    for name, checksum in (record["files"] if record else {}).items():
        with suppress(OSError):
            if _checksum((folder / name).read_bytes()) == checksum:
                own.add(name)
    return own


def _checksum(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


def is_whole(folder: Path, record: Record) -> bool:
    """Tell whether every file that a record lists is still there, and not empty."""
    try:
        return all((folder / name).stat().st_size for name in record["files"])
    except OSError:
        return False


def recover(folder: Path) -> None:
    """Finish or discard what a killed run left."""
    staging = folder / STAGING_FOLDER
    with writing_to(folder):
        if not staging.exists():  # this raises, if the folder may not be entered
            return
        if record := read_record(staging):
            _move_in(folder, record)
        shutil.rmtree(staging, ignore_errors=True)


class Staging:
    """The files of one run, not yet in place. Threads may add to it."""

    def __init__(self, folder: Path, inputs: Container[Path]) -> None:
        self._folder, self._inputs = folder, inputs
        self._checksums: dict[str, str] = {}

    def add(self, name: str, content: bytes) -> None:
        path = self._folder / STAGING_FOLDER / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        self._checksums[name] = _checksum(content)

    def commit(self, record: Record) -> None:
        record = record | {"files": dict(sorted(self._checksums.items()))}
        owned = _own_files(self._folder, read_record(self._folder))
        for name in sorted({RESULTS_MARKER, *owned, *self._checksums}):
            self._refuse_to_replace(self._folder / name, is_owned=name in owned)
        content = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False).encode()
        write_atomically(self._folder / STAGING_FOLDER / RESULTS_MARKER, content)
        _move_in(self._folder, record)

    def _refuse_to_replace(self, path: Path, *, is_owned: bool) -> None:
        if path.resolve() in self._inputs:
            raise ScenefillError(f"{printable(path)}: is an input; choose another --out")
        is_taken = path.is_symlink() or (path.exists() and path.stat().st_size > 0)
        if is_taken and not is_owned and not is_own_file(path):
            raise ScenefillError(
                f"{printable(path)}: scenefill did not write this as it is now, and will not "
                "replace it; move it or choose another --out"
            )


@contextmanager
def staging_in(folder: Path, inputs: Container[Path]) -> Iterator[Staging]:
    """Yield a place for a run's files. Unless they are committed, the folder stays as it was."""
    recover(folder)
    is_new = not folder.exists()
    try:
        with writing_to(folder):
            (folder / STAGING_FOLDER).mkdir(parents=True)
            yield Staging(folder, inputs)
    finally:
        if not read_record(folder / STAGING_FOLDER):
            shutil.rmtree(folder / STAGING_FOLDER, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _move_in(folder: Path, record: Record) -> None:
    staging = folder / STAGING_FOLDER
    old = read_record(folder) or {"files": {}}
    stale = {name: check for name, check in old["files"].items() if name not in record["files"]}
    for name in _own_files(folder, {"files": stale}):
        retry_while_in_use(partial((folder / name).unlink, missing_ok=True))
    for name in [*record["files"], RESULTS_MARKER]:
        if (staging / name).exists():
            (folder / name).parent.mkdir(exist_ok=True)
            rename(staging / name, folder / name)
