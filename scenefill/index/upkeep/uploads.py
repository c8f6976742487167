"""Erasing the service's own copies of uploads that have left the database.

The service keeps an upload as `originals/ID/NAME` in its folder, and gives that as the source, with
no stamp. Any file of the user's has a stamp. Several databases may be served from one folder, so it
lists them, and an upload stays while any of them has it.
"""

import json
import logging
import re
import shutil
from contextlib import suppress
from pathlib import Path

import pyarrow.compute as pc

from scenefill.errors import ScenefillError, cause_of
from scenefill.files import printable, unprinted, write_atomically, writing_to
from scenefill.index.storage.shards import read_columns, read_refusals
from scenefill.index.storage.store import Store

ORIGINALS = "originals"
UPLOADED = rf"^(.*?)[/\\]{ORIGINALS}[/\\]([0-9a-f]{{16}})[/\\]"  # how such a source starts

_COLLECTIONS = "collections.json"

log = logging.getLogger("scenefill")


def note_collection(folder: Path, store: Store) -> None:
    """Record that a database is served from a service's folder."""
    if str(store) not in (known := _collections_of(folder)):
        with writing_to(folder):
            content = json.dumps([*known, str(store)]).encode()
            write_atomically(folder / _COLLECTIONS, content, durable=True)


def erase_uploads(store: Store, folder: Path | None = None) -> None:
    """Erase those that were removed or displaced; also in a service's `folder`, had it moved."""
    rows = (row for shard in store.manifest().shards for row in read_refusals(store, shard))
    left: dict[Path, set[str]] = {}
    for found in filter(None, (re.match(UPLOADED, row.source) for row in rows if not row.stamp)):
        for each in filter(None, (unprinted(found[1]), folder)):
            if (each / ORIGINALS / found[2]).is_dir() and (each / "jobs").is_dir():
                left.setdefault(each, set()).add(found[2])
    for each, photos in left.items():
        photos -= _uploads_in(store)
        for other in set(_collections_of(each)) - {str(store)} if photos else ():
            with suppress(ScenefillError):  # it has been deleted, or has moved
                photos -= _uploads_in(Store.at(other))
        for place in (each / ORIGINALS / photo for photo in photos):
            try:
                shutil.rmtree(place)
            except FileNotFoundError:  # it was named in two ways
                pass
            except OSError as error:
                log.warning(f"{printable(place)}: cannot be erased ({cause_of(error)}); delete it")


def uploaded_sources(store: Store) -> list[str]:
    shards = (shard for shard in store.manifest().shards if shard.descriptors)
    is_upload = pc.match_substring_regex(pc.field("source"), UPLOADED) & (pc.field("stamp") == "")
    tables = (read_columns(store, shard, ["source", "stamp"]).filter(is_upload) for shard in shards)
    return [source for table in tables for source in table["source"].to_pylist()]


def _uploads_in(store: Store) -> set[str]:
    return {found[2] for each in uploaded_sources(store) if (found := re.match(UPLOADED, each))}


def _collections_of(folder: Path) -> list[str]:
    with suppress(OSError, ValueError, TypeError):
        return list(map(str, json.loads((folder / _COLLECTIONS).read_bytes())))
    return []
