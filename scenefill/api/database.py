"""Looking into a database, searching it, and keeping it warm for many queries."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self

from scenefill.completion.from_collection import nearest_photos
from scenefill.completion.query import Inputs, PictureSource, load_query
from scenefill.completion.workers import Collection, Workers
from scenefill.defaults import MAX_MEGAPIXELS, NEAREST
from scenefill.files import PathLike
from scenefill.index.inspection import find_damage, summarise
from scenefill.index.store import Store
from scenefill.scene.context import working_copy
from scenefill.settings import Marking, whole_number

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
            script needs an `if __name__ == "__main__":` guard. With neither argument, threads of
            this process do the work.

    Raises:
        ScenefillError: There is no database there, or this release cannot read it.
    """

    def __init__(
        self, db: PathLike, *, scheduler: str | None = None, workers: int | None = None
    ) -> None:
        self._store = Store.at(db)
        self._store.manifest()
        self._where = (scheduler, workers)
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
        """Free the workers' memory, and stop the cluster if it is a local one."""
        self._started = None
        self._stack.close()

    def info(self) -> dict[str, Any]:
        """Return "photos", "duplicates", "refused" (by reason), "shards", "bytes" and the like."""
        return summarise(self._store)

    def verify(self) -> list[str]:
        """Check every file against its checksum. Return a line for each damaged one."""
        shards = self._store.manifest().shards
        return [problem for shard in shards for problem in find_damage(self._store, shard)]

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
        collection, _ = self._resident()
        return [
            {"source": m.photo.source, "distance": m.distance, "id": f"{m.photo.id:016x}"}
            for m in nearest_photos(working_copy(query.picture, query.hole), collection, k)
        ]

    def _resident(self) -> tuple[Collection, Workers]:
        """Return the searchable collection and its workers, starting them if need be."""
        if self._started is None:
            self._store.searchable_manifest()
            # Dask takes half a second to import, which `info` and `verify` are spared.
            from scenefill.jobs.cluster import open_cluster
            from scenefill.jobs.resident import ResidentCollection

            cluster = self._stack.enter_context(open_cluster(*self._where))
            self._started = ResidentCollection(self._store, cluster), cluster
        return self._started
