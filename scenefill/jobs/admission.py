"""Checking that each worker of someone else's cluster can do the job, before any is given."""

from collections.abc import Callable
from importlib import import_module

from distributed import Client

from scenefill.errors import SetupError, cause_of
from scenefill.files import DATABASE_MARKER
from scenefill.index.storage.store import Store
from scenefill.jobs.cluster import other_version, worker_named, workers_of
from scenefill.version import __version__


def check_workers(client: Client, store: Store | None) -> None:
    """Raise an error that names a worker with another scenefill, or none, or no database."""
    answers = client.run(_probe(store.location if store else None), on_error="return")
    known = workers_of(client)
    faults = [
        fault
        for address in sorted(answers.keys() & known.keys())
        if (fault := _fault(worker_named(known[address]["name"], address), answers[address], store))
    ]
    if faults:
        others = f" ({len(faults) - 1} more workers are at fault too)" if faults[1:] else ""
        raise SetupError(faults[0] + others)


def _probe(location: str | None) -> Callable[[], tuple[str, str]]:
    version, marker = __version__, DATABASE_MARKER

    def probe() -> tuple[str, str]:
        """A nested function travels as code, so it runs where scenefill is another or absent."""
        theirs = import_module("scenefill").__version__
        if location and theirs == version:
            from scenefill.errors import ScenefillError, cause_of
            from scenefill.index.storage.store import Store

            try:
                Store(location).fetch(marker, 0, 1)
            except (OSError, ScenefillError) as error:
                return version, cause_of(error)
        return theirs, ""

    return probe


def _fault(worker: str, answer: object, store: Store | None) -> str | None:
    match answer:
        case ImportError():
            return (
                f"worker {worker} cannot run scenefill ({cause_of(answer)}); "
                "install this version of it on every worker"
            )
        case (str(version), _) if version != __version__:
            return other_version(worker, version, __version__)
        case (_, str(cause)) if cause:
            return (
                f"worker {worker} cannot see the database {store} ({cause}); "
                "mount it at that path or give the worker its credentials"
            )
    return None  # one that did not answer has died, which Dask deals with
