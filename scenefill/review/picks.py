"""A finished batch, and what a person has decided about each of its queries.

The decisions are in `picks.json` at the top of the batch. A pick names its file's checksum, so it
follows the picture if a later run ranks that elsewhere, and never passes to another picture.
"""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import filelock

from scenefill.errors import ScenefillError, cause_of
from scenefill.files import RESULTS_MARKER, printable, write_atomically, writing_to
from scenefill.folders.clutter import STAGING_FOLDER
from scenefill.images.formats.header import digest_of, open_file
from scenefill.output.failures import read_failures
from scenefill.output.staging import Record, read_record

PICKS = "picks.json"

_FORMAT = 1


@dataclass(frozen=True)
class Finished:
    """One query's output folder."""

    name: str
    folder: Path
    record: Record

    def file(self, name: str) -> Path | None:
        """Return one of the files that scenefill wrote there, and never one that lies elsewhere."""
        path = (self.folder / name).resolve()
        is_own = name in self.record["files"] and path.is_relative_to(self.folder.resolve())
        return path if is_own else None

    def original(self) -> Path | None:
        """Return the photo, if it is still where and what it was."""
        path = Path(self.record["query"]["path"])
        with suppress(ScenefillError, ValueError), open_file(path) as file:
            return path if digest_of(file).hex() == self.record["query"]["sha256"] else None
        return None


def donors_in(result: Record) -> list[Record]:
    """Return `source`, `placement` and `donor` for each donor of a result in `results.json`."""
    parts = [part for part in (result, *result["other_donors"]) if part["source"]]
    return [{key: part[key] for key in ("source", "placement", "donor")} for part in parts]


class Batch:
    def __init__(self, out: Path) -> None:
        self.out, self._lock = out, threading.Lock()
        markers = sorted(out.rglob(RESULTS_MARKER))
        folders = [m.parent for m in markers if STAGING_FOLDER not in m.parts]
        self._folders = [folder for folder in folders if read_record(folder)]
        self.failures = read_failures(out)
        if self.failures and not self._folders:
            first = next(iter(self.failures.values()))
            raise ScenefillError(f"{printable(out)}: every query failed, such as {first}")
        if not self._folders:
            raise ScenefillError(
                f"{printable(out)}: holds no results; name the --out of `scenefill complete`"
            )
        self.names = [printable(folder.relative_to(out).as_posix()) for folder in self._folders]
        self._decisions = self._read()

    def query(self, number: int) -> Finished | None:
        record = read_record(self._folders[number]) if number < len(self._folders) else None
        return (record and Finished(self.names[number], self._folders[number], record)) or None

    def verdict(self, name: str) -> str | None:
        """Return "picked", "rejected" or None."""
        return self._decisions.get(name, {}).get("verdict")

    def picked(self, query: Finished) -> int | None:
        """Return the rank of the picked result. None if there is none, or it has been replaced."""
        wanted, record = self._decisions.get(query.name, {}).get("checksum"), query.record
        checksums = [record["files"].get(result["file"]) for result in record["results"]]
        return checksums.index(wanted) + 1 if wanted and wanted in checksums else None

    def decide(self, query: Finished, picked: Record | None, *, is_rejected: bool = False) -> None:
        """Save a pick or a rejection, or with neither forget the decision."""
        decision = {"verdict": "rejected"} if is_rejected else None
        if picked:
            checksum = query.record["files"][picked["file"]]
            decision = {"verdict": "picked", "file": picked["file"], "checksum": checksum}
        with self._lock, writing_to(self.out), filelock.FileLock(self.out / f".{PICKS}.lock"):
            decisions = self._read() | {query.name: decision}  # another review may be open too
            kept = {name: each for name, each in sorted(decisions.items()) if each}
            content = json.dumps({"format": _FORMAT, "queries": kept}, indent=2, ensure_ascii=False)
            write_atomically(self.out / PICKS, content.encode(), durable=True)
            self._decisions = kept

    def _read(self) -> dict[str, Record]:
        path = self.out / PICKS
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] > _FORMAT:
                raise ScenefillError(f"{printable(path)}: a later scenefill wrote this; upgrade")
            return {name: dict(decision) for name, decision in stored["queries"].items()}
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise ScenefillError(
                f"{printable(path)}: the picks cannot be read ({cause_of(error)}); "
                "mend this file, or move it away to start afresh"
            ) from error
