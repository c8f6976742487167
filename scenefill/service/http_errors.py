"""Why a request is turned down, and how that is put to someone who typed no command."""

import re

from scenefill.errors import PictureError, ScenefillError


class MissingError(ScenefillError):
    """There is no such job, picture or result."""


class ForbiddenError(ScenefillError):
    """The server was not started to allow this."""


class TooLargeError(ScenefillError):
    """This upload could never be taken."""


class BusyError(ScenefillError):
    """The queue or the disk is full for now."""


def status_of(error: ScenefillError) -> int:
    if isinstance(error, PictureError) and error.reason == "too-large":
        return 413
    return {ForbiddenError: 403, MissingError: 404, TooLargeError: 413, BusyError: 429}.get(
        type(error), 422
    )


def in_words(message: object) -> str:
    """Spell the command's options as words. The server's own options keep their dashes."""
    return re.sub(
        r"(?<!\S)--(?!max-|allow-|min-|undo|db\b)([a-z-]+)",
        lambda m: m[1].replace("-", " "),
        str(message),
    )
