"""A query's output folder, replaced as a whole, with no harm to what others put there.

`results.json` lists the files that scenefill wrote. New files gather in a staging folder, their
own `results.json` last; only then are they moved in. A run that finds such a finished staging
folder completes the move, and one that finds an unfinished one discards it.
"""

import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from scenefill.errors import ScenefillError
from scenefill.files import (
    RESULTS_MARKER,
    STAGING_FOLDER,
    is_own_file,
    printable,
    write_atomically,
    writing_to,
)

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


def is_whole(folder: Path, record: Record) -> bool:
    """Tell whether every file that a record lists is still there, at its size."""
    try:
        return all((folder / name).stat().st_size == size for name, size in record["files"].items())
    except OSError:
        return False


def recover(folder: Path) -> None:
    """Finish or discard what a killed run left."""
    staging = folder / STAGING_FOLDER
    with writing_to(folder):
        if record := read_record(staging):
            _move_in(folder, record)
        shutil.rmtree(staging, ignore_errors=True)


class Staging:
    """The files of one run, not yet in place. Threads may add to it."""

    def __init__(self, folder: Path, inputs: Collection[Path]) -> None:
        self._folder, self._inputs = folder, inputs
        self._sizes: dict[str, int] = {}

    def add(self, name: str, content: bytes) -> None:
        path = self._folder / STAGING_FOLDER / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        self._sizes[name] = len(content)

    def commit(self, record: Record) -> None:
        record = record | {"files": dict(sorted(self._sizes.items()))}
        old = read_record(self._folder)
        owned = {RESULTS_MARKER, *old["files"]} if old else set()
        for name in sorted({RESULTS_MARKER, *owned, *self._sizes}):
            self._refuse_to_replace(self._folder / name, is_owned=name in owned)
        content = json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False).encode()
        write_atomically(self._folder / STAGING_FOLDER / RESULTS_MARKER, content)
        _move_in(self._folder, record)

    def _refuse_to_replace(self, path: Path, *, is_owned: bool) -> None:
        if path.resolve() in self._inputs:
            raise ScenefillError(f"{printable(path)}: is an input; choose another --out")
        if not is_owned and (path.exists() or path.is_symlink()) and not is_own_file(path):
            raise ScenefillError(
                f"{printable(path)}: scenefill did not write this and will not replace it; "
                "move it or choose another --out"
            )


@contextmanager
def staging_in(folder: Path, inputs: Collection[Path]) -> Iterator[Staging]:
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
    for name in old["files"].keys() - record["files"].keys():
        (folder / name).unlink(missing_ok=True)
    for name in [*record["files"], RESULTS_MARKER]:
        if (staging / name).exists():
            (folder / name).parent.mkdir(exist_ok=True)
            (staging / name).replace(folder / name)
