"""Deciding where a query's results belong, and whether they are there already."""

import hashlib
import json
from collections.abc import Container
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from scenefill.completion.query import Inputs
from scenefill.files import printable
from scenefill.images.header import digest_of, open_file
from scenefill.images.loading import PictureSource
from scenefill.review.folder import Record, is_whole, read_record, recover
from scenefill.version import __version__

ARRAY = "array"  # stands for the path and the stem of a picture that is no file


@dataclass(frozen=True)
class Plan:
    inputs: Inputs
    folder: Path
    identity: Record
    fingerprint: str  # of everything that the results depend on

    def is_done(self) -> bool:
        record = read_record(self.folder) or {}
        return record.get("fingerprint") == self.fingerprint and is_whole(self.folder, record)


def plan_for(inputs: Inputs, folder: Path, settings: object, taken: Container[Path]) -> Plan:
    """Choose `folder`, or a numbered one beside it if another picture's results are there.

    The `taken` folders are those that other queries are about to write.
    """
    digests = [_digest(source) for source in _all_of(inputs)]
    paths: Record = {role: _path_of(getattr(inputs, role)) for role in Inputs._fields[:-1]}
    paths["donors"] = [_path_of(donor) for donor in inputs.donors]
    identity = {"path": paths.pop("image"), "sha256": digests[0], **paths}
    name = folder.name
    for number in count(2):
        recover(folder)
        record = read_record(folder)
        if folder not in taken and (record is None or _is_same_query(record["query"], identity)):
            break
        folder = folder.with_name(f"{name}-{number}")
    causes = json.dumps([__version__, identity, digests, settings])
    return Plan(inputs, folder, identity, hashlib.sha256(causes.encode()).hexdigest())


def files_among(inputs: Inputs) -> set[Path]:
    return {source.resolve() for source in _all_of(inputs) if isinstance(source, Path)}


def _all_of(inputs: Inputs) -> list[PictureSource | None]:
    return [*inputs[:-1], *inputs.donors]


def _is_same_query(old: Record, new: Record) -> bool:
    """Tell whether a picture is the one that a folder's results are of: edited, or else moved."""
    if old["path"] == new["path"] != ARRAY:
        return True
    return old.get("sha256") == new["sha256"] and not Path(old["path"]).is_file()


def _path_of(source: PictureSource | None) -> str | None:
    if isinstance(source, Path):
        return printable(source.resolve())
    return None if source is None else ARRAY


def _digest(source: PictureSource | None) -> str | None:
    if source is None:
        return None
    if isinstance(source, Path):
        with open_file(source) as file:
            return digest_of(file).hex()
    array = np.ascontiguousarray(source)
    return hashlib.sha256(f"{array.shape}{array.dtype}".encode() + array.tobytes()).hexdigest()
