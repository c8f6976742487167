"""Reading lists of paths or URLs as people save them: text, CSV and Parquet."""

import codecs
import csv
import gzip
import io
import logging
import os
import re
from collections import deque
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple, cast
from urllib.parse import urljoin

import pyarrow.parquet as pq

from scenefill.errors import ScenefillError
from scenefill.ingest.entries import Facts, Failure, unreadable
from scenefill.ingest.sources.columns import (
    LOOKS_LIKE_A_PHOTO,
    columns_among,
    credit_in,
    location_in,
)
from scenefill.urls import below, is_url, is_web, location_of

_TEXT_LIST = re.compile(r"\.(txt|text|lst|list|csv|tsv)(\.gz)?$", re.IGNORECASE)
_ENDS_LIKE_A_PHOTO = re.compile(r"[^#\s]\S*\.(jpe?g|png|webp|tiff?|hei[cf]|avif)", re.IGNORECASE)
_LONGEST_LINE = 1 << 20  # characters
_DELIMITERS = ",;\t|"
_TITLE_LINES = 30  # a header may lie this far down
_MOST_LINES = 200  # of one row
_ROWS_AT_ONCE = 4096
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_NO_COLUMN = "has no column of photos; name one `path` or `url`"

log = logging.getLogger("scenefill")


class Row(NamedTuple):
    location: str  # as the list spells it
    facts: Facts
    problem: Failure | None = None
    is_comment: bool = False  # it starts with #, as a file's name may too


def is_text_list(name: str) -> bool:
    return _TEXT_LIST.search(name) is not None


def parquet_rows(table: pq.ParquetFile, name: str) -> Iterator[Row]:
    columns = columns_among(table.schema_arrow.names)
    if not columns["location"]:
        raise ScenefillError(f"{name}: {_NO_COLUMN}")
    wanted = list(chain.from_iterable(columns.values()))
    batches = table.iter_batches(_ROWS_AT_ONCE, columns=wanted, use_threads=False)
    for number, row in enumerate(chain.from_iterable(b.to_pylist() for b in batches), 1):
        yield _row_from(row, f"row {number} of {name}")


def _row_from(cells: Mapping[str, Any], name: str) -> Row:
    if location := location_in(cells):
        return Row(location, credit_in(cells))
    return Row(name, Facts(), unreadable("it names no photo", "mend the list"))


def text_rows(file: IO[bytes], name: str, *, quietly: bool = False) -> Iterator[Row]:
    """Yield the rows below the header. With none, each line is a location."""
    try:
        yield from _rows_in(_lines(_unpacked(file), name, has_told=quietly), name)
    except csv.Error as error:
        raise ScenefillError(f"{name}: {error}; mend its quotes") from error


def _rows_in(lines: Iterator[str], name: str) -> Iterator[Row]:
    start = list(islice((line for line in lines if line.strip()), _TITLE_LINES))
    for number, line in enumerate(start):
        if header := _header_in(line):
            yield from _rows_below(*header, chain(start[number + 1 :], lines), name)
            return
        if _ENDS_LIKE_A_PHOTO.fullmatch(line.strip()):  # this is no title, so no header follows
            break
    is_table = re.search(r"\.[ct]sv(\.gz)?($|\?)", name, re.IGNORECASE)
    if is_table and any(len(_cells(line, _delimiter_of(line))) > 1 for line in start[-1:]):
        raise ScenefillError(f"{name}: {_NO_COLUMN} in a first row")
    for line in chain(start, lines):
        location = line.strip()
        if len(location) > 1 and location[0] == location[-1] and location[0] in "\"'":
            location = location[1:-1]
        if location:
            yield Row(location, Facts(), is_comment=location.startswith("#"))


def names_a_file(location: str, the_list: str) -> bool:
    """Tell whether what looks like a comment is the path of a local file."""
    return not is_url(the_list) and os.path.exists(Path(the_list).parent / location)


def _unpacked(file: IO[bytes]) -> IO[bytes]:
    """The name proves nothing: `Content-Encoding` has a `.gz` file unpacked as it is downloaded."""
    is_packed = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    return cast(IO[bytes], gzip.GzipFile(fileobj=file)) if is_packed else file


def resolved(location: str, the_list: str) -> str:
    """Find a row's path from its list's folder, or else from the current one."""
    if is_web(the_list):
        if not is_web(joined := urljoin(the_list, location)):
            raise ValueError("a list on the web may only name files on the web")
        return joined
    if is_url(location):
        return location_of(location)
    if is_url(the_list) and not location.startswith("/"):
        return below(the_list.rpartition("/")[0], location.removeprefix("./"))
    spellings = (os.path.expanduser(location), location.replace("\\", "/"))
    paths = [Path(folder, each) for folder in (Path(the_list).parent, ".") for each in spellings]
    return location_of(next((path for path in paths if os.path.exists(path)), paths[0]))


def _lines(file: IO[bytes], name: str, *, has_told: bool) -> Iterator[str]:
    start = file.read(4)
    encoding = next((code for mark, code in _MARKS.items() if start.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in start:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    file.seek(0)
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    text = io.TextIOWrapper(file, encoding, errors)
    for number, line in enumerate(iter(partial(text.readline, _LONGEST_LINE), ""), 1):
        if "\0" in line.rstrip("\0") or len(line) == _LONGEST_LINE:
            raise ScenefillError(f"{name}: line {number} is not text; save the list as UTF-8")
        if _NOT_UTF8.search(line):
            line = line.encode(errors="surrogateescape").decode("cp1252", "replace")
            if not has_told:
                log.warning(
                    f"{name}: line {number} is not UTF-8, and is read as Windows-1252; "
                    "if it is in another code page, stop and save the list as UTF-8"
                )
            has_told = True
        yield line.lstrip("\ufeff").rstrip("\0\x1a")


def _delimiter_of(line: str) -> str:
    return max(_DELIMITERS, key=lambda delimiter: len(_cells(line, delimiter)))


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _header_in(line: str) -> tuple[list[str], str] | None:
    delimiter = _delimiter_of(line)
    header = [cell.strip() for cell in _cells(line, delimiter)]
    is_header = columns_among(header)["location"] and not LOOKS_LIKE_A_PHOTO.search(line)
    return (header, delimiter) if is_header else None


def _rows_below(
    header: list[str], delimiter: str, lines: Iterator[str], name: str
) -> Iterator[Row]:
    places = {title: header.index(title) for title in chain(*columns_among(header).values())}
    # In a list of one column, a comma is part of the name.
    for cells in _records(lines, delimiter if header[1:] else "\0", list(places.values())):
        cells += [""] * (len(header) - len(cells))
        row, line = (
            {title: cells[at].strip() for title, at in places.items()},
            delimiter.join(cells),
        )
        if all(title == value for title, value in row.items()) or not "".join(cells).strip():
            continue  # the header again, or a blank row
        if cells[0].startswith("#") and location_in(row) in ("", cells[0].strip()):
            yield Row(cells[0].strip(), credit_in(row), is_comment=True)
        elif any(cell.strip() for cell in cells[len(header) :]):
            remedy = f"put quotes around each value that holds {delimiter!r}"
            yield Row(line, Facts(), unreadable(f"its row in {name} has too many columns", remedy))
        else:
            yield _row_from(row, f"the row {line[:80]!r} of {name}")


def _records(lines: Iterator[str], delimiter: str, wanted: list[int]) -> Iterator[list[str]]:
    """Yield each record's cells. A quoted cell may span lines, but never swallow another row.

    Captions often start with a quote that is not closed. In a column that is not wanted, such a
    quote is taken as it stands.
    """
    waiting = deque[str]()

    def next_line() -> str | None:
        return waiting.popleft() if waiting else next(lines, None)

    def is_row(line: str) -> bool:
        cells = line.split(delimiter)
        return len(cells) > max(wanted) and any(LOOKS_LIKE_A_PHOTO.search(cells[n]) for n in wanted)

    def lines_of_record(taken: list[str]) -> Iterator[str]:
        """The reader asks for a further line only within a quote."""
        yield taken[0]
        while len(taken) < _MOST_LINES and (line := next_line()) is not None:
            taken.append(line)
            if is_row(line):
                break
            yield line
        raise EOFError

    while (first := next_line()) is not None:
        taken = [first]
        try:
            yield next(
                csv.reader(lines_of_record(taken), delimiter=delimiter, skipinitialspace=True)
            )
        except EOFError:
            cells = _cells(first.rstrip("\r\n"), delimiter)
            if len(cells) - 1 in wanted:
                raise csv.Error(f"a quote in the row of {cells[0][:80]!r} is not closed") from None
            waiting.extendleft(reversed(taken[1:]))
            yield [*cells[:-1], *cells[-1].split(delimiter)]
