"""Copying a batch's picks, or its first results, to a folder, with a table of whom to credit."""

import csv
import io
import shutil
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from scenefill.errors import ScenefillError
from scenefill.files import printable, write_atomically, writing_to
from scenefill.methods.table import NO_METHOD
from scenefill.output.staging import Record, read_record
from scenefill.review.picks import Batch, Finished, donors_in

CREDITS = "credits.csv"

_COLUMNS = ("file", "query", "method", "source", "author", "licence", "page")
_USUAL_SUFFIXES = {".jpeg": ".jpg", ".jpe": ".jpg", ".jfif": ".jpg", ".tif": ".tiff"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def export_picks(batch: Batch, folder: Path | None = None) -> tuple[Path, int]:
    """Return the folder, by default a new one within the batch, and the number of pictures.

    No file is ever replaced, since an exported picture may have been worked on.
    """
    picks = _picks_of(batch)
    names = chain(["picks"], (f"picks-{number}" for number in count(2)))
    folder = folder or next(batch.out / name for name in names if not (batch.out / name).exists())
    rows = []
    with writing_to(folder):
        if folder.exists() and any(folder.iterdir()):
            raise ScenefillError(f"{printable(folder)}: is not empty; export to a new folder")
        for query, result, path in picks:
            within = query.folder.relative_to(batch.out)
            name = Path(f"{within if within.name else query.folder.resolve().name}{path.suffix}")
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / name)
            rows += _credits(name, query.record, result)
        (folder / CREDITS).write_bytes(_table(rows))
    return folder, len(picks)


class Exporter:
    """Gives each query's first result its photo's name. It can go on where a run has stopped."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._rows: dict[str, list[Record]] = {}  # by file
        with writing_to(folder), suppress(FileNotFoundError):
            folder.mkdir(parents=True, exist_ok=True)
            text = (folder / CREDITS).read_text("utf-8-sig", "replace")
            if not text.startswith(",".join(_COLUMNS)):
                raise ScenefillError(
                    f"{printable(folder / CREDITS)}: is another table; export to a new folder"
                )
            for row in csv.DictReader(io.StringIO(text)):
                self._rows.setdefault(row["file"], []).append(row)

    def add(self, results: Path, name: Path, photo: Path) -> None:
        """Export from a folder of results. `name` is the photo's, with or without its suffix."""
        record = read_record(results)
        assert record
        first = record["results"][0]
        source = results / first.get("export", first["file"])
        is_own = source.suffix == _USUAL_SUFFIXES.get(photo.suffix.lower(), photo.suffix.lower())
        if not (is_own and name.name == photo.name):
            name = name.with_name(name.name + (photo.suffix if is_own else source.suffix))
        is_as_it_was = first["method"] == NO_METHOD and not record["settings"]["strip_metadata"]
        if is_as_it_was and is_own:
            source = photo  # which spares a JPEG another compression
        path, content = self._folder / name, source.read_bytes()
        with writing_to(self._folder):
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, content)
            elif path.is_dir() or path.read_bytes() != content:
                raise ScenefillError(
                    f"{printable(path)}: is there already, and is never replaced; "
                    "move it away, or export to a new folder"
                )
        self._rows[_as_text(printable(name.as_posix()))] = _credits(name, record, first)

    def close(self) -> None:
        with writing_to(self._folder):
            write_atomically(self._folder / CREDITS, _table([*chain(*self._rows.values())]))


def _credits(name: Path, record: Record, result: Record) -> list[Record]:
    own = {"file": printable(name.as_posix()), "query": record["query"]["path"]}
    credits = [each["donor"] | each for each in donors_in(result)] or [{}]
    return [credit | own | {"method": result["method"]} for credit in credits]


def _picks_of(batch: Batch) -> list[tuple[Finished, Record, Path]]:
    picks = []
    for number, name in enumerate(batch.names):
        if batch.verdict(name) == "picked":
            query = batch.query(number)
            rank = batch.picked(query) if query else None
            result = query.record["results"][rank - 1] if query and rank else {}
            path = query.file(result["file"]) if query and result else None
            if not query or not path or not path.is_file():
                raise ScenefillError(f"{name}: the picked result is no longer there; pick again")
            picks.append((query, result, path))
    if not picks:
        raise ScenefillError(
            f"{printable(batch.out)}: nothing is picked yet; pick a result first, "
            "or let `scenefill complete --export DIR` export each first result"
        )
    return picks


def _table(rows: list[Record]) -> bytes:
    text = io.StringIO()
    cells = [[_as_text(row.get(column) or "") for column in _COLUMNS] for row in rows]
    csv.writer(text).writerows([_COLUMNS, *cells])
    return text.getvalue().encode("utf-8-sig")  # by which spreadsheets know the encoding


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
