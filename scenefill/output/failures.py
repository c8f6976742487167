"""The queries of a batch that have no results, and why. `failures.json` keeps them for a review."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from scenefill.files import is_own_file, write_atomically, writing_to
from scenefill.version import __version__

FAILURES = "failures.json"


def read_failures(out: Path) -> dict[str, str]:
    """Return each failed query's error, by the name of its folder."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        stored = json.loads((out / FAILURES).read_bytes())["queries"]
        return {name: str(error) for name, error in stored.items()}
    return {}


def note_failures(out: Path, errors: Mapping[str, str | None]) -> None:
    """Note the errors of a run's queries. One with none has now succeeded."""
    path = out / FAILURES
    failed = {name: error for name, error in {**read_failures(out), **errors}.items() if error}
    if path.exists() and not is_own_file(path):
        return
    with writing_to(out):
        if failed:
            record = {"generator": f"scenefill {__version__}", "queries": failed}
            write_atomically(path, json.dumps(record, indent=2).encode())
        else:
            path.unlink(missing_ok=True)
