"""Listing the files that an ingest should look at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from scenefill.errors import ScenefillError
from scenefill.files import PathLike, printable, walk


@dataclass(frozen=True)
class SourceFile:
    path: Path
    stamp: str  # size and time of last change; empty if the file cannot be looked at

    @property
    def source(self) -> str:
        return printable(self.path)


def find_roots(sources: Sequence[PathLike]) -> list[Path]:
    """Return the folders and files that were named, as absolute paths. Each must exist."""
    if not sources:
        raise ScenefillError("there is nothing to ingest; name a folder of photos")
    roots = [Path(source).resolve() for source in sources]
    for source, root in zip(sources, roots, strict=True):
        if not root.exists():
            raise ScenefillError(f"{printable(source)}: no such folder or file; check the path")
    return roots


def list_files(roots: Sequence[Path]) -> Iterator[SourceFile]:
    """Yield every file under the roots. A folder that cannot be listed is yielded as a file."""
    for root in roots:
        unreadable: list[Path] = []
        paths = walk(root, unreadable.append) if root.is_dir() else [root]
        yield from map(_stamped, paths)
        yield from (SourceFile(folder, "") for folder in unreadable)


def _stamped(path: Path) -> SourceFile:
    try:
        status = path.stat()
    except OSError:
        return SourceFile(path, "")
    return SourceFile(path, f"{status.st_size}:{status.st_mtime_ns}")
