"""Copying a batch's picks to a folder of their own, with a table of whom to credit."""

import csv
import io
import shutil
from itertools import chain, count
from pathlib import Path

from scenefill.errors import ScenefillError
from scenefill.files import printable, writing_to
from scenefill.output.staging import Record
from scenefill.review.picks import Batch, Finished, donors_in

CREDITS = "credits.csv"

_COLUMNS = ("file", "query", "method", "source", "author", "licence", "page")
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
            own = {"file": printable(name.as_posix()), "query": query.record["query"]["path"]}
            credits = [each["donor"] | each for each in donors_in(result)] or [{}]
            rows += [credit | own | {"method": result["method"]} for credit in credits]
        (folder / CREDITS).write_bytes(_table(rows))
    return folder, len(picks)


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
        raise ScenefillError(f"{printable(batch.out)}: nothing is picked yet; pick a result first")
    return picks


def _table(rows: list[Record]) -> bytes:
    text = io.StringIO()
    cells = [[_as_text(row.get(column) or "") for column in _COLUMNS] for row in rows]
    csv.writer(text).writerows([_COLUMNS, *cells])
    return text.getvalue().encode("utf-8-sig")  # by which spreadsheets know the encoding


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
