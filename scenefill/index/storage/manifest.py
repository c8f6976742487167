"""The manifest: what a database holds. A file that it does not list is not part of the database."""

import hashlib
import json
import uuid
from dataclasses import dataclass
from functools import lru_cache

from scenefill.errors import ScenefillError, cause_of
from scenefill.index.descriptors.gist import PARAMETERS
from scenefill.version import __version__

FORMAT_VERSION = 3

_FIRST_DESCRIPTORS = ("gist",)  # all that format 1 has
_FORMATS = {"gist": 1, "place": 2}  # that brought in each older descriptor


@dataclass(frozen=True)
class StoredFile:
    path: str  # within the database
    size: int
    sha256: str

    def matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256


@dataclass(frozen=True)
class Shard:
    """Some photos and refusals, in files that never change."""

    name: str
    photos: int
    descriptors: StoredFile | None  # None if it has no photos
    copies: tuple[StoredFile, ...]
    refusals: StoredFile | None
    compared: bool = False  # with all other photos, to find resized and recompressed copies
    described_by: tuple[str, ...] = _FIRST_DESCRIPTORS  # those that all its photos have
    summaries: StoredFile | None = None

    @property
    def files(self) -> list[StoredFile]:
        files = (self.descriptors, *self.copies, self.refusals, self.summaries)
        return [file for file in files if file]


@dataclass(frozen=True)
class Manifest:
    shards: tuple[Shard, ...] = ()
    generation: int = 0  # counts the commits

    @property
    def photos(self) -> int:
        return sum(shard.photos for shard in self.shards)

    @property
    def paths(self) -> set[str]:
        return {file.path for shard in self.shards for file in shard.files}

    @property
    def format_version(self) -> int:
        """It is the oldest that has all the shards' descriptors, so older releases can read on."""
        names = {name for shard in self.shards if shard.photos for name in shard.described_by}
        return max((_FORMATS.get(name, FORMAT_VERSION) for name in names), default=1)

    def photos_without(self, descriptor: str) -> int:
        return sum(shard.photos for shard in self.shards if descriptor not in shard.described_by)

    def to_json(self) -> bytes:
        content = {
            "generator": f"scenefill {__version__}",
            "format_version": self.format_version,
            "descriptor": PARAMETERS,
            "generation": self.generation,
            "commit": uuid.uuid4().hex,  # lets a writer whose reply was lost know its own commit
            "shards": self.shards,
        }
        return json.dumps(content, default=vars).encode()


@lru_cache(maxsize=2)  # every query reads it anew, and it seldom changes
def parse_manifest(text: bytes, database: str) -> Manifest:
    """Read the manifest of the database named `database`, or say why this release cannot."""

    def file_from(entry: dict[str, str]) -> StoredFile:
        if entry["path"].startswith("/") or ".." in entry["path"]:
            raise ValueError(f"{entry['path']} lies outside the database")
        return StoredFile(entry["path"], int(entry["size"]), entry["sha256"])

    try:
        content = json.loads(text)
        if content["format_version"] > FORMAT_VERSION:
            raise ScenefillError(
                f"{database}: the database has format version {content['format_version']}, and "
                f"scenefill {__version__} reads up to {FORMAT_VERSION}; upgrade scenefill"
            )
        if content["descriptor"] != PARAMETERS:
            raise ValueError("its descriptor is not that of its format version")
        shards = [
            Shard(
                name=entry["name"],
                photos=int(entry["photos"]),
                descriptors=entry["descriptors"] and file_from(entry["descriptors"]),
                copies=tuple(map(file_from, entry["copies"])),
                refusals=entry["refusals"] and file_from(entry["refusals"]),
                compared=bool(entry["compared"]),
                described_by=tuple(entry.get("described_by", _FIRST_DESCRIPTORS)),
                summaries=entry.get("summaries") and file_from(entry["summaries"]),
            )
            for entry in content["shards"]
        ]
        return Manifest(tuple(shards), int(content["generation"]))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else cause_of(error)
        raise ScenefillError(
            f"{database}: manifest.json is damaged or not scenefill's ({cause}); "
            "restore it from a backup, or move it away and make a new one with "
            f"`scenefill verify --repair --forget-missing --db {database}`"
        ) from error
