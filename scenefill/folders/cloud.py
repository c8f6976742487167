"""Files that are only in the cloud, and the placeholders that stand in for them."""

import os
import re
from contextlib import suppress
from pathlib import Path

IN_THE_CLOUD = "in-the-cloud"  # the reason of such a file's refusal

# Those of iCloud; and of Nextcloud, ownCloud, odrive and Resilio Sync.
_PLACEHOLDER = re.compile(
    r"\.(.+)\.icloud|(.+\.\w+)\.(?:nextcloud|owncloud|cloud|rsls)", re.IGNORECASE | re.DOTALL
)
_FORMS = (".{}.icloud", "{}.nextcloud", "{}.owncloud", "{}.cloud", "{}.rsls")
_DATALESS = 0x4000_0000  # among a file's flags on macOS
_RECALLED = 0x0044_1000  # among its attributes on Windows: offline, or fetched on use


def stands_in_for(name: str) -> str | None:
    """Return the name of the file for which this is a placeholder, if it is one."""
    found = _PLACEHOLDER.fullmatch(name)
    return (found[1] or found[2]) if found else None


def is_in_the_cloud(path: Path) -> bool:
    """Tell whether a file that cannot be read has merely not been downloaded."""
    with suppress(OSError, ValueError):
        status = path.stat()
        flags, attributes = (
            getattr(status, each, 0) for each in ("st_flags", "st_file_attributes")
        )
        return bool(flags & _DATALESS or attributes & _RECALLED)
    return any(os.path.exists(path.parent / form.format(path.name)) for form in _FORMS)


def only_in_the_cloud(real_name: str = "") -> str:
    """Say so of a file, or of the one for which a placeholder stands."""
    start = f"stands for {real_name}, which " if real_name else ""
    return f"{start}is only in the cloud; download it first"
