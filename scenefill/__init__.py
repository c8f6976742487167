"""Fill holes in photographs from a photo collection, or from the photo itself.

The names in `__all__` are the whole public interface. Each is loaded on first use, so that the
command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from scenefill.errors import ScenefillError
from scenefill.version import __version__

if TYPE_CHECKING:
    from scenefill.api.completing import complete
    from scenefill.api.database import Database
    from scenefill.api.editing import reshuffle, retarget
    from scenefill.api.ingesting import ingest_photos

__all__ = [
    "Database",
    "ScenefillError",
    "__version__",
    "complete",
    "ingest_photos",
    "reshuffle",
    "retarget",
]

_MODULES = {
    "complete": "completing",
    "Database": "database",
    "ingest_photos": "ingesting",
    "reshuffle": "editing",
    "retarget": "editing",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'scenefill' has no attribute {name!r}")
    return getattr(import_module(f"scenefill.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
