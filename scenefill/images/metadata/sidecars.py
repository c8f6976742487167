"""The files beside a photo in which other programs keep their words about it, or their edits."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from scenefill.files import printable
from scenefill.images.metadata import xmp

# Google Takeout's, and the edits of Apple Photos, RawTherapee, DxO and ON1.
_UNREAD = (
    "{name}.json", "{name}.supplemental-metadata.json", "{stem}.AAE", "{stem}.aae", "{name}.pp3",
    "{name}.dop", "{stem}.on1",
)  # fmt: skip
_XMP = ("{name}.xmp", "{name}.XMP", "{stem}.xmp", "{stem}.XMP")
_EDITS = re.compile(rb"crs:(HasCrop|Exposure|ProcessVersion)|darktable:operation")


class Sidecars(NamedTuple):
    xmp: bytes | None = None
    notices: tuple[str, ...] = ()


NO_SIDECARS = Sidecars()


def sidecars_of(photo: Path) -> Sidecars:
    notices = [
        f"its sidecar {printable(path.name)} is not read" for path in _beside(photo, _UNREAD)
    ]
    packet = xmp_beside(photo)
    if packet is not None and not xmp.descriptive(packet):
        notices.append("its XMP sidecar cannot be read, and was left out")
    elif packet and _EDITS.search(packet):
        notices.append("the edits in its XMP sidecar are not applied")
    return Sidecars(packet, tuple(notices))


def xmp_beside(photo: Path) -> bytes | None:
    """Return the content of a photo's XMP sidecar, which is empty if it cannot be read."""
    for path in _beside(photo, _XMP):
        with suppress(OSError), path.open("rb") as file:
            return file.read(xmp.LONGEST + 1)
        return b""
    return None


def _beside(photo: Path, forms: tuple[str, ...]) -> list[Path]:
    """A file system may ignore case, and then has both spellings of a name."""
    paths = (photo.parent / form.format(name=photo.name, stem=photo.stem) for form in forms)
    return list({path.name.lower(): path for path in paths if os.path.isfile(path)}.values())
