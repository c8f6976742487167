"""Reading lists of paths or URLs as people save them: text, CSV and Parquet."""

import codecs
import csv
import gzip
import io
import logging
import os
import re
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple, cast
from urllib.parse import urljoin

import pyarrow.parquet as pq

from scenefill.errors import ScenefillError
from scenefill.ingest.columns import LOOKS_LIKE_A_PHOTO, columns_among, credit_in, location_in
from scenefill.ingest.entries import Facts, Failure, unreadable
from scenefill.urls import below, is_url, is_web, location_of

_TEXT_LIST = re.compile(r"\.(txt|text|lst|list|csv|tsv)(\.gz)?$", re.IGNORECASE)
_DELIMITERS = ",;\t|"
_TITLE_LINES = 30  # a header may lie this far down
_ROWS_AT_ONCE = 4096
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_END = "\uffff"  # follows the last line, to show whether a quote has swallowed the rest
_NO_COLUMN = "has no column of photos; name one `path` or `url`"

log = logging.getLogger("scenefill")


class Row(NamedTuple):
    location: str  # as the list spells it
    facts: Facts
    problem: Failure | None = None


def is_text_list(name: str) -> bool:
    return _TEXT_LIST.search(name) is not None


def parquet_rows(table: pq.ParquetFile, name: str) -> Iterator[Row]:
    columns = columns_among(table.schema_arrow.names)
    if not columns["location"]:
        raise ScenefillError(f"{name}: {_NO_COLUMN}")
    wanted = list(chain.from_iterable(columns.values()))
    batches = table.iter_batches(_ROWS_AT_ONCE, columns=wanted, use_threads=False)
    for number, row in enumerate(chain.from_iterable(b.to_pylist() for b in batches), 1):
        if any(value is not None and value != "" for value in row.values()):
            yield _row_from(row, f"row {number} of {name}")


def _row_from(cells: Mapping[str, Any], name: str) -> Row:
    if location := location_in(cells):
        return Row(location, credit_in(cells))
    return Row(name, Facts(), unreadable("it names no photo", "mend the list"))


def text_rows(file: IO[bytes], name: str, *, quietly: bool = False) -> Iterator[Row]:
    """Yield the rows below the header. With none, each line is a location."""
    lines = _lines(_unpacked(file), name, has_told=quietly)
    start = list(islice((line for line in lines if line.strip()), _TITLE_LINES))
    for number, line in enumerate(start):
        if header := _header_in(line):
            rest = chain(start[number + 1 :], lines)
            yield from _rows_below(*header, rest, name)
            return
    is_table = re.search(r"\.[ct]sv(\.gz)?($|\?)", name, re.IGNORECASE)
    if is_table and any(len(_cells(line, _delimiter_of(line))) > 1 for line in start[-1:]):
        raise ScenefillError(f"{name}: {_NO_COLUMN} in a first row")
    for line in chain(start, lines):
        location = line.strip()
        if len(location) > 1 and location[0] == location[-1] and location[0] in "\"'":
            location = location[1:-1]
        if location and not location.startswith("#"):
            yield Row(location, Facts())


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
    for number, line in enumerate(io.TextIOWrapper(file, encoding, errors), 1):
        if "\0" in line.rstrip("\0"):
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
    reader = csv.reader(
        chain(lines, ["\n", _END]),
        delimiter=delimiter if header[1:] else "\0",
        skipinitialspace=True,
    )
    try:
        for cells in reader:
            if cells == [_END]:
                return
            is_open = _END in "".join(cells[-1:])
            cells += [""] * (len(header) - len(cells))
            row = {title: cells[place].strip() for title, place in places.items()}
            later_lines = (value.partition("\n")[2] for value in row.values())
            if is_open or any(map(LOOKS_LIKE_A_PHOTO.search, later_lines)):
                raise csv.Error(f"a quote in the row of {cells[0][:80]!r} is not closed")
            is_header = all(title == value for title, value in row.items())
            if is_header or not any(row.values()) or cells[0].startswith("#"):
                continue
            if any(cell.strip() for cell in cells[len(header) :]):
                remedy = f"put quotes around each value that holds {delimiter!r}"
                problem = unreadable(f"its row in {name} has too many columns", remedy)
                yield Row(delimiter.join(cells), Facts(), problem)
            else:
                yield _row_from(row, f"the row {delimiter.join(cells)[:80]!r} of {name}")
    except csv.Error as error:
        raise ScenefillError(f"{name}: {error}; mend its quotes") from error
