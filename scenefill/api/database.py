"""Looking after a database, searching it, and keeping it warm for many queries."""

import logging
import os
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, Self

from scenefill.api.lazy_cluster import LazyCluster
from scenefill.defaults import MAX_MEGAPIXELS, NEAREST
from scenefill.errors import ScenefillError
from scenefill.files import PathLike
from scenefill.images.loading import PictureLike
from scenefill.index.descriptors.table import DESCRIPTORS, GIST, PLACE
from scenefill.index.storage.store import Store
from scenefill.index.storage.writer import open_for_writing
from scenefill.index.upkeep import compaction, removal, verification
from scenefill.index.upkeep.inspection import summarise
from scenefill.index.upkeep.upgrading import outdated_photos, upgrade_notice
from scenefill.models.fetching import fetch
from scenefill.models.table import DINOV2
from scenefill.query.query import load_query
from scenefill.query.searching import lack_of_model
from scenefill.settings import Inputs, Settings, Where, whole_number

log = logging.getLogger("scenefill")


class Database:
    """A database that `ingest_photos` built.

    From its first search until `close`, or the end of a `with` block, it keeps what it searches in
    memory. Pass it as `db` to `complete`, and every query after the first starts sooner.

    Args:
        db: The database's folder or fsspec URL.
        scheduler: The address of a Dask scheduler to use.
        workers: How many local worker processes to start instead. They import the main module, so
            a script needs an `if __name__ == "__main__":` guard.
        client: A `distributed.Client` of yours to use instead, which is left open. With none of
            these three, threads of this process do the work.

    Raises:
        ScenefillError: There is no database there, or this release cannot read it.

    Example:
        >>> with scenefill.Database("db") as db:
        ...     len(db)
        7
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
        self._cluster = LazyCluster(Where(scheduler, workers, client), self._store)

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
        """Stop any workers that this object started. A scheduler's workers keep the descriptors.

        Example:
            >>> db = scenefill.Database("db")
            >>> db.close()
        """
        self._cluster.close()

    def info(self) -> dict[str, Any]:
        """Say what the database holds.

        Returns:
            A dictionary. "photos", "duplicates" and "removed" are counts, and "refused" has a count
            for each reason. "shards" and "bytes" give the size, "format_version" the format, and
            "outdated" the number of photos that `upgrade` has work to do on.

        Example:
            >>> scenefill.Database("db").info()["photos"]
            7
        """
        return self._store.retry_on_conflict(partial(summarise, self._store))

    def verify(self, *, repair: bool = False, forget_missing: bool = False) -> list[str]:
        """Check every file against its checksum, and return a line for each problem.

        Originals that are out of reach are no problem of the database's, so they are only logged.

        Args:
            repair: Take damaged photos out of the database, and take back whole ones that the
                manifest has lost. The lines then say what was done. No photo's bytes are
                destroyed, and the next ingest of the same sources brings damaged photos back.
            forget_missing: Let a repair treat missing files as gone for good.

        Raises:
            ScenefillError: A repair met a file that is missing or out of reach, and so changed
                nothing.

        Example:
            >>> scenefill.Database("db").verify()
            []
        """
        if forget_missing and not repair:
            raise ScenefillError("--forget-missing changes the database; add --repair")
        if repair:
            return verification.repair(self._store, forget_missing=forget_missing)
        return verification.verify(self._store)

    def remove(self, photos: PathLike | Sequence[PathLike], *, undo: bool = False) -> list[str]:
        """Erase photos from the database, and keep later ingests from adding them again.

        Your own files are not touched. A photo stays if it is named only by a place that it has
        moved away from.

        Args:
            photos: Each is a photo's source, page or id, or a folder or archive of photos.
            undo: Let the next ingest add these removed photos again.

        Returns:
            The photos' sources.

        Raises:
            ScenefillError: A name fits no photo, and so nothing was changed.

        Example:
            >>> with scenefill.Database("db") as db:
            ...     removed = db.remove("holiday/tulips.jpg")
            ...     len(removed), len(db)
            (1, 6)
        """
        names = [photos] if isinstance(photos, str | os.PathLike) else photos
        with open_for_writing(self._store) as writer:
            change = removal.undo_removal if undo else removal.remove
            return change(writer, [os.fspath(name) for name in names])

    def compact(self) -> None:
        """Merge the database's small files, so that it loads faster. No result changes.

        Example:
            >>> scenefill.Database("db").compact()
        """
        with open_for_writing(self._store) as writer:
            compaction.compact(writer)

    def upgrade(self, *, progress: Callable[[int, int | None], None] | None = None) -> int:
        """Add what an older release did not store, or an ingest with no models left out.

        That is made from the stored copies, so the originals are not needed. Queries may go on
        meanwhile, and a second call finishes one that was stopped.

        Args:
            progress: A function that is called as for `ingest_photos`.

        Returns:
            The number of photos that were upgraded.

        Raises:
            ScenefillError: There is work to do, and the model cannot be fetched.

        Example:
            >>> scenefill.Database("db").upgrade()
            0
        """
        with open_for_writing(self._store) as writer:
            total = outdated_photos(writer.manifest)
            if total:
                fetch(DINOV2)
            if total and (cluster := self._cluster.start()):
                from scenefill.jobs.upgrade import run_upgrade

                for done in chain([0], run_upgrade(cluster, writer)):
                    if progress:
                        progress(done, total)
        return total

    def search(
        self,
        image: PictureLike,
        mask: PictureLike | None = None,
        *,
        k: int = NEAREST,
        by: str = "gist",
        box: Sequence[int] | None = None,
        invert_mask: bool = False,
        grow: int | None = None,
        max_megapixels: float = MAX_MEGAPIXELS,
        no_models: bool = False,
    ) -> list[dict[str, Any]]:
        """Find the photos that are most like a picture.

        Args:
            image, mask, box, invert_mask, grow, max_megapixels: As for `complete`. The hole is left
                out of the comparison. With no hole, the whole picture is compared.
            k: How many photos to return.
            by: "gist" finds scenes with a similar layout, and "place" other shots of the place.
                If the model is lacking, or most photos need an `upgrade`, the gist stands in.
            no_models: As for `complete`.

        Returns:
            A dictionary for each photo, nearest first, with its "source", "distance" and "id".

        Example:
            >>> with scenefill.Database("db") as db:
            ...     nearest = db.search("holiday/garage-again.jpg", k=2, by="place")
            >>> [Path(photo["source"]).name for photo in nearest]
            ['garage-again.jpg', 'garage.jpg']
        """
        k = whole_number("-k", k, least=1)
        if by not in DESCRIPTORS:
            raise ScenefillError(f"there is no descriptor {by!r}; use {', '.join(DESCRIPTORS)}")
        inputs, descriptor = Inputs(image, mask), DESCRIPTORS[by]
        settings = Settings(
            box=box, invert_mask=invert_mask, grow=grow, max_megapixels=max_megapixels
        )
        settings.check(inputs, has_collection=True)
        working = load_query(inputs, settings, log.warning, needs_hole=False).working
        collection = cluster_of(self).collection
        assert collection
        if descriptor is PLACE:
            lack = lack_of_model(self._store, bool(no_models))
            if lack or 2 * outdated_photos(self._store.manifest()) > len(self):
                descriptor = GIST
            if notice := lack or upgrade_notice(self._store):
                log.warning(notice)
        [matches] = collection.search(descriptor, [descriptor.probe(working.srgb, working.hole)], k)
        return [
            {"source": match.photo.source, "distance": match.distance, "id": match.photo.hex_id}
            for match in matches
        ]


def for_one_query(db: PathLike, where: Where) -> Database:
    """Open a database that will soon be closed, so that keeping its descriptors would not pay."""
    database = Database(db, **vars(where))
    database._cluster.is_for_one_query = True
    return database


def cluster_of(database: Database) -> LazyCluster:
    """Return the cluster of a database that has photos. As a method, this would be public."""
    database._store.searchable_manifest()
    return database._cluster
