"""Where a query's results belong, whether they are there already, and writing them."""

import hashlib
import json
from collections.abc import Container
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from scenefill.arrays import Mask
from scenefill.files import printable
from scenefill.images.formats.header import digest_of, open_file
from scenefill.images.formats.writing import check_encoding, encode_mask, encoder_for, like_original
from scenefill.images.loading import PictureLike, load_picture
from scenefill.images.metadata.sidecars import xmp_beside
from scenefill.output.contact_sheets import PAGE, query_page
from scenefill.output.result_files import Adder, encode_results
from scenefill.output.staging import Record, is_whole, read_record, recover, staging_in
from scenefill.query.progress import Progress
from scenefill.query.query import Query
from scenefill.query.workers import Collection
from scenefill.ranking.order import Ranking
from scenefill.settings import STEERING, Encoding, Inputs, Settings
from scenefill.version import __version__

MASK = "mask.png"  # of a hole that scenefill found itself
ARRAY = "array"  # stands for the path and the stem of a picture that is no file


class Export(NamedTuple):
    """How a query's first result is wanted for `complete --export`."""

    in_own_format: bool
    is_alone: bool  # nobody will look at the other results


class OutputFolder(Progress):
    """The folder of one query's results. It follows the query, to record its notices and times."""

    def __init__(
        self,
        path: Path,
        inputs: Inputs,
        settings: Settings,
        encoding: Encoding,
        collection: Collection | None,
        taken: Container[Path] = (),
        export: Export | None = None,
    ) -> None:
        """Choose `path`, or a numbered folder beside it if another picture's results are there.

        The `taken` folders are those that other queries are about to write.
        """
        super().__init__()
        digests = [_digest(source) for source in inputs.pictures()]
        self._identity: Record = {"path": _path_of(inputs.image), "sha256": digests[0]}
        self._identity |= {r: _path_of(getattr(inputs, r)) for r in ("mask", *STEERING)}
        self._identity["donors"] = [_path_of(donor) for donor in inputs.donors]
        db = str(collection.store) if collection else None
        self._settings = {"db": db} | settings.options() | encoding.options()
        self._encoding, self._export = encoding, export
        shards = collection.store.manifest().shards if collection else ()
        names = [shard.name for shard in shards if shard.photos]
        if isinstance(inputs.image, Path) and (sidecar := xmp_beside(inputs.image)):
            digests.append(hashlib.sha256(sidecar).hexdigest())
        causes = json.dumps([__version__, self._identity, digests, [self._settings, names], export])
        self._fingerprint = hashlib.sha256(causes.encode()).hexdigest()
        self.path, self._mask = path, b""
        for number in count(2):
            recover(self.path)
            old = read_record(self.path)
            if self.path not in taken and (not old or _is_same_query(old["query"], self._identity)):
                break
            self.path = path.with_name(f"{path.name}-{number}")

    def is_done(self) -> bool:
        record = read_record(self.path) or {}
        return record.get("fingerprint") == self._fingerprint and is_whole(self.path, record)

    def selected(self, mask: Mask) -> None:
        self._mask = encode_mask(mask)

    def loaded(self, query: Query) -> None:
        encodings = [] if self._export and self._export.is_alone else [self._encoding]
        if self._export and (own := self._exported_as(query)) not in encodings:
            encodings.append(own)
        for encoding in encodings:
            check_encoding(query.picture, encoding, query.name, self.notify)

    def _exported_as(self, query: Query) -> Encoding:
        if not (self._export and self._export.in_own_format):
            return self._encoding
        return like_original(query.picture, strip_metadata=self._encoding.strip_metadata)

    def write(self, ranking: Ranking, protected: Container[Path]) -> None:
        """Write a query's results. No protected file is replaced."""
        with staging_in(self.path, protected) as staging:
            staging.commit(self.encode(ranking, staging.add, use_threads=True))

    def store(self, files: dict[str, bytes], record: Record, protected: Container[Path]) -> None:
        """Write results that were encoded elsewhere."""
        with staging_in(self.path, protected) as staging:
            for name, content in files.items():
                staging.add(name, content)
            staging.commit(record)

    def encode(self, ranking: Ranking, add: Adder, *, use_threads: bool) -> Record:
        """Hand each file of the folder to `add`, and return what goes into `results.json`."""
        encoding, own = self._encoding, self._exported_as(ranking.query)
        if self._export and self._export.is_alone:
            ranking, encoding = ranking._replace(results=ranking.results[:1]), own
        with self.stage("write"):
            results = encode_results(ranking, encoding, add, use_threads=use_threads)
            if own != encoding:
                results[0]["export"] = name = f"export.{own.format}"
                add(
                    name,
                    encoder_for(ranking.query.picture, own)(ranking.results[0].draft.changes()),
                )
        height, width = ranking.query.hole.shape
        seconds = self.seconds | {"total": sum(self.seconds.values())}
        record = {
            "generator": f"scenefill {__version__}",
            "query": self._identity | {"width": width, "height": height},
            "settings": self._settings | {"grow": ranking.query.grown},
            "fingerprint": self._fingerprint,
            "notices": self.notices,
            "reason": ranking.reason,
            "results": results,
            "timings": {stage: round(value, 3) for stage, value in seconds.items()},
        }
        if self._mask:
            add(MASK, self._mask)
        add(PAGE, query_page(record))
        return record


def _is_same_query(old: Record, new: Record) -> bool:
    """Tell whether a picture is the one that a folder's results are of: edited, or else moved."""
    if old["path"] == new["path"] != ARRAY:
        return True
    return old.get("sha256") == new["sha256"] and not Path(old["path"]).is_file()


def _path_of(source: object) -> str | None:
    if isinstance(source, Path):
        return printable(source.resolve())
    return None if source is None else ARRAY


def _digest(source: PictureLike | None) -> str | None:
    if source is None:
        return None
    if isinstance(source, Path):
        with open_file(source) as file:
            return digest_of(file).hex()
    is_pillow = isinstance(source, Image.Image) and source.mode not in ("I", "F")
    array = np.ascontiguousarray(load_picture(source, np.inf).stacked() if is_pillow else source)
    return hashlib.sha256(f"{array.shape}{array.dtype}".encode() + array.tobytes()).hexdigest()
