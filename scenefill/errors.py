"""The errors that a user can do something about."""


class ScenefillError(Exception):
    """An error that the caller can mend. Its message is one line, with the cause and the remedy.

    Example:
        >>> try:
        ...     scenefill.complete("holiday/bay.jpg", box=(0, 0, 9, 9), top=0)
        ... except scenefill.ScenefillError as error:
        ...     print(error)
        --top is 0; give a number from 1 to 200
    """


class SetupError(ScenefillError):
    """The database or the cluster is at fault, so no query of a batch could succeed."""


class ModelError(SetupError):
    """A pretrained model cannot be had."""


class MissingModelError(ModelError):
    """This machine lacks a model, which a client may send to it."""

    def __init__(self, message: str, model: str) -> None:
        super().__init__(message, model)
        self.model = model

    def __str__(self) -> str:
        return str(self.args[0])


class StoreError(ScenefillError):
    """A file of a database cannot be used. Unless a subclass says more, it may well be whole."""


class MissingFileError(StoreError):
    """The file is not there. It may be on an unmounted disk, or a writer has just replaced it."""


class DamagedFileError(StoreError):
    """The file's bytes were read, and they are wrong."""


class WorkerDiedError(ScenefillError):
    """Dask has given a task up, because one worker after another died while it was theirs."""


class DownloadError(OSError):
    """A file on the web cannot be read. The message is the cause alone."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.remedy = remedy


class PictureError(ScenefillError):
    """A file that cannot be used as a picture. `reason` is the word that a database records."""

    def __init__(self, name: str, reason: str, detail: str) -> None:
        super().__init__(name, reason, detail)
        self.name, self.reason, self.detail = name, reason, detail

    def __str__(self) -> str:
        return f"{self.name}: {self.detail}"


def cause_of(error: BaseException) -> str:
    """Say on one line what a library or the system reported."""
    if isinstance(error, FileNotFoundError) and not error.strerror:  # fsspec gives just the path
        return "it is missing"
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(text.split())
