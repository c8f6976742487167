"""What a listing yields: one file, wherever its bytes lie, and what is known about it."""

import math
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from scenefill.defaults import MAX_MEGABYTES, MAX_MEGAPIXELS, MIN_SIZE, TIMEOUT, USER_AGENT


@dataclass(frozen=True)
class IngestLimits:
    min_size: int = MIN_SIZE
    max_megapixels: float = MAX_MEGAPIXELS
    max_megabytes: float = MAX_MEGABYTES  # of a file that must be held in memory
    timeout: float = TIMEOUT  # seconds for one try of a download
    user_agent: str = USER_AGENT
    memory: float = math.inf  # bytes that the process may take
    uses_model: bool = False  # to store what DINOv2 sees, and not only the gist
    isolates_all: bool = False  # to decode even JPEG and PNG in a helper process


@dataclass(frozen=True, slots=True)
class Place:
    """A file, or a part of one."""

    location: str
    size: int | None = None  # of the whole file, when it was listed
    span: tuple[int, int] | None = None  # the offset and length of a member of a tar archive
    member: zipfile.ZipInfo | None = None

    @property
    def length(self) -> int:
        """How many bytes reading it gives, or 0 if that is not known."""
        if self.member:
            return self.member.file_size
        return self.span[1] if self.span else self.size or 0


@dataclass(frozen=True, slots=True)
class Facts:
    """What a list or a sidecar says of a photo."""

    author: str | None = None
    licence: str | None = None
    page: str | None = None
    unpadded: tuple[int, int] | None = None  # the shape before img2dataset resized and padded it
    orientation: int | None = None  # the EXIF tag that img2dataset dropped without obeying it


@dataclass(frozen=True, slots=True)
class Failure:
    reason: str
    detail: str


class PassedOver(NamedTuple):
    number: int  # of files, folders or lines
    first: str


Content = Place | bytes | Failure
PassOver = Callable[[str, str], None]  # is told a location that is left out, and what it holds


@dataclass(frozen=True, slots=True)
class Entry:
    source: str  # its name in the database
    stamp: str  # changes when its content may have
    content: Content
    facts: Facts = Facts()
    sidecar: Content | None = None  # a JSON or XMP file of more facts

    @property
    def weight(self) -> int:
        """How many bytes travel with it."""
        return len(self.content) if isinstance(self.content, bytes) else 0


def unreadable(cause: str, remedy: str = "check the path and its permissions") -> Failure:
    return Failure("unreadable", f"cannot be read ({cause}); {remedy}")


def too_large(limits: IngestLimits) -> Failure:
    limit = f"{limits.max_megabytes:g} megabytes"
    return Failure("too-large", f"is over the limit of {limit}; raise it with --max-megabytes")
