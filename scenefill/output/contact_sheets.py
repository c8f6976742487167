"""The pages that open from disk: one for each query, and one that links a batch."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import quote

import jinja2

from scenefill.errors import ScenefillError
from scenefill.files import RESULTS_MARKER, is_own_file, printable, write_atomically, writing_to
from scenefill.methods.table import labels
from scenefill.output.failures import note_failures
from scenefill.output.staging import Record, read_record
from scenefill.urls import base_name
from scenefill.version import __version__

PAGE = "index.html"


@dataclass(frozen=True)
class Outcome:
    """One query of a batch, as its page lists it."""

    folder: Path
    error: str | None = None
    skipped: bool = False  # its results were there already


def rendered(template: str, package: str = "scenefill.output", **values: object) -> bytes:
    return _templates(package).get_template(template).render(**values).encode()


def query_page(record: Record) -> bytes:
    return rendered("query.html", record=record)


def write_batch_page(out: Path, entries: Sequence[Outcome], note: str = "") -> Path:
    """Write the page that links these queries, and after them any others in the same folder."""
    page = out / PAGE
    if page.exists() and (read_record(out) or not is_own_file(page)):
        raise ScenefillError(
            f"{printable(page)}: this is another page, which scenefill will not replace; "
            "move it and run this again to get the page that links all results"
        )
    listed = {entry.folder for entry in entries}
    others = [
        path.parent for path in sorted(out.rglob(RESULTS_MARKER)) if path.parent not in listed
    ]
    entries = [*entries, *(Outcome(folder) for folder in others if read_record(folder))]
    cards = [
        {
            "name": printable(entry.folder.relative_to(out)),
            "link": quote(os.fsencode(entry.folder.relative_to(out).as_posix())),
            "error": entry.error,
            "record": None if entry.error else read_record(entry.folder),
        }
        for entry in entries
    ]
    with writing_to(out):
        out.mkdir(parents=True, exist_ok=True)
        write_atomically(page, rendered("batch.html", cards=cards, note=note))
    note_failures(
        out,
        {printable(e.folder.relative_to(out).as_posix()): e.error for e in entries[: len(listed)]},
    )
    return page


@cache
def _templates(package: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["version"] = __version__
    environment.filters["basename"] = base_name
    environment.filters["origin"] = lambda name: labels().get(name, name)
    environment.tests["web_address"] = lambda page: bool(re.match("https?://", page or ""))
    return environment
