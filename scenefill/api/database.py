"""Looking after a database, searching it, and keeping it warm for many queries."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from scenefill.completion.query import Inputs, load_query
from scenefill.completion.workers import Collection
from scenefill.defaults import MAX_MEGAPIXELS, NEAREST
from scenefill.errors import ScenefillError
from scenefill.files import PathLike
from scenefill.images.loading import PictureSource
from scenefill.index import compaction, removal, verification
from scenefill.index.descriptor import describe_query
from scenefill.index.inspection import summarise
from scenefill.index.store import Store
from scenefill.index.writer import open_for_writing
from scenefill.scene.context import working_copy
from scenefill.settings import Marking, Where, whole_number

if TYPE_CHECKING:
    from scenefill.jobs.cluster import Cluster

log = logging.getLogger("scenefill")


class Database:
    """A database that `ingest_photos` built.

    Its cluster starts on first use and keeps the descriptors in memory until `close`, or the end
    of a `with` block. Pass it as `db` to `complete` to make each query after the first a warm one.

    Args:
        db: The database's folder or fsspec URL.
        scheduler: The address of a Dask scheduler to use.
        workers: Or how many local worker processes to start. They import the main module, so a
            script needs an `if __name__ == "__main__":` guard.
        client: Or a `distributed.Client` of yours, which is left open. With none of the three,
            threads of this process do the work.

    Raises:
        ScenefillError: There is no database there, or this release cannot read it.
    """

    def __init__(
        self,
        db: PathLike,
        *,
        scheduler: str | None = None,
        workers: int | None = None,
        client: Any = None,
    ) -> None:
        self._store = Store.at(db)
        self._store.manifest()
        self._where = Where(scheduler, workers, client)
        self._stack = ExitStack()
        self._started: tuple[Collection, Cluster] | None = None

    def __repr__(self) -> str:
        return f"Database({str(self._store)!r})"

    def __len__(self) -> int:
        """Return the number of photos."""
        return self._store.manifest().photos

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the cluster if it is a local one. A scheduler's workers keep the descriptors."""
        self._started = None
        self._stack.close()

    def info(self) -> dict[str, Any]:
        """Return "photos", "duplicates", "removed", "refused" (by reason), "shards" and "bytes"."""
        return self._store.despite_writers(partial(summarise, self._store))

    def verify(self, *, repair: bool = False, forget_missing: bool = False) -> list[str]:
        """Check every file against its checksum, and return a line for each problem.

        Args:
            repair: Take damaged photos out of the database, and take back whole ones that the
                manifest has lost. The lines then say what was done. No photo's bytes are
                destroyed, and the next ingest of the same sources brings damaged photos back.
            forget_missing: Let a repair treat missing files as gone for good.

        Raises:
            ScenefillError: A repair met a file that is missing or out of reach, and so changed
                nothing.
        """
        if forget_missing and not repair:
            raise ScenefillError("--forget-missing changes the database; add --repair")
        if repair:
            return verification.repair(self._store, forget_missing=forget_missing)
        return verification.verify(self._store)

    def remove(self, photos: PathLike | Sequence[PathLike], *, undo: bool = False) -> list[str]:
        """Erase photos and their stored copies, and keep later ingests from adding them again.

        Args:
            photos: Each is a photo's source, page or id, or a folder or archive of photos.
            undo: Let the next ingest add these removed photos again.

        Returns:
            The photos' sources.

        Raises:
            ScenefillError: A name fits no photo, and so nothing was changed.
        """
        names = [photos] if isinstance(photos, str | os.PathLike) else photos
        with open_for_writing(self._store) as writer:
            change = removal.undo_removal if undo else removal.remove
            return change(writer, [os.fspath(name) for name in names])

    def compact(self) -> None:
        """Merge small shards. No search or query gives another result for it."""
        with open_for_writing(self._store) as writer:
            compaction.compact(writer)

    def search(
        self,
        image: PictureSource,
        mask: PictureSource | None = None,
        *,
        k: int = NEAREST,
        box: Sequence[int] | None = None,
        invert_mask: bool = False,
        grow: int | None = None,
        max_megapixels: float = MAX_MEGAPIXELS,
    ) -> list[dict[str, Any]]:
        """Return the `k` nearest photos, each with its "source", "distance" and "id".

        The hole is marked as for `complete`. With none, the whole picture is compared.
        """
        k = whole_number("-k", k, least=1)
        marking = Marking(box, invert_mask, grow, max_megapixels)
        query = load_query(Inputs(image, mask), marking, log.warning, needs_hole=False)
        working, (collection, _) = working_copy(query.picture, query.hole), self._resident()
        search = partial(collection.search, [describe_query(working.srgb, working.hole)], k)
        return [
            {"source": m.photo.source, "distance": m.distance, "id": f"{m.photo.id:016x}"}
            for m in self._store.despite_writers(search)[0]
        ]

    def _resident(self) -> tuple[Collection, Cluster]:
        """Return the searchable collection and its workers, starting them if need be."""
        if self._started is None:
            self._store.searchable_manifest()
            # Dask takes half a second to import, which `info` and `verify` are spared.
            from scenefill.jobs.connecting import open_cluster
            from scenefill.jobs.resident import ResidentCollection

            cluster = self._stack.enter_context(open_cluster(self._where, self._store))
            self._started = ResidentCollection(self._store, cluster), cluster
        return self._started
