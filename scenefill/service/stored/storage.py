"""The service's folder: a subfolder for each picture and each job, within a bound on their size.

A subfolder counts only once it has its record, `record.json`. To make room, what was used longest
ago goes first; but never a job that has a pick or has not ended, nor the picture of any job.
"""

import json
import logging
import os
import shutil
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from scenefill.errors import ScenefillError, cause_of
from scenefill.files import printable, write_atomically, writing_to
from scenefill.service.http_errors import BusyError, MissingError, TooLargeError
from scenefill.service.models import Job, Picture

FORMAT = 1
ORIGINAL = "original"  # a picture's file

Files = Mapping[str, bytes | BinaryIO]

_RECORD = "record.json"
_BLOCK = 4096  # bytes: the least that a file takes
_INTERRUPTED = "the server stopped before this job had finished; submit it again"

log = logging.getLogger("scenefill")


@dataclass
class _Item:
    """All that is held in memory of a stored picture or job."""

    size: int = 0
    picture: Path | None = None  # a job's
    is_kept: bool = False
    created: float = 0.0


class Storage:
    def __init__(self, root: Path, gigabytes: float) -> None:
        self._root, self._gigabytes = root, gigabytes
        self._lock = threading.RLock()
        self._items: OrderedDict[Path, _Item] = OrderedDict()  # in the order of their last use
        self._unfinished: dict[str, Job] = {}
        self._surveyors: set[int] = set()
        self.size = 0
        with writing_to(root):
            for kind in ("pictures", "jobs"):
                (root / kind).mkdir(parents=True, exist_ok=True, mode=0o700)
            for folder in sorted(root.glob("[pj]*s/" + "[0-9a-f]" * 16), key=os.path.getmtime):
                self._take_stock(folder)

    def picture_folder(self, picture: str) -> Path:
        return self._root / "pictures" / picture

    def job_folder(self, job: str) -> Path:
        return self._root / "jobs" / job

    def picture(self, picture: str) -> Picture:
        return Picture.model_validate(self._read(self.picture_folder(picture)))

    def has_picture(self, picture: str) -> bool:
        return self.picture_folder(picture) in self._items

    def job(self, job: str) -> Job:
        return self.unfinished(job) or Job.model_validate(self._read(self.job_folder(job)))

    def unfinished(self, job: str) -> Job | None:
        """Return a job that has not ended, at once. Each change makes it a new object."""
        return self._unfinished.get(job)

    def job_ids(self) -> list[str]:
        """Return them newest first."""
        with self._lock:
            made = [(item.created, at.name) for at, item in self._items.items() if item.picture]
        return [job for _, job in sorted(made, reverse=True)]

    def jobs(self, first: int, count: int | None) -> list[Job]:
        """Return some jobs, newest first."""
        with self._lock:
            return [self.job(job) for job in self.job_ids()[first:][:count]]

    def pictures(self) -> dict[str, float]:
        """Return each picture's id and when it was stored, newest first."""
        with self._lock:
            made = [(item.created, at) for at, item in self._items.items()]
        return {at.name: when for when, at in sorted(made)[::-1] if at.parent.name == "pictures"}

    @contextmanager
    def surveyed(self) -> Iterator[None]:
        """Let this thread read everything without that counting as a use."""
        self._surveyors.add(threading.get_ident())
        try:
            yield
        finally:
            self._surveyors.discard(threading.get_ident())

    def pictures_with_jobs(self) -> set[str]:
        with self._lock:
            return {item.picture.name for item in self._items.values() if item.picture}

    def jobs_of(self, picture: str) -> list[str]:
        with self._lock:
            folder = self.picture_folder(picture)
            return [at.name for at, item in self._items.items() if item.picture == folder]

    def add(self, record: Picture | Job, files: Files) -> None:
        is_job = isinstance(record, Job)
        folder = (self.job_folder if is_job else self.picture_folder)(record.id)
        with self._lock:
            if folder in self._items:
                return self._items.move_to_end(folder)
            self._items[folder] = item = _Item(is_kept=True, created=time.time())
            try:
                if isinstance(record, Job):
                    item.picture = self.picture_folder(self.picture(record.picture.id).id)
                self.write(folder, files)
                self._save(folder, record)
            except BaseException:
                self._remove(folder)
                raise

    def update(self, job: str, change: Callable[[Job], Mapping[str, object]]) -> Job:
        """Change some fields of a job, given how it is now."""
        with self._lock:
            old = self.job(job)
            new = old.model_copy(update=change(old))
            self._save(self.job_folder(job), new)
            return new

    def publish(
        self, job: str, files: Files, change: Callable[[Job], Mapping[str, object]]
    ) -> None:
        """Add files to a job along with their mention, unless it has been stopped meanwhile."""
        with self._lock:
            if not self.job(job).has_ended:
                self.write(self.job_folder(job), files)
                self.update(job, change)

    def pick(self, job: str, result: int | None) -> Job:
        return self.update(job, lambda _: {"picked": result})

    def rewrite(self, folder: Path, name: str, content: bytes, *, durable: bool = False) -> None:
        """Write a small file of a picture or a job, in the place of any that is there."""
        with self._lock, writing_to(self._root):
            item = self._item(folder)
            before = (folder / name).stat().st_size if (folder / name).exists() else 0
            write_atomically(folder / name, content, durable=durable)
            growth = _rounded(len(content)) - _rounded(before)
            item.size, self.size = item.size + growth, self.size + growth

    def write(self, folder: Path, files: Files) -> None:
        """Add files to a picture or a job."""
        size = sum(_rounded(_size_of(content)) for content in files.values())
        with self._lock, writing_to(self._root):
            item = self._item(folder)
            self._make_room(size, item)
            folder.mkdir(exist_ok=True)
            item.size, self.size = item.size + size, self.size + size
            for name, content in files.items():
                if isinstance(content, bytes):
                    (folder / name).write_bytes(content)
                else:
                    with (folder / name).open("wb") as file:
                        shutil.copyfileobj(content, file)

    def delete_job(self, job: str) -> None:
        with self._lock:
            self._item(self.job_folder(job))
            self._remove(self.job_folder(job))

    def delete_picture(self, picture: str) -> None:
        """Delete a picture and its jobs."""
        with self._lock:
            self._item(self.picture_folder(picture))
            for job in self.jobs_of(picture):
                self._remove(self.job_folder(job))
            self._remove(self.picture_folder(picture))

    def _item(self, folder: Path) -> _Item:
        if folder not in self._items:
            raise MissingError(
                f"there is no such {folder.parent.name[:-1]}; it may have been deleted, "
                "or have made room for newer work"
            )
        if threading.get_ident() not in self._surveyors:
            self._items.move_to_end(folder)
        return self._items[folder]

    def _read(self, folder: Path) -> object:
        with self._lock:
            self._item(folder)
            return json.loads((folder / _RECORD).read_bytes())

    def _save(self, folder: Path, record: Picture | Job) -> None:
        item = self._items[folder]
        content = json.dumps({"format": FORMAT, **record.model_dump(mode="json")}).encode()
        self._note(item, record)
        self.rewrite(
            folder, _RECORD, content, durable=not isinstance(record, Job) or record.has_ended
        )

    def _note(self, item: _Item, record: Picture | Job) -> None:
        item.is_kept = False
        if isinstance(record, Job):
            item.picture = self.picture_folder(record.picture.id)
            item.is_kept = record.picked is not None or not record.has_ended
            item.created = record.created.timestamp()
            if record.has_ended:
                self._unfinished.pop(record.id, None)
            else:
                self._unfinished[record.id] = record

    def _make_room(self, size: int, owner: _Item) -> None:
        """Evict nothing unless that frees enough."""
        bound = self._gigabytes * 1e9
        if owner.size + size > bound:
            raise TooLargeError(
                f"this needs more than the {self._gigabytes:g} GB that the server may store; "
                "start it with a larger --max-gigabytes"
            )
        excess, going = self.size + size - bound, list[Path]()
        if excess <= 0:
            return
        users = Counter(item.picture for item in self._items.values())
        for folder, item in self._items.items():
            if excess > 0 and not item.is_kept and not users[folder] and folder not in going:
                users[item.picture] -= 1
                orphans = [item.picture] if item.picture and not users[item.picture] else []
                for each in [folder, *(orphan for orphan in orphans if orphan in self._items)]:
                    going.append(each)
                    excess -= self._items[each].size
        if excess > 0:
            raise BusyError(
                f"the server's {self._gigabytes:g} GB are taken by picked and unfinished jobs; "
                "delete some, or start it with a larger --max-gigabytes"
            )
        for folder in going:
            self._remove(folder)

    def _remove(self, folder: Path) -> None:
        self.size -= self._items.pop(folder).size
        self._unfinished.pop(folder.name, None)
        with suppress(OSError):
            (folder / _RECORD).unlink()  # first, so that a kill leaves nothing that looks whole
        shutil.rmtree(folder, ignore_errors=True)

    def _take_stock(self, folder: Path) -> None:
        if not (folder / _RECORD).exists():
            return shutil.rmtree(folder, ignore_errors=True)
        record = _record_in(folder)
        if record is None:
            return
        size = sum(_rounded(file.stat().st_size) for file in folder.iterdir())
        self._items[folder] = item = _Item(size, created=(folder / _RECORD).stat().st_mtime)
        self.size += item.size
        self._note(item, record)
        if isinstance(record, Job) and not record.has_ended:
            self.update(record.id, lambda _: interrupted())


def interrupted() -> dict[str, object]:
    return {"state": "interrupted", "stage": None, "error": _INTERRUPTED}


def _record_in(folder: Path) -> Picture | Job | None:
    try:
        fields = json.loads((folder / _RECORD).read_bytes())
        if fields["format"] > FORMAT:
            raise ScenefillError(
                f"{printable(folder)}: a later scenefill wrote this; upgrade, or use another --data"
            )
        return (Job if folder.parent.name == "jobs" else Picture).model_validate(fields)
    except (OSError, ValueError, KeyError, TypeError) as error:
        log.warning("%s is damaged (%s), and is left alone", printable(folder), cause_of(error))
        return None


def _size_of(content: bytes | BinaryIO) -> int:
    if isinstance(content, bytes):
        return len(content)
    size = content.seek(0, os.SEEK_END)
    content.seek(0)
    return size


def _rounded(size: int) -> int:
    return -(-size // _BLOCK) * _BLOCK
