"""Downloading a model from Hugging Face, once, and checking it before it is used.

A request names only the file that it wants. A download grows under another name, goes on where it
was cut, and gets its own name only when its checksum is right.
"""

import logging
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scenefill.defaults import USER_AGENT
from scenefill.errors import ModelError, cause_of
from scenefill.files import PARTIAL_SUFFIX, printable, rename
from scenefill.models.folder import VARIABLE, file_of, is_here, is_whole, models_folder
from scenefill.models.table import Model

Watcher = Callable[[int], None]  # is told how many bytes there are so far

PATIENCE = 5.0  # seconds of silence from the hub, after which work goes on without a model
TURNED_OFF = "the models are turned off"

_FILE = "model.safetensors"
_RETRY_SECONDS = 300.0  # a process whose hub has failed does not wait for it again sooner

log = logging.getLogger("scenefill")
_failures: dict[Path, tuple[float, str]] = {}


def lack_of(model: Model, *, no_models: bool) -> str | None:
    """Fetch a model that the work can do without. If it is still lacking, return why."""
    if no_models:
        return TURNED_OFF
    if is_here(model):
        return None
    until, cause = _failures.get(file_of(model), (0, ""))
    if time.monotonic() < until:
        return cause
    try:
        fetch(model)
    except ModelError as error:
        _failures[file_of(model)] = (time.monotonic() + _RETRY_SECONDS, str(error))
        return str(error)
    return None


def fetch(
    model: Model,
    folder: Path | None = None,
    watcher: Watcher | None = None,
    patience: float | None = None,
) -> None:
    """Download a model unless it is there. With no `watcher`, a terminal shows a progress bar."""
    folder = folder or models_folder()
    if is_here(model, folder):
        return
    from filelock import FileLock

    path = file_of(model, folder)
    partial = path.with_name(path.name + PARTIAL_SUFFIX)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / f".{model.name}.lock"):
            if is_here(model, folder):  # another process has just fetched it
                return
            if copy := _copy_on_this_machine(model):
                shutil.copyfile(copy, partial)
            else:
                was_begun = partial.exists()
                _download(model, partial, watcher, patience or PATIENCE)
                if was_begun and not is_whole(model, partial):  # its older part may be at fault
                    partial.unlink()
                    _download(model, partial, watcher, patience or PATIENCE)
            if not is_whole(model, partial):
                partial.unlink()
                raise _failure(model, "it arrived damaged")
            rename(partial, path)
    except OSError as error:
        raise ModelError(
            f"the model {model} cannot be stored in {printable(folder)} ({cause_of(error)}); "
            f"free some space, or name another folder in {VARIABLE}"
        ) from error


def _copy_on_this_machine(model: Model) -> Path | None:
    """Look among our own models, and among those that other programs have from the hub."""
    from huggingface_hub import try_to_load_from_cache

    cached = try_to_load_from_cache(model.repository, _FILE, revision=model.revision)
    paths = [file_of(model), *([Path(cached)] if isinstance(cached, str) else [])]
    return next((path for path in paths if is_whole(model, path)), None)


def _download(model: Model, partial: Path, watcher: Watcher | None, patience: float) -> None:
    """Add what a file still lacks. Only a fault of the disk is raised as an `OSError`."""
    start = partial.stat().st_size if partial.exists() else 0
    if start >= model.size:
        return
    with partial.open("ab") as file, _watching(model, watcher) as tell:
        for place, chunk in _chunks(model, start, patience):
            if place != file.tell():  # the hub has started from the beginning
                file.seek(file.truncate(place))
            file.write(chunk)
            tell(file.tell())
            if file.tell() > model.size:
                return
        if file.tell() < model.size:
            raise _failure(model, "the download was cut short")


def _chunks(model: Model, start: int, patience: float) -> Iterator[tuple[int, bytes]]:
    """Yield each piece with its place. The hub's own downloader would wait minutes for a stall."""
    import huggingface_hub as hub

    headers = {"User-Agent": USER_AGENT, "Accept-Encoding": "identity"}
    headers |= {"Range": f"bytes={start}-"} if start else {}
    headers |= {"Authorization": f"Bearer {token}"} if (token := os.getenv("HF_TOKEN")) else {}
    address = hub.hf_hub_url(model.repository, _FILE, revision=model.revision)
    try:
        with hub.get_session().stream("GET", address, headers=headers, timeout=patience) as answer:
            if answer.status_code not in (200, 206):
                raise _failure(model, f"the hub answers {answer.status_code}")
            place = start if answer.status_code == 206 else 0
            for chunk in answer.iter_bytes():
                yield place, chunk
                place += len(chunk)
    except hub.errors.OfflineModeIsEnabled as error:
        raise _failure(model, "HF_HUB_OFFLINE is set") from error
    except ModelError:
        raise
    except Exception as error:  # which HTTP library raises it depends on the hub client's version
        raise _failure(model, cause_of(error)) from error


@contextmanager
def _watching(model: Model, watcher: Watcher | None) -> Iterator[Watcher]:
    """Nothing is said until the first bytes come, so that a failure takes one line."""
    from tqdm import tqdm

    bars: list[tqdm] = []

    def show(done: int) -> None:
        if not bars:
            log.warning(f"downloading the model {model} from Hugging Face; this happens once")
            bars.append(tqdm(None, model.name, model.size, unit="B", unit_scale=True, disable=None))
        bars[0].update(done - bars[0].n)

    try:
        yield watcher or show
    finally:
        for bar in bars:
            bar.close()


def _failure(model: Model, cause: str) -> ModelError:
    return ModelError(
        f"the model {model} cannot be fetched from Hugging Face ({cause}); run `scenefill models "
        f"download` once you are online, or name a folder that has it in {VARIABLE}"
    )
