"""The folder in which this machine keeps the models. Nothing here uses the network."""

import hashlib
import os
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from scenefill.errors import MissingModelError
from scenefill.files import path_of, printable, write_atomically
from scenefill.models.table import Model

VARIABLE = "SCENEFILL_MODELS"

_lent: dict[Model, Path] = {}  # to a worker whose own folder cannot be written
_checking = threading.Lock()


def cache_folder() -> Path:
    return platformdirs.user_cache_path("scenefill", appauthor=False)


def models_folder() -> Path:
    named = os.environ.get(VARIABLE)
    return path_of(named) if named else cache_folder() / "models"


def file_of(model: Model, folder: Path | None = None) -> Path:
    return (folder or models_folder()) / f"{model.name}.safetensors"


def is_here(model: Model, folder: Path | None = None) -> bool:
    return is_whole(model, file_of(model, folder))


def is_whole(model: Model, path: Path) -> bool:
    """Tell whether a file is the model. It is read again only when it has changed."""
    with suppress(OSError), _checking:
        status = path.stat()
        stamp = (status.st_ino, status.st_mtime_ns, status.st_ctime_ns)
        return status.st_size == model.size and _sha256_of(path, stamp) == model.sha256
    return False


@cache
def _sha256_of(path: Path, stamp: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def weights_file(model: Model) -> Path:
    """Return the model's file, which has been checked. Whoever starts the work fetches it first."""
    for path in (file_of(model), _lent.get(model)):
        if path and is_whole(model, path):
            return path
    raise MissingModelError(
        f"{printable(file_of(model))}: is missing or damaged; run `scenefill models download`",
        model.name,
    )


def install(model: Model, content: bytes, scratch: Path) -> None:
    """Keep weights that another machine has sent: with the models, or else in a scratch folder."""
    if is_here(model):
        return
    try:
        models_folder().mkdir(parents=True, exist_ok=True)
        write_atomically(file_of(model), content)
    except OSError:
        write_atomically(file_of(model, scratch), content)
        _lent[model] = file_of(model, scratch)
